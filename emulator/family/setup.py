"""A scenario made concrete: the problem, the network and each agent's settings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from emulator.cost import Cost, Job
from emulator.extensions import Kind
from emulator.network import Delay, Plan
from emulator.network.routing import Hop
from emulator.results.optimum import Goal, Optimum
from emulator.results.result import BaseResult
from emulator.results.service import Service
from emulator.results.tracer import Tracer
from emulator.results.verdict import Ending
from emulator.runtime.engine import Agent, Sensor
from emulator.scenario.inputs import Inputs
from emulator.scenario.notes import Idle, idle_agent_keys, idle_network_keys
from emulator.scenario.schema import Scenario
from emulator.wording import Terms, told
from solvers.base import Floats


class Scene(NamedTuple):
    """What a result's figures need of its scenario."""

    plan: Plan
    headline: str
    system: Any = None  # a family's own
    links: Floats | None = None  # the rows of links.csv
    goal: Goal | None = None  # if it is not the sum of the agents' objectives


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Setup(ABC):
    terms: ClassVar[Terms]

    scenario: Scenario  # with every default filled in
    problem: Any
    plan: Plan
    solve_times: tuple[Delay, ...]
    inputs: Inputs
    summary: dict[str, object]
    family: Any = None  # the Family that it was loaded by
    given: Scenario | None = None  # without the defaults that depend on other keys
    is_row: bool = False  # of a sweep, which has checked the cost, and keeps no more of a result than its columns

    def __repr__(self) -> str:
        return f"<Setup {self.headline}>"

    def _repr_html_(self) -> str:
        """What `check` prints, but for the scenario."""
        details = {name: value for name, value in self.summary.items() if isinstance(value, dict)}
        found = ((name.replace("_", " "), told(value)) for name, value in (self.counts | details).items())
        rows = (f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>' for name, text in found)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        table = f'<table style="margin-left: 0">{"".join(rows)}</table>'
        return (
            f'<div class="tex2jax_ignore"><p><strong>{escape(self.headline)}</strong></p>{table}<ul>{notes}</ul></div>'
        )

    @property
    def usual_job(self) -> Job:
        """Whose cost `check` tells."""
        return "run"

    @property
    def counts(self) -> dict[str, object]:
        """The summary's single figures, as a reader sees them."""
        return {name: value for name, value in self.summary.items() if not isinstance(value, dict)}

    @property
    def goal(self) -> Goal:
        return self.scene.goal or Goal(f"total {self.terms.objective}", self.terms.unit)

    @property
    def scene(self) -> Scene:
        return Scene(self.plan, self.headline)

    @property
    def idle_keys(self) -> list[Idle]:
        return [*idle_agent_keys(self.scenario), *idle_network_keys(self.scenario, self.plan)]

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What the scenario makes any command assume, ignore or leave out."""

    @property
    @abstractmethod
    def headline(self) -> str:
        """Its size, algorithm, schedule and seed."""

    @property
    @abstractmethod
    def coupled(self) -> list[Hop]:
        """The agents that exchange messages."""

    @property
    @abstractmethod
    def extensions(self) -> tuple[tuple[Kind, str], ...]:
        """The kind and the name of each piece of a user's code that it runs."""

    @property
    @abstractmethod
    def is_drawn(self) -> bool:
        """Whether its problem depends on its seed."""

    def is_as_built(self, build: Callable[[], Self]) -> bool:
        """Whether building it again gives what it holds. A family whose problem a user can change must compare."""
        return True

    def reseeded(self, seed: int) -> Self:
        """The same problem, with other luck on the network."""
        given = self.given and self.given.model_copy(update={"seed": seed})
        return replace(self, scenario=self.scenario.model_copy(update={"seed": seed}), given=given)

    @abstractmethod
    def cost(self, job: Job) -> Cost:
        """Raises InputError where this machine lacks the memory."""

    @abstractmethod
    def with_algorithm(self, name: str, factory: Any) -> Self: ...

    @abstractmethod
    def agents(self) -> tuple[Sequence[Agent], Callable[[], object] | None]:
        """Each holds its own local problem and nothing else. With what to call once in a process, before the clock."""

    @property
    def repeats_itself(self) -> bool:
        """Whether each message of an agent makes up for all its earlier ones to that receiver."""
        return False

    def sensors(self) -> Sequence[Sensor]:
        """Of each agent, where the world moves."""
        return ()

    def service(self) -> Service | None:
        """A new one, for a run that lasts for a duration and does not end at a decision."""
        return None

    def tracer(self, reference: Any) -> Tracer | None:
        return None

    @property
    def end_time(self) -> float:
        """Of a run in which the agents come to no outcome."""
        return self.scenario.stop.max_time

    @abstractmethod
    def find_reference(self) -> tuple[Any, Optimum | None]:
        """The centralized solution, which the agents never see, and its optimum if it has one."""

    @abstractmethod
    def judge(self, ending: Ending) -> BaseResult:
        """Its notes need not include those of the scenario."""

    @abstractmethod
    def solve(self) -> BaseResult:
        """Centrally. Its notes need not include those of the scenario."""

    @abstractmethod
    def save(self, folder: Path, table: dict[str, Any], result: Any) -> None:
        """Writes its own files, and points the table of the scenario to them."""
