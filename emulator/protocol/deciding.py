"""From offers to a decision for the agreement.

Under an order to offer, each agent sends its parent the offers of its subtree. With those of the whole group, the root
concludes. It then orders more work, or hands its decision to the agreement as final.
"""

from collections.abc import Collection, Iterator
from math import inf

from msgspec.structs import replace

from emulator.protocol.agreement import Agreement
from emulator.protocol.convergecast import Convergecast
from emulator.protocol.events import Began
from emulator.protocol.group_state import GroupState
from emulator.protocol.local import Conclusion, Decider, NextOrder, Work
from emulator.protocol.messages import Abort, Content, Offer, Order, Report
from emulator.runtime import Node
from emulator.runtime.node import INSTANT


class Deciding:
    def __init__(self, node: Node, decider: Decider, state: GroupState, agreement: Agreement) -> None:
        self._node, self._decider, self._state, self._agreement = node, decider, state, agreement
        self._tree = state.tree
        self._reports = Convergecast[Report[Offer]](state.tree)
        self._offers: tuple[Offer, ...] = ()
        self._sources: object = None  # of those offers
        self._concluded: Order | None = None
        self._is_done = self._has_worked = False

    @property
    def deadline(self) -> float:
        """One piece of work can make another possible, so an agent sleeps only after it has looked and found none."""
        if self._has_worked and self._is_at_work:
            return -inf
        cutoff = inf if self._is_done or not self._tree.is_root else self._decider.cutoff
        return min(cutoff, self._decider.due if self._is_at_work else inf)

    @property
    def _is_at_work(self) -> bool:
        return not (self._is_done or self._agreement.accepted or self._agreement.outcome)

    def hear(self, peer: int, message: Content) -> None:
        if isinstance(message, Report):
            self._reports.heard[peer] = message
        self._decider.hear(peer, message)

    def statements(self) -> Iterator[tuple[int, Content]]:
        """What each peer must come to hear."""
        if self._offers and not self._tree.is_root:
            yield self._tree.parent, Report(self._tree.order.rank, self._offers)
        yield from self._decider.statements()

    async def advance(self) -> bool:
        """Does whatever has become possible. Whether it resumed some work, which may be followed by more."""
        decider, tree, order = self._decider, self._tree, self._tree.order
        self._has_worked = False
        if tree.is_root and not self._is_done and decider.cutoff <= self._node.now() + INSTANT:
            self._follow(decider.best(is_out_of_time=True))
        self._offers = offers = self._gathered()
        if tree.is_root and not self._is_done and offers and self._concluded != order and is_group(offers):
            self._concluded = order
            await self._act(decider.conclude(order, offers, self._state.issued_at))
        elif self._is_at_work and (work := decider.resume()):
            await self._act(work)
            return True
        return False

    def _gathered(self) -> tuple[Offer, ...]:
        """The offers of its subtree in order, or none while one is missing."""
        tree, own = self._tree, self._state.offer
        if own is None or (reports := self._reports.complete(lambda each: each.rank == tree.order.rank)) is None:
            return ()
        if self._offers and (own, reports) == self._sources:
            return self._offers
        self._sources = own, reports
        by_agent = {offer.agent: offer for report in reports.values() for offer in report.offers} | {own.agent: own}
        return tuple(by_agent[agent] for agent in sorted(by_agent))

    async def _act(self, work: Work) -> None:
        self._follow(await self._node.compute(work.run, work.effort))
        self._has_worked = True
        if self._tree.is_root and not self._is_done:
            held = self._decider.best(is_out_of_time=False)
            if held is not None and not isinstance(held, Abort):
                self._agreement.hold(held, final=False)

    def _follow(self, conclusion: Conclusion) -> None:
        if isinstance(conclusion, NextOrder):
            before = self._tree.order
            self._state.issue(replace(before, **conclusion._asdict()))
            if name := self._decider.stage_name(before, self._tree.order):
                self._node.emit(Began(name))
        elif isinstance(conclusion, Abort):
            self._is_done = True
            self._agreement.give_up(conclusion)
        elif conclusion is not None:
            self._is_done = True
            self._agreement.hold(conclusion, final=True)


def is_group(offers: Collection[Offer]) -> bool:
    """Whether every agent that is coupled with one of these is among them."""
    members = {offer.agent for offer in offers}
    return all(members.issuperset(offer.peers) for offer in offers)
