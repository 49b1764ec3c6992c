"""Fairness: the largest factor, the *level*, by which all targets of one kind can rise together.

The weights are those targets. A step holds the present level, and maximises a margin t that all receivers have in
common, in units that make t about the share by which the level can rise. That is the method of Dinkelbach for a
least ratio, with the scaling of Crouzeix, Ferland and Schaible, which converges faster than linearly.
"""

from abc import abstractmethod
from collections.abc import Sequence
from math import inf

import numpy as np

from solvers.base import Floats
from solvers.objectives.gain import HARVEST, SINR, Aim, Gain, Point, Slack
from solvers.receiver import NO_FLOOR, Receiver

_ALLOWANCE = 0.05  # of t: it keeps room inside the step when the level can rise no more
_SECANT, _LONGEST_LEAP = 2e-4, 10.0
_ACCURACY, _WIDEST = 1e-6, 1e12


class MaxMin(Gain):
    unit = "dB"

    def value(self, sinr: Floats, harvest: Floats, powers: Floats) -> float:
        return float(min((sinr, harvest)[self.kind][rx] / self.weights[rx] for rx in self.counted))

    def floors(self, receivers: Sequence[Receiver]) -> tuple[Receiver, ...]:
        return self.with_targets(receivers, np.full(len(receivers), NO_FLOOR))

    def promised(self, receivers: Sequence[Receiver], sinr: Floats, harvest: Floats) -> tuple[Receiver, ...]:
        return self.at_level(receivers, (1 - _ACCURACY) * self.value(sinr, harvest, np.zeros(0)))

    def at_level(self, receivers: Sequence[Receiver], level: float) -> tuple[Receiver, ...]:
        return self.with_targets(receivers, level * np.array(self.weights))

    def aim(self, floors: Sequence[Receiver], ranges: Floats, point: Point, reach: float) -> Aim:
        receivers = self.at_level(floors, (1 - _ACCURACY) * point.value)
        demand = self.own_rows(self._demand(receivers, point) * (np.array(self.weights) > 0))
        allowance = (
            _ALLOWANCE + 1 - self.value(point.achieved[SINR], point.achieved[HARVEST], np.zeros(0)) / point.value
        )
        return Aim(receivers, demand[..., None], np.ones(1), allowance * np.minimum(demand, point.arriving))

    def has_bound(self, floors: Sequence[Receiver], ranges: Floats) -> bool:
        return True

    def bound(self, floors: Sequence[Receiver], ranges: Floats, prices: Floats, slack: Slack, guess: float) -> float:
        """The lowest level from `guess` on at which the prices prove that there is no design."""
        low, high, step = guess, guess, _ACCURACY
        while not slack(self.at_level(floors, high)) < 0:
            low, high, step = high, guess * (1 + step), 16 * step
            if step > _WIDEST:
                return inf
        while high - low > max(_ACCURACY * guess, (high - guess) / 50):
            middle = (low + high) / 2
            low, high = (low, middle) if slack(self.at_level(floors, middle)) < 0 else (middle, high)
        return high

    @abstractmethod
    def _demand(self, receivers: Sequence[Receiver], point: Point) -> Floats:
        """What each receiver needs more, for each unit of t."""


class MaxMinSinr(MaxMin):
    name, label, kind = "max_min_sinr", "rise of the SINR targets", SINR

    def ahead(self, point: Point, prices: Floats) -> float:
        """Newton's step on the level:  sum p S / w  over  sum p (I + N).  The least ratio alone can creep for long."""
        counted = self.counted
        shares, levels = (prices * point.arriving)[SINR, counted], point.achieved[SINR, counted]
        mean = float(shares @ (levels / np.array(self.weights)[counted]) / max(shares.sum(), 1e-300))
        return float(np.clip(mean, point.value, _LONGEST_LEAP * point.value))

    def _demand(self, receivers: Sequence[Receiver], point: Point) -> Floats:
        """A surplus of t (I + N) means an SINR of (1 + t) gamma. From far below 0 dB, t counts in larger steps."""
        return np.asarray(point.arriving[SINR] / min(1.0, max(rx.sinr for rx in receivers)))


class MaxMinHarvest(MaxMin):
    name, label, kind = "max_min_harvest", "rise of the harvest targets", HARVEST

    def _demand(self, receivers: Sequence[Receiver], point: Point) -> Floats:
        """The slope of the input that the target needs. At saturation any will do, since the level is at its end."""
        rises = np.array([self.input_for(rx, rx.harvest * (1 + _SECANT)) - rx.harvest_input for rx in receivers])
        slopes = rises / _SECANT / np.maximum(1 - point.ratios, 1e-9)
        return np.asarray(slopes if np.isfinite(slopes).all() else point.arriving[HARVEST])
