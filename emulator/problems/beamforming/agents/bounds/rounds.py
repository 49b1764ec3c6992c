"""The root's rounds: when one is over, and what the answers so far settle."""

from math import inf

from emulator.problems.beamforming.agents.bounds.decomposition import Market
from emulator.problems.beamforming.agents.bounds.messages import Call, Introduction, Purpose
from emulator.problems.beamforming.agents.bounds.responder import Bidder
from emulator.protocol.deciding import is_group
from emulator.protocol.events import Proved
from emulator.protocol.messages import Abort
from emulator.runtime import Node

PROVED_INFEASIBLE = "the Tx proved that no design exists"
DIVERGED = Abort("infeasible", "the prices grew without bound, as they do when no design exists")
_HOPELESS, _BOUNDLESS = 1e9, 1e100  # a bound, and the master's cost: times what the Tx would spend alone
_ROUNDS_TO_REFUTE = 40
_QUORUM, _GRACE = 0.7, 1.3  # without the rest, a round ends this many times as late as that share had answered
_MOST_PARTIAL_ROUNDS = 2
_TX_A_SOLVE = 4  # in emulated time, a round at the root costs a local solve for every so many Tx


def whole_group(bidder: Bidder) -> list[Introduction] | None:
    """Once every Tx of the group has introduced itself."""
    found = [bid.introduction for bid in bidder.uplink.latest().values() if bid.introduction]
    return found if found and is_group(found) else None


class Rounds:
    """With no `interval`, every round waits for every Tx. Then the network has no say in the prices."""

    def __init__(self, node: Node, bidder: Bidder, market: Market, interval: float | None) -> None:
        self.market, self.is_patient = market, True
        self.effort = max(1.0, len(market.members) / _TX_A_SOLVE)
        self._node, self._bidder, self._interval = node, bidder, interval
        self._called_at, self._quorum_at, self._partial_rounds = -inf, inf, 0

    @property
    def end(self) -> float:
        """Of this round, as far as can be told."""
        market, earliest = self.market, self._called_at + (self._interval or 0.0)
        if market.is_complete:
            return earliest
        if self._interval is None or self.is_patient or self._partial_rounds >= _MOST_PARTIAL_ROUNDS:
            return inf
        return max(earliest, self._called_at + _GRACE * (self._quorum_at - self._called_at))

    def listen(self) -> None:
        market = self.market
        for bid in self._bidder.uplink.latest().values():
            market.hear(bid)
        if len(market.thetas) >= _QUORUM * len(market.members):
            self._quorum_at = min(self._quorum_at, self._node.now())

    def review(self) -> Abort | None:
        """Says so if there is no design."""
        market = self.market
        self._partial_rounds = 0 if market.is_complete else self._partial_rounds + 1
        if market.review():
            self._node.emit(Proved(market.members, market.bound, market.call.key))
        if market.bound == inf:
            return Abort("infeasible", PROVED_INFEASIBLE)
        if market.rounds >= _ROUNDS_TO_REFUTE and market.bound > _HOPELESS * market.master.lone_powers.sum():
            return Abort(
                "infeasible", f"the prices grew without bound, and a design would need over {market.bound:.2g} mW"
            )
        if market.plan and market.plan.cost > _BOUNDLESS * market.master.lone_powers.sum():
            return DIVERGED  # with no proof in sight, and before the numbers overflow
        return None

    def announce(self, call: Call) -> None:
        self._called_at, self._quorum_at = self._node.now(), inf
        self._bidder.hear(self._node.index, call)

    def trade(self, purpose: Purpose = Purpose.TRADE) -> bool:
        """The next call. Where the master fails, it asks for more columns at the last prices."""
        market = self.market
        has_planned = market.replan()
        self.announce(market.call_plan(purpose) if has_planned else market.call_prices(Purpose.TRADE))
        return has_planned
