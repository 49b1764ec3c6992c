"""The root calls prices, and each Tx replies with the worst-case gains of beams. No message holds a channel."""

from enum import IntEnum

import numpy as np

from emulator import limits
from emulator.problems.beamforming.agents.messages import Limits, singles
from emulator.protocol.messages import Compact, Rank
from emulator.protocol.vetting import require
from solvers.base import Floats
from solvers.prices.answer import Income

MOST_TRANSMITTERS = limits.PRICED_TRANSMITTERS


class Purpose(IntEnum):
    OPEN = 0  # every Tx is to reply without prices
    PROVE = 1  # only theta is wanted
    GENERATE = 2
    REFINE = 3


class Introduction(Compact, frozen=True):
    agent: int
    peers: tuple[int, ...]
    reached: tuple[int, ...]  # its own receivers first
    limits: Limits

    def numbers(self) -> list[float]:
        return self.limits.numbers(len(self.reached))


class Ask(Compact, frozen=True):
    tx: int
    prices: bytes  # doubles, in the order of a column's numbers
    boot: int = -1  # of the life of the Tx whose columns these are
    columns: tuple[int, ...] = ()
    power: float = 0.0
    shares: bytes = b""  # singles: of that power, on each column
    sinr: tuple[float, ...] = ()  # its own receivers' targets, where the root raises those


class Call(Compact, tag=10, frozen=True):
    ballot: Rank
    number: int
    purpose: Purpose
    gap: float | None  # as the root estimates it, for whoever watches
    asks: tuple[Ask, ...]  # of the Tx that lie beyond its receiver, and of that one
    prices: bytes = b""  # doubles, in the place of each Ask's: (surplus, intake) x receiver, for a proof with far links

    @property
    def key(self) -> tuple[Rank, int]:
        return self.ballot, self.number

    def numbers(self) -> list[float]:
        require(all(len(ask.shares) == 4 * len(ask.columns) and min(ask.sinr, default=0) >= 0 for ask in self.asks))
        asked = (
            each
            for ask in self.asks
            for each in (ask.power, *ask.sinr, *np.frombuffer(ask.prices), *singles(ask.shares))
        )
        return [*asked, *np.frombuffer(self.prices)]


class Columns(Compact, frozen=True):
    first: int  # the number of the first
    design: bytes  # doubles: as the gains of an offer
    sealed: bytes
    scale: float
    guides: bytes  # singles, with the gains in units of `scale`: they only steer the master
    costs: bytes  # singles: under refinement, of the columns asked about and of the new ones
    lines: bytes = b""  # doubles, as in NewColumns

    def numbers(self) -> list[float]:
        return [
            self.scale,
            *np.frombuffer(self.design),
            *singles(self.guides),
            *singles(self.costs),
            *np.frombuffer(self.lines),
        ]

    @staticmethod
    def packed(guides: Floats, reached: int) -> tuple[float, bytes]:
        scale = float(np.abs(guides[:, : 2 * reached]).max()) or 1.0
        return scale, (guides / _scales(scale, reached, guides.shape[1])).astype(np.float32).tobytes()

    def unpacked(self, sender: Introduction) -> tuple[Floats, Floats]:
        """The design's columns and the guides. Raises ValueError where they do not fit."""
        width = sender.limits.width
        guides = np.frombuffer(self.guides, np.float32).reshape(-1, width)
        return np.frombuffer(self.design).reshape(-1, width), guides * _scales(self.scale, len(sender.reached), width)


def _scales(scale: float, reached: int, width: int) -> Floats:
    return np.where(np.arange(width) < 2 * reached, scale, 1.0)


class Reply(Compact, frozen=True):
    agent: int
    boot: int
    serial: int
    call: tuple[Rank, int] | None = None  # that it answers
    theta: float = 0.0
    columns: Columns | None = None
    introduction: Introduction | None = None  # in the place of a call
    income: Income | None = None  # in an answer that is only for a proof
    thetas_above: tuple[float, ...] = ()  # at higher SINR targets, if the Ask had any


class Replies(Compact, tag=11, frozen=True):
    """The latest of each Tx that lies beyond the sender, and its own."""

    each: tuple[Reply, ...]

    def numbers(self) -> list[float]:
        parts = (part for reply in self.each for part in (reply.columns, reply.introduction) if part)
        return [
            *(each for reply in self.each for each in (reply.theta, *reply.thetas_above, *(reply.income or ()))),
            *(each for part in parts for each in part.numbers()),
        ]
