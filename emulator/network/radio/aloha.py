"""Slotted ALOHA: a node with a frame sends it in each slot with the chance q, and never listens first.

Among n such nodes that all hear each other, a slot delivers  n q (1 - q)^(n - 1)  frames, which is most at q = 1 / n.
"""

from math import floor, log

import simpy

from emulator.network.radio.access import Radio, Sender
from emulator.network.radio.air import Air
from emulator.network.radio.slots import Slotted


class Aloha(Slotted):
    tries, efficiency = 8, 0.35

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        super().__init__(radio, air, clock)
        # Left to itself, each takes for n the most senders that any of its neighbours hears.
        self._chances = [radio.persistence or 1 / max(len(air.heard[each]) for each in heard) for heard in air.heard]

    def request(self, sender: Sender) -> None:
        chance = self._chances[sender.node]
        passed = 0 if chance == 1 else floor(log(1 - sender.random.random()) / log(1 - chance))
        self._send_in(self._next_slot + passed, sender)
