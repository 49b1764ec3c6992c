"""One agent's coroutine. It holds its node and its local problem, and nothing else."""

from itertools import chain

from emulator.protocol.agreement import Agreement, Place
from emulator.protocol.asynchronous import Asynchronous
from emulator.protocol.deciding import Deciding
from emulator.protocol.delivery import Delivery
from emulator.protocol.events import Commitment, GaveUp
from emulator.protocol.group_state import Announcing, GroupState
from emulator.protocol.iteration import Iteration
from emulator.protocol.local import LocalProblem, Participant
from emulator.protocol.lockstep import Lockstep
from emulator.protocol.messages import (
    STATEMENTS,
    Abort,
    Acknowledgement,
    Decision,
    Message,
    Notice,
    Promise,
    Update,
    stamp_of,
)
from emulator.protocol.settings import Settings
from emulator.runtime import Codec, Node, Packet
from emulator.runtime.node import INSTANT
from solvers.base import SolverError


async def coordinate(node: Node, local: LocalProblem, settings: Settings) -> None:
    """Works until it has committed, then stays to tell that to any peer that missed it or has restarted."""
    iteration = Iteration(node, local, settings)
    delivery = Delivery(node, iteration.tree.peers, iteration.boot, settings, local.codec)
    schedule = (
        Asynchronous(node, iteration, delivery, settings.interval)
        if settings.schedule == "async"
        else Lockstep(node, iteration, delivery, settings.retransmit)
    )
    await _Agent(node, local, iteration, delivery, schedule).run()


async def take_part(node: Node, local: Participant, peers: tuple[int, ...], settings: Settings) -> None:
    """As `coordinate`, for an agent that does not iterate: its decider does all the work."""
    state = GroupState(node, peers)
    delivery = Delivery(node, peers, state.boot, settings, local.codec)
    await _Agent(node, local, state, delivery, Announcing(node, state, delivery, settings.interval)).run()


async def refuse(node: Node, codec: Codec[Message], abort: Abort) -> None:
    """For an agent whose own problem has no solution: there is nothing to iterate on, and nothing to decide."""
    answer = codec.encode(Notice(stamp_of(node.now()), 1, abort))
    node.emit(GaveUp(abort))
    while packet := await node.receive():
        message = codec.decode(packet.payload)
        if not isinstance(message, Acknowledgement) or message.probe is not None:
            node.send(packet.sender, answer)


class _Agent:
    def __init__(
        self,
        node: Node,
        local: Participant,
        state: GroupState,
        delivery: Delivery,
        schedule: Asynchronous | Lockstep | Announcing,
    ) -> None:
        self._node, self._local, self._state = node, local, state
        self._delivery, self._schedule, tree = delivery, schedule, state.tree
        self._agreement, self._decider = Agreement(node.index, tree.peers, tree.order.ballot), local.decider(node, tree)
        self._deciding = Deciding(node, self._decider, state, self._agreement)
        self._outcome: Decision | Abort | None = None
        self._standing: object = None
        self._decide_at = self._deciding.deadline  # whatever brings it forward also leads to `_decide`

    async def run(self) -> None:
        node, schedule, delivery = self._node, self._schedule, self._delivery
        while not self._agreement.committed:
            packet = await node.receive(min(schedule.deadline, delivery.deadline, self._decide_at) - node.now())
            if packet is not None:
                if self._hear(packet):
                    await self._decide()
                continue
            if schedule.deadline <= node.now() + INSTANT:
                await schedule.advance()
                if self._has_moved():
                    await self._decide()
            elif self._decide_at <= node.now() + INSTANT:
                await self._decide()
            # Even with nothing due: new updates put off the repeats of old ones, and that spares a wake-up.
            delivery.send_due()
        for connection in delivery.connections.values():
            connection.withdraw_updates()
        has_news = True
        while True:
            if has_news:
                delivery.post(self._agreement.statements())
            delivery.send_due()
            packet = await node.receive(delivery.deadline - node.now())
            has_news = packet is not None and self._hear(packet)

    def _hear(self, packet: Packet) -> bool:
        """Whether the decider or the agreement has news."""
        peer, connection = packet.sender, self._delivery.connections[packet.sender]
        known_boot = connection.peer_boot
        heard = connection.hear(self._local.codec.decode(packet.payload))
        has_restarted = connection.peer_boot != known_boot
        if has_restarted:
            self._agreement.hear_of_restart(peer)
            self._decider.hear_of_restart(peer)
        if isinstance(heard, Update):
            self._schedule.hear(peer, heard)
            return has_restarted
        if isinstance(heard, STATEMENTS):
            self._agreement.hear(peer, heard)
            if isinstance(heard, Promise):
                self._state.tree.below[peer] = heard.members
        elif heard is not None:
            self._deciding.hear(peer, heard)
        return has_restarted or heard is not None

    def _has_moved(self) -> bool:
        """Whether anything that the decider or the agreement depends on has changed."""
        state, tree = self._state, self._state.tree
        before, self._standing = self._standing, (tree.changes, tree.order, state.offer, state.abort)
        return before != self._standing

    async def _decide(self) -> None:
        state, agreement, tree = self._state, self._agreement, self._state.tree
        place = Place(tree.parent, frozenset(tree.children)) if tree.knows_its_children() else None
        agreement.locate(tree.order.ballot, place)
        has_resumed = await self._deciding.advance()
        if state.abort and not self._decider.examines(state.abort):
            agreement.give_up(state.abort)
        await self._announce()
        gathering = () if agreement.accepted or agreement.outcome else self._deciding.statements()
        self._delivery.post(chain(agreement.statements(), gathering))
        if has_resumed:
            self._delivery.send_due()
        if tree.order != state.beacon.order or state.has_accepted:
            self._schedule.wake()
        self._decide_at = self._deciding.deadline

    async def _announce(self) -> None:
        state, outcome = self._state, self._agreement.outcome
        had_accepted, state.has_accepted = state.has_accepted, self._agreement.accepted is not None
        state.has_given_up = isinstance(outcome, Abort)
        if state.has_accepted:
            state.show("accepted")
        elif had_accepted and outcome is None:
            state.show("waiting")
            self._schedule.wake()
        if outcome is not self._outcome:
            self._outcome = outcome
            if isinstance(outcome, Abort):
                self._node.emit(GaveUp(outcome))
            elif outcome is not None:
                self._node.emit(await self._commitment(outcome))

    async def _commitment(self, decision: Decision) -> Commitment | GaveUp:
        """One that cannot carry out the decision still passes it on."""
        try:
            return await self._local.commitment(self._node, decision)
        except SolverError as error:
            return GaveUp(Abort("solver_failure", str(error)), decision)
