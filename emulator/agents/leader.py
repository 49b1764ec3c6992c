"""The root's extra job: to price the offers, and to choose between a design and more work."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator.agents.messages import Abort, Decision, Offer, Order, Share, Stage
from emulator.agents.settings import Settings
from solvers.allocation import allocate
from solvers.backends import Backend
from solvers.interfaces import Coupling
from solvers.problem import Receiver
from solvers.recovery import Source, candidates_for, sources_of

_SOURCES: tuple[Source, ...] = ("eigenvector", "gaussian", "refinement")  # by Stage
_GOOD_ENOUGH = 3  # tolerances above the relaxation's power
_HIGHEST_LEVEL = 2
NO_DESIGN = (
    "the relaxation was solved, but no beam directions that were tried can meet the targets; "
    'try design.method = "best", more design.candidates or a lower system.sinr_target'
)


class NextStep(NamedTuple):
    stage: Stage
    level: int
    candidates: int


class Leader:
    def __init__(self, settings: Settings, backend: Backend) -> None:
        self._settings, self._backend = settings, backend
        self._best: Decision | None = None
        self._best_power = self._relaxed_power = np.inf
        self._untried: list[Source] = []

    def conclude(self, order: Order, offers: Sequence[Offer]) -> Decision | Abort | NextStep:
        """`offers` are those of the whole group, in order."""
        settings = self._settings
        self._price(order, offers)
        if order.stage is Stage.EIGENVECTOR:
            self._relaxed_power = sum(offer.power for offer in offers)
            rank_one = all(offer.rank_one for offer in offers)
            self._untried = [] if rank_one else list(sources_of(settings.method))
        else:
            rank_one = False
        if self._best and self._best_power <= (1 + _GOOD_ENOUGH * settings.tolerance) * self._relaxed_power:
            return self._best
        if self._untried:
            if self._untried.pop(0) == "refinement":
                return NextStep(Stage.REFINEMENT, order.level, 0)
            count = candidates_for(settings.method, settings.candidates, len(offers))
            return NextStep(Stage.GAUSSIAN, order.level, count)
        # Directions of rank-one matrices miss the bound only because ADMM stopped early.
        if (rank_one or self._best is None) and order.level < _HIGHEST_LEVEL:
            return NextStep(Stage.EIGENVECTOR, order.level + 1, 0)
        return self._best or Abort("no_design", NO_DESIGN)

    def _price(self, order: Order, offers: Sequence[Offer]) -> None:
        place = {offer.tx: index for index, offer in enumerate(offers)}
        coupling = Coupling.of(
            [Receiver(*offer.targets) for offer in offers], [[place[rx] for rx in offer.reached] for offer in offers]
        )
        tables = [np.frombuffer(offer.gains).reshape(2, -1, len(offer.reached)) for offer in offers]
        allocation = allocate(coupling, [(least, largest) for least, largest in tables], self._backend)
        if allocation is None or allocation.power >= self._best_power:
            return
        parts = zip(offers, allocation.powers.tolist(), allocation.split_ratios.tolist(), strict=True)
        shares = tuple(Share(offer.tx, power, split, offer.sealed) for offer, power, split in parts)
        self._best = Decision(order.rank, _SOURCES[order.stage], allocation.candidate, shares)
        self._best_power = allocation.power
