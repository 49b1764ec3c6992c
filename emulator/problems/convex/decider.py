"""The root's job: to accept the offers as they are, or to order more accuracy."""

from collections.abc import Sequence
from math import inf

from emulator.problems.convex.messages import Consensus, Decision, Offer
from emulator.protocol import Settings
from emulator.protocol.local import Conclusion, Decider, NextOrder, Work
from emulator.protocol.messages import Order
from emulator.runtime import Node

_GOOD_ENOUGH = 0.3  # tolerances
_HIGHEST_LEVEL = 2


class ConvexDecider(Decider):
    def __init__(self, node: Node, settings: Settings, absolute_tolerance: float) -> None:
        self._cutoff = inf  # more accuracy may take half of the time that is left
        self._now, self._settings, self._least_allowed = node.now, settings, absolute_tolerance
        self._best: Decision | None = None

    def conclude(self, order: Order, offers: Sequence[Offer], issued_at: float) -> Work:
        return Work(lambda: self._conclude(order, tuple(offers)), 1)

    @property
    def cutoff(self) -> float:
        return self._cutoff

    def best(self, is_out_of_time: bool) -> Decision | None:
        return self._best

    def _conclude(self, order: Order, offers: tuple[Offer, ...]) -> Conclusion:
        if self._best and not all(offer.settled for offer in offers):
            return self._best
        found = Consensus.of(offers)
        allowed = max(self._settings.tolerance * found.size, self._least_allowed)
        confirmed = found.error <= allowed
        self._best = Decision(
            order.ballot, offers, order.level, confirmed, len(offers), found.objective, found.mismatch
        )
        self._cutoff = min(self._cutoff, (self._now() + min(self._settings.end_time, self._settings.deadline)) / 2)
        if found.error > _GOOD_ENOUGH * allowed and order.level < _HIGHEST_LEVEL:
            return NextOrder(0, order.level + 1, 0, 0)
        return self._best
