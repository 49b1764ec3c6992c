"""ADMM for a max-min objective. The root steers it as `solvers.ascent.elastic` says, and price coordination then
proves a bound. Where the design is not near that bound, price coordination also improves it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace as replace_fields
from math import inf
from typing import Any

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE
from emulator.problems.beamforming.agents.admm.messages import CODEC, Steer
from emulator.problems.beamforming.agents.admm.proof import Prover
from emulator.problems.beamforming.agents.bounds.coordinator import Coordinator
from emulator.problems.beamforming.agents.bounds.gain_pool import Start
from emulator.problems.beamforming.agents.bounds.messages import Call, Replies
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Decision, Offer, Omission, Stage
from emulator.problems.beamforming.agents.offers import make_offer, own_part
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Began, Found
from emulator.protocol.local import Conclusion, Decider, NextOrder, Work
from emulator.protocol.messages import Abort, Content, Order, Rank
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.ascent.climb import DESIGN_MARGIN
from solvers.ascent.elastic import ElasticSolver, first_terms, next_terms, view_for_algorithm
from solvers.backends import Backend
from solvers.base import Complexes
from solvers.columns import column_shares, surplus_lines
from solvers.links import Links
from solvers.matrices import factors_of
from solvers.objectives.gain import Gain

_FIRST_TOLERANCE, _TIGHTENING, _LEAST_TOLERANCES = 3e-2, 0.3, 3  # of the residual, from one level to the next
_MOST_SOLVES, _MOST_LEVELS, _LEAST_LEVELS = 50, 12, 3
_WORTH_A_LEVEL = 10  # tolerances
_PROOF_TOLERANCES = 4  # in one of price coordination
_SHARE_OF_TIME = 0.3  # of stop.max_time, after which ADMM hands over


class LevelTransmitter:
    noun, is_refining, magnitude, solution, iterate = "Tx", False, None, None, None
    draft_stage: int | None = None

    def __init__(self, links: Links, settings: TxSettings) -> None:
        self.codec, self.scale = CODEC, math.ceil(math.log2(links.view.hardware.most_power(len(links.basis))))
        self._links, self._settings, self._solver = links, settings, ElasticSolver(links)
        self.algorithm = settings.algorithm(view_for_algorithm(links), self._solver)
        self._follows: tuple[Rank, int] | None = None  # the ballot and revision of the terms in its solver
        self._solves = 0  # with those

    @property
    def objective(self) -> float:
        return self.algorithm.power

    def task_of(self, order: Order) -> int:
        return order.revision

    def begin(self, order: Order, solves: int) -> int:
        return self._settings.max_iterations

    def step(self, order: Order, has_solution: bool) -> None:
        wanted, told, index = _steer_for(order), self._decider.steer, self._links.view.index
        if wanted is None and self._follows:
            self._solver.follow(first_terms(self._links), 0.0)
            self._follows, self._solves = None, 0
        elif (
            told
            and wanted == (told.ballot, told.revision) != self._follows
            and len(told.terms.get(index, ())) == len(self._links.view.served)
        ):
            self._solver.follow(list(told.terms[index]), told.fee)
            self._follows, self._solves = wanted, 0
        self.algorithm.step(None)
        self._solves += 1

    def has_settled(self, order: Order, residual: float) -> bool:
        tolerance = max(_FIRST_TOLERANCE * _TIGHTENING**order.revision, _LEAST_TOLERANCES * self._settings.tolerance)
        is_near = residual <= tolerance or (self._solves >= _MOST_SOLVES and residual < inf)
        return is_near and self._follows == _steer_for(order) and self._solves > 1

    def divergence(self, group_scale: int, has_failed: bool) -> Abort | None:
        return None

    def offer(self, order: Order, settled: bool, random: np.random.Generator) -> Offer:
        links, matrices = self._solver.links, self._solver.matrix()
        self._decider.responder.start_from(matrices, np.array([rx.sinr for rx in links.view.receivers]))
        offer = make_offer(self._links, self.algorithm.peers, matrices, 1, int(random.integers(2**63)), False)
        beams: Complexes = factors_of(matrices, False)[:, :, 0]
        lines = surplus_lines(links, np.einsum("cu,ua,ub->cuab", column_shares(len(beams)), beams, beams.conj()))
        return replace(offer, settled=settled, prices=self._solver.own_prices().tobytes(), lines=lines.tobytes())

    def solves_the_problem(self, order: Order) -> bool:
        return False

    def decider(self, node: Node, tree: Tree) -> "LevelDecider":
        self._decider = LevelDecider(node, tree, self._links, self._settings)
        return self._decider

    async def commitment(self, node: Node, decision: Decision) -> Committed:
        return Committed.of(decision, *own_part(self._links, decision), self._links.view)


def _steer_for(order: Order) -> tuple[Rank, int] | None:
    return (order.ballot, order.revision) if order.revision else None


class LevelDecider(Decider):
    def __init__(self, node: Node, tree: Tree, links: Links, settings: TxSettings) -> None:
        assert isinstance(links.view.objective, Gain)
        self.responder, self._objective = Responder(node, tree, links, is_repeated=True), links.view.objective
        self.steer: Steer | None = None
        self._node, self._tree, self._settings = node, tree, settings
        self._prover = Prover(node, tree, self.responder, has_far_links=False)
        self._prover.refutes = False
        self._coordinator: Coordinator | None = None
        self._best: Decision | None = None
        self._start: Start | None = None

    @property
    def cutoff(self) -> float:
        return self._coordinator.cutoff if self._coordinator else self._settings.deadline

    @property
    def due(self) -> float:
        return self._coordinator.due if self._coordinator else -inf if self.responder.has_work else inf

    def conclude(self, order: Order, offers: Sequence[Any], issued_at: float) -> Work:
        return Work(lambda: None if self._prover.is_open else self._next_level(order, offers), 1)

    def resume(self) -> Work | None:
        self._prover.listen()
        if self._prover.is_open and not self._coordinator:
            settings = replace_fields(self._settings, tolerance=_PROOF_TOLERANCES * self._settings.tolerance)
            self._coordinator = Coordinator(self._node, self._tree, self.responder, settings, self._best, self._start)
        return self._coordinator.resume() if self._coordinator else self.responder.work(self._prover.listen)

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        if self._coordinator:
            return self._coordinator.best(is_out_of_time)
        omission = Omission.DEADLINE if is_out_of_time else Omission.ABORTED
        return replace(self._best, confirmed=False, omissions=(omission,)) if self._best else BY_THE_DEADLINE

    def stage_name(self, before: Order, order: Order) -> str | None:
        return "higher levels"

    def examines(self, abort: Abort) -> bool:
        self.responder.open()
        return True

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Call | Replies):
            self.responder.hear(peer, message)
        elif isinstance(message, Steer) and not (
            self.steer and (message.ballot, message.revision) <= (self.steer.ballot, self.steer.revision)
        ):
            self.steer = message

    def hear_of_restart(self, peer: int) -> None:
        self.responder.hear_of_restart(peer)

    def statements(self) -> Iterator[tuple[int, Content]]:
        yield from ((child, self.steer) for child in sorted(self._tree.children) if self.steer)
        yield from self.responder.statements()

    def _next_level(self, order: Order, each: Sequence[Offer]) -> Conclusion:
        offers, before, settings = Offers(order, each, 0.0, Backend("fast")), self._best, self._settings
        found, climb = offers.best_for(self._objective, settings.tolerance)
        if found and not (before and before.cost <= found.cost):
            self._best = found
            self._node.emit(Found(found.members, found.value))
        paid = np.hstack([np.frombuffer(offer.prices).reshape(2, -1) for offer in each])
        terms = None
        if climb:
            aim, budget = climb.aim(DESIGN_MARGIN), offers.budget
            self._start = Start(paid.clip(0) / budget, np.array([rx.sinr for rx in aim.receivers]))
            terms = iter(next_terms(aim, climb.point, self._objective.kind, paid[self._objective.kind], budget))
        has_risen = before is None or (found and found.value > (1 + _WORTH_A_LEVEL * settings.tolerance) * before.value)
        has_time = order.revision < _MOST_LEVELS and self._node.now() < _SHARE_OF_TIME * settings.end_time
        if not (
            climb
            and terms
            and has_time
            and (has_risen or order.revision < _LEAST_LEVELS)
            and all(offer.settled for offer in each)
        ):
            self._node.emit(Began("price coordination"))
            self._prover.open()
            return None
        by_tx = {offer.agent: tuple(next(terms) for _ in offer.limits.targets) for offer in each}
        has_fee = climb.last is not None and each[0].limits.max_total_power is not None
        fee = (
            float(climb.last.load_prices[-1] * budget / (each[0].limits.max_total_power or inf))
            if climb.last and has_fee
            else 0.0
        )
        self.steer = Steer(order.ballot, order.revision + 1, by_tx, fee)
        return NextOrder(Stage.EIGENVECTOR, 0, 0, order.revision + 1)
