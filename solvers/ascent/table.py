"""A group's columns at any SINR targets, and what a mixture of them achieves. No channel is in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.base import Complexes, Floats
from solvers.columns import LINES, effects, surplus_lines
from solvers.links import Links
from solvers.objectives.gain import HARVEST, Gain, Point
from solvers.power_control import Member, PowerControl

_MOST_NEWTON_STEPS = 30
_UNDER_THE_CAPS = 1 - 1e-9


class Mixture(NamedTuple):
    multiples: Floats  # of the columns, member by member
    point: Point


class Table:
    """The members' targets are the objective's floors, and its weights are those of their receivers in turn."""

    def __init__(
        self, objective: Gain, members: Sequence[Member], columns: Sequence[Floats], lines: Sequence[Floats]
    ) -> None:
        """`lines` has each member's `surplus_lines`."""
        self.objective, self.members, self.control = objective, members, PowerControl.of(members, columns)
        self.counts = list(map(len, columns))
        first_rows, first_columns = np.cumsum([(0, 0), *(each.shape[1::-1] for each in lines)], axis=0).T
        places = [np.indices(each.shape[:2]).reshape(2, -1) for each in lines]
        self._own_columns = np.concatenate(
            [each[0] + first for each, first in zip(places, first_columns, strict=False)]
        )
        self._own_rows = np.concatenate([each[1] + first for each, first in zip(places, first_rows, strict=False)])
        self._slopes, self._offsets = np.concatenate([each.reshape(-1, LINES, 2) for each in lines]).transpose(2, 0, 1)
        self._foreign = self.control.surplus.copy()
        self._foreign[self._own_rows, self._own_columns] = 0
        self.floors, self.ranges = self.control.receivers, self.control.ranges
        needs = [(rx.sinr, rx.harvest_input, rx.antenna_noise, rx.circuit_noise) for rx in self.floors]
        self._sinr, self._input, self.antenna_noise, self.circuit_noise = np.array(needs).T

    @classmethod
    def of(
        cls, objective: Gain, members: Sequence[Member], links: Sequence[Links], stacks: Sequence[Complexes]
    ) -> "Table":
        """From each Tx's column x matrix. It is exact at the targets in `links`."""
        both = list(zip(links, stacks, strict=True))
        return cls(objective, members, [effects(*each) for each in both], [surplus_lines(*each) for each in both])

    def by_member(self, of_columns: Floats) -> list[Floats]:
        return np.split(of_columns, np.cumsum(self.counts)[:-1])

    def surplus_at(self, sinr: Floats) -> Floats:
        """receiver x column. A receiver that does not decode has none."""
        surplus, inverse = self._foreign.copy(), 1 / np.where(sinr > 0, sinr, np.inf)
        own = self._slopes * inverse[self._own_rows, None] + self._offsets
        surplus[self._own_rows, self._own_columns] = own.min(axis=1)
        return np.asarray(surplus * (sinr > 0)[:, None])

    def signals(self) -> Floats:
        """receiver x column: at least this much of its own signal."""
        signals = np.zeros_like(self._foreign)
        signals[self._own_rows, self._own_columns] = self._slopes[:, -1].clip(0)
        return signals

    def mixed(self, multiples: Floats) -> Mixture | None:
        """Scaled to the caps, since more of all beams alike helps every receiver. None where a floor is missed."""
        multiples = multiples.clip(0)
        if not (load := (self.control.loads @ multiples).max()) > 0:
            return None
        multiples = multiples * (_UNDER_THE_CAPS / load)
        decodes, harvests = self._sinr > 0, self._input > 0
        low, high = np.where(decodes & harvests, self.ranges.T, decodes)
        intake = self.control.intake @ multiples + self.antenna_noise
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.minimum(np.where(harvests, 1 - self._input / intake - 1e-15, 1), high)
            surplus = self.surplus_at(self._sinr) @ multiples - self.antenna_noise
            least = np.maximum(np.where(decodes, self.circuit_noise / surplus.clip(0), 0), low)
        if not np.all(least <= most):
            return None
        ratios, sinr = least if self.objective.kind == HARVEST else most, self._sinr
        signal, _ = self._tangents(multiples, 1 / np.where(decodes, sinr, 1))
        if self.objective.kind != HARVEST:
            sinr, signal = self._sinr_against(
                multiples, self.antenna_noise + self.circuit_noise / np.where(decodes, ratios, 1)
            )
        achieved = np.array([sinr, self.objective.output(self.floors, (1 - ratios) * intake)])
        arriving = np.array([np.where(decodes, signal / np.where(decodes, sinr, 1), intake), intake])
        value = self.objective.value(achieved[0], achieved[1], np.zeros(0))
        return Mixture(multiples, Point(value, achieved, ratios, arriving.clip(1e-150))) if value > 0 else None

    def with_floors_raised(self, margin: float) -> PowerControl:
        """For the least power that meets the floors."""
        receivers = [replace(rx, sinr=rx.sinr * (1 + margin), harvest=rx.harvest * (1 + margin)) for rx in self.floors]
        return replace(self.control, receivers=receivers, surplus=self.surplus_at(self._sinr * (1 + margin)))

    def _tangents(self, multiples: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        """The line that each receiver's surplus follows at this 1 / gamma: its signal, and less its interference."""
        rows, amounts = self._own_rows, multiples[self._own_columns]
        active = np.arange(len(rows)), (self._slopes * inverse[rows, None] + self._offsets).argmin(axis=1)
        signal, offset = (np.bincount(rows, amounts * each[active]) for each in (self._slopes, self._offsets))
        return np.asarray(signal, float), offset + self._foreign @ multiples

    def _sinr_against(self, multiples: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """The target at which the surplus is the noise, and the signal there. Newton's method is exact on lines."""
        decodes = self._sinr > 0
        inverse = 1 / np.where(decodes, self._sinr, 1)
        for _ in range(_MOST_NEWTON_STEPS):
            signal, offset = self._tangents(multiples, inverse)
            before, inverse = inverse, np.where(decodes, (noise - offset) / signal.clip(1e-150), 1).clip(1e-150)
            if np.all(np.abs(inverse - before) <= 1e-12 * inverse):
                break
        return decodes / inverse, signal
