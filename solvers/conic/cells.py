"""The local problem, the central problem and the power control of cells."""

from collections.abc import Sequence
from math import inf
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.base import Complexes, Floats, InfeasibleError, SolverError, Verdict
from solvers.cell import Cell, fixed_ratio
from solvers.columns import effects
from solvers.conic.constraints import Beam, product_at_least, robust_bound
from solvers.conic.driver import Answer, attempts
from solvers.interfaces import LocalSolution, Relaxation, power_of
from solvers.power_control import Member, PowerControl
from solvers.problem import Receiver

_ACCEPTED_SHORTFALL = 3e-6


class _CellBeams:
    """A Tx's matrices within its caps, with the surplus and the intake that they give its own receivers."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._beams = cell, [Beam(cell.links) for _ in cell.units]
        self.cost = sum(beam.cost for beam in self._beams)
        self.constraints = [each for beam in self._beams for each in beam.constraints]
        self._total = self._mixed(cell.units / cell.unit)
        antennas, hardware = cp.diag(self._total)[: cell.links.dimension], cell.view.hardware
        if hardware.max_power < inf:
            self.constraints.append(cp.sum(antennas) * (cell.unit / hardware.max_power) <= 1)
        self.load = cp.sum(antennas) * (cell.unit / hardware.max_total_power)  # on the cap on the total
        if hardware.max_antenna_power < inf:
            self.constraints.append(antennas * (cell.unit / hardware.max_antenna_power) <= 1)
        self.surplus, self.intake = [], []
        for own, rx in enumerate(cell.view.receivers):
            self.surplus.append(self._bound(own, self._mixed(cell.surplus_mix(own)), 1) / rx.sinr if rx.sinr else 0)
            self.intake.append(self.least(own) * (cell.unit / cell.units[own]) if rx.harvest else 0)

    def least(self, link: int) -> Any:
        return self._bound(link, self._total, 1) if self._cell.links.has_floor[link] else 0

    def largest(self, link: int) -> Any:
        return self._bound(link, self._total, -1)

    def set_cost(self, cost: Complexes | None, unit: float) -> None:
        for own, beam in enumerate(self._beams):
            beam.set_cost(None if cost is None else cost[own], self._cell.units[own] / unit)

    def value(self) -> Complexes:
        strengths, axes = np.linalg.eigh([beam.value() for beam in self._beams])
        return self._cell.matrices((axes * strengths.clip(0)[:, None, :]) @ axes.conj().swapaxes(1, 2))

    def _mixed(self, mix: Floats) -> Any:
        return sum(weight * beam.real_form for weight, beam in zip(mix, self._beams, strict=True))

    def _bound(self, link: int, form: Any, sign: int) -> Any:
        bound = cp.Variable()
        self.constraints.append(robust_bound(self._cell.links, link, form, bound, sign))
        return bound


def _needs(rx: Receiver, unit: float, split_range: Sequence[float], surplus: Any, intake: Any) -> list[Any]:
    noise, decode, harvest = np.array([rx.antenna_noise, rx.circuit_noise, rx.harvest_input]) / unit
    if (fixed := fixed_ratio(rx, split_range)) is not None:
        decodes = [cp.Constant(0) + surplus >= noise + decode / fixed] if rx.sinr else []
        return decodes + ([cp.Constant(0) + intake >= harvest / (1 - fixed) - noise] if rx.harvest else [])
    share, one, (low, high) = cp.Variable(1), np.ones(1), split_range  # of the largest ratio
    return [
        product_at_least(share, surplus - noise * one, decode / high * one),
        product_at_least((1 - high * share) / (1 - low), intake + noise * one, harvest / (1 - low) * one),
        *[share >= low / high] * bool(low > 0),
        *[share <= 1] * bool(high < 1),
    ]


class ConicCellLocal:
    def __init__(self, cell: Cell) -> None:
        view, own = cell.view, len(cell.units)
        self._cell, self._beams = cell, (beams := _CellBeams(cell))
        victims = len(view.victims)
        self._values = values = cp.Variable(2 * victims + 2 * own, nonneg=True)
        limits = [values[victim] >= beams.largest(own + victim) for victim in range(victims)]
        limits += [values[victims + victim] <= beams.least(own + victim) for victim in range(victims)]
        for place, (index, rx) in enumerate(zip(view.served, view.receivers, strict=True)):
            upper, lower = values[2 * victims + place], values[2 * victims + own + place]
            surplus, intake = beams.surplus[place] - upper, beams.intake[place] + lower
            limits += _needs(rx, cell.arriving[place], view.hardware.split_range, surplus, intake)
            limits += [] if view.sources[index] else [upper == 0, lower == 0]
        limits += [beams.load <= 1] * (view.hardware.max_total_power < inf)
        self._curvature, self._pull = cp.Parameter(values.size, nonneg=True), cp.Parameter(values.size)
        penalty = self._curvature @ cp.square(values) / 2 - self._pull @ values
        self.problem = cp.Problem(cp.Minimize(beams.cost + penalty), beams.constraints + limits)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        units = self._cell.value_units
        self._curvature.value = curvature = weights * units**2 / self._cell.unit
        self._pull.value = curvature * centres / units
        self._beams.set_cost(cost, self._cell.unit)
        for answer in attempts(self.problem, least_objective=1.0):
            if answer is Answer.INFEASIBLE:
                raise InfeasibleError("the local problem has no solution")
            if answer is Answer.ACCURATE:
                return LocalSolution(self._values.value * units, power_of(self.matrix()))
        raise SolverError("Clarabel found no accurate solution of the local problem")

    def matrix(self) -> Complexes:
        return self._beams.value()


class ConicCellCentral:
    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells, self._beams = cells, list(map(_CellBeams, cells))
        both = list(zip(cells, self._beams, strict=True))
        limits = []
        for cell, beams in both:
            for place, (index, rx) in enumerate(zip(cell.view.served, cell.view.receivers, strict=True)):
                surplus, intake = beams.surplus[place], beams.intake[place]
                for other, theirs in (both[tx] for tx in cell.view.sources[index]):
                    link = other.links.receivers.index(index)
                    share = other.links.gains[link] * other.unit / cell.arriving[place]
                    surplus = surplus - share * theirs.largest(link) if rx.sinr else surplus
                    intake = intake + share * theirs.least(link) if rx.harvest else intake
                limits += _needs(rx, cell.arriving[place], cell.view.hardware.split_range, surplus, intake)
        limits += [each for beams in self._beams for each in beams.constraints]
        if cells[0].view.hardware.max_total_power < inf:
            limits.append(sum(each.load for each in self._beams) <= 1)
        self.problem = cp.Problem(cp.Minimize(sum(each.cost for each in self._beams)), limits)

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        for tx, beams in enumerate(self._beams):
            beams.set_cost(None if costs is None else costs[tx], sum(each.unit for each in self._cells) / 10)
        for answer in attempts(self.problem):
            if answer is Answer.INFEASIBLE:
                return Relaxation(Verdict.INFEASIBLE)
            matrices = [beams.value() for beams in self._beams]
            if answer is Answer.ACCURATE and shortfall(self._cells, matrices) <= _ACCEPTED_SHORTFALL:
                return Relaxation(Verdict.SOLVED, matrices)
        return Relaxation(Verdict.FAILED)


def shortfall(cells: Sequence[Cell], matrices: Sequence[Complexes]) -> float:
    """The share by which the matrices must grow to meet every target, or by which they pass a cap."""
    columns = [effects(cell.links, stack[None]) for cell, stack in zip(cells, matrices, strict=True)]
    control, ones = PowerControl.of([Member.of(each.links) for each in cells], columns), np.ones(len(cells))
    return max(control.least_scale(ones), float((control.loads @ ones).max(initial=0))) - 1


def conic_powers(control: PowerControl) -> Floats | None:
    scaled, units = control.in_units()
    multiples = cp.Variable(len(scaled.cost), nonneg=True)
    limits = [scaled.loads @ multiples <= 1] if len(scaled.loads) else []
    for rx, unit, split_range, surplus, intake, interference, feed in zip(
        scaled.receivers,
        units,
        scaled.ranges,
        scaled.surplus,
        scaled.intake,
        *scaled.from_elsewhere / units,
        strict=True,
    ):
        limits += _needs(rx, unit, split_range, surplus @ multiples - interference, intake @ multiples + feed)
    for answer in attempts(cp.Problem(cp.Minimize(scaled.cost @ multiples), limits)):
        # A rough answer will do: the caller scales the powers to meet every target exactly.
        return None if answer is Answer.INFEASIBLE else np.asarray(multiples.value)
    raise SolverError("Clarabel found no accurate solution of the power control")
