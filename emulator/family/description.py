"""A problem family: its keys and its results. The layers that show and sweep it add what they need."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from typing import Any, ClassVar

from emulator.errors import InputError
from emulator.family.setup import Setup
from emulator.protocol import Settings
from emulator.protocol.vetting import Shape, Vetting
from emulator.results.result import BaseResult, Status
from emulator.runtime.engine import Agent
from emulator.scenario.inputs import Inputs
from emulator.scenario.schema import Scenario
from emulator.wording import Terms


@dataclass(frozen=True)
class SweepColumns:
    """Columns are dotted fields of the result."""

    fields: tuple[str, ...]  # of results.csv, between the reason and the traffic
    statuses: tuple[Status, ...]
    costs: tuple[str, ...]  # averaged over one set of realizations for all grid points
    feasibility: tuple[str, ...]  # the costs whose presence shows that a problem is feasible
    metrics: tuple[str, ...]  # of runs
    names: Mapping[str, str]
    remarks: Mapping[str, str] = field(default_factory=dict)
    comparisons: tuple[str, ...] = ()  # costs of other methods, whose failures leave that set as it is
    extras: tuple[str, ...] = ()  # summed up over the rows that have them
    counted_by: Mapping[str, str] = field(default_factory=dict)  # a success with 0 in that field has no such metric
    optional: tuple[str, ...] = ()  # metrics that do not apply to a row that lacks them
    scores: tuple[str, ...] = ()  # summed up over all rows
    no_score: float = nan  # what a row without one counts as; with NaN it is left out
    texts: tuple[str, ...] = ()  # the fields that are no numbers
    other_unit: tuple[str, Callable[[Any], Any]] | None = None  # in which costs are shown too


@dataclass(frozen=True)
class LoneAgent:
    """One agent for a testbed of several hosts."""

    index: int
    run: str  # tells this testbed's datagrams from another's
    scenario: Scenario
    settings: Settings
    table_shapes: Mapping[int, Shape]  # of each peer's updates
    vetting: Vetting
    agent: Callable[[Any], Agent]  # from its settings
    describe: Callable[
        [Any], tuple[str | None, list[str], dict[str, object]]
    ]  # a commit, or else its last iterate or None: doubt, notes, figures
    stops_at_deadline: bool = False


class Family(ABC):
    keys: ClassVar[type[Scenario]]
    terms: ClassVar[Terms]
    result: ClassVar[type[BaseResult]]
    trace_columns: ClassVar[tuple[str, ...]]
    later_trace_columns: ClassVar[tuple[str, ...]] = ()  # of its Tracer, after the gap; older folders lack them
    sweep: ClassVar[SweepColumns]

    @abstractmethod
    def setup(self, scenario: Any, inputs: Inputs) -> Setup:
        """Raises InputError, with the complaints of every table that can be judged."""

    def sweep_columns(self, values_of: Callable[[str], list[Any]], folder_format: int) -> SweepColumns:
        """`sweep`, with any columns that a study's keys ask for."""
        return self.sweep

    def as_released(self, table: dict[str, Any], folder_format: int) -> dict[str, Any]:
        """Gives keys that the table leaves out the meaning that they had in that format. It changes the table."""
        return table

    def sweep_identity(self, table: dict[str, Any], folder_format: int) -> dict[str, Any]:
        """Without keys that only spell out what a sweep of that format means anyway. It changes the table."""
        return table

    def compile(self) -> None:
        """Fills any cache of compiled code, which each worker of a sweep would otherwise do itself."""
        return

    def add_stored(self, folder: Path, result: Any) -> None:
        """Completes a result with what its folder keeps beside the JSON. Raises InputError."""
        return

    @abstractmethod
    def lone_agent(
        self, table: dict[str, Any], folder: Path, node: int | None, overrides: dict[str, object]
    ) -> LoneAgent:
        """From a whole scenario, or from a file that `split` wrote."""

    def split(self, setup: Any, folder: Path, run: str) -> str:
        """Writes a file for each agent, and says which."""
        raise InputError("split: this problem is built by code on each host; give the command agent the whole scenario")
