"""What the two runtimes offer to whoever starts agents and watches them."""

from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from emulator.network import Delay, Network, Plan
from emulator.runtime.node import Node

Agent = Callable[[Node], Coroutine[Any, Any, object]]
Listener = Callable[[float, int, object], None]
Sensor = Callable[[float], object]  # its latest reading at a time
Transport = Literal["sim", "udp"]

INBOX_PACKETS = 10_000


@dataclass(frozen=True)
class Crashed:
    """The event that the runtime emits for a node when it loses its memory."""


@dataclass(frozen=True)
class Returned:
    """The event that the runtime emits when an agent ends."""

    value: object


@dataclass(frozen=True, eq=False)
class Deployment:
    """One agent on each host of a network."""

    plan: Plan
    agents: Sequence[Agent]
    compute_times: Sequence[Delay]
    seed: int
    warm_up: Callable[[], object] | None = None  # for each process, before the clock starts
    sensors: Sequence[Sensor] = ()  # of each agent, if the world moves

    def sensor_of(self, index: int) -> Sensor | None:
        return self.sensors[index] if self.sensors else None


class Engine(Protocol):
    network: Network
    stopped: bool  # set it to end `advance` early
    idle_since: float | None  # when it first had nothing in flight, no timer and no fault, if it can tell

    @property
    def now(self) -> float: ...

    def start(self) -> None:
        """Does what is slow before the clock starts."""
        ...

    def advance(self, until: float, most_events: int = 2**62) -> bool:
        """Whether that time was reached."""
        ...

    def close(self) -> None: ...
