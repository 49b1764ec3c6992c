"""The root's job in price coordination: it keeps the cheapest design, until that is proved to be near the optimum.

If the master has converged and the design is still dearer, some Tx mixes beams that differ. The Tx then refine.
"""

from collections.abc import Iterator
from math import inf

from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE, no_design
from emulator.problems.beamforming.agents.bounds.messages import Call, Purpose, Replies
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.bounds.rounds import Rounds, whole_group
from emulator.problems.beamforming.agents.messages import Decision, Omission, Stage
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.connection import INSTANT
from emulator.protocol.events import Began, Found
from emulator.protocol.local import Conclusion, Decider, Work
from emulator.protocol.messages import Abort, Content
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.backends import Backend

GAP_TOLERANCES = 5
_PATIENT_GAPS = 6  # this near the end, a round is only of use if it is complete
_SETTLED_ROUNDS, _UNPROVED_ROUNDS = 2, 5
_STEADY_ROUNDS, _MOST_REFINEMENT_ROUNDS = 3, 150
_MOST_FAILURES = 10
_SHARE_OF_TIME = 0.75  # of what is left at the first design; the rest is for the agreement


class Coordinator(Decider):
    def __init__(
        self, node: Node, tree: Tree, responder: Responder, settings: TxSettings, best: Decision | None = None
    ) -> None:
        """`best` is a design that was found in another way."""
        self._node, self._tree, self._responder, self._settings = node, tree, responder, settings
        self._enough = 1 + GAP_TOLERANCES * settings.tolerance
        self._rounds: Rounds | None = None
        self._best = best
        self._cutoff = inf
        self._settled_rounds = self._failures = 0
        self._refined: list[float] | None = None  # the master's cost in each round of refinement

    @property
    def cutoff(self) -> float:
        return min(self._cutoff, self._settings.deadline)

    @property
    def due(self) -> float:
        return -inf if self._responder.has_work else self._rounds.end if self._rounds else inf

    def resume(self) -> Work | None:
        if work := self._responder.work(self._listen):
            return work
        self._listen()
        rounds = self._rounds
        return (
            Work(lambda: self._conclude(rounds), rounds.effort)
            if rounds and rounds.end <= self._node.now() + INSTANT
            else None
        )

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        if is_out_of_time and self._settings.deadline <= self._cutoff:
            return self._cut_short(Omission.DEADLINE) or BY_THE_DEADLINE
        return self._cut_short(Omission.OUT_OF_TIME if is_out_of_time else Omission.ABORTED)

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Call | Replies):
            self._responder.hear(peer, message)

    def hear_of_restart(self, peer: int) -> None:
        self._responder.hear_of_restart(peer)

    def statements(self) -> Iterator[tuple[int, Content]]:
        return iter(self._responder.statements())

    def _listen(self) -> None:
        tree, settings = self._tree, self._settings
        if self._rounds is None and tree.is_root and (group := whole_group(self._responder)):
            interval = settings.interval if settings.schedule == "async" else None
            pool = ColumnPool(tree.order.ballot, group, self._responder.last_number)
            pool.design_power = self._best.power if self._best else inf
            self._rounds = Rounds(self._node, self._responder, pool, interval)
        if self._rounds:
            self._rounds.listen()

    def _cut_short(self, omission: Omission) -> Decision | None:
        """Refinement is optional work, and what comes before it is not."""
        return self._best and replace(self._best, confirmed=self._refined is not None, omissions=(omission,))

    def _conclude(self, rounds: Rounds) -> Conclusion:
        pool, settings = rounds.pool, self._settings
        if (abort := rounds.review()) and not self._best:
            return abort
        power = self._try_design(pool)
        if self._best and self._best.power <= self._enough * pool.bound:
            return self._best
        if abort:
            return self._cut_short(Omission.ABORTED)
        if pool.is_complete and self._has_ended(pool, power):
            is_short = self._refined is not None and len(self._refined) >= _MOST_REFINEMENT_ROUNDS
            decision = self._cut_short(Omission.REFINEMENT_SOLVES) if is_short else self._best
            # Prices draw no candidates, and refine under any method but one.
            return decision or no_design("eigenvector" if settings.method == "eigenvector" else "best", may_draw=False)
        if pool.rounds >= settings.max_iterations:
            reason = f"the prices reached stop.max_iterations ({settings.max_iterations}) with no design"
            return self._cut_short(Omission.ROUNDS) or Abort("not_converged", reason)
        self._failures = (
            0 if rounds.call_next(Purpose.GENERATE if self._refined is None else Purpose.REFINE) else self._failures + 1
        )
        if self._failures >= _MOST_FAILURES:
            return self._cut_short(Omission.ABORTED) or Abort(
                "solver_failure", "the master problem could not be solved"
            )
        rounds.is_patient = pool.gap <= _PATIENT_GAPS * (self._enough - 1)
        return None

    def _try_design(self, pool: ColumnPool) -> float:
        """Along each Tx's latest principal beams."""
        order = replace(self._tree.order, stage=Stage.EIGENVECTOR if self._refined is None else Stage.REFINEMENT)
        found = Offers(order, pool.offers, 0.0, Backend("fast")).cheapest()
        if found and (self._best is None or found.power < self._best.power):
            now, self._best, pool.design_power = self._node.now(), replace(found, is_by_prices=True), found.power
            self._cutoff = min(self._cutoff, now + _SHARE_OF_TIME * (self._settings.end_time - now))
            self._node.emit(Found(pool.members, found.power))
        return found.power if found else inf

    def _has_ended(self, pool: ColumnPool, power: float) -> bool:
        """With no proof that the design is near enough. It may start the refinement instead."""
        plan, tolerance = pool.plan, self._settings.tolerance
        if plan is None:
            return False
        if self._refined is not None:
            self._refined.append(plan.cost)
            last = self._refined[-_STEADY_ROUNDS - 1 :]
            is_steady = len(last) > _STEADY_ROUNDS and max(last) <= (1 + 2 * tolerance) * min(last)
            return (is_steady and power <= self._enough * plan.cost) or len(self._refined) >= _MOST_REFINEMENT_ROUNDS
        self._settled_rounds += plan.cost <= self._enough * pool.estimate and plan.bought <= tolerance * plan.cost
        if self._best and self._best.power <= self._enough * pool.estimate:
            return self._settled_rounds >= _UNPROVED_ROUNDS
        if self._settled_rounds >= _SETTLED_ROUNDS and self._settings.method != "eigenvector":
            self._refined, pool.has_settled = [], True
            self._node.emit(Began("refinement"))
        return self._refined is None and self._settled_rounds >= _UNPROVED_ROUNDS
