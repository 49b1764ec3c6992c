"""A Tx's best matrices at given prices, and the errors that show that none are better."""

from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats, SolverError
from solvers.cell import Cell
from solvers.fast import program as at
from solvers.fast.cell_builder import NONE, CellBuilder
from solvers.fast.cells import cell_matrices, set_cell_cost
from solvers.fast.entry import run
from solvers.fast.interior import SOLVED
from solvers.fast.lanes import WIDTH
from solvers.links import Links
from solvers.problem import Hardware

_LEAST_PRICE = 1e-7  # a bound with no price at all would drift away
_ROUGHER = 1e3


class FastAnswer:
    """Maximises what the matrices earn, less tr(charge W), at a total power of at most one unit."""

    def __init__(self, links: Links) -> None:
        cell = Cell.alone(links)
        cell = replace(cell, units=np.maximum(cell.units / cell.unit, 1e-3))
        self._cell = cell = replace(cell, links=replace(links, view=replace(cell.view, hardware=Hardware(cell.unit))))
        builder, served = CellBuilder(), len(cell.units)
        bounds = builder.add_cell(cell, None)
        self._program = builder.build()
        self._cones = np.array([np.concatenate([bounds.surplus, bounds.upper]), bounds.lower])
        self._used = self._cones != NONE
        self._worth = np.ones(self._cones.shape)
        self._worth[0, served:] = -1
        self._worth[0, :served] = cell.units / cell.unit / [rx.sinr or 1 for rx in cell.view.receivers]
        self._least = _LEAST_PRICE / np.maximum(np.abs(self._worth), 1)
        # Each cone's dual matrix, by the places of its real parts.
        pack, lane = np.divmod(self._cones[self._used], at.PACK_SCALARS)
        size = links.dimension + 1
        starts = self._program.packs[pack, at.OFFSET] + lane
        self._duals = starts[:, None, None] + 2 * WIDTH * np.arange(size**2).reshape(size, size)

    def solve(self, prices: Floats, charges: Complexes) -> tuple[Complexes, Complexes]:
        """`prices` are in the links' units. Gives the matrices, and errors laid out as in a Witness."""
        program, cell = self._program, self._cell
        program.vectors[at.COST, self._cones[self._used]] = (-self._worth * np.maximum(prices, self._least))[self._used]
        set_cell_cost(program, 0, cell, charges, cell.unit)
        if run(program, False, 1.0) != SOLVED and run(program, False, _ROUGHER) != SOLVED:
            raise SolverError("the fast solver found no answer to these prices")
        # A dual matrix is a multiple of E[(u, 1)(u, 1)^H], for errors of radius * u.
        duals = program.matrices[at.DUAL, self._duals] + 1j * program.matrices[at.DUAL, self._duals + WIDTH]
        duals /= duals[:, -1:, -1:].real
        means = duals[:, :-1, -1]
        variances, axes = np.linalg.eigh(duals[:, :-1, :-1] - means[:, :, None] * means[:, None, :].conj())
        spreads = (axes * np.sqrt(variances.clip(0))[:, None, :]).swapaxes(1, 2)
        errors = np.zeros((*self._cones.shape, *duals[0, :, :-1].shape), dtype=complex)
        errors[self._used] = np.concatenate([means[:, None], spreads], axis=1)
        errors *= cell.links.radii[:, None, None]
        errors[1, ~cell.links.has_floor, 0] = -cell.links.channels[~cell.links.has_floor]
        return cell_matrices(program, 0, cell), errors
