"""802.15.4's unslotted CSMA/CA at 2.4 GHz, with short addresses.

A node waits a random number of backoff periods, and then listens once. If the channel is busy it doubles the range and
waits again, up to four times. Its times are in symbols of four bits.
"""

from functools import partial

import simpy

from emulator.network.radio.access import Access, Radio, Sender
from emulator.network.radio.air import Air

_BACKOFF_PERIOD, _LISTENING, _TURNAROUND, _ACK_WAIT, _SPACING = 20, 8, 12, 54, 40
_EXPONENTS, _MOST_BACKOFFS = (3, 4, 5, 5, 5), 4
_PHY_BYTES, _MAC_BYTES, _ACK_BYTES, _MOST_BYTES = 6, 11, 5, 127


class Lowpan(Access):
    usual_rate, tries, efficiency = 250e3, 4, 0.6

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        super().__init__(radio, air, clock)
        self._symbol = 4 / radio.rate
        self.pause = _SPACING * self._symbol

    @staticmethod
    def frame_bytes(radio: Radio) -> int:
        return _MOST_BYTES - _MAC_BYTES

    @staticmethod
    def frame_time(radio: Radio, size: int) -> float:
        return 8 * (_PHY_BYTES + _MAC_BYTES + size) / radio.rate

    @staticmethod
    def ack_time_of(radio: Radio) -> float:
        return 8 * (_PHY_BYTES + _ACK_BYTES) / radio.rate

    def ack_gap(self, size: int) -> float:
        return _TURNAROUND * self._symbol

    def ack_timeout(self, size: int) -> float:
        return _ACK_WAIT * self._symbol

    def request(self, sender: Sender, backoffs: int = 0) -> None:
        """It takes no event to find busy a channel that is already known to be so."""
        wait, busy_for = 0, (self._air.area_of[sender.node].busy_until - self._clock.now) / self._symbol
        while True:
            wait += sender.random.getrandbits(_EXPONENTS[backoffs]) * _BACKOFF_PERIOD + _LISTENING
            if wait > busy_for + _LISTENING - 0.5 or backoffs == _MOST_BACKOFFS:
                break
            backoffs += 1
        simpy.Timeout(self._clock, wait * self._symbol).callbacks.append(partial(self._listen, sender, backoffs))

    def _listen(self, sender: Sender, backoffs: int, _: object) -> None:
        if self._air.area_of[sender.node].busy_until <= self._clock.now - _LISTENING * self._symbol:
            self.after(_TURNAROUND * self._symbol, sender.transmit)
        elif backoffs < _MOST_BACKOFFS:
            self.request(sender, backoffs + 1)
        else:
            sender.give_up()
