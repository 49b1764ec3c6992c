"""TDMA: each node has one slot of a cycle. Nodes that are over two hops apart may share one, so nothing collides."""

from itertools import count

import simpy

from emulator.network.radio.access import Radio, Sender
from emulator.network.radio.air import Air
from emulator.network.radio.slots import Slotted


class Tdma(Slotted):
    tries, efficiency = 4, 0.9

    def __init__(self, radio: Radio, air: Air, clock: simpy.Environment) -> None:
        super().__init__(radio, air, clock)
        self._turns: list[int] = []
        taken_near: list[set[int]] = [set() for _ in air.heard]
        for heard in air.heard:
            taken = set[int]().union(*(taken_near[each] for each in heard))
            self._turns.append(next(turn for turn in count() if turn not in taken))
            for each in heard:
                taken_near[each].add(self._turns[-1])
        self._cycle = max(self._turns) + 1

    def request(self, sender: Sender) -> None:
        first = self._next_slot
        self._send_in(first + (self._turns[sender.node] - first) % self._cycle, sender)
