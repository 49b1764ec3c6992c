"""Between a cell's matrices and the beams that are mixes of them. A program of single beams has no cells."""

import numpy as np

from solvers.base import Floats
from solvers.fast import program as at
from solvers.fast.jit import kernel
from solvers.fast.lanes import WIDTH
from solvers.fast.program import Program
from solvers.fast.skyline import ORIGIN, dot, solve_lower


@kernel
def spread_out(p: Program, vector: Floats) -> None:
    """Sets each beam's part to its mix of its cell's."""
    for cell in range(len(p.cells)):
        for beam in range(p.cells[cell, at.FIRST_BEAM], p.cells[cell, at.END_BEAM]):
            order = p.beams[beam, at.ORDER]
            for a in range(order):
                mixed = 0.0
                for u in range(p.cells[cell, at.ORDER] // order):
                    mixed += p.mixes[beam, u] * vector[p.cells[cell, at.X_START] + u * order + a]
                vector[p.beams[beam, at.X_START] + a] = mixed


@kernel
def gather_in(p: Program, vector: Floats) -> None:
    """The adjoint: moves each beam's part into its cell's."""
    for cell in range(len(p.cells)):
        for beam in range(p.cells[cell, at.FIRST_BEAM], p.cells[cell, at.END_BEAM]):
            order = p.beams[beam, at.ORDER]
            for a in range(order):
                own = p.beams[beam, at.X_START] + a
                for u in range(p.cells[cell, at.ORDER] // order):
                    vector[p.cells[cell, at.X_START] + u * order + a] += p.mixes[beam, u] * vector[own]
                vector[own] = 0.0


@kernel
def gather_hessians(p: Program, cell: int) -> None:
    """Block (u, v) of the cell's Hessian is the sum over its beams of mix_u mix_v times the beam's."""
    for beam in range(p.cells[cell, at.FIRST_BEAM], p.cells[cell, at.END_BEAM]):
        order, start = p.beams[beam, at.ORDER], p.beams[beam, at.HESSIAN_START]
        for u in range(p.cells[cell, at.ORDER] // order):
            for v in range(u + 1):
                weight = p.mixes[beam, u] * p.mixes[beam, v]
                for a in range(order if weight else 0):
                    row = p.cells[cell, at.HESSIAN_START] + p.dense[ORIGIN, u * order + a] + v * order
                    _add_times(p.factors, row, weight, start + p.dense[ORIGIN, a], a + 1)
    # So far each block has only its lower triangle.
    order = p.beams[p.cells[cell, at.FIRST_BEAM], at.ORDER]
    for u in range(p.cells[cell, at.ORDER] // order):
        for v in range(u):
            for a in range(order):
                corner = p.cells[cell, at.HESSIAN_START] + v * order
                for b in range(a):
                    lower = p.factors[np.uint64(corner + p.dense[ORIGIN, u * order + a] + b)]
                    p.factors[np.uint64(corner + p.dense[ORIGIN, u * order + b] + a)] = lower


@kernel
def _add_times(values: Floats, target: int, weight: float, source: int, length: int) -> None:
    for k in range(length):
        values[np.uint64(target + k)] += weight * values[np.uint64(source + k)]


@kernel
def couple_cell(p: Program, cell: int) -> None:
    """The part of Y in a cell's matrices, and of Y^T Y with it. Two of its cones may enter one row."""
    size, first = p.cells[cell, at.ORDER], p.beams[p.cells[cell, at.FIRST_BEAM], at.FIRST_ENTRY]
    for entry in range(first, p.beams[p.cells[cell, at.END_BEAM] - 1, at.END_ENTRY]):
        pack, lane = divmod(p.entries[entry, at.T_INDEX], at.PACK_SCALARS)
        beam, column = p.packs[pack, at.BEAM], (entry - first) * size
        order = p.beams[beam, at.ORDER]
        for a in range(order):
            through_t = -p.lanes[pack, (at.COLUMNS + 2 * a + 1) * WIDTH + lane] * p.coefficients[at.SOLVED_T, entry]
            for u in range(size // order):
                p.columns[column + u * order + a] = p.mixes[beam, u] * through_t
        solve_lower(p.factors, p.cells[cell, at.HESSIAN_START], p.dense, size, p.columns, column)
        for other in range(first, entry + 1):
            a, b = p.entries[entry, at.ROW], p.entries[other, at.ROW]
            overlap = dot(p.columns, column, p.columns, (other - first) * size, size)
            p.factors[p.band[ORIGIN, max(a, b)] + min(a, b)] += 2 * overlap if a == b and other < entry else overlap
