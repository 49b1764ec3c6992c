"""One Tx's ADMM under the root's orders: when it is calm, what it offers, and when it gives up."""

import math

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from emulator.agents.events import Activity, Became, Settled, Solved
from emulator.agents.messages import Abort, Offer, Order, Stage, Update, stamp_of
from emulator.agents.offers import make_offer
from emulator.agents.settings import Settings
from emulator.agents.tree import Tree
from emulator.runtime import Node
from solvers.backends import Backend
from solvers.interfaces import SolverError
from solvers.links import Links
from solvers.problem import Complexes
from solvers.recovery import Refinement, is_rank_one

# Prices this many times a lone pair's mean that a design would cost about as many times its power.
_DIVERGED_PRICES = 1e7
_SUSPECT_PRICES = 1e4
_MOST_FAILURES = 20  # in a row
_REFINEMENT_GROWTH = 1.08
_EXTRA_SOLVES = 400  # for each refinement or higher level: their offers are optional, so they may be rough


class Iteration:
    def __init__(self, node: Node, links: Links, settings: Settings, backend: Backend) -> None:
        self._node, self._links, self._settings = node, links, settings
        self._solver = backend.local(links)
        self.algorithm = settings.algorithm(links.view, self._solver)
        self.boot = stamp_of(node.now())
        self.tree = Tree(
            node.index, self.algorithm.peers, Order(node.index, self.boot), math.ceil(math.log2(links.lone_power))
        )
        self.beacon = self.tree.beacon(settled=False, ready=False)
        self.abort: Abort | None = None
        self.has_accepted = False
        self.solves = 0
        self._failures = 0
        self._task = (Stage.EIGENVECTOR, 0)
        self._task_began = 0
        self._refinement: Refinement | None = None
        self._offer: tuple[Order, Offer] | None = None
        self._activity: Activity | None = None
        self._unreported = False

    @property
    def offer(self) -> Offer | None:
        """Its offer under the current order, once made."""
        return self._offer[1] if self._offer and self._offer[0] == self.tree.order else None

    @property
    def may_solve(self) -> bool:
        return self.solves < self._settings.max_iterations

    def take(self, peer: int, update: Update) -> None:
        self.algorithm.take(peer, self._settings.precision.unpack(update.table, update.rows))
        if update.beacon != self.tree.beacons.get(peer):
            self.tree.hear(peer, update.beacon)

    def update_for(self, peer: int, sequence: int, echo: int | None = None) -> Update:
        table = self.algorithm.message(peer)
        return Update(
            self.boot,
            sequence,
            len(table),
            self._settings.precision.pack(np.asarray(table, dtype=float)),
            self.beacon,
            echo,
        )

    def issue(self, order: Order) -> None:
        self.tree.order = replace(order, stamp=order.stamp + 1)

    async def solve(self) -> None:
        self._follow_order()
        cost = self._refinement.cost(self._solver.matrix()) if self._refinement and self._has_matrix else None
        await self._node.compute(lambda: self._step(cost))
        self.solves += 1
        self._unreported = True

    def review(self, live: NDArray[np.bool_] | None = None) -> None:
        """Renews the beacon, and offers or gives up where that is due. `live` marks the peers heard lately."""
        self._follow_order()
        tree = self.tree
        residuals = self.algorithm.residuals(self._settings.precision.resolution)
        residual = float(residuals.sum())
        if self._unreported:
            self._unreported = False
            self._node.emit(Solved(self.algorithm.power, residual))
            self.abort = self._reason_to_give_up(residual)
        calm = self._is_calm(residual)
        settled = calm or (live is not None and self._is_calm(float(residuals[live].sum())))
        ready = calm and tree.is_ready_below()
        if ready and tree.is_root and not tree.order.candidates:
            self.issue(replace(tree.order, candidates=1))
        if calm and tree.order.candidates and self.offer is None:
            self._make_offer(tree.order)
        self.beacon = tree.beacon(settled, ready)

    def show(self, activity: Activity) -> None:
        if self.has_accepted:
            activity = "accepted"
        elif self.offer:
            activity = "offered"
        elif self._refinement and activity == "iterating":
            activity = "refining"
        if activity != self._activity:
            self._activity = activity
            self._node.emit(Became(activity))

    @property
    def _has_matrix(self) -> bool:
        return self.solves > 0 and self._failures == 0

    def _step(self, cost: Complexes | None) -> None:
        try:
            self.algorithm.step(cost)
            self._failures = 0
        except SolverError:
            self._failures += 1

    def _follow_order(self) -> None:
        order = self.tree.order
        refining = order.stage is Stage.REFINEMENT
        task = (Stage.REFINEMENT if refining else Stage.EIGENVECTOR, order.level)
        if task != self._task:
            self._task, self._task_began = task, self.solves
            self._refinement = Refinement(_REFINEMENT_GROWTH) if refining else None

    def _is_calm(self, residual: float) -> bool:
        if not self._has_matrix:
            return False
        optional = self._task != (Stage.EIGENVECTOR, 0)
        if optional and self.solves - self._task_began >= _EXTRA_SOLVES:
            return True
        if not self.may_solve:
            return optional or self.has_accepted or residual <= self._settings.tolerance
        if self.solves == self._task_began or residual > self._settings.tolerance / 10**self.tree.order.level:
            return False
        return self._refinement is None or is_rank_one(self._solver.matrix())

    def _reason_to_give_up(self, residual: float) -> Abort | None:
        if self.has_accepted or (self.may_solve and self.solves < _MOST_FAILURES):
            return None
        # Against the neediest Tx of the group: a strong link's prices are rightly high if a weak Tx must spare it.
        prices = self.algorithm.price_level() * math.ldexp(self._links.lone_power, -min(self.tree.scale, 1000))
        name = f"Tx {self._node.index}"
        diverged = prices > (_SUSPECT_PRICES if self._failures >= _MOST_FAILURES else _DIVERGED_PRICES)
        if diverged and self._task == (Stage.EIGENVECTOR, 0):
            return Abort("infeasible", f"the prices at {name} grew without bound, as they do when no design exists")
        if self._failures >= _MOST_FAILURES or (self._failures and not self.may_solve):
            return Abort("solver_failure", f"{name}'s local solver failed {self._failures} times in a row")
        if not self.may_solve and not self._is_calm(residual):
            state = f"at a residual of {residual:.1e}" if np.isfinite(residual) else "before it had heard all its peers"
            return Abort("not_converged", f"{name} reached stop.max_iterations ({self.solves}) {state}")
        return None

    def _make_offer(self, order: Order) -> None:
        seed = int(self._node.random.integers(2**63))
        gaussian = order.stage is Stage.GAUSSIAN
        offer = make_offer(self._links, self.algorithm.peers, self._solver.matrix(), order.candidates, seed, gaussian)
        self._offer = order, offer
        if order.stage is Stage.EIGENVECTOR:
            self._node.emit(Settled(self.algorithm.power))
