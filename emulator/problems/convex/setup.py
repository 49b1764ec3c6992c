"""A convex problem's scenario made concrete."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from emulator.cost import PROCESS_BYTES, Cost, Job
from emulator.errors import printable
from emulator.extensions import Kind
from emulator.family import Setup
from emulator.network.routing import Hop
from emulator.problems.convex import outcome
from emulator.problems.convex.agent import PartSettings, agent
from emulator.problems.convex.algorithms import check_algorithm, find_algorithm, standard_method
from emulator.problems.convex.building import ConvexProblem, build_problem
from emulator.problems.convex.examples import BUILT_IN
from emulator.problems.convex.iterates import Iterates
from emulator.problems.convex.keys import FROM_PYTHON, ConvexScenario
from emulator.problems.convex.result import ConvexResult
from emulator.problems.convex.starting import WITHOUT_PENALTIES, started
from emulator.results.optimum import Optimum
from emulator.results.verdict import Ending
from emulator.runtime.engine import Agent
from emulator.scenario.hosting import protocol_settings
from emulator.scenario.inputs import Inputs
from emulator.scenario.notes import Idle, idle_notes
from emulator.wording import Terms
from solvers.admm.metric import MOST_DENSE
from solvers.convex.joined import Joined, solve_joined

_TYPICAL_SOLVES, _SECONDS_A_SOLVE, _SECONDS_AN_ENTRY, _BYTES_AN_ENTRY = 100, 2e-3, 3e-6, 400


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ConvexSetup(Setup):
    terms: ClassVar[Terms] = Terms("agent", "agents", "objective", "", "solution")

    scenario: ConvexScenario
    problem: ConvexProblem
    settings: tuple[PartSettings, ...]
    file_notes: tuple[str, ...]

    @classmethod
    def of(cls, scenario: ConvexScenario, inputs: Inputs) -> Self:
        check_algorithm(scenario.agents)
        scenario = scenario.with_implied_defaults()
        (problem, hosting), is_own_start = build_problem(scenario, inputs), True
        if inputs.start is not None:
            views, is_own_start = started(problem.views, inputs.start)
            problem = replace(problem, views=views)
        chosen = find_algorithm(scenario.agents, problem.views)
        settings = partial(
            PartSettings,
            algorithm=chosen.factory,
            sign=problem.sign,
            absolute_tolerance=scenario.stop.absolute_tolerance or 0.0,
        )
        backhaul, balances = hosting.backhaul, sum(each.is_balance for each in problem.quantities.values())
        sizes = {"agents": len(problem.parts), "shared": len(problem.quantities) - balances, "balances": balances}
        return cls(
            scenario=scenario.model_copy(update={"network": backhaul.keys}),
            problem=problem,
            plan=backhaul.plan,
            settings=tuple(settings(**vars(protocol_settings(scenario, each))) for each in hosting.intervals),
            solve_times=hosting.solve_times,
            inputs=inputs,
            summary={**sizes, "coupled_links": len(problem.coupled_pairs()), **hosting.summary(), **backhaul.findings},
            file_notes=(*backhaul.notes, *chosen.notes, *[WITHOUT_PENALTIES] * (not is_own_start)),
        )

    @property
    def idle_keys(self) -> list[Idle]:
        return [Idle("agents.penalty", "on a convex problem", self.scenario.agents.penalty != 1), *super().idle_keys]

    @property
    def notes(self) -> tuple[str, ...]:
        is_mixed = 0 < self.problem.maximising < len(self.problem.parts)
        mixed = ["The parts that maximise count with a minus sign in the objective, which is minimised."] * is_mixed
        return (*self.file_notes, *mixed, *idle_notes(self.idle_keys))

    @property
    def headline(self) -> str:
        return headline(self.scenario, len(self.problem.parts))

    @cached_property
    def coupled(self) -> list[Hop]:
        return self.problem.coupled_pairs()

    @property
    def extensions(self) -> tuple[tuple[Kind, str], ...]:
        named: dict[Kind, str] = {
            "problem": self.scenario.problem.name,
            "convex algorithm": self.scenario.agents.algorithm,
        }
        standard = [self.scenario.agents.algorithm] * bool(standard_method(self.scenario.agents.algorithm))
        ours = {"problem": (*BUILT_IN, FROM_PYTHON), "convex algorithm": ("resilient", *standard)}
        return tuple((kind, name) for kind, name in named.items() if name not in ours[kind])

    @property
    def is_drawn(self) -> bool:
        return self.scenario.problem.name != FROM_PYTHON

    def cost(self, job: Job) -> Cost:
        """From the entries of the local programs. How much their factors fill in is not known."""
        edges = [each.stop - each.start for view in self.problem.views for each in view.places.values()]
        entries = sum(each.program.rows.nnz + each.program.quadratic.nnz for each in self.problem.parts)
        entries += (job == "run") * sum(size**2 if size <= MOST_DENSE else size for size in edges)
        rounds = min(_TYPICAL_SOLVES, self.scenario.stop.max_iterations) if job == "run" else 3
        seconds = rounds * (_SECONDS_A_SOLVE * len(self.problem.parts) + _SECONDS_AN_ENTRY * entries)
        return Cost(PROCESS_BYTES + _BYTES_AN_ENTRY * entries, seconds).afforded(
            "problem.name: its parts", "use smaller ones"
        )

    def with_algorithm(self, name: str, factory: Any) -> Self:
        agents = self.scenario.agents.model_copy(update={"algorithm": name})
        settings = tuple(replace(each, algorithm=factory) for each in self.settings)
        return replace(self, scenario=self.scenario.model_copy(update={"agents": agents}), settings=settings)

    def agents(self) -> tuple[Sequence[Agent], None]:
        return [
            partial(agent, view=view, settings=each)
            for view, each in zip(self.problem.views, self.settings, strict=True)
        ], None

    def find_reference(self) -> tuple[Joined | None, Optimum | None]:
        if self.scenario.reference.solver == "none":
            return None, None
        joined = solve_joined([part.program for part in self.problem.parts])
        return joined, None if joined.objective is None else Optimum(self.problem.sign * joined.objective, joined.floor)

    def tracer(self, reference: Joined | None) -> Iterates:
        return Iterates(self.problem, reference)

    @property
    def end_time(self) -> float:
        return min(self.scenario.stop.max_time, self.settings[0].deadline)

    def judge(self, ending: Ending) -> ConvexResult:
        return outcome.of_run(self, ending)

    def solve(self) -> ConvexResult:
        return outcome.of_solve(self)

    def save(self, folder: Path, table: dict[str, Any], result: ConvexResult) -> None:
        table["network"].setdefault("placement", list(self.plan.placement))
        groups = {"shared": result.shared, "prices": result.prices}
        groups |= {f"values.{index}": each for index, each in enumerate(result.values)}
        # A slash would make a folder of it in the archive.
        arrays: dict[str, Any] = {
            f"{group}.{name}".replace("/", "_").replace("\\", "_"): array
            for group, each in groups.items()
            for name, array in each.items()
        }
        if arrays:
            np.savez(folder / "solution.npz", **arrays)


def headline(scenario: ConvexScenario, count: int) -> str:
    name, agents = scenario.problem.name, scenario.agents
    parts = f"{count} parts" + f" of {printable(name[:30])}" * (name != FROM_PYTHON)
    return f"{parts}, {agents.algorithm}, {agents.schedule}, seed {scenario.seed}"
