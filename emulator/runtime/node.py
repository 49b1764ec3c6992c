"""Everything that an agent can do or know beyond its own memory."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

Value = TypeVar("Value")
INSTANT = 1e-9  # a deadline this near has come


class Packet(NamedTuple):
    sender: int
    payload: bytes


def as_bytes(payload: bytes) -> bytes:
    """Anything else could be changed, or shared, behind the network's back."""
    if type(payload) is bytes:
        return payload
    if isinstance(payload, bytes | bytearray | memoryview):
        return bytes(payload)
    raise TypeError(f"node.send takes bytes, not {type(payload).__name__}; encode it, with emulator.Codec for one")


class Node(Protocol):
    """Times are in seconds."""

    index: int
    neighbours: tuple[int, ...]  # the agents one link away; any other is reached through them
    random: np.random.Generator

    def now(self) -> float:
        """Never goes back, across a restart either. Clocks of different nodes need not agree."""
        ...

    def send(self, receiver: int, payload: bytes) -> None:
        """Returns at once. The packet may be lost, delayed, overtaken or duplicated."""
        ...

    def broadcast(self, payload: bytes) -> None:
        """To all its neighbours: as one frame that nobody acknowledges on a medium, and otherwise as a packet each."""
        ...

    async def receive(self, timeout: float | None = None) -> Packet | None:
        """The oldest waiting packet, or None when the timeout passes first."""
        ...

    async def sleep(self, duration: float) -> None: ...

    async def compute(self, work: Callable[[], Value], effort: float = 1.0) -> Value:
        """Runs `work`, which takes `effort` times this node's compute time."""
        ...

    def sense(self) -> Any:
        """The latest reading of its own sensor, or None if it has none."""
        ...

    def emit(self, event: object) -> None:
        """Tells whoever watches the run. Nothing comes back."""
        ...
