"""The asynchronous schedule: each Tx wakes on its own clock and works with what it has heard.

A Tx solves only when something fresh has come. Once it and all the peers that it hears have settled it rests:
no solves, and ever rarer updates until something changes. So a converged region, or a long outage, costs little.
"""

import math

import numpy as np

from emulator.agents.iteration import Iteration
from emulator.agents.messages import CODEC, Update, stamp_of
from emulator.agents.pacing import Pace
from emulator.runtime import Node

# In intervals.
_EAGER = 6  # how long a resting Tx keeps repeating itself at the full rate
_LONGEST_REST = 32
_SILENCE = 50  # or periods of a paced link, after which a peer counts as unreachable for now


def _is_live(pace: Pace, now: float) -> bool:
    return now - pace.heard_at < _SILENCE * pace.period


class Asynchronous:
    def __init__(self, node: Node, iteration: Iteration, interval: float) -> None:
        self._node, self._iteration, self._interval = node, iteration, interval
        self._paces = {peer: Pace(interval, node.now()) for peer in iteration.algorithm.peers}
        self._phase = self.deadline = node.now() + interval * node.random.random()
        self._fresh = False
        self._quiet = 0  # ticks since the last change

    def hear(self, peer: int, update: Update) -> None:
        pace, now = self._paces[peer], self._node.now()
        before = pace.latest
        if before and (update.boot, update.sequence) <= (before.boot, before.sequence):
            return
        if self._quiet and (
            not before
            or not update.beacon.settled
            or (update.table, update.beacon) != (before.table, before.beacon)
            or not _is_live(pace, now)
        ):
            self.wake()
        pace.hear(update, now)
        self._fresh = True
        self._iteration.take(peer, update)

    def wake(self) -> None:
        self._quiet = 0
        self.deadline = min(self.deadline, self._tick(1))

    async def advance(self) -> None:
        iteration, before = self._iteration, self._iteration.beacon
        now, paces = self._node.now(), self._paces.values()
        live = np.array([_is_live(pace, now) for pace in paces], dtype=bool)
        if before.settled:
            iteration.review(live)
        resting = iteration.beacon.settled and all(
            pace.latest and pace.latest.beacon.settled for pace in paces if _is_live(pace, now)
        )
        solving = not resting and iteration.may_solve and (self._fresh or not iteration.solves or not live.any())
        if solving:
            self._fresh = False
            await iteration.solve()
        if solving or not before.settled:
            iteration.review(live)
        iteration.show("resting" if resting else "iterating" if solving else "waiting")

        now = self._node.now()
        for peer, pace in self._paces.items():
            if pace.take_turn(now):
                self._node.send(peer, CODEC.encode(iteration.update_for(peer, stamp_of(now), pace.echo(now))))
        self._quiet = self._quiet + 1 if resting and iteration.beacon == before else 0
        self.deadline = self._tick(min(max(1, 2 * (self._quiet - _EAGER)), _LONGEST_REST))

    def _tick(self, ahead: int) -> float:
        passed = math.floor((self._node.now() - self._phase) / self._interval + 1e-6)
        return self._phase + (passed + ahead) * self._interval
