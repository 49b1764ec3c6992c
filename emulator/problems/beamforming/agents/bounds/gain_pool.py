"""The root's columns under an objective that is maximised. Its master climbs, and its bound is on that objective.

Until some mixture meets the floors it is the pool of the least power, which can also prove that none does.
"""

from collections.abc import Sequence
from dataclasses import replace as replace_fields
from math import inf
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from emulator.problems.beamforming.agents.bounds.messages import Ask, Call, Introduction, Purpose
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.messages import Decision
from emulator.problems.beamforming.agents.power_control import Offers
from emulator.protocol.events import Proved
from emulator.protocol.messages import Abort, Order, Rank
from solvers.ascent.climb import FIRST_REACH, PLAN_MARGIN, POWER_COST, Climb, Solve, first_mixture, over_columns
from solvers.ascent.powers import best_start, starts_of
from solvers.ascent.table import Table
from solvers.backends import Backend
from solvers.base import Floats
from solvers.objectives.gain import SINR, Gain, Point
from solvers.prices.answer import RAISES
from solvers.prices.master import Plan
from solvers.receiver import Receiver

_ROUGHNESS, _ROUGHEST = 0.1, 0.03  # of the gap, and of the value
_STEPS = 8  # of the master in a round
_RESTART_ROUNDS = (0, 1, 3, 6)
_NEAR_REACH = 0.05
_STALLED_ROUNDS = 8


class Start(NamedTuple):
    """From another method: the prices of the first call, in shares of the value, and their SINR targets."""

    prices: Floats
    sinr: Floats


class GainPool(ColumnPool):
    def __init__(
        self,
        objective: Gain,
        ballot: Rank,
        introductions: Sequence[Introduction],
        first_number: int,
        tolerance: float,
        start: Start | None = None,
    ) -> None:
        super().__init__(ballot, introductions, first_number)
        group, weights = self._group, tuple(weight for each in introductions for weight in each.limits.weights)
        self._objective, self._tolerance, self._start = replace_fields(objective, weights=weights), tolerance, start
        self._budget = 1.0  # all the power that the caps allow, once there are offers
        self.is_provable = self._objective.has_bound(group.receivers, group.ranges)
        self._sinr = self._floors = np.array([rx.sinr for rx in group.receivers])  # of the latest call
        self._climb: Climb | None = None
        self._designed: tuple[Table, Point] | None = None
        self._planned_earnings, self._roughness = 0.0, 0.0
        self._costs: list[float] = []  # of the master, round by round

    def review(self) -> bool:
        group, before = self._group, self.bound
        if self.call.purpose == Purpose.OPEN:
            return False
        if not (self._climb and self.plan):
            is_refuted = self.is_complete and group.bound(self._prices, self._thetas_at(group.receivers)) == inf
            self.bound = inf if is_refuted else before
            return is_refuted
        if self.is_complete and self.is_provable and not (before and self.call.purpose == Purpose.REFINE):
            prices, value = (
                self._prices[: group.is_needed.size].reshape(2, -1),
                1 / min(self.plan.cost, self.design_cost),
            )
            self.bound = max(
                before, 1 / self._objective.bound(group.receivers, group.ranges, prices, self._slack, value)
            )
        if self.call.purpose == Purpose.GENERATE:
            self._estimate(self.plan.cost)
        return self.bound > before

    def proof(self) -> Proved:
        return Proved(self.members, -inf if self.bound == inf else 1 / self.bound, self.call.key)

    def refutation(self) -> Abort | None:
        return None if self._climb else super().refutation()

    def design(self, order: Order) -> Decision | None:
        reach = _NEAR_REACH if self._climb or self._start else FIRST_REACH
        offers = Offers(order, self.offers, 0.0, Backend("fast"))
        (found, climb), self._budget = offers.best_for(self._objective, self._tolerance, reach), offers.budget
        self._designed = (climb.table, climb.point) if climb else self._designed
        return found

    def replan(self) -> bool:
        table = self._table()
        costs = np.array([each.cost for sender in self._senders.values() for each in sender.columns.values()])
        solve, climb = over_columns(table, self._budget, costs - 1), self._climb
        if climb and self._designed and self._designed[1].value > climb.point.value and not self.has_settled:
            climb.point = self._designed[1]
        if climb is None or not self._go(climb, table, solve):
            first = first_mixture(table, PLAN_MARGIN)
            point = self._designed[1] if self._designed and climb is None else first and first.point
            self._climb = climb = Climb(table, point) if point else None
            if not (climb and self._go(climb, table, solve)):
                self._climb, self._sinr, self.gap = None, self._floors, 1.0
                return super().replan()
        assert self._climb and self._climb.last
        self.rounds, step = self.rounds + 1, self._climb.last
        self._costs.append(1 / step.merit)
        self._roughness = min(_ROUGHNESS * self.gap, _ROUGHEST) * (self.is_provable and not self._start)
        if self._roughness > self._tolerance / 10:
            rough = over_columns(table, self._budget, costs - 1, self._roughness)
            step = rough(self._climb.aim(PLAN_MARGIN), self._climb.point) or step
        start, self._start = self._start or Start(step.prices, np.array([rx.sinr for rx in step.aim.receivers])), None
        self._sinr = start.sinr if self._objective.kind == SINR else self._floors
        prices = self._budget * np.append(
            start.prices * self._group.is_needed, self._group.antenna_prices(step.load_prices)
        )
        weights = table.by_member(step.mixture.multiples)
        earned = (
            self._group.earnings(tx, prices, columns) @ own
            for tx, (columns, own) in enumerate(zip(self._tables(), weights, strict=True))
        )
        self.plan, self._planned_earnings = Plan(prices, weights, self._costs[-1], 0.0), float(sum(earned))
        return True

    def _go(self, climb: Climb, table: Table, solve: Solve) -> bool:
        climb.table, climb.reach = table, max(climb.reach, min(_NEAR_REACH, 3 * self.gap**0.5))
        if self._designed and len(self._costs) in _RESTART_ROUNDS and not self._start:
            self._climb = climb = best_start(climb, starts_of(*self._designed), solve, self._tolerance)
        return climb.go(solve, PLAN_MARGIN, _STEPS, max(self._tolerance, self.gap / 100) / 2) is not None

    def _estimate(self, cost: float) -> None:
        """Without a bound, from what the answers would add to the plan's earnings. A master that stalls has ended."""
        gain = (self._group.most_earned(self._earned() - POWER_COST) - self._planned_earnings) / self._budget
        self.estimate = self.bound if self.is_provable else cost / (1 + max(gain, 0))
        last = self._costs[-_STALLED_ROUNDS:]
        if len(last) == _STALLED_ROUNDS and max(last) <= (1 + self._tolerance) * min(last):
            self.estimate = cost
        if self.is_complete:
            self.gap = float(np.clip(1 - self.estimate / cost, 0, 1))

    def _slack(self, receivers: Sequence[Receiver]) -> float:
        return self._group.most_earned(self._thetas_at(receivers)) - self._group.needs(self._prices, receivers)

    def _thetas_at(self, receivers: Sequence[Receiver]) -> Floats:
        """A theta is convex in 1 / gamma, so its chords lie above it."""
        decodes = self._sinr > 0
        rise = (np.array([rx.sinr for rx in receivers])[decodes] / self._sinr[decodes]).min(initial=inf)
        thetas, knots = np.array([self.thetas[tx] for tx in self._senders]), 1 - 1 / np.append(1, RAISES)
        if self._objective.kind != SINR or rise == 1:
            return thetas
        above = [each.thetas_above for each in self._senders.values()]
        if rise < 1 or any(len(each) != len(RAISES) for each in above):
            return np.full(len(thetas), 1e100)
        return np.array(
            [np.interp(1 - 1 / rise, knots, (theta, *more)) for theta, more in zip(thetas, above, strict=True)]
        )

    def _table(self) -> Table:
        lines = [np.array([each.lines for each in sender.columns.values()]) for sender in self._senders.values()]
        return Table(self._objective, self._group.members, super()._tables(), lines)

    def _tables(self) -> list[Floats]:
        """At the SINR targets of the next call."""
        tables, first = super()._tables(), 0
        for columns, sender in zip(tables, self._senders.values(), strict=True):
            lines = np.array([each.lines for each in sender.columns.values()])
            sinr = self._sinr[first : (first := first + lines.shape[1])]
            columns[:, : len(sinr)] = (lines[..., 0] / np.where(sinr > 0, sinr, inf)[:, None] + lines[..., 1]).min(
                axis=2
            )
        return tables

    def _issue(self, purpose: Purpose, prices: Floats, asks: list[Ask]) -> Call:
        if self._objective.kind == SINR:
            own = np.split(self._sinr, np.cumsum([len(each.receivers) for each in self._group.members])[:-1])
            asks = [replace(ask, sinr=tuple(sinr.tolist())) for ask, sinr in zip(asks, own, strict=True)]
        return super()._issue(purpose, prices, asks)
