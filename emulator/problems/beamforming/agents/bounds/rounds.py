"""The root's rounds: when one is over, and what the answers so far settle."""

from math import inf

from emulator.problems.beamforming.agents.bounds.messages import Call, Introduction, Purpose
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.protocol.deciding import is_group
from emulator.protocol.events import Proved
from emulator.protocol.messages import Abort
from emulator.runtime import Node

PROVED_INFEASIBLE = "the Tx proved that no design exists"
DIVERGED = Abort("infeasible", "the prices grew without bound, as they do when no design exists", "divergence")
_HOPELESS, _BOUNDLESS = 1e9, 1e100  # a bound, and the master's cost: times what the Tx would spend alone
_ROUNDS_TO_REFUTE = 40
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
        pool = self.pool
        self._partial_rounds = 0 if pool.is_complete else self._partial_rounds + 1
        if pool.review():
            self._node.emit(Proved(pool.members, pool.bound, pool.call.key))
        if pool.bound == inf:
            return Abort("infeasible", PROVED_INFEASIBLE, "proof")
        if pool.rounds >= _ROUNDS_TO_REFUTE and pool.bound > _HOPELESS * pool.master.lone_powers.sum():
            return Abort(
                "infeasible",
                f"the prices grew without bound, and a design would need over {pool.bound:.2g} mW",
                "divergence",
            )
        if pool.plan and pool.plan.cost > _BOUNDLESS * pool.master.lone_powers.sum():
            return DIVERGED  # with no proof in sight, and before the numbers overflow
        return None

    def announce(self, call: Call) -> None:
        self._called_at, self._quorum_at = self._node.now(), inf
        self._responder.hear(self._node.index, call)

    def call_next(self, purpose: Purpose = Purpose.GENERATE) -> bool:
        """The next call. Where the master fails, it asks for more columns at the last prices."""
        pool = self.pool
        has_planned = pool.replan()
        self.announce(pool.call_plan(purpose) if has_planned else pool.call_prices(Purpose.GENERATE))
        return has_planned
