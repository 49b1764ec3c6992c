"""What the agents of a convex problem add to the protocol's messages. None holds a part's data or its own variables."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from emulator.protocol.messages import Compact, Rank, codec_for
from emulator.protocol.vetting import require
from solvers.base import Floats
from solvers.convex.gaps import gap_floor
from solvers.convex.program import PartView


class Iterate(NamedTuple):
    """An agent's latest solution. It is no message: only its offer leaves the agent."""

    point: Floats  # its own variables, as compiled
    numbers: Floats  # the coupled ones
    slopes: Floats  # of its cost along those
    reach: Floats  # how far each has moved
    unit: float  # of its cost
    memory: object = None  # of its algorithm


class Term(Compact, frozen=True):
    """One agent's side of a name."""

    name: str
    is_balance: bool
    is_limit: bool
    zeros: bytes  # a byte for each number, 1 where it is always zero and so left out; empty if none is
    table: bytes  # doubles: its values, its objective's slopes along them, and how far each has moved

    @property
    def is_held(self) -> NDArray[np.bool_]:
        return np.asarray(np.frombuffer(self.zeros or bytes(len(self.table) // 24), np.uint8) == 0)

    @property
    def numbers(self) -> Floats:
        table = np.zeros((3, len(self.is_held)))
        table[:, self.is_held] = np.frombuffer(self.table).reshape(3, -1)
        return table


class Offer(Compact, frozen=True):
    agent: int
    peers: tuple[int, ...]
    objective: float
    terms: tuple[Term, ...]
    settled: bool  # False where the solves ran out first
    unit: float  # of its cost


def offer_of(view: PartView, iterate: Iterate, settled: bool) -> Offer:
    program, table, terms = view.program, np.array([iterate.numbers, iterate.slopes, iterate.reach]), []
    for each in program.quantities:
        place = program.places[each.name]
        zeros = program.is_zero[place] & (view.copies[place] == 0)
        own = table[:, place][:, ~zeros].tobytes()
        terms.append(Term(each.name, each.is_balance, each.is_limit, zeros.tobytes() * bool(zeros.any()), own))
    return Offer(view.index, view.peers, program.objective(iterate.point), tuple(terms), settled, iterate.unit)


class Decision(Compact, frozen=True):
    """From its own offer an agent can find its variables again, even after losing its memory."""

    identity: Rank
    offers: tuple[Offer, ...]
    level: int
    confirmed: bool  # False where the mismatch may cost more than the tolerance, and more accuracy could not be had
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
    error: float  # about how far the objective is from the optimum
    size: float  # what that is relative to

    @classmethod
    def of(cls, offers: Iterable[Offer]) -> "Consensus":
        """The error is what closing the mismatch would cost, plus what slopes that do not cancel may still gain."""
        offers, sides = list(offers), dict[str, list[Term]]()
        for term in (each for offer in offers for each in offer.terms):
            sides.setdefault(term.name, []).append(term)
        shared, prices, squares, error, uncancelled, traded = {}, {}, 0.0, 0.0, 0.0, 0.0
        for name, terms in sides.items():
            values, slopes, reach = np.swapaxes([term.numbers for term in terms], 0, 1)
            is_held = np.array([term.is_held for term in terms])
            reach = np.where(is_held, reach, reach.max(axis=0)).min(axis=0)  # one that began far off tells too much
            if terms[0].is_balance:
                total = values.sum(axis=0)
                prices[name] = slopes.sum(axis=0) / np.maximum(is_held.sum(axis=0), 1)
                if terms[0].is_limit:  # with room to spare, the least price is the best guess
                    least = np.where(is_held, slopes, slopes.min(axis=0)).max(axis=0)
                    prices[name] = np.where(total < 0, least, prices[name])
                squares += float(np.sum((total.clip(0) if terms[0].is_limit else total) ** 2))
                error += float(prices[name] @ total)
                uncancelled += float(np.sum(abs(slopes - prices[name]) * is_held * reach))
            else:
                shared[name] = values.mean(axis=0)
                # For two holders this is the square of their difference.
                squares += float(np.sum((values - shared[name]) ** 2)) * len(values) / max(len(values) - 1, 1)
                error += float(np.sum(slopes * (values - shared[name])))
                uncancelled += float(abs(slopes.sum(axis=0)) @ reach)
            traded += float(abs(slopes).sum(axis=0) @ reach)
        objectives = np.array([offer.objective for offer in offers])
        size = max(abs(objectives.sum()), gap_floor(objectives, sum(offer.unit for offer in offers)))
        # The way that is left is taken to be ten times the share of the slopes that is left, of the way so far.
        share = uncancelled / traded if traded else 0.0
        error = abs(error) + min(traded, size) * share * min(10 * share, 1)
        return cls(float(objectives.sum()), shared, prices, squares**0.5, error, float(size))


def numbers_in(message: object) -> list[float]:
    """Every real number of the types above. Raises ValueError where their parts do not fit."""
    if isinstance(message, Decision):
        require(0 < len(message.offers) <= message.size)
        return [message.objective, message.mismatch, *(each for offer in message.offers for each in numbers_in(offer))]
    if isinstance(message, Offer):
        return [message.objective, message.unit, *(each for term in message.terms for each in term.numbers.ravel())]
    return []
