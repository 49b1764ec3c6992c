"""An agent's standing in its group, and the schedule of one that only keeps up the tree."""

from collections.abc import Callable, Hashable
from math import inf

from msgspec.structs import replace

from emulator.protocol.delivery import Delivery
from emulator.protocol.events import Activity, Became
from emulator.protocol.messages import Abort, Beacon, Offer, Order, Update, stamp_of
from emulator.protocol.tree import Tree
from emulator.runtime import Node


class GroupState:
    def __init__(
        self,
        node: Node,
        peers: tuple[int, ...],
        scale: int = 0,
        task_of: Callable[[Order], Hashable] = type,
        stage: int = 0,
    ) -> None:
        self._node, self.boot = node, stamp_of(node.now())
        self.tree = Tree(node.index, peers, Order(node.index, self.boot, stage=stage), scale, task_of)
        self.beacon = self.tree.beacon(settled=False, ready=False, spent=False)
        self.abort: Abort | None = None
        self.has_accepted = self.has_given_up = False
        self.issued_at = node.now()  # the root's latest order
        self._activity: Activity | None = None

    @property
    def offer(self) -> Offer | None:
        """Its offer under the current order, once made."""
        return None

    def issue(self, order: Order) -> None:
        self.tree.order, self.issued_at = replace(order, number=order.number + 1), self._node.now()

    def show(self, activity: Activity) -> None:
        if self.has_given_up:
            self._activity = None
        elif (shown := "accepted" if self.has_accepted else activity) != self._activity:
            self._activity = shown
            self._node.emit(Became(shown))


class Announcing:
    """Tells its peers its place in the tree, at once and then at most once an interval, when that has changed."""

    def __init__(self, node: Node, state: GroupState, delivery: Delivery, interval: float) -> None:
        self.deadline = self._earliest = node.now()
        self._node, self._state, self._connections, self._interval = (
            node,
            state,
            delivery.connections,
            interval,
        )
        self._published: Beacon | None = None
        self._updates = 0

    def hear(self, peer: int, update: Update) -> None:
        if update.number > self._connections[peer].holds:
            self._connections[peer].holds = update.number
            self._state.tree.hear(peer, update.beacon)
            self.wake()

    def wake(self) -> None:
        self.deadline = min(self.deadline, self._earliest)

    async def advance(self) -> None:
        state, self.deadline = self._state, inf
        if self._published is None:
            state.show("waiting")
        state.beacon = state.tree.beacon(settled=False, ready=False, spent=False)
        if state.beacon != self._published:
            self._published, self._updates = state.beacon, self._updates + 1
            self._earliest = self._node.now() + self._interval
            for connection in self._connections.values():
                connection.publish(Update(state.boot, self._updates, 0, b"", state.beacon))
