"""F(V) = sum w^H C w + the costs of all bounds, for one cell's beams V. It is convex in the matrices w w^H."""

from math import inf

import numpy as np

from solvers.base import Complexes, Floats
from solvers.cell import Cell, fixed_ratio
from solvers.cell_beams import bounds as at
from solvers.cell_beams import costs as of
from solvers.cell_beams.bounds import find_spectra, find_worst_errors
from solvers.cell_beams.costs import find_prices
from solvers.cell_beams.derivatives import add_traces, differentiate, subtract_earnings, weigh_slopes

_WIDEST_ODDS = 1e20


class Objective:
    """Its bounds are each receiver's surplus and intake, the most and the least at each victim, and last the power."""

    def __init__(self, cell: Cell) -> None:
        links, view = cell.links, cell.view
        served, victims, order = len(view.served), len(view.victims), links.dimension
        outgoing = np.arange(served, served + victims)
        link = np.concatenate([np.repeat(np.arange(served), 2), outgoing, outgoing])
        count = len(link)
        self.surplus, self.intake = slice(0, 2 * served, 2), slice(1, 2 * served, 2)
        self.upper, self.lower = slice(2 * served, count - victims), slice(count - victims, count)
        sinr = np.array([rx.sinr for rx in view.receivers])
        self._mixes = np.vstack([np.diag(1 + 1 / np.where(sinr, sinr, 1)) - 1, np.ones(served)])
        self._mix_of = np.full(count, served)
        self._mix_of[self.surplus] = range(served)
        self._channels = np.ascontiguousarray(links.channels[link])
        self.bounds, self.costs = np.zeros((at.BOUND_ROWS, count + 1)), np.zeros((of.COST_ROWS, count + 1))
        self.bounds[at.SIGN], self.bounds[at.SIGN, self.upper], self.bounds[at.MU_CURVATURE] = 1, -1, 1
        self.bounds[at.RADIUS, :-1] = links.radii[link]
        self.bounds[at.GAIN, :-1] = links.gains[link] * (links.has_floor[link] | (self.bounds[at.SIGN, :-1] < 0))
        self._needs(cell)
        low, high = view.hardware.split_range
        self._odds_range = np.array([low / (1 - low), high / (1 - high) if high < 1 else inf])
        self._odds_range = self._odds_range.clip(1 / _WIDEST_ODDS, _WIDEST_ODDS)
        self._odds = np.ones(count + 1).clip(*self._odds_range)

        self.charges = np.tile(np.eye(order, dtype=complex), (served, 1, 1))  # C
        self.is_charged = False  # with other than the identity
        self._strengths, self._inverses = np.zeros((served + 1, served)), np.zeros((count, served))
        self._basis, self._scratch, self._axes = _zeros(
            (served, order), (3, served, served), (served + 1, served, order)
        )
        self._errors, self._worst, self._slopes = _zeros((count, served), (count, order), (2, count + 1, served, order))
        crossed, on_antennas, on_beams = _zeros(
            (2, count, served, order), (2, count, order, order), (2, count, served, served)
        )
        self._derived = self._worst, self._scratch, self._slopes, crossed, on_antennas, on_beams
        self._rows = self._slopes.view(float).reshape(2, count + 1, -1)
        self._weighted = np.zeros_like(self._rows)
        # Summed over the bounds, each of the Hessian's three parts is one product of matrices.
        pairs = (self._rows, self._weighted), (on_beams, on_antennas), (crossed[0], crossed[1])
        widths = (2 * served * order,) * 2, (served**2, order**2), (served * order,) * 2
        self._products = [
            (left.reshape(-1, high).T, right.reshape(-1, wide), np.zeros((high, wide), left.dtype))
            for (left, right), (high, wide) in zip(pairs, widths, strict=True)
        ]
        self._hessian, straight, across = (product for _, _, product in self._products)
        self._traces = straight.reshape(served, served, order, order), across.reshape((served, order) * 2)
        self._values, self.prices = self.bounds[at.VALUE], self.bounds[at.PRICE]
        self._beams, self._smoothing, self.unit, self.power = self._basis, 0.0, 0.0, 0.0

    def _needs(self, cell: Cell) -> None:
        hardware, costs = cell.view.hardware, self.costs
        for own, rx in enumerate(cell.view.receivers):
            decode, harvest = rx.circuit_noise, rx.harvest_input
            if (ratio := fixed_ratio(rx, hardware.split_range)) is None:
                costs[[of.DECODE, of.HARVEST], 2 * own] = decode, harvest
            else:
                decode, harvest = decode / (ratio or 1), harvest / (1 - ratio or 1)
            costs[of.NEED, 2 * own : 2 * own + 2] = rx.antenna_noise + decode, harvest - rx.antenna_noise
        cap = min(hardware.max_power, hardware.max_total_power)
        costs[of.NEED, -1] = -cap if cap < inf else 0.0

    def set_unit(self, power: float) -> None:
        """Smoothing is relative to this power, which the beams must not exceed a thousandfold."""
        radii = self.bounds[at.RADIUS, :-1]
        size = power * np.abs(self._mixes).max(axis=1)[self._mix_of]
        self.bounds[at.TAU, :-1] = radii**2 * size / len(self._mixes)
        self.bounds[at.LOG_UNIT, :-1] = 1e3 * size * (2 + 1 / np.where(radii, radii, 1))
        self.unit = power

    def barrier(self, smoothing: float) -> float:
        return smoothing * self.unit / len(self._mixes)

    def at(self, beams: Complexes, smoothing: float) -> float:
        """F. The other methods then speak of this point, which must not be changed in place."""
        if beams is not self._beams:
            find_spectra(beams, self._mixes, self._basis, self._scratch, self._strengths, self._axes)
            self.power = float(np.vdot(beams, beams).real)
        self._beams, self._smoothing, self._values[-1] = beams, smoothing, -self.power
        self._charged = np.matmul(self.charges, beams[:, :, None]).ravel() if self.is_charged else beams.ravel()
        spectra = self._mix_of, self._strengths, self._axes
        find_worst_errors(self._channels, *spectra, smoothing, self.bounds, self._inverses, self._errors)
        cost = find_prices(self._values, self.barrier(smoothing), self._odds_range, self._odds, self.costs, self.prices)
        return cost + (float(np.vdot(beams, self._charged).real) if self.is_charged else self.power)

    def gradient(self, is_second_too: bool = False) -> Floats:
        """Over real and imaginary parts in turn."""
        point = self._beams, self._mixes, self._channels, self._mix_of, self._axes, self._smoothing, self.bounds
        differentiate(*point, self._inverses, self._errors, *self._derived, is_second_too)
        gradient: Floats = 2 * self._charged.view(float) - np.dot(self.prices, self._rows[0])
        return gradient

    def hessian(self) -> Floats:
        """Its lower triangle, in memory that is used again. It follows `gradient(True)`."""
        weigh_slopes(self._rows, self.bounds, self.costs, self._weighted)
        for product in self._products:
            np.dot(*product)
        add_traces(self._beams, *self._traces, self.charges, self.prices[-1], self._hessian)
        return self._hessian

    def move_prices(self, step: Floats) -> None:
        """To first order, as that step would. It follows `hessian`."""
        np.maximum(self.prices - np.dot(self._weighted[0], step), 0, out=self.prices)

    def slack_matrices(self) -> Complexes:
        """G = C - sum price gain D Z for each beam, the gradient in its matrix. It follows `gradient`."""
        slacks = self.charges + self.prices[-1] * np.eye(self._beams.shape[1])
        point = self._mixes, self._mix_of, self._axes, self._smoothing, self.bounds
        subtract_earnings(*point, self._inverses, self._worst, self._basis, slacks)
        return np.asarray(slacks)


def _zeros(*shapes: tuple[int, ...]) -> list[Complexes]:
    return [np.zeros(shape, dtype=complex) for shape in shapes]
