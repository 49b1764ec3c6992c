"""The root's extra job: to keep the cheapest design, and to choose between it and more work.

Once it has a design, all further work is optional. That may take half of the time that is then left, so that the
other half remains for the agreement.
"""

from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import no_design
from emulator.problems.beamforming.agents.admm.candidates import Batches
from emulator.problems.beamforming.agents.messages import Decision, Omission, Stage
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.local import NextOrder
from emulator.protocol.messages import Abort
from solvers.base import Floats
from solvers.design.far import FarPowerControl, FarRounds
from solvers.design.recovery import Source, best_draws_for, sources_of

_GOOD_ENOUGH = 3  # tolerances between a design's power and the relaxation's
BIAS_TOLERANCES = 10
_FAR_TOLERANCES = 20  # in one, since the far sums are only estimates
_HIGHEST_LEVEL = 2
_GATHERINGS_TO_AGREE = 8  # the time to keep for the agreement at least, in times that the first offers took
_UNSETTLED = "no beam directions that were tried can meet the targets, and ADMM ran out of solves on more accuracy"


class SumWanted(NamedTuple):
    """The root needs the far sums of this trial design."""

    trial: Decision


Conclusion = Decision | Abort | NextOrder | SumWanted


class Root:
    def __init__(self, settings: TxSettings, started: float, far: FarRounds | None) -> None:
        self.cutoff = inf  # when the optional work must end
        self.far = far
        self._settings, self._started = settings, started
        self._best: Decision | None = None
        self.best_power = inf
        self.relaxation: Offers | None = None  # the last that settled
        self._untried: list[Source] = []
        self._omissions: set[Omission] = set()
        self._batches: Batches | None = None
        self._far_control: tuple[Offers, FarPowerControl] | None = None

    def best(self, *omissions: Omission) -> Decision | None:
        """The cheapest design so far. With omissions, as it stands if the work is cut short."""
        left_out = self._omissions.union(omissions)
        is_cut_short = bool(omissions) or Omission.ACCURACY_SOLVES in left_out
        confirmed = not (is_cut_short and self._belies_the_relaxation(BIAS_TOLERANCES))
        level = self.relaxation.order.level if self.relaxation else 0
        return self._best and replace(self._best, level=level, confirmed=confirmed, omissions=tuple(sorted(left_out)))

    def conclude(self, offers: Offers, now: float) -> Conclusion:
        if self.far is None:
            return self._go_on(offers, offers.cheapest(), now)
        self._far_control = offers, offers.far_power_control(self.far.noise)
        return self.hear_sum(None, now)

    def hear_sum(self, sums: Floats | None, now: float) -> Conclusion:
        assert self.far and self._far_control
        offers, control = self._far_control
        if sums is not None:
            control.hear(*sums[:, offers.served])
        if control.trial:
            return SumWanted(offers.decision(control.trial))
        self.far.note(control)
        return self._go_on(offers, offers.decision(control.found) if control.found else None, now)

    def _go_on(self, offers: Offers, found: Decision | None, now: float) -> Conclusion:
        if found and found.power < self.best_power:
            self._best, self.best_power = found, found.power
        if offers.order.stage == Stage.DRAFT:
            return NextOrder(Stage.EIGENVECTOR if offers.are_settled else Stage.DRAFT, 0, 1, 0)
        self._note_stage(offers)
        if self._best and self.cutoff == inf:
            end = self._settings.end_time
            self.cutoff = min((now + end) / 2, end - _GATHERINGS_TO_AGREE * offers.took)
        if step := self._next_step(offers, now):
            return step if now < self.cutoff else self.best(Omission.OUT_OF_TIME) or step
        if Omission.ACCURACY_SOLVES in self._omissions:
            return self.best() or Abort("not_converged", _UNSETTLED)
        return self.best() or no_design(self._settings.method, best_draws_for(len(offers.each)))

    def _note_stage(self, offers: Offers) -> None:
        order = offers.order
        if order.stage == Stage.EIGENVECTOR and offers.are_settled:
            self.relaxation = offers
            self._untried = [] if offers.are_rank_one else list(sources_of(self._settings.method))
        elif order.stage == Stage.EIGENVECTOR:
            self._omissions.add(Omission.ACCURACY_SOLVES)
        elif order.stage == Stage.REFINEMENT and not offers.are_settled:
            self._omissions.add(Omission.REFINEMENT_SOLVES)

    def _next_step(self, offers: Offers, now: float) -> NextOrder | None:
        order, may_iterate = offers.order, Omission.ACCURACY_SOLVES not in self._omissions
        sharpen = NextOrder(Stage.EIGENVECTOR, order.level + 1, 0, 0)
        can_sharpen = may_iterate and order.level < _HIGHEST_LEVEL and not self.far
        if can_sharpen and self._belies_the_relaxation(_GOOD_ENOUGH):
            return sharpen
        is_relaxed = may_iterate and order.stage == Stage.EIGENVECTOR
        if self.far and is_relaxed and self.far.wants_another(self.best_power, offers.power):
            return NextOrder(Stage.EIGENVECTOR, order.level, 0, order.revision + 1)
        if self.relaxation and self.best_power > (1 + _GOOD_ENOUGH * self._tolerance) * self.relaxation.power:
            if batch := self._next_batch(offers, now):
                return NextOrder(Stage.GAUSSIAN, order.level, batch, order.revision)
            if self._untried:
                self._untried.pop(0)
                return NextOrder(Stage.REFINEMENT, order.level, 0, order.revision)
        self._untried, self._batches = [], None
        return sharpen if can_sharpen and self._best is None else None

    @property
    def _tolerance(self) -> float:
        return self._settings.tolerance * (_FAR_TOLERANCES if self.far else 1)

    def _belies_the_relaxation(self, tolerances: float) -> bool:
        """No design is cheaper than the true optimum, and with rank-one matrices none need be dearer."""
        if self.relaxation is None or (self.far and not self.relaxation.order.revision):
            return True
        excess = self.best_power / self.relaxation.power - 1
        return (abs(excess) if self.relaxation.are_rank_one else -excess) > tolerances * self._tolerance

    def _next_batch(self, offers: Offers, now: float) -> int:
        if self._untried[:1] == ["gaussian"]:
            self._untried.pop(0)
            self._batches = Batches(self._settings, offers, bool(self._best), now - self._started, now)
            if self._batches.left < self._settings.candidates:
                self._omissions.add(Omission.CELLS if offers.most_served > 1 else Omission.LARGE_GROUP)
        if not (self._batches and self._batches.left):
            return 0
        batch = self._batches.take(offers.each, offers.order.candidates, offers.took, now)
        if not batch:
            self._batches = None
            self._omissions.add(Omission.CANDIDATES)
        return batch
