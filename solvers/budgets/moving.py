"""How budgets move: towards where a share more of one costs the receiver's Tx what it saves the interferer.

Under slow fading they follow the prices of the moment. Under quick fading they follow averages, and slide back to the
standing budget unless those clearly speak against it, since every move costs power while both ends wait for it.
"""

from collections.abc import Sequence
from math import copysign, exp, log
from typing import NamedTuple

import numpy as np

from solvers.base import Complexes, Floats
from solvers.budgets.fit import Fit
from solvers.problem import Problem

_UNLIMITED = 1e30  # mW, at a receiver that does not decode
_RANGE = 1e-4, 1e2  # times the standing budget
_SHORT_MEMORY, _MEMORY, _LONGEST_MEMORY = 0.02, 1.0, 4.0  # seconds: of prices at least; of all else; of prices at most
_FADES = 12.0  # the relative change of the own channels over which prices are averaged under quick fading
_QUICK = 0.12  # the relative change of the own channels in a round trip, at which fading counts as half quick
_SLOW_RATE, _QUICK_RATE, _LONGEST_STEP = 8.0, 1.0, 0.4  # of a budget's logarithm: in a second, and in a round trip
_FIRST_ROUND_TRIP = 0.1  # seconds
_DOUBT = 0.3  # the lean that chance explains under quick fading; more in the first fades
_HEAVIEST = 2.0  # times the usual power: a deep fade counts no more than this
_ROOM = 1.3  # over what the interferer's error alone would deliver
_NEGLIGIBLE = 1e-3  # of the usual power


class Bid(NamedTuple):
    """An interferer's word on one budget, in mW."""

    saving: float  # for a share more of it
    least: float  # that it has needed of late, however well it steered


def standing_budgets(problem: Problem, distances: Floats | None) -> Floats:
    """receiver x Tx. Together its interferers may use what a harvest target leaves of the SINR, or the noise again.

    They have equal parts, or parts by the inverse square of their distance where the sites are known. A Tx cannot steer
    clear of many victims, and the strongest of n faded links is about ln n times their mean, so all grow by that.
    """
    parts = problem.interferes / (1.0 if distances is None else np.maximum(distances, 1) ** 2)
    wholes = [
        max(rx.harvest_input / rx.sinr, rx.antenna_noise + rx.circuit_noise) if rx.sinr else _UNLIMITED
        for rx in problem.receivers
    ]
    victims = (problem.interferes * problem.interferes.sum(axis=0)).max(axis=1)
    totals = np.array(wholes) * np.log(np.maximum(victims / problem.antennas, np.e))
    return np.asarray(totals[:, None] * parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300))


class Bargaining:
    """One Tx's averages over its own fits."""

    def __init__(self, victims: int, own: int) -> None:
        self._savings, self._least, self._costs = np.zeros(victims), np.zeros(victims), np.zeros(own)
        self._fits, self._age, self._time = 0, 0.0, 0.0
        self._log_power = self._speed = 0.0
        self._round_trip = _FIRST_ROUND_TRIP
        self._channels: Complexes | None = None

    def observe(self, now: float, fit: Fit, own_channels: Complexes) -> None:
        if not fit.power:
            return
        passed = max(now - self._time, 1e-9) if self._fits else 0.0
        self._fits, self._age, self._time = self._fits + 1, self._age + passed, now
        share = self._share(passed, _MEMORY)
        self._log_power += share * (log(fit.power) - self._log_power)
        if self._channels is not None:
            change = own_channels - self._channels
            speed = (np.vdot(change, change).real / np.vdot(own_channels, own_channels).real) ** 0.5 / passed
            self._speed += share * (float(speed) - self._speed)
        heaviest, self._channels = _HEAVIEST * exp(self._log_power), own_channels
        weight = min(fit.power, heaviest) if fit.is_met else heaviest
        memory = _SHORT_MEMORY + self._quickness**2 * _FADES / max(self._speed, _FADES / _LONGEST_MEMORY)
        share, scale = self._share(passed, memory), weight / max(fit.savings.sum(), 1)
        self._savings += share * (scale * fit.savings - self._savings)
        self._costs += share * (scale * fit.costs - self._costs)
        self._least = np.maximum(self._least * exp(-passed / _MEMORY), fit.least * min(weight / fit.power, 1))

    def note_round_trip(self, seconds: float) -> None:
        """From a grant until the bids that follow from it."""
        self._round_trip += (seconds - self._round_trip) / 10

    def bids(self, victims: Sequence[int]) -> tuple[Bid, ...]:
        return tuple(Bid(float(self._savings[at]), float(self._least[at])) for at in victims)

    def moved(self, own: int, budget: float, standing: float, bid: Bid, passed: float) -> float:
        """The budget that it wants to grant at that own receiver, so long after the last bid."""
        if not self._fits:
            return budget
        quickness, cost, away = self._quickness, float(self._costs[own]) * budget, log(budget / standing)
        lean = (bid.saving - cost) / (bid.saving + cost + _NEGLIGIBLE * exp(self._log_power))
        youth = _FADES / max(self._age * self._speed, 1e-9)
        doubt = quickness * min(_DOUBT * (1 + youth + youth**2), 1)
        lean = lean - copysign(doubt, away) if away else copysign(max(abs(lean) - doubt, 0), lean)
        rate = 1 / ((1 - quickness) / _SLOW_RATE + quickness / _QUICK_RATE)
        step = lean * min(rate * passed, _LONGEST_STEP * passed / max(self._round_trip, passed))
        moved = standing if away * (away + step) < 0 else budget * exp(step)
        least = max(_RANGE[0] * standing, min(_ROOM * bid.least, max(standing, budget)))
        return min(max(moved, least), _RANGE[1] * standing)

    @property
    def _quickness(self) -> float:
        return 1 - 1 / (1 + (self._speed * self._round_trip / _QUICK) ** 4)

    def _share(self, passed: float, memory: float) -> float:
        """Of the newest fit in an average. At first all count alike."""
        return max(1 - exp(-passed / memory), 1 / self._fits)
