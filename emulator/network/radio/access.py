"""The interface of a medium: how long its frames are, how they are acknowledged, and when a node may send one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import ClassVar, Literal, Protocol

import simpy

from emulator.network.radio.air import Air

Kind = Literal["802.11a", "802.15.4", "tdma", "aloha"]
_FRAGMENT_HEADER = 5  # bytes


def fragments(size: int, most: int) -> list[int]:
    """The bytes in each frame of a message."""
    if size <= most:
        return [size]
    whole, rest = divmod(size, most - _FRAGMENT_HEADER)
    return [most] * whole + [rest + _FRAGMENT_HEADER] * bool(rest)


@dataclass(frozen=True)
class Radio:
    """A medium as described."""

    kind: Kind
    rate: float  # bit/s
    duty_cycle: float = 1.0
    slot_bytes: int = 0  # of a message, that one slot holds
    persistence: float | None = None  # ALOHA's chance to use a slot
    tries: int | None = None  # in the place of the medium's own
    resends: int = 0  # times for each message that the host hands back a frame on which the radio gave up


class Sender(Protocol):
    node: int
    random: Random
    attempt: int  # at its present frame, from 0

    def transmit(self) -> None: ...

    def give_up(self) -> None:
        """It found no room for the frame."""
        ...


class Access(ABC):
    """One for the whole network. Times are in seconds."""

    usual_rate: ClassVar[float]
    tries: ClassVar[int]  # of a frame that is not acknowledged
    efficiency: ClassVar[float]  # about the share of the time that it can fill with frames that arrive
    pause = 0.0  # after each of its frames and their acknowledgements

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        self._radio, self._air, self._clock = radio, air, clock
        self.ack_time = self.ack_time_of(radio)

    @staticmethod
    @abstractmethod
    def frame_bytes(radio: Radio) -> int:
        """The most of a message that one frame holds."""

    @staticmethod
    @abstractmethod
    def frame_time(radio: Radio, size: int) -> float:
        """With its headers."""

    @staticmethod
    @abstractmethod
    def ack_time_of(radio: Radio) -> float: ...

    @abstractmethod
    def ack_gap(self, size: int) -> float:
        """From the end of a frame of that size to its acknowledgement."""

    def ack_timeout(self, size: int) -> float:
        """From the end of a frame until its sender knows that none has begun."""
        return self.ack_gap(size) + self.ack_time

    @abstractmethod
    def request(self, sender: Sender) -> None:
        """In time it calls one of the sender's two methods."""

    def after(self, delay: float, action: Callable[[], None]) -> None:
        simpy.Timeout(self._clock, delay if delay > 0 else 0.0).callbacks.append(lambda _: action())
