"""The convex step of an objective that is maximised, over columns or over the matrices of cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats, Ints, SolverError
from solvers.cell import Cell
from solvers.fast import program as at
from solvers.fast.cell_builder import CellBuilder
from solvers.fast.cells import cell_matrices, priced_powers, set_cell_cost
from solvers.fast.entry import run
from solvers.fast.interior import AIMED_ERROR, FAILED, SOLVED
from solvers.fast.program import Program
from solvers.objectives.gain import Aim
from solvers.power_control import PowerControl

_ROUGHER = 100


def aimed_powers(
    control: PowerControl, aim: Aim, units: Floats, roughness: float
) -> tuple[Floats, Floats, Floats] | None:
    """The multiples, the prices of kind x receiver, and those of the loads. `control` is at the aim's SINR targets."""
    builder = CellBuilder()
    multiples = np.array([builder.add_scalar() for _ in control.cost])
    rows, margins = _add_aim(builder, aim, units, control.ranges.tolist())
    caps = np.array([builder.add_row(1.0) for _ in control.loads])
    needed = (rows >= 0).ravel()[:, None]
    terms = np.vstack([np.vstack([control.surplus, control.intake]) / units.reshape(-1, 1) * needed, control.loads])
    sizes = 1 / np.maximum(np.abs(terms).max(axis=0), np.maximum(control.cost, 1e-150))
    builder.add(multiples, np.append(rows, caps)[:, None], terms * sizes)
    builder.add(np.array([builder.add_scalar() for _ in caps]), caps, 1.0)
    program = builder.build()
    program.vectors[at.COST, builder.place(multiples)] = control.cost * sizes
    if not _solve(program, builder.place(margins), aim, roughness):
        return None
    prices = np.append(program.row_vectors[at.PRICE], 0.0)
    return (
        program.vectors[at.BEST, builder.place(multiples)] * sizes,
        prices[rows].clip(0) / units,
        (-prices[caps]).clip(0),
    )


def least_powers(control: PowerControl) -> Floats | None:
    """For columns of any size, and needs that may lie far below what the caps allow."""
    sizes = 1 / np.maximum(control.loads.max(axis=0), 1e-150)
    scaled = replace(
        control, **{name: getattr(control, name) * sizes for name in ("surplus", "intake", "cost", "loads")}
    )
    scaled, units = scaled.in_units()
    found = priced_powers(scaled, units, AIMED_ERROR)
    return found[0] * sizes if found else None


def aimed_matrices(
    cells: Sequence[Cell], aim: Aim, units: Floats, cost: float
) -> tuple[list[Complexes], Floats] | None:
    """Each cell's matrices, and the prices of kind x receiver. The cells have the aim's targets. `cost` is a mW's."""
    builder, served = CellBuilder(), [rx for cell in cells for rx in cell.view.served]
    place = np.argsort(served)
    bounds = [builder.add_cell(cell, [aim.receivers[place[rx]] for rx in cell.view.victims]) for cell in cells]
    ranges = [cell.view.hardware.split_range for cell in cells for _ in cell.units]
    rows, margins = _add_aim(builder, aim, units, ranges)
    for cell, own in zip(cells, bounds, strict=True):
        reached, count = place[list(cell.view.reached)], len(cell.units)
        sinr, arriving = np.array([rx.sinr or 1 for rx in cell.view.receivers]), cell.links.gains * cell.unit
        surplus = np.append(cell.arriving / sinr, -arriving[count:])
        builder.add(np.append(own.surplus, own.upper), rows[0, reached], surplus / units[0, reached])
        builder.add(own.lower, rows[1, reached], arriving / units[1, reached])
    program = builder.build()
    for number, cell in enumerate(cells):
        powers = None if cell.back is None else np.array([cell.back.conj().T @ cell.back] * len(cell.units))
        set_cell_cost(program, number, cell, powers, 1 / cost)
    if not _solve(program, builder.place(margins), aim, 0.0):
        return None
    prices = np.append(program.row_vectors[at.PRICE], 0.0)[rows].clip(0) / units
    return [cell_matrices(program, *each) for each in enumerate(cells)], prices


def _add_aim(builder: CellBuilder, aim: Aim, units: Floats, ranges: Sequence[Sequence[float]]) -> tuple[Ints, Ints]:
    """The rows of kind x receiver, each in a unit of its own, and the scalars t."""
    allowance, rows = np.broadcast_to(aim.allowance, units.shape), []
    for rx, split_range, unit, (more_surplus, more_intake) in zip(
        aim.receivers, ranges, units.T, allowance.T, strict=True
    ):
        scaled = replace(rx, antenna_noise=0.0, circuit_noise=rx.circuit_noise / unit[0], harvest=rx.harvest / unit[1])
        noise = (rx.antenna_noise - more_surplus) / unit[0], (rx.antenna_noise + more_intake) / unit[1]
        rows.append(builder.add_receiver(scaled, 1.0, split_range, *noise))
    margins = np.array([builder.add_scalar() for _ in aim.rewards])
    builder.add(margins, np.transpose(rows)[..., None], -aim.demands / units[..., None])
    if aim.is_limited:
        limits = np.array([builder.add_row(1.0) for _ in margins])
        builder.add(np.array([margins, [builder.add_scalar() for _ in margins]]), limits, 1.0)
    return np.transpose(rows), margins


def _solve(program: Program, margins: Ints, aim: Aim, roughness: float) -> bool:
    """Whether it has a solution. Its accuracy is relative to the value, which is 1."""
    program.vectors[at.COST, margins] = -aim.rewards
    for rougher in (1, _ROUGHER):
        if (outcome := run(program, False, rougher * max(roughness / AIMED_ERROR, 1))) != FAILED:
            return outcome == SOLVED
    raise SolverError("the fast solver found no accurate step")
