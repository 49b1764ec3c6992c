"""Problems in coordinates where the bounds on links that a beam all but nulls are of size about one.

With W = T V T and T = (I + sum price_k h_k h_k^H)^(-1/2), the problem in V is of the same kind. Its channels are
T h, its errors lie in the ellipsoids T R u, and its cost is T C T. So the answer is the same, but is not lost in
rounding where a bound is 1e-8 of what the link could carry.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats
from solvers.cell import Cell
from solvers.fast.cells import FastCellCentral
from solvers.fast.local import FastLocal
from solvers.interfaces import LocalSolution, Relaxation
from solvers.links import Links


class WhitenedLocal:
    """Built anew for each solve, since T follows the prices."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._matrix: Complexes = np.zeros((links.dimension,) * 2, dtype=np.complex128)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        links = self._links
        # Only a price's order of magnitude matters, and the pull towards the centre has that.
        prices = (weights * np.abs(centres))[: len(links.view.victims)] * links.gains[1:]
        whitened, back = _whitened(links, np.append(0.0, prices))
        solver = FastLocal(whitened)
        values, _ = solver.solve(weights, centres, back.conj().T @ (back if cost is None else cost @ back))
        self._matrix = back @ solver.matrix() @ back.conj().T
        return LocalSolution(values, float(np.trace(self._matrix).real))

    def matrix(self) -> Complexes:
        return self._matrix


class WhitenedCentral:
    """A link's price is guessed: `strength` times the largest Tx's power, over what its receiver must get."""

    def __init__(self, cells: Sequence[Cell], strength: float, scale: float) -> None:
        power = strength * max(cell.unit for cell in cells)
        prices = {
            index: (rx.sinr > 0) * power / arriving
            for cell in cells
            for index, rx, arriving in zip(cell.view.served, cell.view.receivers, cell.arriving, strict=True)
        }
        seen = [whitened_cell(cell, np.array([prices[rx] for rx in cell.links.receivers]), scale) for cell in cells]
        self._cells, self._solver = seen, FastCellCentral(seen)
        self._weight = sum(cell.unit for cell in seen) / sum(cell.unit for cell in cells)  # keeps the cost near 1

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        posed = []
        for tx, cell in enumerate(self._cells):
            assert cell.back is not None
            cost = cell.back.conj().T @ (cell.back if costs is None else costs[tx] @ cell.back)
            posed.append(np.broadcast_to(self._weight * cost, (len(cell.units), *cost.shape[-2:])))
        found = self._solver.solve(posed)
        return found if found.prices is None else replace(found, prices=found.prices / self._weight)


def whitened_cell(cell: Cell, prices: Floats, scale: float = 1.0) -> Cell:
    """`prices` are for a mW at each receiver that it reaches."""
    links, back = _whitened(cell.links, cell.links.gains * prices)
    return Cell(links, scale * cell.arriving / links.gains[: len(cell.units)], back)


def _whitened(links: Links, prices: Floats) -> tuple[Links, Complexes]:
    """The links as V sees them, and the matrix that leads from its basis back to W's."""
    strengths, axes = np.linalg.eigh(np.eye(links.dimension) + (links.channels.T * prices) @ links.channels.conj())
    whitening = (axes / np.sqrt(np.maximum(strengths, 1))) @ axes.conj().T
    whitened = _seen_through(links, whitening)
    return whitened, whitening @ whitened.basis


def _seen_through(links: Links, whitening: Complexes) -> Links:
    amplitudes = np.sqrt(links.gains)
    view = replace(links.view, channels=amplitudes[:, None] * links.channels @ whitening.T, far=None)
    every = np.eye(links.dimension, dtype=complex) if links.view.far else None  # far links put a cost on all directions
    if not links.radii.all():
        return Links.of(view, every)
    maps = np.array([amplitude * whitening @ links.error_map(link) for link, amplitude in enumerate(amplitudes)])
    axes, lengths, _ = np.linalg.svd(maps)
    shapes = (axes / lengths[:, None, :] ** 2) @ axes.conj().swapaxes(1, 2)
    return Links.of(replace(view, radii=lengths[:, 0], shapes=shapes), every)
