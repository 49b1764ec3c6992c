"""Joins the root's search for a design to the protocol, with the sums over far links and the proofs that it needs.

Where far links are strong, sums and prices may lead to no design, or to one that the proof finds dear. A group that is
small enough then goes on by price coordination over every link. So does one whose matrices pass the cap on the total.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import numpy as np

from emulator.problems.beamforming.agents.aborts import BY_THE_DEADLINE
from emulator.problems.beamforming.agents.admm import root
from emulator.problems.beamforming.agents.admm.far import FarRelay
from emulator.problems.beamforming.agents.admm.messages import FarNoise, FarSum, Trial
from emulator.problems.beamforming.agents.admm.proof import Prover
from emulator.problems.beamforming.agents.bounds.coordinator import Coordinator
from emulator.problems.beamforming.agents.bounds.messages import MOST_TRANSMITTERS, Call, Replies
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.messages import Decision, Omission, Stage
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Began, Found
from emulator.protocol.local import Conclusion, Decider, NextOrder, Work
from emulator.protocol.messages import Abort, Content, Order, Rank, Report
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.backends import Backend
from solvers.design.far import FarRounds
from solvers.links import Links

_POWER_CONTROLS_PER_SOLVE = 10  # in emulated time
_ROUNDS_BEFORE_COORDINATING = 3
_DEAR = 1.02  # times the proved bound


class TxDecider(Decider):
    def __init__(self, node: Node, tree: Tree, links: Links, settings: TxSettings, backend: Backend) -> None:
        self.far, self.responder = FarRelay(links, tree), Responder(node, tree, links, is_repeated=False)
        self._node, self._tree, self._backend, self._deadline = node, tree, backend, settings.deadline
        self._prover = Prover(node, tree, self.responder, links.view.far is not None)
        self._settings = settings
        self._coordinator: Coordinator | None = None
        self._may_coordinate = links.view.far is not None and links.view.far.transmitters <= MOST_TRANSMITTERS
        rounds = FarRounds(_ROUNDS_BEFORE_COORDINATING) if self._may_coordinate else FarRounds()
        self._may_coordinate |= links.view.far is None and links.view.hardware.max_total_power < inf
        self._prover.refutes &= not self._may_coordinate
        self._root = root.Root(settings, node.now(), rounds if links.view.far else None)
        self._members, self._found = frozenset[int](), inf
        self._awaits_sum = False
        self._parked: Conclusion = None  # until the proof is in

    @property
    def cutoff(self) -> float:
        return min(self._root.cutoff, self._coordinator.cutoff if self._coordinator else self._deadline)

    @property
    def due(self) -> float:
        if self._coordinator:
            return self._coordinator.due
        return -inf if self.responder.has_work or (self._parked and not self._prover.is_busy) else self._prover.due

    def conclude(self, order: Order, offers: Sequence[Any], issued_at: float) -> Work:
        def run() -> Conclusion:
            if self._prover.is_open and self._may_coordinate:
                return None
            load = sum(offer.power / (offer.limits.max_total_power or inf) for offer in offers)
            if load > 1 and self._may_coordinate and order.stage != Stage.DRAFT:
                return self._coordinate()
            if not self._root.far or order.stage == Stage.DRAFT:
                self._prover.prove(offers)
            offered = Offers(order, offers, self._node.now() - issued_at, self._backend)
            return self._follow(self._root.conclude(offered, self._node.now()))

        self._members = frozenset(offer.agent for offer in offers)
        return Work(run, max(1, order.candidates / _POWER_CONTROLS_PER_SOLVE))

    def resume(self) -> Work | None:
        self._prover.listen()
        if self._may_coordinate and self._prover.is_open and not self._coordinator:
            self._coordinator = Coordinator(self._node, self._tree, self.responder, self._settings, self._root.best())
        if self._coordinator:
            return self._coordinator.resume()
        if work := self.responder.work(self._prover.listen):
            return work
        if self._awaits_sum and (total := self.far.total()) is not None:
            return Work(lambda: self._follow(self._root.hear_sum(total, self._node.now())), 1)
        if self._parked and not self._prover.is_busy:
            parked, self._parked = self._parked, None
            return Work(lambda: self._unless_dear(parked), 0)
        return self._prover.work()

    def best(self, is_out_of_time: bool) -> Decision | Abort | None:
        if self._coordinator:
            return self._coordinator.best(is_out_of_time)
        if isinstance(self._parked, Decision):
            return self._parked
        if is_out_of_time and self._deadline <= self._root.cutoff:
            return self._root.best(Omission.DEADLINE) or BY_THE_DEADLINE
        return self._root.best(Omission.OUT_OF_TIME if is_out_of_time else Omission.ABORTED)

    def stage_name(self, before: Order, order: Order) -> str | None:
        if order.stage in (Stage.GAUSSIAN, Stage.REFINEMENT):
            return "candidates" if order.stage == Stage.GAUSSIAN else "refinement"
        return "far links" if order.revision else super().stage_name(before, order)

    def examines(self, abort: Abort) -> bool:
        """Without its far links a problem can be harder than the whole, or have no solution."""
        is_examined = self._may_coordinate or (abort.status == "infeasible" and not self._root.far)
        if is_examined:
            self.responder.open()
        return is_examined

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Call | Replies):
            self.responder.hear(peer, message)
        elif isinstance(message, Report):
            beyond = frozenset(offer.agent for offer in message.offers)
            if beyond != self.responder.beyond.get(peer):  # the same object is quicker to compare
                self.responder.beyond[peer] = beyond
        elif isinstance(message, Trial | FarSum | FarNoise):
            self.far.hear(peer, message)

    def hear_of_restart(self, peer: int) -> None:
        self.responder.hear_of_restart(peer)

    def statements(self) -> Iterator[tuple[int, Content]]:
        yield from self.far.statements()
        yield from self.responder.statements()

    def _follow(self, conclusion: root.Conclusion) -> Conclusion:
        rounds, order = self._root.far, self._tree.order
        if self._root.best_power < self._found:
            self._found = self._root.best_power
            self._node.emit(Found(self._members, self._found))
        self._awaits_sum = isinstance(conclusion, root.SumWanted)
        if isinstance(conclusion, root.SumWanted):
            self.far.ask(conclusion.trial)
            return None
        relaxation = self._root.relaxation
        if rounds and relaxation and isinstance(conclusion, NextOrder) and conclusion.revision > order.revision:
            self.far.hear(self._tree.index, _far_noise(order.ballot, conclusion.revision, rounds, relaxation))
        elif rounds and relaxation and isinstance(conclusion, Decision):
            self._prover.prove(relaxation.each)
        self._parked = conclusion if self._prover.is_busy else None
        return None if self._parked else self._unless_dear(conclusion)

    def _unless_dear(self, conclusion: Conclusion) -> Conclusion:
        is_dear = isinstance(conclusion, Decision) and self._root.far and conclusion.power > _DEAR * self._prover.bound
        if self._may_coordinate and (is_dear or isinstance(conclusion, Abort)):
            return self._coordinate()
        return conclusion

    def _coordinate(self) -> Conclusion:
        self._node.emit(Began("price coordination"))
        self._prover.open()
        return None


def _far_noise(ballot: Rank, revision: int, rounds: FarRounds, offers: Offers) -> FarNoise:
    served, counts = offers.served, [len(offer.limits.targets) for offer in offers.each]
    prices = np.zeros((2, len(served)), np.float32)
    prices[:, served] = np.hstack([np.frombuffer(offer.prices).reshape(2, -1) for offer in offers.each]).clip(0, 1e38)
    sums = np.array([np.broadcast_to(each, len(served)) for each in (rounds.noise, rounds.feed)])
    by_tx = zip(offers.each, np.split(sums, np.cumsum(counts)[:-1], axis=1), strict=True)
    return FarNoise(
        ballot, revision, {offer.agent: tuple(own.ravel().tolist()) for offer, own in by_tx}, prices.tobytes()
    )
