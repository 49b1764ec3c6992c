"""Steps from point to point, while the objective rises."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.ascent.table import Mixture, Table
from solvers.base import Complexes, Floats, SolverError
from solvers.objectives.gain import SINR, Aim, Point
from solvers.receiver import Receiver

POWER_COST = 2e-5  # of the value, for all the power that the caps allow: of equally good designs it picks the cheapest
DESIGN_MARGIN, PLAN_MARGIN = 1e-6, 2e-5  # on the floors. A plan leaves its design room to meet them.
FIRST_REACH, _LEAST_REACH, _MOST_REACH = 0.4, 2e-3, 3.0
_WIDENING, _NARROWING, _AFTER_A_MISS = 1.6, 0.55, 0.3
_AS_FORETOLD = 0.5  # of the gain that the step's model promised


@dataclass(frozen=True, eq=False)
class Step:
    """The solution of an Aim. Prices are in shares of the value, for a mW or for a whole cap."""

    aim: Aim
    mixture: Mixture
    prices: Floats  # kind x receiver
    load_prices: Floats
    merit: float  # the value, less any penalty
    matrices: list[Complexes] | None = None  # of each Tx, where the step was over those


Solve = Callable[[Aim, Point], Step | None]


@dataclass
class Climb:
    """A place on the way up. Where steps are only local models, each must gain, or else the reach shrinks."""

    table: Table  # of which only the objective, the floors and the ranges count
    point: Point
    reach: float = FIRST_REACH
    last: Step | None = None

    def go(self, solve: Solve, margin: float, most_steps: int, tolerance: float) -> Step | None:
        """The best of so many steps. The first always counts, since `point` may be out of date."""
        table, self.last = self.table, None
        is_exact, leap = table.objective.has_bound(table.floors, table.ranges), 1.0
        before: Step | None
        for _ in range(most_steps):
            before, step = self.last, solve(self.aim(margin, leap), self.point)
            gain = step.merit / (before.merit if before else self.point.value) - 1 if step else -1.0
            if step and (gain > 0 or before is None):
                self.last, self.point = step, step.mixture.point
            # How far it ended from where it was posed. A plain step that loses is at the top too.
            miss = abs((1 + gain) / leap - 1) if leap > 1 or gain > 0 or (step and not before) else 0.0
            leap = table.objective.ahead(self.point, step.prices) / self.point.value if step and gain > 0 else 1.0
            if is_exact and max(miss, leap - 1) < tolerance:
                break
            if not is_exact and not self._adapt(gain, before is None and step is not None, tolerance):
                break
        return self.last

    def aim(self, margin: float, leap: float = 1.0) -> Aim:
        """Posed at `leap` times the present value."""
        table, point = self.table, replace(self.point, value=leap * self.point.value)
        floors = [_raised(rx, margin) for rx in table.floors]
        return table.objective.aim(floors, table.ranges, point, self.reach)

    def _adapt(self, gain: float, is_first: bool, tolerance: float) -> bool:
        """Whether to go on. A smooth objective near its top gains about the square of the reach, or less."""
        if is_first:
            return True
        is_steep = gain > _AS_FORETOLD * np.log1p(self.reach) ** 2 / 10
        factor = _AFTER_A_MISS if gain <= 0 else _WIDENING if is_steep else _NARROWING if gain < 3 * tolerance else 1.0
        self.reach = float(np.clip(self.reach * factor, _LEAST_REACH, _MOST_REACH))
        return gain > tolerance or (self.reach > _LEAST_REACH and self.reach**2 > tolerance)


def _raised(rx: Receiver, margin: float) -> Receiver:
    return replace(rx, sinr=rx.sinr * (1 + margin), harvest=rx.harvest * (1 + margin))


def over_columns(table: Table, budget: float, penalties: Floats | float = 0.0, roughness: float = 0.0) -> Solve:
    """`budget` is all the power that the caps allow. All of that in one column costs its penalty times the value."""
    return partial(_step, table, budget, penalties, roughness)


def _step(
    table: Table, budget: float, penalties: Floats | float, roughness: float, aim: Aim, point: Point
) -> Step | None:
    from solvers.fast.aimed import aimed_powers

    surplus, powers = table.surplus_at(np.array([rx.sinr for rx in aim.receivers])), table.control.cost / budget
    control = replace(table.control, surplus=surplus, cost=(POWER_COST + penalties) * powers)
    with suppress(SolverError):
        if (found := aimed_powers(control, aim, row_units(aim, point), roughness)) is not None:
            multiples, prices, load_prices = found
            if mixture := table.mixed(multiples) or (roughness and Mixture(multiples.clip(0), point)):
                penalty = float(penalties * powers @ mixture.multiples)
                return Step(aim, mixture, prices, load_prices, mixture.point.value / (1 + penalty))
    return None


def row_units(aim: Aim, point: Point) -> Floats:
    """kind x receiver: about the size of the terms of each surplus and intake."""
    sinr = np.array([rx.sinr or 1 for rx in aim.receivers])
    units = point.arriving.copy()
    units[SINR] *= np.maximum(point.achieved[SINR] / sinr, 1)
    return np.asarray(np.maximum(units, aim.demands.max(axis=2) * (not aim.is_limited)))


def first_mixture(table: Table, margin: float, offered: Floats | None = None) -> Mixture | None:
    """Any that meets the floors: these multiples, or else the cheapest."""
    from solvers.fast.aimed import least_powers

    if offered is not None and (found := table.mixed(offered)):
        return found
    with suppress(SolverError):
        if (multiples := least_powers(table.with_floors_raised(margin))) is not None:
            return table.mixed(multiples)
    return None
