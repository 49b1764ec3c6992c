"""The root's rounds: when one is over, and what the answers so far settle."""

from math import inf

from emulator.problems.beamforming.agents.bounds.messages import Call, Introduction
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.protocol.deciding import is_group
from emulator.protocol.messages import Abort
from emulator.runtime import Node

_QUORUM, _GRACE = 0.7, 1.3  # without the rest, a round ends this many times as late as that share had answered
_MOST_PARTIAL_ROUNDS = 2
_TX_A_SOLVE = 4  # in emulated time, a round at the root costs a local solve for every so many Tx


def whole_group(responder: Responder) -> list[Introduction] | None:
    """Once every Tx of the group has introduced itself."""
    found = [reply.introduction for reply in responder.upward.latest().values() if reply.introduction]
    return found if found and is_group(found) else None


class Rounds:
    """With no `interval`, every round waits for every Tx. Then the network has no say in the prices."""

    def __init__(self, node: Node, responder: Responder, pool: ColumnPool, interval: float | None) -> None:
        self.pool, self.is_patient = pool, True
        self.effort = max(1.0, len(pool.members) / _TX_A_SOLVE)
        self._node, self._responder, self._interval = node, responder, interval
        self._called_at, self._quorum_at, self._partial_rounds = -inf, inf, 0

    @property
    def end(self) -> float:
        """Of this round, as far as can be told."""
        pool, earliest = self.pool, self._called_at + (self._interval or 0.0)
        if pool.is_complete:
            return earliest
        if self._interval is None or self.is_patient or self._partial_rounds >= _MOST_PARTIAL_ROUNDS:
            return inf
        return max(earliest, self._called_at + _GRACE * (self._quorum_at - self._called_at))

    def listen(self) -> None:
        pool = self.pool
        for reply in self._responder.upward.latest().values():
            pool.hear(reply)
        if len(pool.thetas) >= _QUORUM * len(pool.members):
            self._quorum_at = min(self._quorum_at, self._node.now())

    def review(self) -> Abort | None:
        """Says so if there is no design."""
        if self.pool.review():
            self._node.emit(self.pool.proof())
        return self.pool.refutation()

    def announce(self, call: Call) -> None:
        self._called_at, self._quorum_at = self._node.now(), inf
        self._responder.hear(self._node.index, call)

    def call_next(self) -> None:
        self.pool.call_next()
        self.announce(self.pool.call)

    def count(self) -> None:
        """At the end of a round."""
        self._partial_rounds = 0 if self.pool.is_complete else self._partial_rounds + 1
