"""Convex problems, as the rest of the emulator sees them. What draws is imported only when it is needed."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.family import LoneAgent, Scene, SweepColumns
from emulator.network import Plan
from emulator.problems.convex import iterates
from emulator.problems.convex.keys import ConvexScenario
from emulator.problems.convex.result import ConvexResult
from emulator.problems.convex.setup import ConvexSetup, headline
from emulator.results.stored_network import stored_hops
from emulator.scenario.hosting import plan_of
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import apply_overrides, validate_as
from emulator.sweep.family import SweptFamily

if TYPE_CHECKING:
    from rich.console import RenderableType

    from emulator.sweep.statistics import Summary
    from emulator.views.drawing import Drawing
    from emulator.views.page import Section

_MOST_NAMES = 200  # on a page
_COLUMNS = SweepColumns(
    fields=(
        "objective",
        "reference.objective",
        "gap",
        "mismatch",
        "iterations",
        "iterations_to_1pct",
        "time_to_1pct_s",
        "settled_s",
    ),
    statuses=("converged", "biased", "not_converged", "infeasible", "unbounded", "solver_failure"),
    costs=("reference.objective", "objective"),
    feasibility=("reference.objective", "objective"),
    metrics=("iterations", "time_s", "messages.bytes", "gap"),
    names={
        "reference.objective": "optimum of the joined problem",
        "objective": "agreed objective",
        "iterations": "most solves of an agent",
        "time_s": "emulated time to the end (s)",
        "messages.bytes": "bytes sent",
        "gap": "final gap",
    },
)


class Convex(SweptFamily):
    keys, terms, result, sweep = ConvexScenario, ConvexSetup.terms, ConvexResult, _COLUMNS
    trace_columns = ("time_s", "agent", "solves", "own_objective", "objective", "residual")
    later_trace_columns = iterates.COLUMNS

    def sweep_columns(self, values_of: Callable[[str], list[Any]], folder_format: int) -> SweepColumns:
        may_stop = any(values_of("stop.deadline"))
        return replace(_COLUMNS, statuses=(*_COLUMNS.statuses, "stopped")) if may_stop else _COLUMNS

    def setup(self, scenario: ConvexScenario, inputs: Inputs) -> ConvexSetup:
        return ConvexSetup.of(scenario, inputs)

    def facts(self, result: ConvexResult) -> list[tuple[str, str]]:
        from emulator.problems.convex.summary import facts

        return facts(result, self.terms)

    def details(self, setup: ConvexSetup, result: ConvexResult) -> "list[RenderableType]":
        from emulator.problems.convex.summary import name_table

        return [name_table(result)] if result.shared or result.prices else []

    def stored_scene(self, table: dict[str, Any], folder: Path, result: ConvexResult) -> Scene:
        scenario, plan = validate_as(ConvexScenario, table), Plan(1, {}, (0,))
        if result.transport:
            # A stored scenario has the placement spelt out, and so tells the number of parts without their code.
            placement, hops = scenario.network.placement or [0], stored_hops(folder) or []
            host_on = {node: host for host, node in enumerate(placement)}
            linked = [(host_on[a], host_on[b]) for a, b in hops if a < b and a in host_on and b in host_on]
            plan = plan_of(scenario, len(placement), linked, Inputs(folder), "agent").plan
        return Scene(plan, headline(scenario, len(plan.placement)))

    def tables(self, scene: Scene | None, result: ConvexResult) -> "list[Section]":
        from emulator.problems.convex.summary import HEADINGS, name_rows
        from emulator.views.page import Section

        note = (
            "The agents agree on these to a tolerance. A balance's price is what one more unit of its sum would cost."
        )
        rows = name_rows(result)
        more = f" The first {_MOST_NAMES} of {len(rows)} are shown." * (len(rows) > _MOST_NAMES)
        return [Section("Shared values and balances", note + more, "", HEADINGS, rows[:_MOST_NAMES])] * bool(rows)

    def sweep_drawings(self, folder: Path, summary: "Summary") -> "dict[str, Drawing]":
        from emulator.sweep.figures import medians

        note = "A realization counts if it has a solution at every point that is drawn."
        shown = [name for name in _COLUMNS.costs[::-1] if name in summary.estimates][:1]
        return {"objective": medians(summary, shown, "Objective", note)} if shown else {}

    def lone_agent(
        self, table: dict[str, Any], folder: Path, node: int | None, overrides: dict[str, object]
    ) -> LoneAgent:
        from emulator.problems.convex.alone import lone_agent

        return lone_agent(
            self.setup(validate_as(ConvexScenario, apply_overrides(table, overrides)), Inputs(folder)), node
        )


FAMILY = Convex()
