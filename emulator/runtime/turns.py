"""An agent's manners on a shared medium: it speaks in turns, at a pace that leaves room for all the others."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

from emulator.network.radio.access import Radio
from emulator.network.radio.media import MEDIA
from emulator.runtime.bundling import Post, Ways
from emulator.runtime.engine import INBOX_PACKETS, Agent
from emulator.runtime.node import INSTANT, Node, Packet, Value

_ROOM = 1.3  # times the air that all would take at its own pace
_LONGEST_LINGER = 0.1  # seconds for which it collects letters; at most half of its last pause


@dataclass(frozen=True)
class Manners:
    radio: Radio
    ways: Ways
    may_bundle: bool
    repeats_itself: bool  # each message replaces the last to its receiver, and the agent has other work between turns


async def in_turns(node: Node, agent: Agent, manners: Manners) -> object:
    """For an agent that can do without any one of its messages."""
    return await agent(_Turns(node, manners))


class _Turns:
    """A Node. Between turns its agent sleeps, so that it has only news to say. Within one, that is collected."""

    def __init__(self, node: Node, manners: Manners) -> None:
        radio, ways, self._rests = manners.radio, manners.ways, not manners.repeats_itself
        self.index, self.neighbours, self.random = node.index, node.neighbours, node.random
        self._node, self._post = node, Post(node, radio, ways, manners.may_bundle)
        self._share = min(radio.duty_cycle, MEDIA[radio.kind].efficiency / _ROOM / (1 + len({*ways, *node.neighbours})))
        self._held: dict[object, tuple[int, bytes]] = {}  # a repeat that has yet to leave needs no other
        self._inbox: deque[Packet] = deque(maxlen=INBOX_PACKETS)
        self._turn, self._linger, self._leaves_at = -inf, 0.0, inf

    def now(self) -> float:
        return self._node.now()

    def sense(self) -> Any:
        return self._node.sense()

    def emit(self, event: object) -> None:
        self._node.emit(event)

    def send(self, receiver: int, payload: bytes) -> None:
        self._leaves_at = min(self._leaves_at, max(self.now() + self._linger, self._turn))
        self._held[(receiver, payload) if self._rests else receiver] = receiver, payload

    def broadcast(self, payload: bytes) -> None:
        for receiver in self.neighbours:
            self.send(receiver, payload)

    async def receive(self, timeout: float | None = None) -> Packet | None:
        end = inf if timeout is None else self.now() + timeout
        while (is_resting := self._rests and self._turn > self.now() + INSTANT) or not self._inbox:
            until = self._turn if is_resting else min(end, self._leaves_at)
            if packet := await self._node.receive(until - self.now()):
                self._inbox += self._post.opened(packet)
            elif not is_resting:
                if end < self._leaves_at or not self._held:
                    return None
                self._speak()
        return self._inbox.popleft()

    async def sleep(self, duration: float) -> None:
        self._speak()
        await self._node.sleep(duration)

    async def compute(self, work: Callable[[], Value], effort: float = 1.0) -> Value:
        return await self._node.compute(work, effort)

    def _speak(self) -> None:
        pause = self._post.send(list(self._held.values())) / self._share * self.random.uniform(0.75, 1.25)
        self._turn = max(self._turn, self.now() - pause) + pause  # time in which it was silent counts
        self._held, self._leaves_at = {}, inf
        self._linger = min(max(self._linger, pause) / 2, _LONGEST_LINGER)
