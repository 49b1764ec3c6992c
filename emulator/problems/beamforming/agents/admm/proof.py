"""Proofs for ADMM.

One round at its own prices gives a bound. If that is poor, price coordination goes on from there; or, in a large
group or with far links, further rounds only lower the prices where they are too high. Prices that
diverge in ADMM are only evidence, so price coordination then looks for a proof that there is no design.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from emulator.problems.beamforming.agents.bounds.messages import MOST_TRANSMITTERS, Call, Introduction, Purpose
from emulator.problems.beamforming.agents.bounds.pool import DIVERGED, ColumnPool
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.bounds.rounds import Rounds, whole_group
from emulator.problems.beamforming.agents.messages import Offer
from emulator.protocol.local import Work
from emulator.protocol.messages import Abort
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.prices.far import LEVELLING_ROUNDS, are_level

_GOOD_BOUND = 0.99  # of ADMM's power
_MOST_ROUNDS, _MOST_ROUNDS_TO_REFUTE = 15, 100
_FEASIBLE = Abort(
    "not_converged",
    'the prices of ADMM grew without bound, but the relaxation has a solution; try agents.algorithm = "prices"',
)


class Prover:
    """Only the root's does anything."""

    def __init__(self, node: Node, tree: Tree, responder: Responder, has_far_links: bool) -> None:
        self.refutes = not has_far_links  # once it is open; otherwise a Coordinator takes over
        self.bound, self._has_far_links = 0.0, has_far_links
        self._node, self._tree, self._responder = node, tree, responder
        self._rounds: Rounds | None = None
        self._aim = 0.0  # a bound that is good enough
        self.is_open, self._levelled = False, 0

    @property
    def is_busy(self) -> bool:
        return self._rounds is not None or self.is_open

    @property
    def due(self) -> float:
        return self._rounds.end if self._rounds else inf

    def prove(self, offers: Sequence[Offer]) -> None:
        if self.is_open or not all(offer.prices for offer in offers):
            return
        rounds = self._start([Introduction(each.agent, each.peers, each.reached, each.limits) for each in offers])
        self._aim, self._levelled = (
            all(offer.settled for offer in offers) * _GOOD_BOUND * sum(offer.power for offer in offers),
            0,
        )
        rounds.announce(
            rounds.pool.call_prices(Purpose.PROVE, [np.frombuffer(each.prices).reshape(2, -1) for each in offers])
        )

    def open(self) -> None:
        """Calls on every Tx to reply without prices."""
        self.is_open, self._rounds, responder = True, None, self._responder
        responder.hear(
            self._tree.index, Call(self._tree.order.ballot, responder.last_number + 1, Purpose.OPEN, None, ())
        )

    def listen(self) -> None:
        responder = self._responder
        if not self._tree.is_root or not responder.upward.heard:
            return
        if not self.is_open and any(reply.introduction for reply in responder.upward.latest().values()):
            self.open()
        if self.is_open and self.refutes and self._rounds is None and (group := whole_group(responder)):
            self._start(group)
        if self._rounds:
            self._rounds.listen()

    def work(self) -> Work | None:
        self.listen()
        rounds = self._rounds
        if rounds is None or rounds.end > self._node.now():
            return None
        effort = 1 if rounds.pool.call.purpose == Purpose.PROVE else rounds.effort
        return Work(lambda: self._refute(rounds) if self.is_open else self._go_on(rounds), effort)

    def _start(self, group: Sequence[Introduction]) -> Rounds:
        self._rounds = Rounds(
            self._node,
            self._responder,
            ColumnPool(self._tree.order.ballot, group, self._responder.last_number, self._has_far_links),
            None,
        )
        return self._rounds

    def _go_on(self, rounds: Rounds) -> None:
        pool = rounds.pool
        rounds.review()
        self.bound = max(self.bound, pool.bound)
        if self._has_far_links or len(pool.members) > MOST_TRANSMITTERS:
            self._levelled += 1
            if (
                pool.bound >= self._aim
                or self._levelled == LEVELLING_ROUNDS
                or are_level(np.array([*pool.thetas.values()]))
            ):
                self._rounds = None
            else:
                rounds.announce(pool.call_level_prices())
        elif pool.bound >= self._aim or pool.rounds >= _MOST_ROUNDS or pool.gap < (1 - _GOOD_BOUND) / 2:
            self._rounds = None
        elif pool.call.purpose == Purpose.PROVE:
            rounds.announce(pool.call_prices(Purpose.GENERATE))
        else:
            rounds.call_next()

    def _refute(self, rounds: Rounds) -> Abort | None:
        pool = rounds.pool
        if abort := rounds.review():
            return abort
        if len(pool.members) > MOST_TRANSMITTERS or pool.rounds >= _MOST_ROUNDS_TO_REFUTE:
            return DIVERGED
        if pool.plan and pool.gap < 1e-3 and pool.plan.bought < 1e-4 * pool.plan.cost:
            return _FEASIBLE
        rounds.call_next()
        return None
