"""What the Tx add to the protocol's messages. No message holds a channel.

An order's `stage` is a Stage. Its `revision` counts the rounds in which far interference is taken as noise.
"""

from collections.abc import Set
from enum import IntEnum
from typing import Self

from msgspec.structs import replace

from emulator.protocol.messages import Compact, Rank
from solvers.design.recovery import Source


class Stage(IntEnum):
    EIGENVECTOR = 0  # solve the relaxation, then offer its principal direction
    GAUSSIAN = 1
    REFINEMENT = 2
    DRAFT = 3  # before a deadline: offer the principal direction as it is, again and again


class Omission(IntEnum):
    """What the root left out, rather than risk the design that it had."""

    CANDIDATES = 0  # the links could not carry them all in time
    REFINEMENT_SOLVES = 1
    ACCURACY_SOLVES = 2
    OUT_OF_TIME = 3
    ABORTED = 4
    LARGE_GROUP = 5  # fewer candidates, which would hardly help there
    CELLS = 6  # likewise
    DEADLINE = 7
    ROUNDS = 8


Targets = tuple[float, float, float, float, float]  # the fields of a Receiver


class Offer(Compact, frozen=True):
    agent: int
    peers: tuple[int, ...]
    reached: tuple[int, ...]  # its own receivers first
    power: float
    rank_one: bool
    gains: bytes  # doubles: what each candidate does in the worst case
    sealed: bytes  # the directions, readable by this Tx alone
    settled: bool  # False where the solves ran out first
    prices: bytes  # doubles, for a proof: (surplus, intake) x own receiver


class PairOffer(Offer, frozen=True):
    """Its gains are (least, largest) x candidate x receiver reached."""

    targets: Targets


class Limits(Compact, frozen=True):
    """What the power control must know of a Tx with a cell."""

    targets: tuple[Targets, ...]  # of each own receiver
    max_power: float | None
    max_antenna_power: float | None
    split_range: tuple[float, float]
    width: int  # the numbers in one of its columns


class CellOffer(Offer, frozen=True):
    """Its gains are candidate x column x number."""

    limits: Limits


class Share(Compact, frozen=True):
    tx: int
    power: float
    sealed: bytes


class PairShare(Share, frozen=True):
    split_ratio: float


class CellShare(Share, frozen=True):
    scales: tuple[float, ...]  # on the power of each beam that it offered
    split_ratios: tuple[float, ...]


class Decision(Compact, frozen=True):
    """A design, or some of its shares. From its share a Tx finds its beams even after losing its memory."""

    identity: Rank  # the ballot under which it was found
    source: Source
    candidate: int
    shares: tuple[Share, ...]
    size: int  # of the group
    power: float  # of the group
    level: int = 0  # of the last relaxation that settled
    confirmed: bool = True  # False where its power belies ADMM's, and more accuracy could not be had
    omissions: tuple[Omission, ...] = ()

    @classmethod
    def of(cls, identity: Rank, source: Source, candidate: int, shares: tuple[Share, ...]) -> Self:
        return cls(identity, source, candidate, shares, len(shares), sum(share.power for share in shares))

    @property
    def members(self) -> frozenset[int]:
        return frozenset(self.by_member)

    @property
    def by_member(self) -> dict[int, Share]:
        return {share.tx: share for share in self.shares}

    def part(self, agents: Set[int]) -> Self:
        return replace(self, shares=tuple(share for share in self.shares if share.tx in agents))

    def joined(self, other: Self) -> Self:
        shares = self.by_member | other.by_member
        return replace(self, shares=tuple(shares[tx] for tx in sorted(shares)))


class PairDecision(Decision, frozen=True):
    shares: tuple[PairShare, ...]


class CellDecision(Decision, frozen=True):
    shares: tuple[CellShare, ...]


class Trial(Compact, tag=7, frozen=True):
    """A subtree's part of a design whose far interference the root wants summed."""

    ballot: Rank
    number: int
    design: PairDecision


class FarSum(Compact, tag=8, frozen=True):
    ballot: Rank
    number: int  # of the trial
    members: frozenset[int]
    unit: float
    sums: bytes  # singles, rounded up: the most that the members' beams deliver over far links, at each receiver


class FarNoise(Compact, tag=9, frozen=True):
    ballot: Rank
    revision: int
    noise: dict[int, float]  # for each receiver of a subtree
