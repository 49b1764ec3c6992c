"""The beamforming problem, as the rest of the emulator sees it. What draws is imported only when it is needed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.errors import InputError
from emulator.family import LoneAgent, Scene, SweepColumns
from emulator.problems.beamforming.input.keys import BeamformingScenario, Design
from emulator.problems.beamforming.input.system import VARIANCE_KEYS
from emulator.problems.beamforming.output.columns import COLUMNS, columns_for
from emulator.problems.beamforming.output.saving import load_arrays
from emulator.problems.beamforming.result import Result
from emulator.problems.beamforming.setup import BeamformingSetup
from emulator.results.stored_network import as_it_ran
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import validate_as
from emulator.sweep.family import SweptFamily
from solvers.backends import load_solvers

if TYPE_CHECKING:
    from rich.console import RenderableType

    from emulator.sweep.curves import Quantity
    from emulator.sweep.statistics import Summary
    from emulator.views.drawing import Drawing
    from emulator.views.page import Section


class Beamforming(SweptFamily):
    keys, terms, result, sweep = BeamformingScenario, BeamformingSetup.terms, Result, COLUMNS
    trace_columns = ("time_s", "tx", "solves", "tx_power_mw", "relaxed_power_mw", "residual")

    def setup(self, scenario: BeamformingScenario, inputs: Inputs) -> BeamformingSetup:
        return BeamformingSetup.of(scenario, inputs)

    def sweep_columns(self, values_of: Callable[[str], list[Any]], folder_format: int) -> SweepColumns:
        return columns_for(values_of, folder_format)

    def as_released(self, table: dict[str, Any], folder_format: int) -> dict[str, Any]:
        """Format 1 had no links beyond channel.interference_range, and up to format 3 there was one outage method."""
        channel = table.get("channel")
        if isinstance(channel, dict) and folder_format == 1 and channel.get("model") == "geometric":
            channel.setdefault("far_links", "absent")
        if isinstance(channel, dict) and folder_format <= 3 and channel.keys() & set(VARIANCE_KEYS):
            channel.setdefault("outage_method", "ball")
        return table

    def sweep_identity(self, table: dict[str, Any], folder_format: int) -> dict[str, Any]:
        meant = {"far_links": "absent" if folder_format == 1 else "counted"}
        meant["outage_method"] = "ball" if folder_format <= 3 else "span"
        table["channel"] = {key: value for key, value in table["channel"].items() if meant.get(key) != value}
        return table

    def compile(self) -> None:
        load_solvers("fast")

    def add_stored(self, folder: Path, result: Result) -> None:
        load_arrays(folder, result)

    def facts(self, result: Result) -> list[tuple[str, str]]:
        from emulator.problems.beamforming.output.summary import facts

        return facts(result)

    def details(self, setup: BeamformingSetup, result: Result) -> "list[RenderableType]":
        from emulator.problems.beamforming.output.summary import receiver_table

        return [receiver_table(result.design, setup.problem)] if result.design else []

    def stored_scene(self, table: dict[str, Any], folder: Path, result: Result) -> Scene:
        def build(keys: dict[str, Any]) -> BeamformingSetup:
            """The algorithm and the baselines that ran need not be installed here."""
            ran = validate_as(BeamformingScenario, keys)
            agents = ran.agents.model_copy(update={"algorithm": "resilient", "options": None})
            setup = self.setup(ran.model_copy(update={"agents": agents, "design": Design()}), Inputs(folder))
            return replace(setup, scenario=setup.scenario.model_copy(update={"agents": ran.agents}))

        setup = as_it_ran(table, folder, build)
        if result.design and result.design.beams_re.shape != (len(setup.problem.receivers), setup.problem.antennas):
            raise InputError("it and result.json do not belong together; run it again")
        return setup.scene

    def tables(self, scene: Scene | None, result: Result) -> "list[Section]":
        from emulator.problems.beamforming.output.summary import receiver_headings, receiver_rows
        from emulator.views.page import Section

        if scene is None or result.design is None:
            return []
        problem = scene.system.problem
        rows = receiver_rows(result.design, problem, range(len(problem.receivers)))
        return [
            Section("Receivers", "The exact worst case over all channel errors.", "", receiver_headings(problem), rows)
        ]

    def drawings(self, scene: Scene, result: Result, tx: int | Sequence[int] | None = None) -> "dict[str, Drawing]":
        from emulator.problems.beamforming.output.design_figures import of_design
        from emulator.problems.beamforming.output.tracking_figure import tracking_drawing

        return tracking_drawing(scene.system.problem, scene.plan, result) | of_design(scene.system, result.design, tx)

    def sweep_drawings(self, folder: Path, summary: "Summary") -> "dict[str, Drawing]":
        from emulator.problems.beamforming.output.sweep_figures import of_sweep

        return of_sweep(summary)

    def compared(self, summary: "Summary") -> "dict[str, Quantity]":
        from emulator.problems.beamforming.output.sweep_figures import compared

        return compared(summary)

    def lone_agent(
        self, table: dict[str, Any], folder: Path, node: int | None, overrides: dict[str, object]
    ) -> LoneAgent:
        from emulator.problems.beamforming.testbed.alone import lone_transmitter
        from emulator.problems.beamforming.testbed.split import part_in

        return lone_transmitter(part_in(table, folder, node, overrides))

    def split(self, setup: BeamformingSetup, folder: Path, run: str) -> str:
        from emulator.problems.beamforming.testbed.split import write_parts

        write_parts(setup, folder, run)
        return f"a file txI.toml for each of {len(setup.problem.active)} Tx"


FAMILY = Beamforming()
