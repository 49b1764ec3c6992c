"""One cell's local problem, or the whole problem of a lone Tx, where a beam for each receiver solves it.

The gradient of F in the matrix of a beam w is G = C - sum price gain D Z. As for a pair's single beam, the beams solve
the relaxation if each has G w = 0 and G >= 0. Without that proof the caller must solve over matrices.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zpotrf

from solvers.base import Complexes, Floats, InfeasibleError, Verdict
from solvers.cell import Cell
from solvers.cell_beams import bounds as at
from solvers.cell_beams import costs as of
from solvers.cell_beams.objective import Objective
from solvers.cell_beams.path import Path
from solvers.interfaces import LocalSolution, Relaxation
from solvers.links import Links

_COLD, _WARM = (1.0, 0.1, 0.01, 1e-3), (1e-4, 1e-6, 1e-8)  # smoothings
_ALLOWED_GAP = 1e-6  # of the power, as the interior-point method accepts; it is usually 1e-8
_SMOOTHED_SHARE = 0.5  # of that, on a second try
_FIRST_TOLL, _TOLL_RISE, _MOST_RISES = 30.0, 30.0, 6  # the first, over the price that a receiver would have alone
_BEYOND_REASON = 1e7  # times the first guess at the power
_REGULARISER = 0.03
_LONGEST_WAIT = 5  # doublings of the solves that it sits out after failures in a row


class CellBeams:
    """It needs spherical errors, and no cap on single antennas."""

    def __init__(self, links: Links) -> None:
        self._cell, view = Cell.alone(links), links.view
        self._objective = objective = Objective(self._cell)
        self._path = Path(objective)
        served, victims, sinr = len(view.served), len(view.victims), np.array([rx.sinr for rx in view.receivers])
        harvests = np.array([rx.harvest > 0 for rx in view.receivers])
        is_heard = np.array([bool(view.sources[rx]) for rx in view.served])
        # Each value is its bound's shortfall, or minus that. It stays at its centre where that asks for less.
        self._rows = np.r_[objective.upper, objective.lower, objective.surplus, objective.intake]
        self._signs = np.repeat([1.0, -1.0, -1.0, 1.0], [victims, victims, served, served])
        self._is_free = np.r_[np.ones(victims, dtype=bool), links.has_floor[served:], is_heard, is_heard]  # else zero
        self._is_bound = self._is_free & np.r_[np.ones(2 * victims, dtype=bool), sinr > 0, harvests]
        self._first_tolls = np.zeros(len(objective.prices))
        self._first_tolls[objective.surplus] = _FIRST_TOLL * sinr / links.gains[:served]
        self._first_tolls[objective.intake] = _FIRST_TOLL * (harvests & ~is_heard) / links.gains[:served]
        self._first_tolls[-1] = _FIRST_TOLL * (objective.costs[of.NEED, -1] < 0)
        self._beams = np.zeros((served, links.dimension), dtype=complex)
        self._tolls, self._start = self._first_tolls, self._beams[:0]  # no start is a cold one
        self._failures = self._waits = 0

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution | None:
        """As a LocalSolver's. None unless the beams are shown to solve the relaxation."""
        if self._waits:
            self._waits -= 1
            return None
        objective, costs = self._objective, self._objective.costs
        if cost is not None or objective.is_charged:
            objective.charges[:] = np.eye(self._beams.shape[1]) if cost is None else cost
            objective.is_charged = cost is not None
        knees, weights = self._signs * centres, weights * self._is_bound
        costs[of.KNEE, self._rows], costs[of.WEIGHT, self._rows] = knees, weights
        # No value is negative. Below a knee at zero, a lower bound costs nothing, and a sum that is fed a steady toll.
        costs[of.WEIGHT, objective.lower] *= costs[of.KNEE, objective.lower] < 0
        pulls = np.zeros(len(self._tolls))
        pulls[objective.intake] = np.maximum(-costs[of.KNEE, objective.intake], 0) * costs[of.WEIGHT, objective.intake]
        np.maximum(costs[of.KNEE, objective.intake], 0, out=costs[of.KNEE, objective.intake])
        with np.errstate(all="ignore"):  # what goes astray fails the proof
            beams = self._minimum(pulls)
        if beams is None:
            self._tolls, self._start = self._first_tolls, self._start[:0]
            self._waits, self._failures = 2 ** min(self._failures, _LONGEST_WAIT) - 1, self._failures + 1
            return None
        self._beams, self._failures = beams, 0
        values = self._signs * np.where(self._is_bound, np.maximum(costs[of.SHORT, self._rows], knees), knees)
        return LocalSolution(np.maximum(values, 0) * self._is_free, objective.power)

    def start_from(self, matrices: Complexes) -> None:
        """It takes nothing from another solver's solution, since its path begins far from any."""

    def matrix(self) -> Complexes:
        scaled = self._beams / np.sqrt(self._cell.units)[:, None]
        return self._cell.matrices(np.einsum("ma,mb->mab", scaled, scaled.conj()))

    def prices(self) -> Floats:
        """Of the last solution, as in a Relaxation."""
        return np.array(self._objective.prices[: 2 * len(self._beams)]).reshape(-1, 2)

    def _minimum(self, pulls: Floats) -> Complexes | None:
        """The tolls rise until they keep every constraint."""
        objective, path = self._objective, self._path
        for _ in range(_MOST_RISES):
            objective.costs[of.TOLL] = self._tolls + pulls
            beams = self._first_centre()
            if beams is not None and not (broken := self._broken()).any():
                self._start, beams = beams, path.follow(beams, _WARM)
                if beams is not None:
                    objective.at(beams, _WARM[-1])
            if beams is None:
                return None
            if not (broken := self._broken()).any():
                return self._proved(beams)
            if not (objective.costs[of.WEIGHT].any() or objective.is_charged):
                self._check_feasible()
            self._tolls, self._start = np.where(broken, _TOLL_RISE, 1) * self._tolls, self._start[:0]
        return None

    def _broken(self) -> NDArray[np.bool_]:
        return np.asarray((self._objective.costs[of.SHORT] > 0) & (self._tolls > 0))

    def _first_centre(self) -> Complexes | None:
        """From the last solve's, or from regularised zero-forcing through larger smoothings, unless the tolls fail."""
        objective, path, beams = self._objective, self._path, self._start
        if not len(beams):
            own = self._cell.links.channels[: len(self._beams)]
            towards = np.linalg.solve(own @ own.conj().T + _REGULARISER * np.eye(len(own)), own)
            beams = np.ascontiguousarray(towards * np.sqrt(2 * self._cell.units)[:, None])
            objective.set_unit(float(np.vdot(beams, beams).real))
            for smoothing in _COLD:
                if (found := path.centre(beams, smoothing)) is None:
                    return None
                if smoothing == _COLD[-1] and self._broken().any():
                    return found
                beams = found
                objective.set_unit(max(objective.power, 1e-3 * self._cell.unit))
            path.forget()
        elif not 0.5 < objective.power / objective.unit < 2:
            objective.set_unit(max(objective.power, 1e-3 * self._cell.unit))
        return path.centre(beams, _WARM[0])

    def _proved(self, beams: Complexes) -> Complexes | None:
        """Where large errors let the smoothing leave too wide a gap, it goes on to a smaller one."""
        objective, last = self._objective, _WARM[-1]
        if self._is_optimal(beams, last):
            return beams
        fitting = last * _SMOOTHED_SHARE * _ALLOWED_GAP * objective.power / (self._smoothed_off(last) or np.nan)
        if not 0 < fitting < last or (found := self._path.follow(beams, (last, fitting), learns=False)) is None:
            return None
        objective.at(found, fitting)
        return found if not self._broken().any() and self._is_optimal(found, fitting) else None

    def _smoothed_off(self, smoothing: float) -> float:
        """The part of the gap that the smoothing and the barriers leave."""
        objective = self._objective
        barriers = objective.barrier(smoothing) * 2 * np.count_nonzero(objective.costs[of.TOLL])
        return float(np.dot(objective.prices, objective.bounds[at.SMOOTHED_OFF]) + barriers)

    def _is_optimal(self, beams: Complexes, smoothing: float) -> bool:
        objective = self._objective
        self._path.sharpen_prices(smoothing)
        gap = abs(np.dot(objective.gradient(), beams.view(float).ravel())) / 2 + self._smoothed_off(smoothing)
        lifted = objective.slack_matrices() + _ALLOWED_GAP * np.eye(beams.shape[1])
        return bool(gap <= _ALLOWED_GAP * objective.power) and not any(zpotrf(each)[1] for each in lifted)

    def _check_feasible(self) -> None:
        """With G >= g I, any matrices that meet the needs have (1 - g) power >= prices . needs."""
        objective, hardware = self._objective, self._cell.view.hardware
        objective.gradient()
        worth = np.dot(objective.prices, objective.costs[of.SHORT] + objective.bounds[at.VALUE])
        most = min(hardware.max_power, hardware.max_total_power, _BEYOND_REASON * self._cell.unit)
        slacks = objective.slack_matrices()
        if np.isfinite(slacks).all() and worth > most * max(1 + _ALLOWED_GAP - np.linalg.eigvalsh(slacks).min(), 0):
            raise InfeasibleError("no matrices meet this cell's targets")


class LoneCellBeams:
    """The central problem of one Tx is its local problem, with nothing to agree on."""

    def __init__(self, links: Links) -> None:
        self._links = links

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        solver, nothing = CellBeams(self._links), np.zeros(2 * len(self._links.view.served))
        try:
            solution = solver.solve(nothing, nothing, costs[0] if costs else None)
        except InfeasibleError:
            return Relaxation(Verdict.INFEASIBLE)
        return (
            Relaxation(Verdict.SOLVED, [solver.matrix()], solver.prices()) if solution else Relaxation(Verdict.FAILED)
        )
