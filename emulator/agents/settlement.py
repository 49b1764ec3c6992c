"""From offers to a design for the agreement.

Under an order to offer, each Tx sends its parent the offers of its subtree. With those of the whole group, the root
prices them. It then orders more work, or hands its design to the agreement as final.
"""

from math import inf

from msgspec.structs import replace

from emulator.agents.agreement import Agreement
from emulator.agents.connection import INSTANT
from emulator.agents.iteration import Iteration
from emulator.agents.leader import Leader, NextStep
from emulator.agents.messages import Abort, Offer, Omission, Order, Report
from emulator.runtime import Node

_POWER_CONTROLS_PER_SOLVE = 10  # in emulated time


class Settlement:
    def __init__(self, node: Node, iteration: Iteration, agreement: Agreement, leader: Leader) -> None:
        self.report: Report | None = None  # for its parent
        self._node, self._iteration, self._tree = node, iteration, iteration.tree
        self._agreement, self._leader = agreement, leader
        self._reports: dict[int, Report] = {}
        self._concluded: Order | None = None
        self._is_done = False

    @property
    def deadline(self) -> float:
        return inf if self._is_done else self._leader.cutoff

    def hear(self, peer: int, report: Report) -> None:
        self._reports[peer] = report

    async def advance(self) -> None:
        """Does whatever has become possible."""
        if self.deadline <= self._node.now() + INSTANT and (design := self._leader.best(Omission.OUT_OF_TIME)):
            self._agreement.hold(design, final=True)
            self._is_done = True
        tree, offers = self._tree, self._gathered()
        self.report = Report(tree.order.rank, offers) if offers and not tree.is_root else None
        if offers and tree.is_root and not self._is_done and self._concluded != tree.order and _is_group(offers):
            await self._conclude(tree.order, offers)

    def _gathered(self) -> tuple[Offer, ...]:
        """The offers of its subtree in order, or none while one is missing."""
        tree, own = self._tree, self._iteration.offer
        if own is None or not tree.knows_its_children():
            return ()
        reports = {peer: report for peer, report in self._reports.items() if report.rank == tree.order.rank}
        if not tree.children <= reports.keys():
            return ()
        by_tx = {offer.tx: offer for report in reports.values() for offer in report.offers} | {own.tx: own}
        return tuple(by_tx[tx] for tx in sorted(by_tx))

    async def _conclude(self, order: Order, offers: tuple[Offer, ...]) -> None:
        node, leader, issued_at = self._node, self._leader, self._iteration.issued_at
        self._concluded = order
        outcome = await node.compute(
            lambda: leader.conclude(order, offers, node.now() - issued_at, node.now()),
            max(1, order.candidates / _POWER_CONTROLS_PER_SOLVE),
        )
        self._is_done = not isinstance(outcome, NextStep)
        if isinstance(outcome, Abort):
            self._agreement.give_up(outcome)
        elif not isinstance(outcome, NextStep):
            self._agreement.hold(outcome, final=True)
        else:
            self._iteration.issue(replace(order, **outcome._asdict()))
            if design := leader.best(Omission.ABORTED):
                self._agreement.hold(design, final=False)


def _is_group(offers: tuple[Offer, ...]) -> bool:
    members = {offer.tx for offer in offers}
    return all(members.issuperset(offer.peers) for offer in offers)
