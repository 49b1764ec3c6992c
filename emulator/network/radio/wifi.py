"""802.11a's CSMA/CA, without RTS and CTS.

Before each frame a node counts down a random number of idle slots. It stops counting while it hears a frame or that
frame's claim for an acknowledgement, and for a DIFS after. Each failure doubles the window.
"""

import heapq
from math import ceil, floor, inf

import simpy

from emulator.network.radio.access import Access, Radio, Sender
from emulator.network.radio.air import INSTANT, Air, Area

RATES = tuple(1e6 * each for each in (6, 9, 12, 18, 24, 36, 48, 54))
_BASIC_RATES = 6e6, 12e6, 24e6  # of acknowledgements
_SLOT, _SIFS, _DIFS, _SENSING, _RECEIVER_DELAY = 9e-6, 16e-6, 34e-6, 4e-6, 25e-6
_PREAMBLE, _SYMBOL, _FRAMING_BITS = 20e-6, 4e-6, 22
_HEADER_BYTES, _ACK_BYTES, _MOST_BYTES = 36, 14, 2296
_LEAST_WINDOW, _WIDEST_WINDOW = 16, 1024


class Wifi(Access):
    usual_rate, tries = RATES[0], 7
    efficiency = 0.6

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        super().__init__(radio, air, clock)
        self._countdowns = {area: _Countdown(self, area, clock) for area in dict.fromkeys(air.area_of)}

    @staticmethod
    def frame_bytes(radio: Radio) -> int:
        return _MOST_BYTES

    @staticmethod
    def frame_time(radio: Radio, size: int) -> float:
        return _on_air(size + _HEADER_BYTES, radio.rate)

    @staticmethod
    def ack_time_of(radio: Radio) -> float:
        return _on_air(_ACK_BYTES, max(each for each in _BASIC_RATES if each <= radio.rate))

    def ack_gap(self, size: int) -> float:
        return _SIFS

    def ack_timeout(self, size: int) -> float:
        return _SIFS + _SLOT + _RECEIVER_DELAY

    def request(self, sender: Sender) -> None:
        window = min(_LEAST_WINDOW << min(sender.attempt, 16), _WIDEST_WINDOW)
        self._countdowns[self._air.area_of[sender.node]].add(sender, int(sender.random.random() * window))


def _on_air(size: int, rate: float) -> float:
    return _PREAMBLE + _SYMBOL * ceil((_FRAMING_BITS + 8 * size) / round(rate * _SYMBOL))


class _Countdown:
    """All nodes of an area see the same idle slots, so one count serves them all."""

    def __init__(self, access: Access, area: Area, clock: simpy.Environment) -> None:
        self._access, self._area, self._clock = access, area, clock
        self._waiting: list[tuple[int, int, Sender]] = []  # by the count at which each sends
        self._count, self._counts_from = 0, _DIFS
        self._alarm = inf
        area.on_frame = self._freeze

    def add(self, sender: Sender, slots: int) -> None:
        passed = max(ceil((self._clock.now - self._counts_from) / _SLOT - 1e-6), 0)
        heapq.heappush(self._waiting, (self._count + passed + slots, sender.node, sender))
        self._set_alarm()

    def _freeze(self, start: float, claim: float) -> None:
        """Those whose turn comes too soon to sense the frame still send."""
        area, waiting = self._area, self._waiting
        while waiting and (due := self._due()) < start + _SENSING:
            self._access.after(due - start, heapq.heappop(waiting)[2].transmit)
        self._count += max(floor((start - self._counts_from) / _SLOT + 1e-6), 0)
        self._counts_from = area.busy_until + _DIFS + claim * (area not in area.latest)
        self._set_alarm()  # a collision voids a claim

    def _due(self) -> float:
        return self._counts_from + (self._waiting[0][0] - self._count) * _SLOT

    def _set_alarm(self) -> None:
        if self._waiting and (due := self._due()) < self._alarm:
            self._alarm = due
            self._access.after(due - self._clock.now, self._ring)

    def _ring(self) -> None:
        if self._clock.now >= self._alarm - INSTANT:
            self._alarm = inf
            while self._waiting and self._due() <= self._clock.now + INSTANT:
                heapq.heappop(self._waiting)[2].transmit()
            self._set_alarm()
