"""One Tx. It holds its node and its local view, and nothing else."""

from emulator.agents.asynchronous import Asynchronous
from emulator.agents.courier import Courier
from emulator.agents.events import Committed, FellBack, GaveUp
from emulator.agents.iteration import Iteration
from emulator.agents.leader import Leader
from emulator.agents.lockstep import Lockstep
from emulator.agents.messages import CODEC, Abort, Commit, Decision, DecisionRequest, Parcel, Receipt, Update
from emulator.agents.offers import own_part
from emulator.agents.settings import Settings
from emulator.agents.settlement import Settlement
from emulator.runtime import Node, Packet
from solvers.backends import Backend
from solvers.links import Links
from solvers.problem import LocalView

_INSTANT = 1e-9  # a deadline this near has come


async def transmitter(node: Node, view: LocalView, settings: Settings) -> None:
    """Works until it has an outcome, then stays to tell it to any peer that missed it or has restarted."""
    links = Links.of(view)
    if not links.has_floor[0]:
        await _refuse(node, view)
        return
    tx = _Transmitter(node, links, settings, Backend(settings.solver, lambda: node.emit(FellBack())))
    await tx.work()
    while packet := await node.receive():
        tx.answer(packet)


async def _refuse(node: Node, view: LocalView) -> None:
    """Its own problem has no solution, so there is nothing to iterate on."""
    abort = Abort("infeasible", f"the error can cancel the whole channel of Tx {view.index} to its receiver")
    node.emit(GaveUp(abort))
    while packet := await node.receive():
        if isinstance(CODEC.decode(packet.payload), Update):
            node.send(packet.sender, CODEC.encode(abort))


class _Transmitter:
    def __init__(self, node: Node, links: Links, settings: Settings, backend: Backend) -> None:
        self._node, self._links = node, links
        self._iteration = iteration = Iteration(node, links, settings, backend)
        self._schedule = (
            Asynchronous(node, iteration, settings.interval)
            if settings.schedule == "async"
            else Lockstep(node, iteration, settings.retransmit)
        )
        self._courier = Courier(node, iteration.boot, settings.retransmit)
        self._settlement = Settlement(node, iteration, self._courier, Leader(settings, backend))
        self._outcome: Decision | Abort | None = None

    async def work(self) -> None:
        node, schedule, courier = self._node, self._schedule, self._courier
        while self._outcome is None:
            packet = await node.receive(min(schedule.deadline, courier.deadline) - node.now())
            if packet is not None:
                if self._hear(packet):
                    await self._settle()
                continue
            if schedule.deadline <= node.now() + _INSTANT:
                await schedule.advance()
                await self._settle()
            if courier.deadline <= node.now() + _INSTANT:
                courier.send_due(node.now() + _INSTANT)

    def finish(self, outcome: Decision | Abort) -> None:
        self._outcome = outcome
        if isinstance(outcome, Abort):
            self._node.emit(GaveUp(outcome))
        else:
            self._node.emit(Committed(outcome, *own_part(self._links, outcome)))
        for peer in self._iteration.algorithm.peers:
            self._tell_outcome(peer)

    def answer(self, packet: Packet) -> None:
        """A peer without an outcome keeps sending, so answering is all the retransmission that it takes."""
        message, outcome = CODEC.decode(packet.payload), self._outcome
        if isinstance(outcome, Decision) and isinstance(message, DecisionRequest):
            self._node.send(packet.sender, CODEC.encode(Commit(outcome.identity, outcome)))
        elif isinstance(message, Update | Parcel) or (isinstance(outcome, Decision) and isinstance(message, Abort)):
            self._tell_outcome(packet.sender)
        elif isinstance(outcome, Abort) and isinstance(message, Commit):
            self._hear_commit(packet.sender, message)

    def _hear(self, packet: Packet) -> bool:
        """Whether the settlement has news."""
        peer, message = packet.sender, CODEC.decode(packet.payload)
        if isinstance(message, Update):
            if self._courier.is_current(peer, message.boot):
                self._schedule.hear(peer, message)
        elif isinstance(message, Parcel):
            if self._courier.is_current(peer, message.boot) and (content := self._courier.open(peer, message)):
                self._settlement.hear(peer, content)
                self._schedule.wake()
                return True
        elif isinstance(message, Receipt):
            if self._courier.is_current(peer, message.boot):
                self._courier.confirm(peer, message)
        elif isinstance(message, Commit):
            self._hear_commit(peer, message)
        elif isinstance(message, Abort):
            self.finish(message)
        return False

    def _hear_commit(self, peer: int, commit: Commit) -> None:
        accepted = self._settlement.accepted
        if commit.decision:
            self.finish(commit.decision)
        elif accepted and accepted.decision.identity == commit.identity:
            self.finish(accepted.decision)
        else:
            self._node.send(peer, CODEC.encode(DecisionRequest()))

    async def _settle(self) -> None:
        outcome = self._iteration.abort or await self._settlement.advance()
        if outcome:
            self.finish(outcome)
        elif self._iteration.tree.order != self._iteration.beacon.order:
            self._schedule.wake()

    def _tell_outcome(self, peer: int) -> None:
        outcome = self._outcome
        assert outcome is not None
        self._node.send(peer, CODEC.encode(outcome if isinstance(outcome, Abort) else Commit(outcome.identity)))
