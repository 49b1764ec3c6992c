"""The rule between two Tx, as a state machine: what one emits <= what it holds <= what the other assumes.

The *grantor* serves some receivers, and the *holder* reaches them. Each link has a standing budget, which needs no
message. Any other budget is a lease:

- The grantor stamps each grant with its clock. It grants only what its beams on the air already assume.
- The holder echoes a grant's stamp only once its beams on the air keep that grant.
- The grantor assumes the most of all grants since the last one echoed.
- Each end counts on the other's word for one term from its own stamp that came back. It keeps its own word for one
  term from when it heard that stamp, which ends later. In between it takes the safe side, and then the standing budget.
- A Tx that restarts may have given its word just before. So for one term, or until it has an echo of its new life,
  it holds nothing and assumes anything.

Clocks must run at one rate and never go back. They need not agree.
"""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

Budgets = tuple[float, ...]  # in mW, for each link from the holder to a receiver of the grantor


class Grant(NamedTuple):
    stamp: float
    echo: float  # of the holder's latest stamp
    budgets: Budgets


class Receipt(NamedTuple):
    stamp: float
    echo: float  # of the latest grant that the beams on the air keep


@dataclass
class _End:
    """`is_first_life` says that it cannot have given its word before `boot`."""

    standing: Budgets
    term: float
    boot: float
    is_first_life: bool
    heard: float = field(default=-inf, init=False)  # the peer's latest stamp
    bound_until: float = field(default=-inf, init=False)  # by its own word
    relies_until: float = field(default=-inf, init=False)  # on the peer's

    def __post_init__(self) -> None:
        self.bound_until = -inf if self.is_first_life else self.boot + self.term


@dataclass
class Holder(_End):
    grant: Grant | None = field(default=None, init=False)
    on_air: Budgets | None = field(default=None, init=False)  # that its beams keep; None for silence
    echo: float = field(default=-inf, init=False)

    def hear(self, now: float, grant: Grant) -> None:
        # One from before its boot may be older than a cut that its last life acknowledged.
        if grant.stamp > self.heard and (self.is_first_life or grant.echo >= self.boot):
            self.heard, self.grant = grant.stamp, grant
            self.bound_until, self.relies_until = now + self.term, grant.echo + self.term

    def held(self, now: float, until: float) -> Budgets:
        """The least between those two times."""
        if now >= self.bound_until:
            return self.standing
        if self.grant is None:
            return (0.0,) * len(self.standing)
        return self.grant.budgets if until < self.relies_until else tuple(map(min, self.grant.budgets, self.standing))

    def air(self, budgets: Budgets) -> float:
        """Notes beams that keep these. Gives the time at which they must fall silent."""
        self.on_air = budgets
        return inf if _at_most(budgets, self.standing) else self.relies_until

    def receipt(self, now: float) -> Receipt:
        if self.grant and now < self.bound_until and _at_most(self.on_air or (), self.grant.budgets):
            self.echo = self.grant.stamp
        return Receipt(now, self.echo)


@dataclass
class Grantor(_End):
    wanted: Budgets = field(default=(), init=False)
    open: tuple[tuple[float, Budgets], ...] = field(default=(), init=False)  # the grants that the holder may still use
    on_air: Budgets | None = field(default=None, init=False)  # that its beams assume

    def __post_init__(self) -> None:
        super().__post_init__()
        self.wanted = self.standing
        self.open = ((-inf, self.standing if self.is_first_life else (inf,) * len(self.standing)),)

    def hear(self, now: float, receipt: Receipt) -> None:
        if receipt.stamp > self.heard:
            if now >= self.bound_until:  # all that it has granted has lapsed
                self.open = tuple((stamp, tuple(map(min, each, self.standing))) for stamp, each in self.open)
            self.heard, self.bound_until = receipt.stamp, now + self.term
            if receipt.echo >= self.boot and receipt.echo + self.term > self.relies_until:
                self.relies_until = receipt.echo + self.term
                self.open = tuple(each for each in self.open if each[0] >= receipt.echo)

    def assumed(self, now: float, until: float) -> Budgets:
        """The most between those two times, with any rise that it wants to grant."""
        if now >= self.bound_until:
            return self.standing
        fallback = () if until < self.relies_until else (self.standing,)
        return tuple(map(max, self.wanted, self.wanted, *(each for _, each in self.open), *fallback))

    def air(self, budgets: Budgets) -> float:
        """Notes beams that assume these. Gives the time until which they may."""
        self.on_air = budgets
        return inf if _at_most(self.standing, budgets) else self.relies_until

    def grant(self, now: float) -> Grant:
        if now >= self.bound_until:
            self.wanted = self.standing
        budgets = tuple(map(min, self.wanted, self.on_air or self.standing))
        # A later grant that is no lower stands for an earlier one, which keeps the list short.
        self.open = (*(each for each in self.open if not _at_most(each[1], budgets)), (now, budgets))
        return Grant(now, self.heard, budgets)


def _at_most(first: Budgets, second: Budgets) -> bool:
    return all(a <= b for a, b in zip(first, second, strict=False))
