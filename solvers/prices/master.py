"""The master problem: the power control over every Tx's columns, whose multipliers are the next prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.base import Floats, SolverError
from solvers.power_control import PowerControl
from solvers.prices.group import Group as Group  # released from here

_FIRST_LIMIT, _LIMIT_GROWTH = 10.0, 4.0  # over what a lone receiver would pay, and over the last price
_NO_NEED, _LEAST_UNIT = 1e-12, 1e-2  # in mW; and of what arrives


@dataclass(frozen=True, eq=False)
class Plan:
    prices: Floats
    weights: list[Floats]  # the power in each member's columns
    cost: float  # with what was bought at the price limits
    bought: float


class Master:
    """Needs can also be bought at a limit, so that there is always a solution. Limits grow ahead of the prices."""

    def __init__(self, group: Group, columns: Sequence[Floats]) -> None:
        """With each member's first columns, all of unit power."""
        self._group, count = group, len(group.receivers)
        control = PowerControl.of(group.members, columns)
        starts = np.cumsum([0, *(len(each.receivers) for each in group.members)])
        sinr = np.array([rx.sinr or 1 for rx in group.receivers])
        gains = np.maximum(control.intake.max(axis=1), sinr * control.surplus.max(axis=1))
        gains = np.where(gains > 0, gains, np.abs(control.surplus).max(axis=1) + 1e-150)
        self.lone_powers = np.add.reduceat(group.demands / gains, starts[:-1])
        self.natural_prices = np.array([sinr / gains, 1 / gains]) * group.is_needed
        self._limits, self._powers = _FIRST_LIMIT * self.natural_prices, self.lone_powers
        # A need that is next to nothing beside what arrives anyway would be a hopeless unit for its rows.
        arriving = control.intake.max(axis=1) * self.lone_powers.max()
        self._least_units = np.maximum(group.demands, _LEAST_UNIT * arriving * (group.demands <= _NO_NEED))
        self._arriving, self._cost = self._least_units * np.ones((2, count)), float(self.lone_powers.sum())

    def solve(self, columns: Sequence[Floats], costs: Sequence[Floats], roughness: float, room: float) -> Plan | None:
        """`roughness` is relative to the cost, and the caps are lowered by the share `room`."""
        from solvers.fast.cells import priced_powers

        group, counts = self._group, list(map(len, columns))
        control, needed = PowerControl.of(group.members, columns), group.is_needed.ravel()
        units, unit = self._arriving.max(axis=0), self._cost / len(counts)
        rows = np.vstack([control.surplus, control.intake]) * needed[:, None]
        terms = np.hstack([rows, np.eye(len(needed))[:, needed]]) / np.tile(units, 2)[:, None]
        loads = np.pad(control.loads * (1 + room), ((0, 0), (0, needed.sum())))
        cost = np.concatenate([*costs, self._limits.ravel()[needed]]) / unit
        sizes = 1 / np.max([np.abs(terms).max(axis=0), loads.max(axis=0, initial=0), cost], axis=0)
        surplus, intake = np.split(terms * sizes, 2)
        scaled = replace(control, surplus=surplus, intake=intake, cost=cost * sizes, loads=loads * sizes)
        for rough in (roughness, max(10 * roughness, 1e-3)):
            try:
                found = priced_powers(scaled, units, rough * len(counts))
            except SolverError:
                continue
            if found:
                break
        else:
            return None
        amounts, used = np.maximum(found[0], 0) * sizes, sum(counts)
        prices = np.maximum(found[1], 0) * unit / units * group.is_needed
        weights = np.split(amounts[:used], np.cumsum(counts)[:-1])
        self._limits = np.maximum(self._limits, _LIMIT_GROWTH * prices)
        self._cost = max(float(cost @ amounts) * unit, 1e-3 * float(self.lone_powers.sum()))
        self._arriving = np.maximum(self._least_units, (rows[: len(units)].clip(0) @ amounts[:used])[None])
        charges = group.antenna_prices(np.maximum(found[2], 0) * unit * (1 + room))
        return Plan(np.append(prices, charges), weights, self._cost, float(cost[used:] @ amounts[used:]) * unit)
