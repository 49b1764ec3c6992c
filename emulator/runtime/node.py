"""Everything that an agent can do or know beyond its own memory."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

Returned = TypeVar("Returned")


class Packet(NamedTuple):
    sender: int
    payload: bytes


class Node(Protocol):
    """Times are in seconds."""

    index: int
    random: np.random.Generator

    def now(self) -> float:
        """Never goes back, across a restart either. Clocks of different nodes need not agree."""
        ...

    def send(self, receiver: int, payload: bytes) -> None:
        """Returns at once. The packet may be lost, delayed, overtaken or duplicated."""
        ...

    async def receive(self, timeout: float | None = None) -> Packet | None:
        """The oldest waiting packet, or None when the timeout passes first."""
        ...

    async def sleep(self, duration: float) -> None: ...

    async def compute(self, work: Callable[[], Returned], effort: float = 1.0) -> Returned:
        """Runs `work`, which takes `effort` times this node's compute time."""
        ...

    def emit(self, event: object) -> None:
        """Tells whoever watches the run. Nothing comes back."""
        ...
