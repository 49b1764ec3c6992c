"""The master problem: the power control over every Tx's columns, whose multipliers are the next prices.

A price vector lists each receiver's price for its surplus, then those for its intake, and then one for each capped
antenna. All are in mW of total power per mW.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from solvers.base import Floats, SolverError
from solvers.cell import demand_within
from solvers.power_control import Member, PowerControl
from solvers.prices.answer import Income

_MOST_MOVE = 0.5  # of a price, in one round of levelling
_FIRST_LIMIT, _LIMIT_GROWTH = 10.0, 4.0  # over what a lone receiver would pay, and over the last price


class Group:
    """What the master knows of the Tx: no channel is among it."""

    def __init__(self, members: Sequence[Member], widths: Sequence[int]) -> None:
        """`widths` are those of each member's columns."""
        self.members = members
        served = [rx for each in members for rx in each.reached[: len(each.receivers)]]
        self.size, row = 2 * len(served), {rx: place for place, rx in enumerate(served)}
        self.places, caps, antenna_caps = [], [], []  # each member's prices, in the order of its columns' numbers
        for member, width in zip(members, widths, strict=True):
            rows, antennas = np.array([row[rx] for rx in member.reached]), width - 2 * len(member.reached) - 1
            self.places.append(np.concatenate([rows, rows + len(served), self.size + np.arange(antennas)]))
            self.size += antennas
            antenna_caps += [member.hardware.max_antenna_power] * antennas
            caps.append(min(member.hardware.max_power, max(antennas, 1) * member.hardware.max_antenna_power))
        self.caps, self.antenna_caps = np.array(caps), np.array(antenna_caps)
        self.receivers = [rx for each in members for rx in each.receivers]
        ranges = [
            each.hardware.split_range if rx.sinr and rx.harvest else (0, 1) for each in members for rx in each.receivers
        ]
        self.demands = np.array(list(map(demand_within, self.receivers, ranges)))
        self.is_needed = np.array([(rx.sinr > 0, rx.harvest > 0) for rx in self.receivers]).T
        self._needs = np.array([(rx.antenna_noise, rx.circuit_noise, rx.harvest_input) for rx in self.receivers]).T
        self._ranges = np.array(ranges, dtype=float).T

    def bound(self, prices: Floats, thetas: Floats) -> float:
        """The least total power that could earn the needs, if a mW of each Tx earns at most its theta.

        The needs are worth D = sum min_rho lambda (sigma^2 + delta^2 / rho) + mu (e / (1 - rho) - sigma^2).
        """
        (rate, harvest), (noise, decode, intake) = prices[: self.is_needed.size].reshape(2, -1), self._needs
        a, b = rate * decode + 1e-300, harvest * intake + 1e-300
        split, rest = np.sqrt([a, b]) / (np.sqrt(a) + np.sqrt(b))
        low, high = self._ranges
        split, rest = np.clip(split, low, high), np.clip(rest, 1 - high, 1 - low)
        needs = (
            np.sum(a / split + b / rest + (rate - harvest) * noise) - prices[self.is_needed.size :] @ self.antenna_caps
        )
        spent = 0.0
        for tx in np.argsort(-thetas):
            if needs > 0 and thetas[tx] > 0:
                spent, needs = spent + min(self.caps[tx], needs / thetas[tx]), needs - thetas[tx] * self.caps[tx]
        return inf if needs > 1e-200 else float(spent)

    def levelled(self, prices: Floats, thetas: Floats, incomes: Sequence[Income]) -> Floats:
        """A bound is best where all thetas are equal. So the prices that pay a Tx move it towards the median.

        That moves the thetas of its neighbours too, though by less, so it takes a few rounds.
        """
        amounts, harvesters = np.array(incomes).T
        excess = ((thetas - max(float(np.median(thetas)), 1.0)) / np.maximum(amounts, np.maximum(thetas, 1))).clip(
            -_MOST_MOVE, _MOST_MOVE
        )
        served = [rx for each in self.members for rx in each.reached[: len(each.receivers)]]
        factors = np.tile(
            np.repeat(1 - excess * (harvesters < 0), [len(each.receivers) for each in self.members]), (2, 1)
        )
        for harvester, cut in zip(harvesters, excess, strict=True):
            if harvester >= 0 and cut > 0:
                factors[1, np.equal(served, harvester)] *= 1 - cut
        return np.asarray(prices * np.append(factors, np.ones(len(self.antenna_caps))))

    def by_receiver(self, prices: Floats) -> Floats:
        """(surplus, intake) x receiver, by their numbers."""
        served = [rx for each in self.members for rx in each.reached[: len(each.receivers)]]
        table = np.zeros((2, max(served) + 1))
        table[:, served] = prices[: self.is_needed.size].reshape(2, -1)
        return table

    def earnings(self, tx: int, prices: Floats, columns: Floats) -> Floats:
        """Of that member's columns, less the prices of its antennas."""
        own, links = prices[self.places[tx]], 2 * len(self.members[tx].reached)
        return np.asarray(columns[:, :links] @ own[:links] - columns[:, links + 1 :] @ own[links:])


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
        self._arriving, self._cost = group.demands * np.ones((2, count)), float(self.lone_powers.sum())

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
        self._arriving = np.maximum(group.demands, (rows[: len(units)].clip(0) @ amounts[:used])[None])
        charges = self._antenna_prices(np.maximum(found[2], 0) * unit * (1 + room))
        return Plan(np.append(prices, charges), weights, self._cost, float(cost[used:] @ amounts[used:]) * unit)

    def _antenna_prices(self, of_loads: Floats) -> Floats:
        is_antenna: list[bool] = []
        for member, places in zip(self._group.members, self._group.places, strict=True):
            is_antenna += [False] * bool(member.hardware.max_power < inf) + [True] * (
                len(places) - 2 * len(member.reached)
            )
        return np.asarray(of_loads[np.array(is_antenna, dtype=bool)] / self._group.antenna_caps)
