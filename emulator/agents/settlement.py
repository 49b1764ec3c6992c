"""From offers to one design: single-decree Paxos along the tree, with everyone as the quorum.

1. Under an order to offer, each Tx sends its parent the offers of its subtree, and any proposal accepted there.
2. The root proposes the latest accepted decision if there is one, and otherwise prices the offers.
3. A Tx accepts a proposal unless it has seen a later order, passes it down, and sends its subtree's votes up.
4. With every member's vote the root commits, and the commit spreads from peer to peer.

Nobody commits before everybody holds the decision, and a restarted root hears of it in step 1. So all who
commit, commit the same design, as long as one Tx of the group keeps its memory.
"""

from msgspec.structs import replace

from emulator.agents.courier import Courier
from emulator.agents.iteration import Iteration
from emulator.agents.leader import Leader, NextStep
from emulator.agents.messages import Abort, Content, Decision, Offer, Proposal, Rank, Report, Votes
from emulator.runtime import Node

_POWER_CONTROLS_PER_SOLVE = 10  # in emulated time


class Settlement:
    def __init__(self, node: Node, iteration: Iteration, courier: Courier, leader: Leader) -> None:
        self.accepted: Proposal | None = None
        self._node, self._iteration, self._tree = node, iteration, iteration.tree
        self._courier, self._leader = courier, leader
        self._reports: dict[int, Report] = {}
        self._votes: dict[int, Votes] = {}
        self._told: dict[tuple[int, type], tuple[Rank, int]] = {}
        self._concluded: Rank | None = None

    def hear(self, peer: int, content: Content) -> None:
        if isinstance(content, Report):
            self._reports[peer] = content
        elif isinstance(content, Votes):
            self._votes[peer] = content
        elif content.ballot >= self._tree.order.rank:
            self._accept(content)

    async def advance(self) -> Decision | Abort | None:
        """Does whatever has become possible. An outcome arises at the root only."""
        if self._iteration.offer is not None and self._tree.knows_its_children():
            abort = await self._report(self._iteration.offer)
            if abort:
                return abort
        return self._vote(self.accepted) if self.accepted else None

    def _accept(self, proposal: Proposal) -> None:
        if self.accepted is None or proposal.ballot > self.accepted.ballot:
            self.accepted = proposal
            self._iteration.has_accepted = True

    async def _report(self, own: Offer) -> Abort | None:
        tree, ballot = self._tree, self._tree.order.rank
        reports = {peer: report for peer, report in self._reports.items() if report.ballot == ballot}
        if self._concluded == ballot or not tree.children <= reports.keys():
            return None
        by_tx = {offer.tx: offer for report in reports.values() for offer in report.offers} | {own.tx: own}
        offers = tuple(by_tx[tx] for tx in sorted(by_tx))
        proposals = [self.accepted, *(report.accepted for report in reports.values())]
        accepted = max(filter(None, proposals), key=lambda proposal: proposal.ballot, default=None)
        if not tree.is_root:
            self._tell(tree.parent, Report(ballot, offers, accepted), len(offers))
            return None
        if offers[0] is not own or any(peer not in by_tx for offer in offers for peer in offer.peers):
            return None
        self._concluded, order = ballot, tree.order
        outcome = (
            accepted.decision
            if accepted
            else await self._node.compute(
                lambda: self._leader.conclude(order, offers), max(1, order.candidates / _POWER_CONTROLS_PER_SOLVE)
            )
        )
        if isinstance(outcome, Abort):
            return outcome
        if isinstance(outcome, NextStep):
            self._iteration.issue(replace(order, **outcome._asdict()))
        else:
            self._accept(Proposal(ballot, outcome))
        return None

    def _vote(self, proposal: Proposal) -> Decision | None:
        tree, ballot = self._tree, proposal.ballot
        for child in sorted(tree.children):
            self._tell(child, proposal, 0)
        votes = {peer: each.voters for peer, each in self._votes.items() if each.ballot == ballot}
        if not tree.children <= votes.keys():
            return None
        voters = frozenset([tree.index]).union(*votes.values())
        if not tree.is_root:
            self._tell(tree.parent, Votes(ballot, voters), len(voters))
            return None
        return proposal.decision if len(voters) == len(proposal.decision.shares) else None

    def _tell(self, peer: int, content: Content, size: int) -> None:
        """Posts only what is news: a later ballot, or more members for the same one."""
        key, news = (peer, type(content)), (content.ballot, size)
        if self._told.get(key) != news:
            self._told[key] = news
            self._courier.post(peer, content)
