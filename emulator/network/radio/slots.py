"""Time in slots that all nodes agree on. Each holds one frame, and at its end an acknowledgement."""

from math import ceil

import simpy

from emulator.network.radio.access import Access, Radio, Sender
from emulator.network.radio.air import Air

_HEADER_BYTES, _ACK_BYTES = 16, 8


class Slotted(Access):
    usual_rate = 1e6

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        super().__init__(radio, air, clock)
        self.slot = self.frame_time(radio, radio.slot_bytes) + self.ack_time

    @staticmethod
    def frame_bytes(radio: Radio) -> int:
        return radio.slot_bytes

    @staticmethod
    def frame_time(radio: Radio, size: int) -> float:
        return 8 * (_HEADER_BYTES + size) / radio.rate

    @staticmethod
    def ack_time_of(radio: Radio) -> float:
        return 8 * _ACK_BYTES / radio.rate

    def ack_gap(self, size: int) -> float:
        return 8 * (self._radio.slot_bytes - size) / self._radio.rate

    @property
    def _next_slot(self) -> int:
        return ceil(self._clock.now / self.slot - 1e-6)

    def _send_in(self, slot: int, sender: Sender) -> None:
        self.after(slot * self.slot - self._clock.now, sender.transmit)
