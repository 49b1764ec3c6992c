"""What the root knows of its Tx, and what their answers to prices prove.

A price vector lists each receiver's price for its surplus, then those for its intake, and then one for each capped
antenna. All are in mW of total power per mW.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from solvers.base import Floats
from solvers.cell import demand_within
from solvers.power_control import Member
from solvers.prices.answer import Income
from solvers.receiver import Receiver

_MOST_MOVE = 0.5  # of a price, in one round of levelling


class Group:
    """No channel is among it."""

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
            caps.append(member.hardware.most_power(max(antennas, 1)))
        self.caps, self.antenna_caps = np.array(caps), np.array(antenna_caps)
        self.receivers = [rx for each in members for rx in each.receivers]
        ranges = [
            each.hardware.split_range if rx.sinr and rx.harvest else (0, 1) for each in members for rx in each.receivers
        ]
        self.demands = np.array(list(map(demand_within, self.receivers, ranges)))
        self.is_needed = np.array([(rx.sinr > 0, rx.harvest > 0) for rx in self.receivers]).T
        self._needs = np.array([(rx.antenna_noise, rx.circuit_noise, rx.harvest_input) for rx in self.receivers]).T
        self.ranges = np.array(ranges, dtype=float)
        self.totals = np.array([each.hardware.max_total_power for each in members])

    def bound(self, prices: Floats, thetas: Floats) -> float:
        """The least total power that could earn the needs, if a mW of each Tx earns at most its theta."""
        needs = self.needs(prices)
        if self.totals[0] == inf:
            return self._least_cost(needs, thetas, np.ones(len(thetas)))
        if self.most_earned(thetas) < needs:
            return inf
        # Any price on the cap on the total gives a bound.
        fees = (0.0, *(self.totals.min() * np.geomspace(1e-4, 1e4, 400 if np.ptp(self.totals) else 0)))
        return float(max(self._least_cost(needs, thetas, 1 + fee / self.totals) - fee for fee in fees))

    def needs(self, prices: Floats, receivers: Sequence[Receiver] | None = None) -> float:
        """Their worth, with its own targets or with these, less that of the antennas' caps:

        D = sum min_rho lambda (sigma^2 + delta^2 / rho) + mu (e / (1 - rho) - sigma^2).
        """
        (rate, harvest), (noise, decode, intake) = prices[: self.is_needed.size].reshape(2, -1), self._needs
        intake = intake if receivers is None else np.array([rx.harvest_input for rx in receivers])
        if not np.isfinite(intake).all():
            return inf
        a, b = rate * decode + 1e-300, harvest * intake + 1e-300
        split, rest = np.sqrt([a, b]) / (np.sqrt(a) + np.sqrt(b))
        low, high = self.ranges.T
        split, rest = np.clip(split, low, high), np.clip(rest, 1 - high, 1 - low)
        return float(
            np.sum(a / split + b / rest + (rate - harvest) * noise) - prices[self.is_needed.size :] @ self.antenna_caps
        )

    def most_earned(self, thetas: Floats) -> float:
        """By all Tx within their caps, which must be finite. The best earners take what the total allows."""
        if self.totals[0] == inf:
            return float(thetas.clip(0) @ self.caps)
        order = np.argsort(-thetas * self.totals)
        shares = np.diff(np.minimum(np.cumsum((self.caps / self.totals)[order]), 1), prepend=0)
        return float(shares @ (thetas.clip(0) * self.totals)[order])

    def antenna_prices(self, of_loads: Floats) -> Floats:
        """From the prices of a power control's loads."""
        is_antenna: list[bool] = []
        for member, places in zip(self.members, self.places, strict=True):
            is_antenna += [False] * bool(member.hardware.max_power < inf)
            is_antenna += [True] * (len(places) - 2 * len(member.reached))
        return np.asarray(of_loads[np.flatnonzero(is_antenna)] / self.antenna_caps)

    def _least_cost(self, needs: float, thetas: Floats, costs: Floats) -> float:
        spent = 0.0
        for tx in np.argsort(-thetas / costs):
            if needs > 0 and thetas[tx] > 0:
                spent += costs[tx] * min(self.caps[tx], needs / thetas[tx])
                needs -= thetas[tx] * self.caps[tx]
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
