"""Reliable delivery of the few messages that settle the design."""

from dataclasses import dataclass
from math import inf

from emulator.agents.messages import CODEC, Content, Parcel, Receipt
from emulator.runtime import Node

# Pauses between copies grow, so that large parcels cannot swamp a slow link.
_BACKOFF = 1.5
_LONGEST_PAUSE = 32


@dataclass
class _Posted:
    serial: int
    payload: bytes
    due: float = 0.0
    pause: float = 1.0


class Courier:
    """Holds the latest content of each kind for each peer, and repeats it until that peer has it.

    A peer that restarts gets it all again.
    """

    def __init__(self, node: Node, boot: int, retransmit: float) -> None:
        self.deadline = inf
        self._node, self._boot, self._retransmit = node, boot, retransmit
        self._serial = 0
        self._posted: dict[tuple[int, type], _Posted] = {}
        self._boots: dict[int, int] = {}
        self._latest: dict[tuple[int, type], tuple[int, int]] = {}

    def post(self, peer: int, content: Content) -> None:
        self._serial += 1
        payload = CODEC.encode(Parcel(self._boot, self._serial, content))
        self._posted[peer, type(content)] = _Posted(self._serial, payload)
        self.deadline = 0.0

    def is_current(self, peer: int, boot: int) -> bool:
        """Whether a message is from the peer's latest life."""
        known = self._boots.get(peer, -1)
        if boot > known:
            self._boots[peer] = boot
            for (addressee, _), posted in self._posted.items():
                if addressee == peer:
                    posted.due, posted.pause, self.deadline = 0.0, 1.0, 0.0
        return boot >= known

    def open(self, peer: int, parcel: Parcel) -> Content | None:
        """None for a copy, or for one that was overtaken."""
        mark, key = (parcel.boot, parcel.serial), (peer, type(parcel.content))
        self._node.send(peer, CODEC.encode(Receipt(self._boot, mark)))
        if mark <= self._latest.get(key, (-1, -1)):
            return None
        self._latest[key] = mark
        return parcel.content

    def confirm(self, peer: int, receipt: Receipt) -> None:
        for (addressee, _), posted in self._posted.items():
            if addressee == peer and (self._boot, posted.serial) == receipt.parcel:
                posted.due = inf

    def send_due(self, now: float) -> None:
        for (peer, _), posted in self._posted.items():
            if posted.due <= now:
                self._node.send(peer, posted.payload)
                posted.due = now + posted.pause * self._retransmit
                posted.pause = min(posted.pause * _BACKOFF, _LONGEST_PAUSE)
        self.deadline = min((posted.due for posted in self._posted.values()), default=inf)
