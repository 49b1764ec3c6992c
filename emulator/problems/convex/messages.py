"""What the agents of a convex problem add to the protocol's messages. None holds a part's data or its own variables."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec.structs import replace

from emulator.protocol.messages import Compact, Rank, codec_for
from emulator.protocol.vetting import require
from solvers.base import Floats


class Term(Compact, frozen=True):
    """One agent's side of a name."""

    name: str
    is_balance: bool
    table: bytes  # doubles: its values, then its objective's slopes along them

    @property
    def numbers(self) -> Floats:
        return np.frombuffer(self.table).reshape(2, -1)


class Offer(Compact, frozen=True):
    agent: int
    peers: tuple[int, ...]
    objective: float
    terms: tuple[Term, ...]
    settled: bool  # False where the solves ran out first


class Decision(Compact, frozen=True):
    """From its own offer an agent can find its variables again, even after losing its memory."""

    identity: Rank
    offers: tuple[Offer, ...]
    level: int
    confirmed: bool  # False where the mismatch may cost over ten tolerances, and more accuracy could not be had
    size: int  # this and the rest are of the whole group
    objective: float
    mismatch: float

    @property
    def members(self) -> frozenset[int]:
        return frozenset(self.by_member)

    @property
    def by_member(self) -> dict[int, Offer]:
        return {offer.agent: offer for offer in self.offers}

    def part(self, agents: Set[int]) -> Self:
        return replace(self, offers=tuple(offer for offer in self.offers if offer.agent in agents))

    def joined(self, other: Self) -> Self:
        offers = self.by_member | other.by_member
        return replace(self, offers=tuple(offers[agent] for agent in sorted(offers)))


CODEC = codec_for(Offer, Decision)


@dataclass(frozen=True, eq=False)
class Consensus:
    """What a set of offers amounts to."""

    objective: float
    shared: dict[str, Floats]  # the mean of the holders' values
    prices: dict[str, Floats]  # of each balance, the mean of its holders' slopes
    mismatch: float
    error: float  # to first order, what closing the mismatch would change the objective by
    size: float  # what that is relative to

    @classmethod
    def of(cls, offers: Iterable[Offer]) -> "Consensus":
        sides: dict[tuple[str, bool], list[Floats]] = {}
        objectives = []
        for offer in offers:
            objectives.append(offer.objective)
            for term in offer.terms:
                sides.setdefault((term.name, term.is_balance), []).append(term.numbers)
        shared, prices, squares, error, traded = {}, {}, 0.0, 0.0, 0.0
        for (name, is_balance), tables in sides.items():
            values, slopes = np.swapaxes(tables, 0, 1)
            if is_balance:
                prices[name] = slopes.mean(axis=0)
                squares += float(np.sum(values.sum(axis=0) ** 2))
                error += float(prices[name] @ values.sum(axis=0))
            else:
                shared[name] = values.mean(axis=0)
                # For two holders this is the square of their difference.
                squares += float(np.sum((values - shared[name]) ** 2)) * len(values) / max(len(values) - 1, 1)
                error += float(np.sum(slopes * (values - shared[name])))
            traded += float(np.abs(values * slopes).sum())
        size = max(abs(sum(objectives)), 1e-2 * float(np.abs(objectives).sum()), 1e-4 * traded)
        return cls(float(sum(objectives)), shared, prices, squares**0.5, abs(error), size)


def numbers_in(message: object) -> list[float]:
    """Every real number of the types above. Raises ValueError where their parts do not fit."""
    if isinstance(message, Decision):
        require(0 < len(message.offers) <= message.size)
        return [message.objective, message.mismatch, *(each for offer in message.offers for each in numbers_in(offer))]
    if isinstance(message, Offer):
        return [message.objective, *(each for term in message.terms for each in term.numbers.ravel())]
    return []
