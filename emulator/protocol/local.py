"""What the protocol asks of a problem: each agent's local problem, and its part in coming to a decision."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from emulator.protocol.events import Commitment
from emulator.protocol.messages import Abort, Content, Decision, Message, Offer, Order
from emulator.protocol.tree import Tree
from emulator.runtime import Codec, Node
from solvers.base import Floats


class Exchange(Protocol):
    """An algorithm's messages. Each is a small table of numbers, or else bytes, which travel as they are."""

    peers: tuple[int, ...]  # the relation is symmetric

    def take(self, peer: int, message: Any) -> None: ...

    def message(self, peer: int) -> Floats | bytes: ...

    def residuals(self, resolution: float = 0.0) -> Floats:
        """How far from agreement it is with each peer, relative; infinite for one that was never heard."""
        ...


class NextOrder(NamedTuple):
    stage: int
    level: int
    candidates: int
    revision: int


Conclusion = Decision | Abort | NextOrder | None  # None while the root waits for more


class Work(NamedTuple):
    """A computation, and its cost in local solves. Only the root's has a conclusion."""

    run: Callable[[], Conclusion]
    effort: float


class Standing:
    """Statements that list a whole subtree, and are made again only when what they depend on has changed."""

    def __init__(self, make: Callable[[], Iterator[tuple[int, Content]]]) -> None:
        self._make = make
        self._basis: object = None
        self._statements: list[tuple[int, Content]] = []

    def get(self, basis: object) -> list[tuple[int, Content]]:
        if basis != self._basis:
            self._basis, self._statements = basis, list(self._make())
        return self._statements


class Decider:
    """Comes to a decision, from offers or by messages of its own. Every agent has one, since any may be the root."""

    @property
    def cutoff(self) -> float:
        """When the root must stop looking for a better decision."""
        return inf

    @property
    def due(self) -> float:
        """When `resume` will have work, if nothing more is heard."""
        return inf

    def conclude(self, order: Order, offers: Sequence[Any], issued_at: float) -> Work:
        """With the offers of the whole group, by index."""
        raise NotImplementedError

    def resume(self) -> Work | None:
        """What has become possible since."""
        return None

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        """What it would conclude if its work were cut short: by the cutoff, or else by an abort."""
        return None

    def stage_name(self, before: Order, order: Order) -> str | None:
        """Of what a new order begins, if that is worth telling."""
        return "more accuracy" if order.level > before.level else None

    def examines(self, abort: Abort) -> bool:
        """Whether it takes over this abort of its agent's, to conclude one with a better reason."""
        return False

    def hear(self, peer: int, message: Any) -> None:
        """A report, or content of the problem's own types."""

    def hear_of_restart(self, peer: int) -> None:
        """That peer cannot take back what it said in its earlier life."""

    def statements(self) -> Iterator[tuple[int, Content]]:
        """Such content that each peer must come to hear."""
        return iter(())


class Participant(Protocol):
    """It lives as long as its agent's memory, and holds nothing of any other agent's problem."""

    codec: Codec[Message]

    def decider(self, node: Node, tree: Tree) -> Decider: ...

    async def commitment(self, node: Node, decision: Any) -> Commitment:
        """Its own part of the decision, which it must find even if it has lost its memory since it offered.

        Raises SolverError where that fails.
        """
        ...


class LocalProblem(Participant, Protocol):
    """A participant that iterates with its peers."""

    noun: str  # what a reason calls an agent
    draft_stage: int | None  # if the first stage is one in which agents offer whatever they have
    scale: int  # log2 of its objective's natural size

    @property
    def algorithm(self) -> Exchange: ...

    @property
    def objective(self) -> float:
        """Of its last solve."""
        ...

    @property
    def magnitude(self) -> float | None:
        """What its residuals are relative to, if peers of very different sizes may be judged by the largest."""
        ...

    @property
    def solution(self) -> Any:
        """Of its last solve, for the result; None if the decision tells it all."""
        ...

    @property
    def iterate(self) -> Any:
        """Its latest, if a run that ends without a decision is to report that."""
        ...

    @property
    def is_refining(self) -> bool: ...

    def task_of(self, order: Order) -> Hashable:
        """Equal for orders under which the agents iterate on the same problem, to the same accuracy."""
        ...

    def begin(self, order: Order, solves: int) -> int:
        """Starts on a new task. Gives the most solves that it may take."""
        ...

    def step(self, order: Order, has_solution: bool) -> None:
        """One local solve. Raises SolverError where that fails."""
        ...

    def has_settled(self, order: Order, residual: float) -> bool: ...

    def divergence(self, group_scale: int, has_failed: bool) -> Abort | None:
        """Why the problem seems to have no solution, if it does."""
        ...

    def offer(self, order: Order, settled: bool, random: np.random.Generator) -> Offer: ...

    def solves_the_problem(self, order: Order) -> bool:
        """Whether what settles under this order is the optimum that the reference has."""
        ...
