"""One agent's ADMM under the root's orders: when it has settled, what it offers, and when it gives up."""

import math

import numpy as np
from msgspec.structs import replace

from emulator.protocol.events import Activity, Settled, Solved
from emulator.protocol.group_state import GroupState
from emulator.protocol.local import LocalProblem
from emulator.protocol.messages import Abort, Offer, Order, Update
from emulator.protocol.settings import Settings
from emulator.runtime import Node
from solvers.base import SolverError

_MOST_FAILURES = 20  # in a row
_STRICT_SOLVES = 150


class Iteration(GroupState):
    def __init__(self, node: Node, local: LocalProblem, settings: Settings) -> None:
        super().__init__(node, local.algorithm.peers, local.scale, local.task_of, local.draft_stage or 0)
        self._local, self._settings = local, settings
        self._resolution = settings.precision.resolution
        self._name = f"{local.noun} {node.index}"
        self.algorithm = local.algorithm
        self.solves = 0
        self._failures = 0
        self._followed = self.tree.order
        self._task = self._first_task = local.task_of(self._followed)
        self._task_began, self._task_ends = 0, settings.max_iterations
        self._offer: tuple[Order, Offer] | None = None
        self._unreported = False

    @property
    def offer(self) -> Offer | None:
        return self._offer[1] if self._offer and self._offer[0] == self.tree.order else None

    @property
    def may_solve(self) -> bool:
        self._follow_order()
        return not (self.has_accepted or self.has_given_up or self.abort or self._is_spent)

    @property
    def is_idle(self) -> bool:
        """Whether it has done its part. One that has accepted has not: a restarted root may need the tree mended."""
        return not self.has_accepted and (self.has_given_up or self.offer is not None)

    def take(self, peer: int, update: Update) -> None:
        table = update.table
        self.algorithm.take(peer, self._settings.precision.unpack(table, update.rows) if update.rows else table)

    def update_for(self, peer: int, number: int) -> Update:
        if isinstance(message := self.algorithm.message(peer), bytes):
            return Update(self.boot, number, 0, message, self.beacon, self.solves)
        table = np.asarray(message, dtype=float)
        return Update(self.boot, number, len(table), self._settings.precision.pack(table), self.beacon, self.solves)

    async def solve(self) -> None:
        await self._node.compute(self._step)
        self.solves += 1
        self._unreported = True

    def review(self) -> None:
        """Renews the beacon, and offers or gives up where that is due."""
        self._follow_order()
        tree, spent = self.tree, self._is_spent
        magnitude = self._local.magnitude if self.solves >= _STRICT_SOLVES else None
        residual = self._residual(magnitude)
        settled = self._is_settled(residual)
        if self._unreported:
            self._unreported = False
            self._node.emit(Solved(self._local.objective, residual, self._local.iterate))
            self.abort = self.abort or self._breakdown()
        # After the first task, even a rough solution may make a better decision.
        can_offer = settled or (spent and self._has_solution and self._task != self._first_task)
        if spent and not can_offer:
            self.abort = self.abort or self._exhaustion(residual)
        can_offer = can_offer or (tree.order.stage == self._local.draft_stage and self._has_solution)
        ready = can_offer and tree.is_ready_below()
        if ready and tree.is_root and not tree.order.candidates:
            self.issue(replace(tree.order, candidates=1))
        elif can_offer and tree.order.candidates and self.offer is None:
            self._make_offer(tree.order, settled)
        self.beacon = tree.beacon(settled, ready, spent, math.floor(math.log2(magnitude)) if magnitude else None)

    def show(self, activity: Activity) -> None:
        is_refining = self._local.is_refining and activity == "iterating"
        has_offered = self.offer is not None and self.tree.order.stage != self._local.draft_stage
        super().show("offered" if has_offered else "refining" if is_refining else activity)

    @property
    def _has_solution(self) -> bool:
        return self.solves > 0 and self._failures == 0

    @property
    def _is_spent(self) -> bool:
        """Once one agent can solve no more, the others would only wait for it."""
        return self.solves >= self._task_ends or self.tree.has_spent_peer()

    def _step(self) -> None:
        try:
            self._local.step(self.tree.order, self._has_solution)
            self._failures = 0
        except SolverError:
            self._failures += 1

    def _follow_order(self) -> None:
        if self.tree.order is self._followed:
            return
        self._followed, task = self.tree.order, self._local.task_of(self.tree.order)
        if task != self._task:
            allowance, limit = self._local.begin(self.tree.order, self.solves), self._settings.max_iterations
            self._task, self._task_began = task, self.solves
            self._task_ends = limit if task == self._first_task else min(limit, self.solves + allowance)

    def _residual(self, magnitude: float | None) -> float:
        """In a long run it is also relative to a share of its largest peer's magnitude.

        An agent a millionth the size of its peers would otherwise wait for digits that their solvers lack.
        """
        residual: float = sum(np.asarray(self.algorithm.residuals(self._resolution)).ravel().tolist(), 0.0)
        if not magnitude:
            return residual
        others = (
            math.ldexp(1, min(max(each.magnitude, -1000), 1000))
            for each in self.tree.beacons.values()
            if each.magnitude is not None
        )
        return residual * min(1.0, magnitude * (len(self.tree.peers) + 1) / max(others, default=magnitude))

    def _is_settled(self, residual: float) -> bool:
        if not self._has_solution or (self.solves == self._task_began and self._task != self._first_task):
            return False
        return self._local.has_settled(self.tree.order, residual)

    def _breakdown(self) -> Abort | None:
        if self.solves < min(_MOST_FAILURES, self._settings.max_iterations):
            return None
        has_failed = self._failures >= _MOST_FAILURES
        diverged = self._local.divergence(self.tree.scale, has_failed) if self._task == self._first_task else None
        return diverged or (self._solver_failure() if has_failed else None)

    def _exhaustion(self, residual: float) -> Abort:
        if self._failures:
            return self._solver_failure()
        name, limit = self._name, f"stop.max_iterations ({self._settings.max_iterations})"
        state = f"at a residual of {residual:.1e}" if np.isfinite(residual) else "before it had heard all its peers"
        if self.solves >= self._settings.max_iterations:
            return Abort("not_converged", f"{name} reached {limit} {state}")
        return Abort("not_converged", f"{name} stopped {state}, since another {self._local.noun} had reached {limit}")

    def _solver_failure(self) -> Abort:
        return Abort("solver_failure", f"{self._name}'s local solver failed {self._failures} times in a row")

    def _make_offer(self, order: Order, settled: bool) -> None:
        self._offer = order, self._local.offer(order, settled, self._node.random)
        if settled and self._local.solves_the_problem(order):
            self._node.emit(Settled(self._local.objective, order.level, self._local.solution))
