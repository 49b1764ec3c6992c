"""One node's radio. It sends its messages in turn, in fragments, and repeats a unicast until it is acknowledged."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

import simpy

from emulator.network.link import Link
from emulator.network.radio.access import Access, Radio, fragments
from emulator.network.radio.air import INSTANT, Air, Area

_FRAMES_OF_PAUSE = 40  # at most, before a resend


@dataclass(slots=True)
class Outgoing:
    """A message for one hop, with a packet for each link on which it is awaited."""

    size: int
    packets: dict[Link, Any]
    is_broadcast: bool


@dataclass(eq=False)
class Channel:
    """What all stations have in common, with their counts."""

    radio: Radio
    air: Air
    access: Access
    clock: simpy.Environment
    link: Callable[[int, int], Link]
    carry: Callable[[Any, Link, float], None]  # a packet that has crossed, with the link's further delay
    drop: Callable[[Any, str, Link], None]
    log: Callable[..., None] | None
    stations: dict[int, "Station"] = field(default_factory=dict)
    airtime: float = 0.0
    frames: int = 0
    collisions: int = 0  # frames that another spoilt at a node that they were meant for


class Station:
    def __init__(self, node: int, channel: Channel, random: Random) -> None:
        self.node, self.random, self.attempt = node, random, 0
        self.queue: deque[Outgoing] = deque()
        self.queued_bytes = self._resends = 0
        self._channel, self._access, self._clock = channel, channel.access, channel.clock
        self._frame_bytes = channel.access.frame_bytes(channel.radio)
        self._current: Outgoing | None = None
        self._size, self._later = 0, list[int]()  # of the present frame, and of the message's further ones, last first
        self._sends_until = self._rests_until = 0.0
        self._lost: set[Area] = set()
        self._cause, self._start = "collision", 0.0

    def put(self, message: Outgoing) -> None:
        self.queue.append(message)
        self.queued_bytes += message.size
        if self._current is None:
            self._begin()

    def clear(self, cause: str) -> None:
        """A frame that is on the air runs its course, with nothing in it."""
        for message in self.queue:
            self._drop(message, cause)
        while len(self.queue) > bool(self._current):
            self.queued_bytes -= self.queue.pop().size
        self._later = []

    def transmit(self) -> None:
        message, access, now = self._current, self._access, self._clock.now
        assert message
        if not message.packets and (not self.attempt or self._link.blocked == "node_down"):
            self._next()
        elif now < max(self._sends_until, self._rests_until) - INSTANT:  # it has acknowledged another since
            self._request()
        else:
            duration = access.frame_time(self._channel.radio, self._size)
            claim = 0.0 if message.is_broadcast else access.ack_gap(self._size) + access.ack_time
            self._lost, self._start = self._occupy(duration, claim), now
            simpy.Timeout(self._clock, duration).callbacks.append(self._end)

    def give_up(self) -> None:
        self._resend_or_drop("collision")

    def _resend_or_drop(self, cause: str) -> None:
        """Hidden nodes that retry at the radio's pace collide again and again. A long random pause parts them."""
        assert self._current
        radio = self._channel.radio
        if self._resends < radio.resends:
            self._resends, self.attempt = self._resends + 1, 0
            longest = _FRAMES_OF_PAUSE * self._access.frame_time(radio, self._size)
            self._access.after(self.random.uniform(0, longest), self._request)
        else:
            self._drop(self._current, cause)
            self._next()

    def _begin(self) -> None:
        self._current, self._resends = self.queue[0], 0
        self._link, self._later = (
            next(iter(self._current.packets)),
            fragments(self._current.size, self._frame_bytes)[::-1],
        )
        self._begin_frame()

    def _begin_frame(self) -> None:
        self.attempt, self._size = 0, self._later.pop()
        self._request()

    def _request(self) -> None:
        if (wait := max(self._rests_until, self._sends_until) - self._clock.now) > INSTANT:
            self._access.after(wait, self._request)
        else:
            self._access.request(self)

    def _occupy(self, duration: float, claim: float) -> set[Area]:
        channel, now = self._channel, self._clock.now
        channel.airtime += duration
        channel.frames += 1
        self._sends_until = now + duration
        if channel.radio.duty_cycle < 1:
            self._rests_until = max(self._rests_until, now) + duration / channel.radio.duty_cycle
        return channel.air.send(self.node, now, now + duration, claim)

    def _fate(self, link: Link, lost: set[Area], size: int) -> float | str:
        if not link.blocked and self._channel.air.area_of[link.target] in lost:
            return "collision"
        return link.verdict(self._clock.now, size)

    def _end(self, _: object) -> None:
        message, channel, is_last = self._current, self._channel, not self._later
        assert message
        fates = {each: self._fate(each, self._lost, self._size) for each in self._awaiting(message)}
        self._count(self._start, "collision" in fates.values(), "broadcast" if message.is_broadcast else "frame")
        for link, fate in fates.items():
            if isinstance(fate, str):
                self._cause = fate
                if message.is_broadcast:
                    channel.drop(message.packets.pop(link), fate, link)
            elif is_last and link in message.packets:
                channel.carry(message.packets.pop(link), link, fate)
        if message.is_broadcast:
            self._go_on()
        elif isinstance(fates[self._link], str):
            self._access.after(self._access.ack_timeout(self._size), self._fail)
        else:
            self._access.after(self._access.ack_gap(self._size), self._be_acknowledged)

    def _awaiting(self, message: Outgoing) -> list[Link]:
        return list(message.packets) if message.is_broadcast else [self._link]

    def _count(self, start: float, has_collided: bool, kind: str, node: int | None = None) -> None:
        self._channel.collisions += has_collided
        if self._channel.log:
            sender = self.node if node is None else node
            self._channel.log(self._clock.now, "air", node=sender, since=start, kind=kind, collided=has_collided)

    def _be_acknowledged(self) -> None:
        access, receiver, start = self._access, self._channel.stations[self._link.target], self._clock.now
        if not receiver._may_acknowledge():
            access.after(access.ack_timeout(self._size) - access.ack_gap(self._size), self._fail)
            return
        lost = receiver._occupy(access.ack_time, 0.0)

        def end(_: object) -> None:
            fate = self._fate(self._channel.link(receiver.node, self.node), lost, 0)
            self._count(start, fate == "collision", "acknowledgement", receiver.node)
            if isinstance(fate, str):
                self._cause = fate
                self._fail()
            else:
                self._go_on()

        simpy.Timeout(self._clock, access.ack_time).callbacks.append(end)

    def _may_acknowledge(self) -> bool:
        """It may run into debt with its duty cycle by two frames."""
        radio, now = self._channel.radio, self._clock.now
        if radio.duty_cycle == 1:
            return self._sends_until <= now + INSTANT
        debt = 2 * self._access.frame_time(radio, self._frame_bytes) / radio.duty_cycle
        return self._sends_until <= now + INSTANT and self._rests_until <= now + debt

    def _fail(self) -> None:
        self.attempt += 1
        if self.attempt < (self._channel.radio.tries or self._access.tries):
            self._request()
        else:
            self._resend_or_drop(self._link.blocked or self._cause)

    def _go_on(self) -> None:
        self._sends_until = max(self._sends_until, self._clock.now + self._access.pause)
        if self._later:
            self._begin_frame()
        else:
            self._next()

    def _next(self) -> None:
        self.queued_bytes -= self.queue.popleft().size
        self._current = None
        if self.queue:
            self._begin()

    def _drop(self, message: Outgoing, cause: str) -> None:
        while message.packets:
            link, packet = message.packets.popitem()
            self._channel.drop(packet, cause, link)
