"""The asynchronous schedule: each agent wakes on its own clock and works with what it has heard.

- An agent solves only when a peer has a new solution, and applies each solution once, however many copies come.
- It runs at most a few solves ahead of any peer. So the delay is bounded, and an outage or a slow peer costs no solves.
- It acts at most once in the period of its slowest link.
- Once it and all its peers have settled it rests, and with nothing new to say it is silent.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from emulator.protocol.delivery import Delivery
from emulator.protocol.iteration import Iteration
from emulator.protocol.messages import Beacon, Update
from emulator.runtime import Node

MOST_LEAD = 12


@dataclass(slots=True)
class _Peer:
    latest: Update | None = None
    is_fresh: bool = False  # its latest solution has not been applied
    lead: int = 0  # this agent's solves, less the peer's

    @property
    def is_settled(self) -> bool:
        return self.latest is not None and self.latest.beacon.settled

    def hear(self, update: Update) -> bool:
        """Whether it holds a new solution."""
        before, self.latest = self.latest, update
        if before is None or before.boot != update.boot:
            self.lead = 0
        elif update.solves > before.solves:
            lead = (self.lead if self.lead < MOST_LEAD else MOST_LEAD) - (update.solves - before.solves)
            self.lead = lead if lead > -MOST_LEAD else -MOST_LEAD  # for every update, so without min and max
        else:
            return False
        self.is_fresh = True
        return True


def _is_ahead_of(peers: Iterable[_Peer]) -> bool:
    for peer in peers:  # noqa: SIM110 - a loop is quicker
        if peer.lead >= MOST_LEAD and not peer.is_fresh:
            return True
    return False


class Asynchronous:
    def __init__(self, node: Node, iteration: Iteration, delivery: Delivery, interval: float) -> None:
        self._node, self._iteration, self._connections, self._interval = node, iteration, delivery.connections, interval
        self._peers = {peer: _Peer() for peer in iteration.algorithm.peers}
        self._phase = self.deadline = self._earliest = node.now() + interval * node.random.random()
        self._published: tuple[int, Beacon] | None = None
        self._updates, self._has_fresh = 0, False

    def hear(self, peer: int, update: Update) -> None:
        connection = self._connections[peer]
        if update.number > connection.holds:
            connection.holds = update.number
            if self._peers[peer].hear(update):
                self._has_fresh = True
                self._iteration.take(peer, update)
            self._iteration.tree.hear(peer, update.beacon)
            self.wake()

    def wake(self) -> None:
        if self.deadline == math.inf:
            self.deadline = max(self._earliest, self._tick(1))

    async def advance(self) -> None:
        iteration, peers = self._iteration, self._peers.values()
        was_settled = iteration.beacon.settled
        if was_settled:
            iteration.review()
        settled = iteration.beacon.settled
        # A peer that agrees with a settled agent may be resting, so it is not waited for.
        awaited = [peer for peer in peers if not peer.is_settled] if settled else peers
        resting = settled and not awaited
        has_news = self._has_fresh or not iteration.solves or not peers
        solving = has_news and not resting and not _is_ahead_of(awaited) and iteration.may_solve
        if solving:
            for peer in awaited:
                peer.lead += 1
            for peer in peers:
                peer.is_fresh = False
            self._has_fresh = False
            await iteration.solve()
        if solving or not was_settled:
            iteration.review()
        iteration.show("resting" if resting else "iterating" if solving else "waiting")

        self.deadline = math.inf
        if self._published != (iteration.solves, iteration.beacon):
            is_for_all = solving or not self._is_only_readiness_new()
            self._published, self._updates = (iteration.solves, iteration.beacon), self._updates + 1
            period = self._interval
            for index, connection in self._connections.items():
                if is_for_all or index == iteration.tree.parent:
                    connection.publish(iteration.update_for(index, self._updates))
                if connection.pace.period > period:
                    period = connection.pace.period
            self._earliest = self.deadline = self._tick(round(period / self._interval))

    def _is_only_readiness_new(self) -> bool:
        """That concerns its parent alone."""
        solves, beacon = self._iteration.solves, self._iteration.beacon
        return self._published == (solves, replace(beacon, ready=not beacon.ready))

    def _tick(self, ahead: int) -> float:
        passed = math.floor((self._node.now() - self._phase) / self._interval + 1e-6)
        return self._phase + (passed + ahead) * self._interval
