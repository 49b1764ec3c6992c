"""The local problem, the central problem and the power control of cells."""

from collections.abc import Sequence

import numpy as np

from solvers.base import Complexes, Floats, InfeasibleError, Ints, SolverError, Verdict
from solvers.cell import Cell
from solvers.fast import program as at
from solvers.fast.cell_builder import NONE, Bounds, CellBuilder
from solvers.fast.coordinates import to_cost, to_matrix
from solvers.fast.entry import run
from solvers.fast.interior import AIMED_ERROR, FAILED, INFEASIBLE, SOLVED
from solvers.fast.program import Program
from solvers.interfaces import LocalSolution, Relaxation, power_of
from solvers.power_control import PowerControl
from solvers.problem import Receiver

_LEAST_OBJECTIVE = 0.1  # of the cell's unit: an idle Tx need not know its tiny power to eight digits
_ROUGHER = 10


def _add_cell(builder: CellBuilder, cell: Cell, victims: Sequence[Receiver] | None = None) -> tuple[Bounds, Ints]:
    """With its own links' terms. Gives its bounds, and its receivers' rows as (surplus, intake) x receiver."""
    view, bounds = cell.view, builder.add_cell(cell, victims)
    own = zip(view.receivers, cell.arriving, strict=True)
    rows = np.array([builder.add_receiver(rx, unit, view.hardware.split_range) for rx, unit in own]).T
    builder.add(bounds.surplus, rows[0], np.array([1 / (rx.sinr or 1) for rx in view.receivers]))
    builder.add(bounds.lower[: len(cell.units)], rows[1], cell.unit / cell.units)
    return bounds, rows


def set_cell_cost(program: Program, number: int, cell: Cell, cost: Complexes | None, unit: float) -> None:
    size, start = program.cells[number, [at.ORDER, at.X_START]]
    costs = [to_cost(None if cost is None else cost[own], cell.links.dimension) for own in range(len(cell.units))]
    program.vectors[at.COST, start : start + size] = (np.array(costs) * cell.units[:, None] / unit).ravel()


def cell_matrices(program: Program, number: int, cell: Cell) -> Complexes:
    size, start = program.cells[number, [at.ORDER, at.X_START]]
    solved = program.vectors[at.BEST, start : start + size].reshape(len(cell.units), -1)
    return cell.matrices(np.array([to_matrix(each, cell.links.dimension) for each in solved]))


class FastCellLocal:
    """Only its cost changes, so each solve starts from the last."""

    def __init__(self, cell: Cell, scale: float = 1.0) -> None:
        self._cell = cell = cell.scaled(scale)
        builder, view = CellBuilder(), cell.view
        bounds, rows = _add_cell(builder, cell)
        sums = np.array([[builder.add_scalar() if view.sources[rx] else NONE for rx in view.served] for _ in range(2)])
        builder.add(sums[0], rows[0], -1.0)
        builder.add(sums[1], rows[1], 1.0)
        self._program = builder.build()
        places = builder.place(np.concatenate([bounds.upper, bounds.lower[len(view.served) :], sums.ravel()]))
        self._free = np.flatnonzero(places != NONE)  # the other values are zero
        self._places, self._units = places[self._free], cell.value_units[self._free]
        # A lower bound is the lesser of its centre and the floor, so this keeps it from going negative.
        is_lower = (self._free >= len(view.victims)) & (self._free < 2 * len(view.victims))
        self._least_centre = np.where(is_lower, 0.0, -np.inf)
        self._warm, self._least_objective = False, _LEAST_OBJECTIVE / scale
        self._matrices = np.zeros((len(cell.units), cell.links.dimension, cell.links.dimension), dtype=complex)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        program, cell = self._program, self._cell
        curvature = weights[self._free] * self._units**2 / cell.unit
        program.vectors[at.CURVATURE, self._places] = curvature
        program.vectors[at.COST, self._places] = (
            np.maximum(centres[self._free], self._least_centre) * curvature / -self._units
        )
        set_cell_cost(program, 0, cell, cost, cell.unit)
        outcome = run(program, self._warm, self._least_objective)
        if outcome == FAILED:
            # With many active bounds, rounding can stall it just short. ADMM corrects a rough step, not a lost one.
            pull = float(curvature @ (centres[self._free] / self._units) ** 2) / 2
            outcome = run(program, False, _ROUGHER * max(pull, self._least_objective))
        self._warm = outcome == SOLVED
        if not self._warm:
            raise (InfeasibleError if outcome == INFEASIBLE else SolverError)("the fast solver found no local solution")
        values = np.zeros(len(weights))
        values[self._free] = program.vectors[at.BEST, self._places] * self._units
        self._matrices = cell_matrices(program, 0, cell)
        return LocalSolution(values, power_of(self._matrices))

    def matrix(self) -> Complexes:
        return self._matrices


class FastCellCentral:
    def __init__(self, cells: Sequence[Cell]) -> None:
        builder, count = CellBuilder(), sum(len(each.units) for each in cells)
        receivers = {
            index: rx for cell in cells for index, rx in zip(cell.view.served, cell.view.receivers, strict=True)
        }
        rows, arriving, bounds = np.zeros((2, count), dtype=np.int64), np.zeros(count), []
        for cell in cells:
            served = list(cell.view.served)
            own, rows[:, served] = _add_cell(builder, cell, [receivers[rx] for rx in cell.view.victims])
            arriving[served] = cell.arriving
            bounds.append(own)
        for cell, own in zip(cells, bounds, strict=True):
            victims, first = list(cell.view.victims), len(cell.units)
            shares = cell.links.gains[first:] * cell.unit / arriving[victims]
            builder.add(own.upper, rows[0, victims], -shares)
            builder.add(own.lower[first:], rows[1, victims], shares)
        self._cells, self._program, self._rows, self._arriving = cells, builder.build(), rows, arriving

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        unit = float(np.mean([each.unit for each in self._cells]))
        for number, cell in enumerate(self._cells):
            set_cell_cost(self._program, number, cell, None if costs is None else costs[number], unit)
        outcome = run(self._program)
        if outcome != SOLVED:
            return Relaxation(Verdict.INFEASIBLE if outcome == INFEASIBLE else Verdict.FAILED)
        matrices = [cell_matrices(self._program, *each) for each in enumerate(self._cells)]
        prices = np.append(self._program.row_vectors[at.PRICE], 0.0)[self._rows] * unit / self._arriving
        return Relaxation(Verdict.SOLVED, matrices, prices.T)


def fast_powers(control: PowerControl) -> Floats | None:
    found = priced_powers(*control.in_units())
    return found[0] if found else None


def priced_powers(scaled: PowerControl, units: Floats, roughness: float = 0.0) -> tuple[Floats, Floats, Floats] | None:
    """The multiples, the prices of (surplus, intake) x receiver, and those of the loads. `scaled` is in `units`.

    It stops early, with prices well inside what the columns allow, at a gap of about `roughness`.
    """
    builder = CellBuilder()
    multiples = np.array([builder.add_scalar() for _ in scaled.cost])
    needs = scaled.receivers, units.tolist(), scaled.ranges.tolist(), *(each.tolist() for each in scaled.from_elsewhere)
    rows = np.array(list(map(builder.add_receiver, *needs))).T
    caps = np.array([builder.add_row(1.0) for _ in scaled.loads], dtype=np.int64)
    terms = np.vstack([scaled.surplus, scaled.intake, scaled.loads])
    builder.add(multiples, np.append(rows, caps)[:, None], terms)
    builder.add(np.array([builder.add_scalar() for _ in caps], dtype=np.int64), caps, 1.0)
    program = builder.build()
    program.vectors[at.COST, builder.place(multiples)] = scaled.cost
    outcome = run(program, False, roughness / AIMED_ERROR)
    if outcome == FAILED:
        raise SolverError("the fast solver found no accurate solution of the power control")
    prices = np.append(program.row_vectors[at.PRICE], 0.0)
    return (
        (program.vectors[at.BEST, builder.place(multiples)], prices[rows], -prices[caps]) if outcome == SOLVED else None
    )
