"""The cheapest beams of one Tx that keep its budgets, and meet its targets against the budgets that it has granted.

With the beams as the columns of W, and a link's errors R u for |u| <= 1, the program is

    minimise    |W| + M sum t_k
    subject to  |h_v^H W| + |R_v^H W|                  <=  sqrt(budget_v)                       for each victim
                Re h_k^H w_k - |R_k^H w_k| + t_k       >=  sqrt(gamma (z_k^2 + I_k + sigma^2 + delta^2 / rho))
                Re h_k^H W conj(u_k) - |R_k^H W| + t_k >=  sqrt(eta / zeta / (1 - rho) - sigma^2)

where z_k >= |h_k^H W'| + |R_k^H W'| for its other beams W', and the norms are Frobenius's. That is exact for one
receiver, and on the safe side for a cell, whose unit vectors u_k follow its last beams. The shortfalls t keep it
solvable. Few budgets bind at once, so of many victims the program holds those that the last beams came nearest to.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.budgets.cones import ONE, Cones, Row
from solvers.cell import fixed_ratio
from solvers.links import ellipsoid_axes, row_norms
from solvers.problem import LocalView
from solvers.receiver import Receiver

_SHORTFALL_COST = 30.0  # M: a target is given up where it would take this many times the amplitude that it takes alone
_MARGIN, _SOLVERS_ERROR, _NUDGE = 1e-4, 3e-6, 1e-3
_LOOSEST = 1e3  # of a bound, in units of the amplitude that the Tx would send alone
_WATCHED, _MOST_PASSES = 4, 4  # victims in the program for each entry of the beams, of which at most half can bind


class Fit(NamedTuple):
    beams: Complexes
    split_ratios: Floats
    power: float
    is_met: bool
    savings: Floats  # for each victim: the share of its cost that it would save for a share more of that budget
    least: Floats  # and what these beams would deliver there through the error alone
    costs: Floats  # for each own receiver: the share of its cost that a mW more of interference adds


class Fitter:
    """The channels of the view are not used. `cap` is its part of any cap on the total."""

    def __init__(self, view: LocalView, cap: float = inf) -> None:
        self._view, self._cap = view, min(view.hardware.max_power, cap)
        self._axes, (links, antennas), own = ellipsoid_axes(view.shapes), view.channels.shape, len(view.served)
        self._nearness = np.zeros(links - own)  # of the last beams to each budget
        links = min(links, own + _WATCHED * own * antennas)
        self._reduces = self._axes is None and view.may_reduce and links < antennas
        self._size = size = links if self._reduces else antennas
        self._mixes = np.eye(own, dtype=complex)
        self._program = program = Cones()
        self._beams, (norm,), self._shortfalls = (
            program.add_variables(*each) for each in ((own, size, 2), (1,), (own,))
        )
        self._channels, self._radii = program.add_numbers(links, size, 2), program.add_numbers(links)
        mixed = program.add_numbers(own, own * size, 2)
        self._maps = None if self._axes is None else program.add_numbers(links, size, size, 2)
        everyone = tuple(range(own))
        program.add_cone([[(norm, ONE, 1)], *self._entries(everyone)])
        self._norms: dict[tuple[int, tuple[int, ...]], int] = {(-1, everyone): norm}
        self._budget_rows = [self._at_most([], link, everyone) for link in range(own, links)]
        self._noise_rows, self._intake_rows = {}, {}
        for k, rx in enumerate(view.receivers):
            short: Row = [(self._shortfalls[k], ONE, 1)]
            program.add_cone([short])
            if rx.sinr:
                self._noise_rows[k] = self._add_sinr(k, rx.sinr, short)
            if rx.harvest:
                taken = _product(mixed[k], [entry for beam in self._beams for entry in beam])[0]
                self._intake_rows[k] = program.add_cone([taken + self._less_swing(k, everyone) + short])
        self._cap_rows = {program.add_cone([[(norm, ONE, -1)]]): self._cap} if self._cap < inf else {}
        for antenna in range(size) if not view.may_reduce else ():
            rows: list[Row] = [[(part, ONE, 1)] for beam in self._beams for part in beam[antenna]]
            self._cap_rows[program.add_cone([[], *rows])] = view.hardware.max_antenna_power
        self._cost = np.zeros(program.variables)
        self._cost[norm], self._cost[self._shortfalls] = 1, _SHORTFALL_COST

    def fit(self, channels: Complexes, radii: Floats, budgets: Floats, interference: Sequence[float]) -> Fit:
        """Whatever else happens, the beams keep the budgets and the caps. Raises SolverError."""
        own, room = len(interference), len(self._budget_rows)
        for _ in range(_MOST_PASSES):
            watched = np.sort(np.argsort(-self._nearness, kind="stable")[:room])
            fit = self._fit_over(np.append(np.arange(own), own + watched), channels, radii, budgets, interference)
            swings = radii * np.linalg.norm(
                fit.beams if self._axes is None else fit.beams @ self._axes.conj(), axis=(-2, -1)
            )
            gains = row_norms(channels.conj() @ fit.beams.T)
            self._nearness = (gains + swings)[own:] / np.sqrt(budgets)
            if np.delete(self._nearness, watched).max(initial=0) <= 1:
                break
        factor = self._within(fit.beams)
        is_met = fit.is_met and factor > 1 - _MARGIN
        intakes = (factor * np.maximum(gains - swings, 0)[:own]) ** 2
        return fit._replace(
            beams=factor * fit.beams,
            split_ratios=fit.split_ratios if is_met else self._harvest_first(fit.split_ratios, intakes, interference),
            power=factor**2 * fit.power,
            is_met=is_met,
            least=swings[own:] ** 2,
        )

    def _fit_over(
        self, links: Ints, channels: Complexes, radii: Floats, budgets: Floats, interference: Sequence[float]
    ) -> Fit:
        """The program's solution, with only these links in it."""
        own, amplitudes = len(interference), np.maximum(row_norms(channels[links]) + radii[links], 1e-150)
        seen, swings, basis = channels[links] / amplitudes[:, None], radii[links] / amplitudes, None
        if self._reduces:
            basis, triangle = np.linalg.qr(seen.T)
            seen = np.ascontiguousarray(triangle.T)
        needs, victims = [self._needs(k, each) for k, each in enumerate(interference)], links[own:] - own
        lone = (
            max(rx.sinr * noise**2, intake**2)
            for rx, (_, noise, intake) in zip(self._view.receivers, needs, strict=True)
        )
        unit = sqrt(sum(each / gain**2 for each, gain in zip(lone, amplitudes.tolist(), strict=False))) or 1.0
        scales, constants = unit * amplitudes, np.zeros(self._program.rows)
        bounds = np.minimum(np.sqrt(budgets[victims]) / scales[own:], _LOOSEST)
        constants[self._budget_rows] = np.maximum(bounds * (1 - _MARGIN) - _SOLVERS_ERROR, bounds / 2)
        for rows, kind, sign in ((self._noise_rows, 1, 1), (self._intake_rows, 2, -1)):
            for k, row in rows.items():
                constants[row] = sign * needs[k][kind] / scales[k] * (1 + 2 * _MARGIN)
        for row, cap in self._cap_rows.items():
            constants[row] = min(sqrt(cap) / unit, _LOOSEST) * (1 - _MARGIN)
        mixed = (self._mixes[:, :, None] * seen[:own, None]).view(float).ravel()
        maps = np.zeros(0) if self._axes is None else self._axes[links].swapaxes(1, 2).ravel().view(float)
        numbers = np.concatenate([[1.0], seen.view(float).ravel(), swings, mixed, maps])
        found, prices = self._program.solve(self._cost, numbers, constants)
        beams = found[: 2 * own * self._size].view(complex).reshape(own, -1)
        total = max(float(self._cost @ found), 1e-9)
        if own > 1 and row_norms(gains := seen[:own].conj() @ beams.T).min() > 1e-6:
            self._mixes = gains / row_norms(gains)[:, None]
        beams = unit * (beams if basis is None else beams @ basis.T)
        savings = np.zeros(len(budgets))
        savings[victims] = prices[self._budget_rows] * bounds / total
        costs = np.array([self._marginal(k, each, needs[k], prices) for k, each in enumerate(interference)])
        return Fit(
            beams,
            np.array([ratio for ratio, _, _ in needs]),
            float(np.vdot(beams, beams).real),
            bool(found[self._shortfalls].max() < _MARGIN / 10),
            savings,
            np.zeros(len(budgets)),
            2 * costs / scales[:own] / total,
        )

    def _needs(self, k: int, interference: float) -> tuple[float, float, float]:
        """Its split ratio, and the amplitudes of all that is against its signal and of the intake that it needs."""
        rx, (low, high) = self._view.receivers[k], self._view.hardware.split_range
        if (ratio := fixed_ratio(rx, (low, high))) is None:
            # A cell's other beams feed the harvester too, so the SINR must not use up all its slack on the splitter.
            odds = sqrt(rx.sinr * rx.circuit_noise / rx.harvest_input) * (len(self._beams) > 1)
            ratio = min(max(_binding_ratio(rx, interference), odds / (1 + odds), low), high)
        noise = interference + rx.antenna_noise + rx.circuit_noise / ratio if rx.sinr else 0.0
        intake = rx.harvest_input / (1 - ratio) - rx.antenna_noise if rx.harvest else 0.0
        return ratio, sqrt(noise), sqrt(max(intake, 0))

    def _harvest_first(self, ratios: Floats, intakes: Floats, interference: Sequence[float]) -> Floats:
        """For beams that fall short. The budgets are seldom all used at once, so the SINR has room that the harvest
        has not. No ratio falls to where the SINR loses a larger share than the harvest gains."""
        found, low = ratios.copy(), self._view.hardware.split_range[0]
        for k, rx in enumerate(self._view.receivers):
            harvesting = 1 - rx.harvest_input * (1 + _MARGIN) / max(intakes[k] + rx.antenna_noise, 1e-300)
            odds = sqrt(rx.circuit_noise / max(interference[k] + rx.antenna_noise, 1e-300))
            found[k] = min(max(harvesting, odds / (1 + odds), low), ratios[k])
        return found

    def _marginal(self, k: int, interference: float, needs: tuple[float, float, float], prices: Floats) -> float:
        if k not in self._noise_rows:
            return 0.0
        step = _NUDGE * needs[1] ** 2
        _, noise, intake = self._needs(k, interference + step)
        more = prices[self._intake_rows[k]] * (intake - needs[2]) if k in self._intake_rows else 0.0
        return max(float(more - prices[self._noise_rows[k]] * (noise - needs[1])) / step, 0.0)

    def _within(self, beams: Complexes) -> float:
        """The factor, at most 1, that makes up for the solver's own error, and for any budget that it has not seen."""
        powers = (np.abs(beams) ** 2).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            caps = np.sqrt([self._cap / powers.sum(), self._view.hardware.max_antenna_power / powers.max()])
            return float(np.fmin.reduce(np.append(1 / self._nearness, caps), initial=1.0))

    def _add_sinr(self, k: int, sinr: float, short: Row) -> int:
        """Gives the row of the noise."""
        others = tuple(each for each in range(len(self._beams)) if each != k)
        signal = _product(self._channels[k], self._beams[k])[0] + self._less_swing(k, (k,)) + short
        within = self._program.add_variables(1) if others else []
        for variable in within:
            self._at_most([(variable, ONE, 1)], k, others)
        head = [(variable, place, factor / sqrt(sinr)) for variable, place, factor in signal]
        return self._program.add_cone([head, [], *([(variable, ONE, 1.0)] for variable in within)]) + 1

    def _at_most(self, bound: Row, link: int, beams: tuple[int, ...]) -> int:
        """On the worst-case amplitude of these beams over the link."""
        nominal = [row for each in beams for row in _product(self._channels[link], self._beams[each])]
        return self._program.add_cone([bound + self._less_swing(link, beams), *nominal])

    def _less_swing(self, link: int, beams: tuple[int, ...]) -> Row:
        """-|R^H W| for these beams. All spheres share one variable for the norm."""
        key = -1 if self._maps is None else link, beams
        if key not in self._norms:
            (self._norms[key],) = self._program.add_variables(1)
            rows = self._entries(beams)
            if self._maps is not None:
                rows = [row for each in beams for axis in self._maps[link] for row in _product(axis, self._beams[each])]
            self._program.add_cone([[(self._norms[key], ONE, 1)], *rows])
        return [(self._norms[key], self._radii[link], -1)]

    def _entries(self, beams: tuple[int, ...]) -> list[Row]:
        return [[(part, ONE, 1)] for each in beams for entry in self._beams[each] for part in entry]


def _product(numbers: list[list[int]], variables: list[list[int]]) -> tuple[Row, Row]:
    """The real and the imaginary part of h^H w."""
    both = list(zip(numbers, variables, strict=True))
    return (
        [term for (a, b), (x, y) in both for term in ((x, a, 1.0), (y, b, 1.0))],
        [term for (a, b), (x, y) in both for term in ((y, a, 1.0), (x, b, -1.0))],
    )


def _binding_ratio(rx: Receiver, interference: float) -> float:
    """At which both targets need the same signal: (b rho + c) (1 - rho) = rho eta / zeta."""
    b, c = rx.sinr * (interference + rx.antenna_noise) + rx.antenna_noise, rx.sinr * rx.circuit_noise
    q = rx.harvest_input + c - b
    root = sqrt(q * q + 4 * b * c)
    return min(2 * c / (q + root) if q > 0 else (root - q) / (2 * b), 1 - 1e-12)
