"""The root's search by prices, with no network in it. It keeps the best design until that is proved near the optimum.

If the master has converged and the design is still worse, some Tx mixes beams that differ. The Tx then refine.
A *cost* is the power, or one over a value that is maximised.
"""

from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import no_design
from emulator.problems.beamforming.agents.bounds.messages import Purpose
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.messages import Decision, Omission, Stage
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Began, Found
from emulator.protocol.messages import Abort, Order

GAP_TOLERANCES = 5
_PATIENT_GAPS = 6  # this near the end, a round is only of use if it is complete
_SETTLED_ROUNDS, _UNPROVED_ROUNDS = 2, 5
_STEADY_ROUNDS, _MOST_REFINEMENT_ROUNDS = 3, 150
_MOST_FAILURES = 10


class PriceSearch:
    def __init__(self, settings: TxSettings, emit: Callable[[object], None], best: Decision | None = None) -> None:
        """`best` is a design that was found in another way."""
        self.best, self._settings, self._emit = best, settings, emit
        self._enough = 1 + GAP_TOLERANCES * settings.tolerance
        self._settled_rounds = self._failures = 0
        self._refined: list[float] | None = None  # the master's cost in each round of refinement

    def cut_short(self, omission: Omission) -> Decision | None:
        """Refinement is optional work, and what comes before it is not."""
        return self.best and replace(self.best, confirmed=self._refined is not None, omissions=(omission,))

    def is_near_the_end(self, pool: ColumnPool) -> bool:
        return pool.gap <= _PATIENT_GAPS * (self._enough - 1)

    def conclude(self, pool: ColumnPool, order: Order) -> Decision | Abort | None:
        """At the end of a round. With None, the pool has the next call."""
        settings, pool.design_cost = self._settings, self.best.cost if self.best else inf
        if pool.review():
            self._emit(pool.proof())
        if (abort := pool.refutation()) and not self.best:
            return abort
        cost = self._try_design(pool, order)
        if self.best and self.best.cost <= self._enough * pool.bound:
            return self.best
        if abort:
            return self.cut_short(Omission.ABORTED)
        if pool.is_complete and self._has_ended(pool, cost):
            is_short = self._refined is not None and len(self._refined) >= _MOST_REFINEMENT_ROUNDS
            decision = self.cut_short(Omission.REFINEMENT_SOLVES) if is_short else self.best
            # Prices draw no candidates, and refine under any method but one.
            return decision or no_design("eigenvector" if settings.method == "eigenvector" else "best", may_draw=False)
        if pool.rounds >= settings.max_iterations:
            reason = f"the prices reached stop.max_iterations ({settings.max_iterations}) with no design"
            return self.cut_short(Omission.ROUNDS) or Abort("not_converged", reason)
        has_planned = pool.call_next(Purpose.GENERATE if self._refined is None else Purpose.REFINE)
        self._failures = 0 if has_planned else self._failures + 1
        if self._failures >= _MOST_FAILURES:
            return self.cut_short(Omission.ABORTED) or Abort("solver_failure", "the master problem could not be solved")
        return None

    def _try_design(self, pool: ColumnPool, order: Order) -> float:
        found = pool.design(replace(order, stage=Stage.EIGENVECTOR if self._refined is None else Stage.REFINEMENT))
        if found and found.cost < pool.design_cost:
            self.best, pool.design_cost = replace(found, is_by_prices=True), found.cost
            self._emit(Found(pool.members, found.value))
        return found.cost if found else inf

    def _has_ended(self, pool: ColumnPool, cost: float) -> bool:
        """With no proof that the design is near enough. It may start the refinement instead."""
        plan, tolerance = pool.plan, self._settings.tolerance
        if plan is None:
            return False
        if self._refined is not None:
            self._refined.append(plan.cost)
            last = self._refined[-_STEADY_ROUNDS - 1 :]
            is_steady = len(last) > _STEADY_ROUNDS and max(last) <= (1 + 2 * tolerance) * min(last)
            return (is_steady and cost <= self._enough * plan.cost) or len(self._refined) >= _MOST_REFINEMENT_ROUNDS
        self._settled_rounds += plan.cost <= self._enough * pool.estimate and plan.bought <= tolerance * plan.cost
        if self.best and self.best.cost <= self._enough * pool.estimate:
            return self._settled_rounds >= (_UNPROVED_ROUNDS if pool.is_provable else 1)
        if self._settled_rounds >= _SETTLED_ROUNDS and self._settings.method != "eigenvector":
            self._refined, pool.has_settled = [], True
            self._emit(Began("refinement"))
        return self._refined is None and self._settled_rounds >= _UNPROVED_ROUNDS
