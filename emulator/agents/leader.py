"""The root's extra job: to price the offers, and to choose between a design and more work.

Once it has a design, all further work is optional. That may take half of the time that is then left, so that the
other half remains for the agreement.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from emulator.agents.messages import Abort, Decision, Offer, Omission, Order, Share, Stage
from emulator.agents.settings import Settings
from solvers.allocation import allocate
from solvers.backends import Backend
from solvers.interfaces import Coupling
from solvers.problem import Receiver
from solvers.recovery import Source, candidates_for, sources_of

_SOURCES: tuple[Source, ...] = ("eigenvector", "gaussian", "refinement")  # by Stage
_GOOD_ENOUGH = 3  # tolerances between a design's power and the relaxation's
BIAS_TOLERANCES = 10
_HIGHEST_LEVEL = 2
_GATHERINGS_TO_AGREE = 8  # the time to keep for the agreement at least, in times that the first offers took
_CANDIDATES_SECONDS = 10.0  # that `best` may always spend on them; otherwise as long as the run has taken
_CANDIDATES_SHARE = 0.25  # of the time that is left, at most
_FEWEST_CANDIDATES = 8  # in a batch
_OFFER_OVERHEAD_BYTES = 80
NO_DESIGN = (
    "the relaxation was solved, but no beam directions that were tried can meet the targets; "
    'try design.method = "best", more design.candidates or a lower system.sinr_target'
)
_UNSETTLED = "no beam directions that were tried can meet the targets, and ADMM ran out of solves on more accuracy"


class NextStep(NamedTuple):
    stage: Stage
    level: int
    candidates: int


class Leader:
    def __init__(self, settings: Settings, backend: Backend, started: float) -> None:
        self.cutoff = inf  # when the optional work must end
        self._settings, self._backend, self._started = settings, backend, started
        self._best: Decision | None = None
        self._best_power = self._relaxed_power = inf
        self._level, self._is_rank_one = 0, True  # of the last relaxation that settled
        self._untried: list[Source] = []
        self._omissions: set[Omission] = set()
        self._candidates_left, self._candidates_end = 0, inf

    def best(self, *omissions: Omission) -> Decision | None:
        """The cheapest design so far. With omissions, as it stands if the work is cut short."""
        left_out = self._omissions.union(omissions)
        is_cut_short = bool(omissions) or Omission.ACCURACY_SOLVES in left_out
        confirmed = not (is_cut_short and self._belies_the_relaxation(BIAS_TOLERANCES))
        return self._best and replace(
            self._best, level=self._level, confirmed=confirmed, omissions=tuple(sorted(left_out))
        )

    def conclude(self, order: Order, offers: Sequence[Offer], took: float, now: float) -> Decision | Abort | NextStep:
        """`offers` are those of the whole group, in order, and `took` is the time since they were ordered."""
        self._price(order, offers)
        self._note_stage(order, offers)
        if self._best and self.cutoff == inf:
            end = self._settings.end_time
            self.cutoff = min((now + end) / 2, end - _GATHERINGS_TO_AGREE * took)
        if step := self._next_step(order, offers, took, now):
            return step if now < self.cutoff else self.best(Omission.OUT_OF_TIME) or step
        if Omission.ACCURACY_SOLVES in self._omissions:
            return self.best() or Abort("not_converged", _UNSETTLED)
        return self.best() or Abort("no_design", NO_DESIGN)

    def _note_stage(self, order: Order, offers: Sequence[Offer]) -> None:
        settled = all(offer.settled for offer in offers)
        if order.stage is Stage.EIGENVECTOR and settled:
            self._relaxed_power, self._level = sum(offer.power for offer in offers), order.level
            self._is_rank_one = all(offer.rank_one for offer in offers)
            self._untried = [] if self._is_rank_one else list(sources_of(self._settings.method))
        elif order.stage is Stage.EIGENVECTOR:
            self._omissions.add(Omission.ACCURACY_SOLVES)
        elif order.stage is Stage.REFINEMENT and not settled:
            self._omissions.add(Omission.REFINEMENT_SOLVES)

    def _next_step(self, order: Order, offers: Sequence[Offer], took: float, now: float) -> NextStep | None:
        settings = self._settings
        if self._best_power > (1 + _GOOD_ENOUGH * settings.tolerance) * self._relaxed_power:
            if self._untried[:1] == ["gaussian"]:
                self._plan_candidates(len(offers), now)
                self._untried.pop(0)
            if batch := self._next_batch(order, offers, took, now):
                return NextStep(Stage.GAUSSIAN, order.level, batch)
            if self._untried:
                self._untried.pop(0)
                return NextStep(Stage.REFINEMENT, order.level, 0)
        self._untried, self._candidates_left = [], 0
        can_sharpen = order.level < _HIGHEST_LEVEL and Omission.ACCURACY_SOLVES not in self._omissions
        if can_sharpen and (self._best is None or self._belies_the_relaxation(_GOOD_ENOUGH)):
            return NextStep(Stage.EIGENVECTOR, order.level + 1, 0)
        return None

    def _belies_the_relaxation(self, tolerances: float) -> bool:
        """No design is cheaper than the true optimum, and with rank-one matrices none need be dearer."""
        excess = self._best_power / self._relaxed_power - 1
        return (abs(excess) if self._is_rank_one else -excess) > tolerances * self._settings.tolerance

    def _plan_candidates(self, pairs: int, now: float) -> None:
        settings = self._settings
        budget = _CANDIDATES_SHARE * (settings.end_time - now)
        if self._best and settings.method == "best":
            budget = min(budget, max(_CANDIDATES_SECONDS, now - self._started))
        self._candidates_left = candidates_for(settings.method, settings.candidates, pairs)
        self._candidates_end = now + budget

    def _next_batch(self, order: Order, offers: Sequence[Offer], took: float, now: float) -> int:
        """As many candidates as fit the time, if the last offers took theirs for their bytes alone.

        That errs on the safe side where the time was latency, and the next batch corrects it.
        """
        if not self._candidates_left:
            return 0
        share = max(len(each.gains) / (len(each.gains) + len(each.sealed) + _OFFER_OVERHEAD_BYTES) for each in offers)
        seconds_each = max(took * share / order.candidates, 1e-9)
        batch = int(min(self._candidates_left, (self._candidates_end - now) / seconds_each))
        if batch < min(self._candidates_left, _FEWEST_CANDIDATES):
            self._omissions.add(Omission.CANDIDATES)
            batch = self._candidates_left = 0
        self._candidates_left -= batch
        return batch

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
        self._best = Decision(order.ballot, _SOURCES[order.stage], allocation.candidate, shares)
        self._best_power = allocation.power
