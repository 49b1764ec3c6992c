"""ADMM for a level that all receivers share, by the method of multipliers.

Each receiver's target is elastic: for t mW more than the target needs it earns  p t - k t^2 / 2.  The Tx settle on
that by ADMM, within their caps. The root then moves the targets to the level of its best design, and each p to what
the receiver ended up paying. At a fixed point t is 0 everywhere, and the p are the prices of the max-min problem.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.ascent.powers import FIRST_SINR
from solvers.base import Complexes, Floats, SolverError
from solvers.cell import Cell, with_sinr
from solvers.interfaces import LocalSolution, LocalSolver
from solvers.links import Links
from solvers.objectives.gain import SINR, Aim, Gain, Point
from solvers.problem import LocalView

_POWER_COST = 2e-3  # of a mW, where the level is worth the whole budget
_FIRST_GIVE, _GIVE = 2.0, 0.2  # the rise, as a share of the level, at which a price falls to zero
_LEAST_STIFFNESS = 0.3  # of the mean, for a receiver that pays little
_FLOOR_MARGIN = 1e-3
_SCALES = (1.0, 1e-2)


class Elastic(NamedTuple):
    """One receiver's terms."""

    target: float  # the SINR, or the harvester's input
    price: float  # p
    stiffness: float  # k
    allowance: float  # how far below 0 its t may go


def first_terms(links: Links) -> list[Elastic]:
    """Before the root has spoken: as if all were alike, and each beam had its share of the caps."""
    view, power = links.view, _first_power(links)
    assert isinstance(view.objective, Gain)
    is_sinr, terms = view.objective.kind == SINR, []
    for weight, gain in zip(view.objective.weights, links.gains.tolist(), strict=False):
        unit = power * gain / (FIRST_SINR if is_sinr else 2)
        price = power / unit * bool(weight)
        terms.append(Elastic(FIRST_SINR if is_sinr else unit, price, power / unit**2 / _FIRST_GIVE, power * gain))
    return terms


def next_terms(aim: Aim, point: Point, kind: int, paid: Floats, budget: float) -> list[Elastic]:
    """From the point of the root's design, and the aim there. `paid` has what each receiver pays for a mW."""
    units = aim.demands[kind, :, 0]
    is_counted, units = units > 0, np.where(units > 0, units, point.arriving[kind])
    shares = paid.clip(0) * units * is_counted
    shares = shares / shares.sum() if shares.any() else is_counted / is_counted.sum()
    stiffness = budget * np.maximum(shares, _LEAST_STIFFNESS / is_counted.sum()) / units**2 / _GIVE
    targets = [rx.harvest_input if kind else rx.sinr for rx in aim.receivers]
    return list(
        map(Elastic, targets, (budget * shares / units).tolist(), stiffness.tolist(), point.arriving[kind].tolist())
    )


def view_for_algorithm(links: Links) -> LocalView:
    """With needs as large as what will arrive, from which ADMM takes its first penalties."""
    arriving = (_first_power(links) * links.gains).tolist()
    return links.view.with_receivers(
        replace(
            rx,
            sinr=FIRST_SINR * bool(rx.sinr),
            antenna_noise=0.0,
            circuit_noise=each / FIRST_SINR,
            harvest=each / 2 * bool(rx.harvest),
            efficiency=1.0,
        )
        for rx, each in zip(links.view.receivers, arriving, strict=False)
    )


def _first_power(links: Links) -> float:
    """Of each beam."""
    view = links.view
    return min(view.hardware.most_power(len(links.basis)), view.hardware.max_total_power / (len(view.peers) + 1)) / len(
        view.served
    )


class ElasticSolver:
    """A LocalSolver. A receiver's t joins the sum T that it gets from the others, so no constraint changes.

    The least of  w/2 (T - c)^2 - p t + k t^2 / 2  is a penalty on T + t, of weight w k / (w + k), about c + p / k.
    """

    def __init__(self, links: Links) -> None:
        assert isinstance(links.view.objective, Gain)
        self._floors, self._kind, count = links, links.view.objective.kind, len(links.view.served)
        self._is_counted = np.array(links.view.objective.weights) > 0
        self._matrices = np.zeros((count, links.dimension, links.dimension), dtype=complex)
        self._prices = np.zeros((2, count))
        self.follow(first_terms(links), 0.0)

    def follow(self, terms: list[Elastic], fee: float) -> None:
        """`fee` is what a mW costs under the cap on the total."""
        view, self._terms, self._cost = self._floors.view, np.array(terms).T, max(fee, _POWER_COST)
        receivers = []
        for rx, own, is_counted in zip(view.receivers, terms, self._is_counted, strict=True):
            posed = replace(rx, sinr=rx.sinr * (1 + _FLOOR_MARGIN), harvest=rx.harvest * (1 + _FLOOR_MARGIN))
            if is_counted:
                posed = (
                    replace(posed, harvest=own.target, efficiency=1.0)
                    if self._kind
                    else replace(posed, sinr=own.target)
                )
            # The sums cannot be negative, so the allowance moves from the noise into both.
            receivers.append(replace(posed, antenna_noise=rx.antenna_noise - own.allowance))
        self.links = with_sinr(self._floors, np.array([rx.sinr for rx in receivers]))
        sources = {**view.sources, **{rx: view.sources[rx] or (view.index,) for rx in view.served}}
        links = replace(self._floors, view=replace(view.with_receivers(receivers), sources=sources))
        powers = np.einsum("uaa->u", self._matrices).real
        units = (
            powers.clip(1e-2 * max(powers.sum(), _first_power(links)))
            if powers.any()
            else np.full(len(powers), _first_power(links))
        )
        self._cell, self._solvers = Cell(links, units), dict[float, LocalSolver]()

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        (_, price, stiffness, allowance), count, sign = self._terms, len(self._is_counted), 1 - 2 * self._kind
        # Where nobody interferes, the sum is 0 and not the algorithm's to choose.
        own_weights, own_centres = (each[-2 * count :].reshape(2, count) for each in (weights, centres))
        give = np.where(own_weights > 0, 1 / own_weights.clip(1e-300), 0.0)
        slack, pulled = np.maximum(give, 1e-6 / stiffness), own_centres + allowance
        slack[self._kind] += self._is_counted / stiffness
        pulled[self._kind] += self._is_counted * sign * price / stiffness
        values, power = self._solved(
            np.append(weights[: -2 * count], 1 / slack), np.append(centres[: -2 * count], pulled)
        )
        pull = (pulled - values[-2 * count :].reshape(2, count)) / slack
        self._prices = pull * [[1], [-1]]
        return LocalSolution(np.append(values[: -2 * count], own_centres - give * pull), power)

    def matrix(self) -> Complexes:
        return self._matrices

    def own_prices(self) -> Floats:
        """(surplus, intake) x own receiver."""
        return self._prices

    def _solved(self, weights: Floats, centres: Floats) -> LocalSolution:
        from solvers.fast.cells import FastCellLocal

        cost = self._cost * np.broadcast_to(np.eye(self._matrices.shape[1], dtype=complex), self._matrices.shape)
        for scale in _SCALES:
            solver = self._solvers[scale] = self._solvers.get(scale) or FastCellLocal(self._cell, scale)
            with suppress(SolverError):
                solution = solver.solve(weights, centres, cost)
                self._matrices = solver.matrix()
                return solution
        raise SolverError("the fast solver found no local solution")
