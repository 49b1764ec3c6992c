"""The lockstep schedule: round r + 1 starts when every peer's update of round r is in.

A Tx that waits too long sends its update again and asks for the missing one. Beacons are read with their round,
so the iterates, and the round at which the Tx stop, do not depend on what the network does.
"""

from msgspec.structs import replace

from emulator.agents.iteration import Iteration
from emulator.agents.messages import CODEC, Update
from emulator.runtime import Node

_EAGER = 10  # requests at the full rate in one round; later ones thin out
_LONGEST_PAUSE = 32


class Lockstep:
    def __init__(self, node: Node, iteration: Iteration, retransmit: float) -> None:
        self.deadline = node.now()
        self._node, self._iteration, self._retransmit = node, iteration, retransmit
        self._peers = iteration.algorithm.peers
        self._round = 0
        self._requests = 0
        self._sent: dict[int, dict[int, Update]] = {}  # the last two rounds: a peer is at most one behind
        self._heard: dict[int, dict[int, Update]] = {}

    def hear(self, peer: int, update: Update) -> None:
        if not self._sent:
            self._heard.setdefault(update.sequence, {})[peer] = update
            return
        if update.sequence + update.lead > self._round + 1:
            self._catch_up(update.sequence + update.lead)
        if update.asks and update.sequence <= self._round:
            # For a round that one of the two has forgotten in a crash, the latest update stands in.
            answer = self._sent.get(update.sequence, self._sent[self._round])[peer]
            self._send(peer, replace(answer, sequence=update.sequence, lead=self._round - update.sequence))
        if update.sequence >= self._round:
            self._heard.setdefault(update.sequence, {})[peer] = update
            if not self._missing():
                self.deadline = self._node.now()

    def wake(self) -> None:
        """Rounds never rest, so news leaves with the next one."""

    async def advance(self) -> None:
        iteration, missing = self._iteration, self._missing()
        if missing:
            for peer in missing:
                self._send(peer, replace(self._sent[self._round][peer], sequence=self._round, asks=True))
            self._requests += 1
            pause = min(max(1, (self._requests - _EAGER) / 2), _LONGEST_PAUSE)
            self.deadline = self._node.now() + pause * self._retransmit
            iteration.show("waiting")
            return
        for peer, update in sorted(self._heard.pop(self._round, {}).items()):
            iteration.take(peer, update)
        if iteration.may_solve:
            await iteration.solve()
        else:
            await self._node.sleep(self._retransmit)
        iteration.review()
        iteration.show("iterating")

        self._round += 1
        self._requests = 0
        self._sent.pop(self._round - 2, None)
        self._sent[self._round] = {peer: iteration.update_for(peer, self._round) for peer in self._peers}
        for peer, update in self._sent[self._round].items():
            self._send(peer, update)
        self.deadline = self._node.now() + (self._retransmit if self._missing() else 0)

    def _missing(self) -> list[int]:
        heard = self._heard.get(self._round, {})
        return [peer for peer in self._peers if peer not in heard] if self._sent else []

    def _catch_up(self, current: int) -> None:
        """Only a crash puts a peer more than one round ahead."""
        self._sent = {current: self._sent[self._round]}
        self._heard = {number: updates for number, updates in self._heard.items() if number >= current}
        self._round, self._requests, self.deadline = current, 0, self._node.now()

    def _send(self, peer: int, update: Update) -> None:
        self._node.send(peer, CODEC.encode(update))
