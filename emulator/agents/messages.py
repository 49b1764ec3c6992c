"""What the Tx say to each other. No message holds a channel."""

from enum import IntEnum
from typing import Literal

from msgspec import Struct

from emulator.runtime import Codec
from solvers.recovery import Source

Rank = tuple[int, int]


class Stage(IntEnum):
    EIGENVECTOR = 0  # solve the relaxation, then offer its principal direction
    GAUSSIAN = 1
    REFINEMENT = 2


class _Compact(Struct, array_like=True, gc=False):
    pass


class Order(_Compact):
    """What the root wants of its group. The stamp grows with each order, across the root's restarts too."""

    root: int
    stamp: int
    stage: Stage = Stage.EIGENVECTOR
    level: int = 0  # each level asks for ten times the accuracy
    candidates: int = 0  # 0: iterate until calm. Otherwise: offer up to this many directions.

    @property
    def rank(self) -> Rank:
        """The higher one prevails."""
        return -self.root, self.stamp


class Beacon(_Compact):
    """A Tx's place in the tree, which rides on each of its updates."""

    order: Order
    depth: int
    parent: int
    scale: int  # log2 of the most power, in mW, that any Tx it has heard of would need alone
    settled: bool  # it agrees with all the peers that it currently hears
    ready: bool  # it agrees with all its peers, and so does everyone below it


class Offer(_Compact):
    tx: int
    peers: tuple[int, ...]
    reached: tuple[int, ...]  # its own receiver first
    targets: tuple[float, float, float, float, float]  # the fields of its Receiver
    power: float
    rank_one: bool
    gains: bytes  # doubles: (least, largest) x candidate x receiver reached
    sealed: bytes  # the directions, readable by this Tx alone


class Share(_Compact):
    tx: int
    power: float
    split_ratio: float
    sealed: bytes


class Decision(_Compact):
    """A whole design, from which any member can take its part even after losing its memory."""

    identity: Rank  # of the order that it first answered
    source: Source
    candidate: int
    shares: tuple[Share, ...]


class Proposal(_Compact, tag=0):
    ballot: Rank
    decision: Decision


class Report(_Compact, tag=1):
    """The offers of a subtree, and the latest proposal that anyone in it has accepted."""

    ballot: Rank
    offers: tuple[Offer, ...]
    accepted: Proposal | None


class Votes(_Compact, tag=2):
    ballot: Rank
    voters: frozenset[int]


Content = Proposal | Report | Votes


class Update(_Compact, tag=0):
    boot: int  # when the sender started; tells a restart from a late packet
    sequence: int  # the sender's clock, or in lockstep the round that it is for
    rows: int
    table: bytes
    beacon: Beacon
    echo: int | None = None  # the receiver's last `sequence`, plus how long the sender has had it
    lead: int = 0  # in lockstep: how many rounds the sender is ahead of `sequence`
    asks: bool = False  # in lockstep: the sender lacks the receiver's update for this round


class Parcel(_Compact, tag=1):
    boot: int
    serial: int
    content: Content


class Receipt(_Compact, tag=2):
    boot: int
    parcel: tuple[int, int]  # its boot and serial


class Commit(_Compact, tag=3):
    identity: Rank
    decision: Decision | None = None  # only on request


class DecisionRequest(_Compact, tag=4):
    pass


class Abort(_Compact, tag=5):
    status: Literal["not_converged", "infeasible", "no_design", "solver_failure"]
    reason: str


Message = Update | Parcel | Receipt | Commit | DecisionRequest | Abort
CODEC: Codec[Message] = Codec(Message)


def stamp_of(seconds: float) -> int:
    """Microseconds."""
    return round(seconds * 1e6)
