"""From a group's offers to the cheapest design along their directions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator.problems.beamforming.agents.messages import (
    CellDecision,
    CellOffer,
    CellShare,
    Decision,
    Offer,
    PairDecision,
    PairOffer,
    PairShare,
    Stage,
)
from emulator.problems.beamforming.agents.offers import member_of
from emulator.protocol.messages import Order
from solvers.backends import Backend
from solvers.base import Floats
from solvers.columns import column_shares
from solvers.design.allocation import Allocation, allocate
from solvers.design.far import FarPowerControl
from solvers.design.recovery import Source
from solvers.interfaces import Coupling
from solvers.power_control import allocate_cells
from solvers.problem import Receiver

_SOURCES: tuple[Source, ...] = ("eigenvector", "gaussian", "refinement", "eigenvector")  # by Stage


class Priced(NamedTuple):
    decision: Decision
    power: float


class Offers(ABC):
    """Those of the whole group under one order, by index."""

    most_served = 1

    def __init__(self, order: Order, offers: Sequence[Offer], took: float, backend: Backend) -> None:
        self.order, self.each, self.took, self._backend = order, offers, took, backend
        self.power = sum(offer.power for offer in offers)
        self.are_settled = all(offer.settled for offer in offers)
        self.are_rank_one = all(offer.rank_one for offer in offers)

    @abstractmethod
    def cheapest(self) -> Priced | None:
        """Without any far links."""


class PairOffers(Offers):
    def __init__(self, order: Order, offers: Sequence[PairOffer], took: float, backend: Backend) -> None:
        super().__init__(order, offers, took, backend)
        place = {offer.agent: index for index, offer in enumerate(offers)}
        self._coupling = Coupling.of(
            [Receiver(*offer.targets) for offer in offers], [[place[rx] for rx in offer.reached] for offer in offers]
        )
        tables = (np.frombuffer(offer.gains).reshape(2, -1, len(offer.reached)) for offer in offers)
        self._gains = [(least, largest) for least, largest in tables]

    def cheapest(self) -> Priced | None:
        return self.priced(allocate(self._coupling, self._gains, self._backend))

    def far_power_control(self, noise: Floats | float) -> FarPowerControl:
        powers = None if self.order.stage == Stage.GAUSSIAN else np.array([offer.power for offer in self.each])
        return FarPowerControl(self._coupling, self._gains, self._backend, noise, powers)

    def priced(self, allocation: Allocation | None) -> Priced | None:
        return Priced(self.decision(allocation), allocation.power) if allocation else None

    def decision(self, allocation: Allocation) -> PairDecision:
        parts = zip(self.each, allocation.powers.tolist(), allocation.split_ratios.tolist(), strict=True)
        shares = tuple(PairShare(offer.agent, power, offer.sealed, split) for offer, power, split in parts)
        return PairDecision.of(self.order.ballot, _SOURCES[self.order.stage], allocation.candidate, shares)


class CellOffers(Offers):
    def __init__(self, order: Order, offers: Sequence[CellOffer], took: float, backend: Backend) -> None:
        super().__init__(order, offers, took, backend)
        self._members = [member_of(offer.reached, offer.limits) for offer in offers]
        self._mixes = [column_shares(len(member.receivers)) for member in self._members]
        self._columns = [
            np.frombuffer(offer.gains).reshape(-1, len(mix), offer.limits.width)
            for offer, mix in zip(offers, self._mixes, strict=True)
        ]
        self.most_served = max(len(member.receivers) for member in self._members)

    def cheapest(self) -> Priced | None:
        found = allocate_cells(self._members, self._columns, self._backend.cell_powers)
        if found is None:
            return None
        shares = []
        for offer, mix, columns, multiples, ratios in zip(
            self.each, self._mixes, self._columns, found.multiples, found.split_ratios, strict=True
        ):
            power = float(multiples @ columns[found.candidate % len(columns), :, 2 * len(offer.reached)])
            scales = tuple((multiples @ mix).tolist())
            shares.append(CellShare(offer.agent, power, offer.sealed, scales, tuple(ratios.tolist())))
        source = _SOURCES[self.order.stage]
        return Priced(CellDecision.of(self.order.ballot, source, found.candidate, tuple(shares)), found.power)
