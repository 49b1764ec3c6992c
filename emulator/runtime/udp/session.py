"""One agent's end of the datagram protocol, with no I/O: messages and datagrams in, datagrams and messages out.

- Each life of an agent has a fresh nonce. A datagram counts only if it echoes the receiver's current nonce, so
  nothing recorded in an earlier run or life can be replayed. Any other authentic one is answered by a greeting.
- Within a life, a counter and a sliding window refuse replays.
- Messages to a peer whose nonce is not yet known wait in a short queue.
- The parts of a message are matched by its digest, so sending it again fills in those that were lost.

Memory is bounded for each peer, whatever arrives.
"""

import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from emulator.runtime.node import Packet
from emulator.runtime.udp.datagram import NONCE_BYTES, PART_BYTES, Datagram, Rejected, digest_of, unseal

MOST_MESSAGE_BYTES = 2**23
_WINDOW = 2**14
_WAITING_MESSAGES = 64
_OPEN_MESSAGES = 4
_UNKNOWN = bytes(NONCE_BYTES)
_ASK, _ANSWER = range(2)  # in a greeting's `part`


@dataclass
class _Peer:
    nonce: bytes = _UNKNOWN
    newest: int = 0
    seen: int = 0  # bit k: the counter newest - k
    sent: int = 0
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=_WAITING_MESSAGES))
    open: dict[tuple[bytes, int], dict[int, bytes]] = field(default_factory=dict)


class Session:
    def __init__(self, index: int, peers: Iterable[int], key: bytes, transmit: Callable[[int, bytes], None]) -> None:
        self.rejected: Counter[str] = Counter()
        self._index, self._key, self._transmit = index, key, transmit
        self._nonce = time.time_ns().to_bytes(8) + os.urandom(NONCE_BYTES - 8)
        self._peers = {peer: _Peer() for peer in peers}

    def send(self, receiver: int, message: bytes) -> None:
        for datagram in self._datagrams(receiver, message):
            self._transmit(receiver, datagram)

    def for_all(self, receivers: Iterable[int], message: bytes) -> list[dict[int, bytes]]:
        """For each part, the datagram for each of those that it has met. For the others the message waits."""
        sealed = {receiver: datagrams for receiver in receivers if (datagrams := self._datagrams(receiver, message))}
        return [dict(zip(sealed, part, strict=True)) for part in zip(*sealed.values(), strict=True)]

    def _datagrams(self, receiver: int, message: bytes) -> list[bytes]:
        if receiver not in self._peers:
            raise ValueError(f"node {self._index} cannot send to {receiver}; name another of the agents")
        if len(message) > MOST_MESSAGE_BYTES:
            raise ValueError(f"a message of {len(message)} bytes is past the limit of {MOST_MESSAGE_BYTES}")
        peer = self._peers[receiver]
        if peer.nonce == _UNKNOWN:
            peer.waiting.append(message)
            if len(peer.waiting) == 1:
                self._greet(receiver, _UNKNOWN, _ASK)
            return []
        digest, parts = digest_of(message), max(1, -(-len(message) // PART_BYTES))
        bodies = (message[part * PART_BYTES : (part + 1) * PART_BYTES] for part in range(parts))
        return [self._sealed(receiver, peer.nonce, digest, part, parts, body) for part, body in enumerate(bodies)]

    def greet_strangers(self) -> None:
        """Call it now and then: a greeting may be lost, or its peer may not be running yet."""
        for index, peer in self._peers.items():
            if peer.waiting:
                self._greet(index, _UNKNOWN, _ASK)

    def receive(self, data: bytes) -> Packet | None:
        """The message that this datagram completes."""
        try:
            return self._take(unseal(data, self._key))
        except Rejected as cause:
            self.rejected[str(cause)] += 1
            return None

    def _take(self, datagram: Datagram) -> Packet | None:
        peer = self._peers.get(datagram.sender)
        if peer is None or datagram.receiver != self._index:
            raise Rejected("misaddressed")
        if datagram.nonce < peer.nonce:
            raise Rejected("stale")
        if datagram.echo != self._nonce:
            if datagram.parts or datagram.part == _ASK:
                self._greet(datagram.sender, datagram.nonce, _ANSWER)
            if datagram.echo == _UNKNOWN and not datagram.parts:
                return None
            raise Rejected("stale")
        if datagram.nonce > peer.nonce:
            peer.nonce, peer.newest, peer.seen = datagram.nonce, 0, 0
            while peer.waiting:
                self.send(datagram.sender, peer.waiting.popleft())
        _check_counter(peer, datagram.counter)
        message = _assemble(peer, datagram) if datagram.parts else None
        return None if message is None else Packet(datagram.sender, message)

    def _greet(self, receiver: int, echo: bytes, kind: int) -> None:
        self._transmit(receiver, self._sealed(receiver, echo, b"", kind, 0, b""))

    def _sealed(self, receiver: int, echo: bytes, digest: bytes, part: int, parts: int, body: bytes) -> bytes:
        peer = self._peers[receiver]
        peer.sent += 1
        datagram = Datagram(self._index, receiver, self._nonce, echo, peer.sent, digest, part, parts, body)
        return datagram.seal(self._key)


def _check_counter(peer: _Peer, counter: int) -> None:
    if counter > peer.newest:
        peer.seen = (peer.seen << min(counter - peer.newest, _WINDOW)) & (2**_WINDOW - 1)
        peer.newest = counter
    age = peer.newest - counter
    if age >= _WINDOW or peer.seen >> age & 1:
        raise Rejected("replayed")
    peer.seen |= 1 << age


def _assemble(peer: _Peer, datagram: Datagram) -> bytes | None:
    if datagram.part >= datagram.parts or (datagram.parts - 1) * PART_BYTES >= MOST_MESSAGE_BYTES:
        raise Rejected("malformed")
    key = datagram.digest, datagram.parts
    parts = peer.open.pop(key, {})
    parts[datagram.part] = datagram.body
    if len(parts) < datagram.parts:
        peer.open[key] = parts
        if len(peer.open) > _OPEN_MESSAGES:
            del peer.open[next(iter(peer.open))]
        return None
    message = b"".join(parts[part] for part in range(datagram.parts))
    if digest_of(message) != datagram.digest:
        raise Rejected("malformed")
    return message
