"""What the agents say to each other. A problem adds its own offers and decisions, and perhaps more content."""

from collections.abc import Mapping, Set
from typing import Any, Generic, Literal, Protocol, Self, TypeVar

from msgspec import Struct

from emulator.runtime import Codec

Rank = tuple[int, int]


class Compact(Struct, array_like=True, gc=False, frozen=True):
    pass


class Order(Compact, frozen=True):
    """What the root wants of its group."""

    root: int
    boot: int  # when the root started
    number: int = 0  # of the order, in that life
    stage: int = 0  # of the search for a decision, as the problem counts them
    level: int = 0  # each level asks for ten times the accuracy
    candidates: int = 0  # 0: iterate until settled. Otherwise: offer up to this many solutions.
    revision: int = 0  # counts the changes that the root has made to the local problems

    @property
    def ballot(self) -> Rank:
        """The higher one prevails: the lowest root, in its latest life."""
        return -self.root, self.boot

    @property
    def rank(self) -> tuple[int, int, int]:
        return -self.root, self.boot, self.number


class Beacon(Compact, frozen=True):
    """An agent's place in the tree, which rides on each of its updates."""

    order: Order
    depth: int
    parent: int
    scale: int  # the largest `LocalProblem.scale` that it has heard of
    settled: bool  # it agrees with all its peers
    ready: bool  # it can offer, and so can everyone below it
    spent: bool = False  # it, or an agent that it has heard of, has used up the solves for this order's task
    magnitude: int | None = None  # in a long run: log2 of what its residual is relative to


class Offer(Protocol):
    """What an agent tells the root of its solution."""

    @property
    def agent(self) -> int: ...

    @property
    def peers(self) -> tuple[int, ...]: ...


class Decision(Protocol):
    """A solution for a group, with a share for each member, or for some of them. It is hashable."""

    @property
    def identity(self) -> Rank:
        """The ballot under which it was found."""
        ...

    @property
    def size(self) -> int:
        """Of the group."""
        ...

    @property
    def members(self) -> frozenset[int]:
        """Those whose shares it has."""
        ...

    @property
    def by_member(self) -> Mapping[int, object]:
        """Those shares."""
        ...

    @property
    def level(self) -> int:
        """The last at which the group settled."""
        ...

    def part(self, agents: Set[int]) -> Self:
        """With the shares of these agents only."""
        ...

    def joined(self, other: Self) -> Self:
        """With the shares of another part of it too."""
        ...


_Offer = TypeVar("_Offer")
_Decision = TypeVar("_Decision")
_Content = TypeVar("_Content")


class Proposal(Compact, Generic[_Decision], tag=0, frozen=True):
    ballot: Rank
    decision: _Decision


class Report(Compact, Generic[_Offer], tag=1, frozen=True):
    """The offers of a subtree."""

    rank: tuple[int, int, int]  # of the order that they answer
    offers: tuple[_Offer, ...]


class Votes(Compact, tag=2, frozen=True):
    ballot: Rank
    voters: frozenset[int]


class Promise(Compact, Generic[_Decision], tag=3, frozen=True):
    ballot: Rank
    members: frozenset[int]
    accepted: Proposal[_Decision] | None  # the latest among them
    border: frozenset[int] = frozenset()  # their peers, where those are not among them


class Release(Compact, tag=-1, frozen=True):
    """What was accepted under earlier ballots binds nobody."""

    ballot: Rank


class Commit(Compact, Generic[_Decision], tag=4, frozen=True):
    identity: Rank
    decision: _Decision | None = None  # only on request


class DecisionRequest(Compact, tag=5, frozen=True):
    pass


class Abort(Compact, tag=6, frozen=True):
    status: Literal["not_converged", "infeasible", "unbounded", "no_design", "solver_failure"]
    reason: str
    evidence: Literal["divergence", "proof", "solver"] | None = None  # that there is no solution


Statement = Promise[Decision] | Release | Proposal[Decision] | Votes | Commit[Decision] | DecisionRequest | Abort
STATEMENTS = (Promise, Release, Proposal, Votes, Commit, DecisionRequest, Abort)  # of the agreement
Content = Compact  # a statement, a report, or a problem's own, with a tag from 7


class Update(Compact, tag=0, frozen=True):
    boot: int  # when the sender started; tells a restart from a late packet
    number: int  # counts the sender's updates; in lockstep, the round
    rows: int
    table: bytes
    beacon: Beacon
    solves: int = 0  # the sender's. Two updates with one count hold the same table.
    stamp: int = 0  # the sender's clock
    echo: int | None = None  # the receiver's last stamp, plus how long the sender has had it
    holds: int = 0  # the sender needs none of the receiver's updates up to this number
    of_boot: int = -1  # the receiver's life that `echo` and `holds` speak of


class Notice(Compact, Generic[_Content], tag=1, frozen=True):
    """Content that is repeated until it is acknowledged.

    It has no stamp: on UDP, a copy fills in the lost parts of a message only if its bytes are the same.
    """

    boot: int
    serial: int
    content: _Content


class Acknowledgement(Compact, tag=2, frozen=True):
    """What the sender has had from the receiver's life that began at `of_boot`."""

    boot: int
    of_boot: int
    holds: int  # as in an update
    notices: tuple[int, ...]  # the latest serial of each type of content
    echo: int | None  # as in an update
    probe: int | None = None  # a stamp, to be answered at once
    answer: int | None = None  # the stamp of such a probe


Message = Update | Notice[Content] | Acknowledgement


def codec_for(offer: type, decision: type, *more: type) -> Codec[Message]:
    """For a problem with these types of offer, decision and further content."""
    generic: list[Any] = [Proposal, Promise, Commit, Report, Notice]
    *of_decisions, report, notice = generic
    content = report[offer] | Release | Votes | DecisionRequest | Abort
    for kind in (*(each[decision] for each in of_decisions), *more):
        content |= kind
    return Codec(Update | notice[content] | Acknowledgement)


def stamp_of(seconds: float) -> int:
    """Microseconds."""
    return round(seconds * 1e6)
