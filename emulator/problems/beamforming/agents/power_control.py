"""From a group's offers to the cheapest design along their directions."""

from collections.abc import Sequence

from emulator.problems.beamforming.agents.messages import Decision, Offer, Share, Stage
from emulator.problems.beamforming.agents.offers import member_of
from emulator.protocol.messages import Order
from solvers.backends import Backend
from solvers.base import Floats
from solvers.design.allocation import Allocation, allocate
from solvers.design.far import FarPowerControl
from solvers.design.recovery import Source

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
