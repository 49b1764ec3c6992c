"""The rule of the budgets, checked whenever a Tx puts new beams on the air."""

import numpy as np

from emulator.events import Aired, Crashed
from tests.support.worst_case import least


class RuleWatch:
    """A run's `on_event`. What a Tx emits is found by descent over the errors, for a few of its beams."""

    def __init__(self, setup, every=50):
        self.setup, self.every, self.on_air, self.violations, self.checked = setup, every, {}, [], 0
        self.moved = False

    def __call__(self, time, tx, event):
        if isinstance(event, Crashed):
            self.on_air.pop(tx, None)
        if not isinstance(event, Aired):
            return
        before, self.on_air[tx], self.checked = self.on_air.get(tx), event, self.checked + 1
        self.moved |= bool(before and before.held != event.held)
        problem = self.setup.problem
        links = [(rx, tx) for rx in event.held] + list(event.assumed)
        for rx, holder in links:
            sending, serving = self.on_air.get(holder), self.on_air.get(int(problem.owners[rx]))
            is_live = sending and serving and time < min(sending.until, serving.relied_until) and sending.beams.any()
            if is_live and sending.held[rx] > serving.assumed[rx, holder]:
                self.violations.append(f"at {time:.3f} s Tx {holder} holds more at Rx {rx} than is assumed there")
        if self.checked % self.every == 0 and problem.shapes is None:
            estimate, form = self.setup.world.sensors[tx].estimate(event.estimate), event.beams.T @ event.beams.conj()
            for rx, budget in event.held.items():
                emitted = -least(-form, estimate.channels[rx], estimate.radii[rx] * np.eye(problem.antennas))
                if emitted > budget * (1 + 1e-9):
                    self.violations.append(f"at {time:.3f} s Tx {tx} emits more at Rx {rx} than it holds")
