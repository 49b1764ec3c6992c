"""What an agent tells whoever watches. Nothing flows back."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from emulator.protocol.messages import Abort, Decision

Activity = Literal["iterating", "refining", "waiting", "resting", "offered", "accepted"]


class HasObjective:
    __slots__ = ()
    objective: float

    @property
    def power(self) -> float:
        """The objective, by the name that the public API first gave it."""
        return self.objective


@dataclass(slots=True)
class Solved(HasObjective):
    objective: float
    residual: float
    iterate: Any = field(default=None, compare=False, repr=False)  # in the problem's terms, if it tells that


@dataclass(frozen=True)
class Became:
    activity: Activity


@dataclass(frozen=True)
class FellBack:
    """Its solver handed a problem to a slower one."""


@dataclass(frozen=True)
class Settled(HasObjective):
    """It has offered its solution. Each level above 0 has ten times the accuracy."""

    objective: float
    level: int = 0
    solution: Any = field(default=None, compare=False, repr=False)  # its own, in the problem's terms


@dataclass(frozen=True)
class Began:
    """A root has started a further stage."""

    stage: str


@dataclass(frozen=True)
class Found:
    """A root holds a solution for these agents that meets every constraint, and is better than its last."""

    members: frozenset[int]
    objective: float


@dataclass(frozen=True)
class Proved:
    """A root has a better bound on these agents' objective: the worst infinity if they have no solution."""

    members: frozenset[int]
    bound: float
    key: Hashable  # of the testimony that it rests on


@dataclass(frozen=True, eq=False)
class Testified:
    """An agent's part of a bound, with which an observer can check it. No other agent sees it."""

    key: Hashable
    witness: Any
    agent: int | None = None  # for whom, if it holds another's problem


@dataclass(frozen=True, eq=False)
class Commitment:
    """It has committed. Each problem adds the agent's own part of the decision."""

    decision: Decision

    @property
    def objective(self) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class GaveUp:
    abort: Abort
    decision: Decision | None = None  # that its group has committed, and that it cannot carry out
