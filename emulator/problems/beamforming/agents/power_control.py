"""From a group's offers to the cheapest design along their directions."""

from collections.abc import Sequence
from dataclasses import replace as replace_fields

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.messages import Decision, Offer, Share, Stage
from emulator.problems.beamforming.agents.offers import member_of
from emulator.protocol.messages import Order
from solvers.ascent.climb import FIRST_REACH, Climb
from solvers.ascent.powers import best_along, budget_of
from solvers.ascent.table import Table
from solvers.backends import Backend
from solvers.base import Floats
from solvers.columns import LINES
from solvers.design.allocation import Allocation, allocate
from solvers.design.far import FarPowerControl
from solvers.design.recovery import Source
from solvers.objectives.gain import Gain

_SOURCES: tuple[Source, ...] = ("eigenvector", "gaussian", "refinement", "eigenvector")  # by Stage


class Offers:
    """Those of the whole group under one order, by index."""

    def __init__(self, order: Order, offers: Sequence[Offer], took: float, backend: Backend) -> None:
        self.order, self.each, self.took = order, offers, took
        self.power = sum(offer.power for offer in offers)
        self.are_settled = all(offer.settled for offer in offers)
        self.are_rank_one = all(offer.rank_one for offer in offers)
        self.most_served = max(len(offer.limits.targets) for offer in offers)
        self._members = [member_of(offer.reached, offer.limits) for offer in offers]
        self._columns, self._solve = [offer.columns for offer in offers], backend.powers(self._members)

    @property
    def served(self) -> list[int]:
        """The receivers, member by member."""
        return [rx for offer in self.each for rx in offer.reached[: len(offer.limits.targets)]]

    def cheapest(self) -> Decision | None:
        """Without any far links."""
        found = allocate(self._members, self._columns, self._solve)
        return self.decision(found) if found else None

    @property
    def budget(self) -> float:
        antennas = [max(each.limits.width - 2 * len(each.reached) - 1, 1) for each in self.each]
        return budget_of(self._members, antennas)

    def best_for(self, own: Gain, tolerance: float, reach: float = FIRST_REACH) -> tuple[Decision | None, Climb | None]:
        """Under an objective that is maximised, of which `own` is any member's part. With the climb that led there."""
        objective = replace_fields(own, weights=tuple(weight for each in self.each for weight in each.limits.weights))
        lines = [np.frombuffer(each.lines).reshape(-1, len(each.limits.targets), LINES, 2) for each in self.each]
        table = Table(objective, self._members, [each[0] for each in self._columns], lines)
        if (found := best_along(table, self.budget, tolerance, reach, restarts=False)) is None:
            return None, None
        (multiples, point), climb = found
        decision = self.decision(Allocation(0, float(table.control.cost @ multiples), multiples, point.ratios))
        return replace(decision, gain=point.value), climb

    def far_power_control(self, noise: Floats | float) -> FarPowerControl:
        return FarPowerControl(self._members, self._columns, self._solve, noise, self.order.stage == Stage.GAUSSIAN)

    def decision(self, found: Allocation) -> Decision:
        shares = []
        for offer, columns, (scales, ratios) in zip(
            self.each, self._columns, found.by_member(self._members), strict=True
        ):
            # The last columns are those of each beam alone.
            power = float(scales @ columns[found.candidate % len(columns), -len(scales) :, 2 * len(offer.reached)])
            shares.append(Share(offer.agent, power, offer.sealed, tuple(scales.tolist()), tuple(ratios.tolist())))
        return Decision.of(self.order.ballot, _SOURCES[self.order.stage], found.candidate, tuple(shares))
