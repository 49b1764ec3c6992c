"""What the Tx add to the protocol's messages. No message holds a channel.

An order's `stage` is a Stage. Its `revision` counts the rounds in which far interference is taken as noise.
A message's `numbers` are all the real ones in it, for vetting. They raise ValueError where its parts do not fit.
"""

from collections.abc import Set
from enum import IntEnum
from typing import Self

import numpy as np
from msgspec.structs import replace

from emulator.protocol.messages import Compact, Rank
from emulator.protocol.vetting import require
from solvers.base import Floats
from solvers.columns import LINES, column_shares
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


class Limits(Compact, frozen=True):
    """What the power control must know of a Tx."""

    targets: tuple[Targets, ...]  # of each own receiver
    width: int  # the numbers in one of its columns
    max_power: float | None = None
    max_antenna_power: float | None = None
    split_range: tuple[float, float] | None = None
    max_total_power: float | None = None
    weights: tuple[float, ...] = ()  # of each own receiver, under an objective that is maximised

    def numbers(self, reached: int) -> list[float]:
        require(0 < len(self.targets) <= reached < self.width / 2 and len(self.weights) in (0, len(self.targets)))
        caps = (cap for cap in (self.max_power, self.max_antenna_power, self.max_total_power) if cap is not None)
        return [*np.ravel(self.targets), *caps, *(self.split_range or ()), *self.weights]


class Offer(Compact, frozen=True):
    agent: int
    peers: tuple[int, ...]
    reached: tuple[int, ...]  # its own receivers first
    limits: Limits
    power: float
    gains: bytes  # doubles: what each candidate does in the worst case
    sealed: bytes  # the directions, readable by this Tx alone
    rank_one: bool = True
    settled: bool = True  # False where the solves ran out first
    prices: bytes = b""  # doubles, for a proof: (surplus, intake) x own receiver
    lines: bytes = b""  # doubles: the `surplus_lines` of its columns, under an objective that is maximised

    @property
    def columns(self) -> Floats:
        """The gains, as candidate x column x number."""
        return np.frombuffer(self.gains).reshape(-1, len(column_shares(len(self.limits.targets))), self.limits.width)

    def numbers(self) -> list[float]:
        limits = self.limits.numbers(len(self.reached))
        require(len(self.gains) > 0 and len(self.prices) in (0, 16 * len(self.limits.targets)))
        require(len(self.lines) in (0, 16 * LINES * self.columns.shape[1] * len(self.limits.weights)))
        return [self.power, *limits, *self.columns.ravel(), *np.frombuffer(self.prices), *np.frombuffer(self.lines)]


class Share(Compact, frozen=True):
    tx: int
    power: float
    sealed: bytes
    scales: tuple[float, ...] = ()  # on the power of each beam that it offered
    split_ratios: tuple[float, ...] = ()

    def numbers(self) -> list[float]:
        require(len(self.scales) == len(self.split_ratios) and min(self.scales) >= 0)
        return [self.power, *self.scales, *self.split_ratios]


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
    is_by_prices: bool = False  # its beams are then in the basis of every link, far ones too
    gain: float | None = None  # the value of an objective that is maximised

    @classmethod
    def of(cls, identity: Rank, source: Source, candidate: int, shares: tuple[Share, ...]) -> Self:
        return cls(identity, source, candidate, shares, len(shares), sum(share.power for share in shares))

    @property
    def value(self) -> float:
        return self.power if self.gain is None else self.gain

    @property
    def cost(self) -> float:
        """Less is better, whatever the objective."""
        return self.power if self.gain is None else 1 / self.gain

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

    def numbers(self) -> list[float]:
        require(0 < len(self.shares) <= self.size and self.candidate >= 0 and self.value >= 0)
        return [self.power, self.value, *(each for share in self.shares for each in share.numbers())]


def singles(data: bytes) -> Floats:
    return np.frombuffer(data, np.float32).astype(float)
