"""The update of `solvers.admm.edges`, for any convex part, with a learnt matrix penalty on each edge.

A message has two rows, the values and the prices of the sender's copies. Its last column tells the size of the sender's
penalty, as a price over a value.
"""

from typing import Protocol

import numpy as np

from solvers.admm.edges import Safeguard, follow
from solvers.admm.metric import Metric
from solvers.base import Floats
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

_RELAXATION = 0.8
_STEP, _HALF_STEP_MOVES = 0.7, 200  # of the metric's learning
_WATCH_SOLVES = 5
_UNSTABLE_GROWTH = 30
_PATIENT_SOLVES = 10  # that a part without an objective waits for a peer to tell the size of prices
_FLOOR, _NOISE = 1e-2, 1e-9
_VANISHING = 1e-7  # values that are all below this are zero, but for the solver's noise; so then are prices
_SETTLED = 1e-9  # below this residual, moves are the solver's noise


class ConvexAlgorithm(Protocol):
    """What an agent of a convex problem asks of an algorithm. It is built as `factory(view, solver)`."""

    peers: tuple[int, ...]

    def take(self, peer: int, message: Floats) -> None: ...

    def step(self) -> None:
        """Works in what was taken and makes one local solve."""
        ...

    def message(self, peer: int) -> Floats: ...

    def residuals(self, resolution: float = 0.0) -> Floats: ...


class _Edge:
    def __init__(self, place: slice, penalty: float) -> None:
        self.place, self.metric = place, Metric(place.stop - place.start, penalty)
        self.is_known = self.is_fresh = self.has_met = False
        self.peers_penalty = 0.0
        self.moves = 0


class LearningAdmm:
    def __init__(self, view: PartView, solver: ProximalSolver, relaxation: float | None = None) -> None:
        self.peers, self._relaxation = view.peers, relaxation or _RELAXATION
        self._view, self._solver, self._scale = view, solver, view.program.cost_scale
        self._edges = {peer: _Edge(place, self._scale or 1.0) for peer, place in view.places.items()}
        self._own, self._heard, self._target = np.zeros((3, 2, len(view.origins)))
        self._twin_signs = np.array([view.signs, -view.signs])
        self._safeguard = Safeguard(len(self.peers))
        self._has_scale = self._scale > 0
        self._peaks, self._heard_peak, self._objective = np.zeros(2), 0.0, 0.0
        self._growth = _Growth()
        self._solves = 0

    def take(self, peer: int, message: Floats) -> None:
        edge = self._edges[peer]
        self._heard[:, edge.place] = message[:, :-1] * self._twin_signs[:, edge.place]
        edge.peers_penalty = float(message[1, -1] / message[0, -1]) if message[0, -1] > 0 else 0.0
        edge.is_known = edge.is_fresh = True

    def step(self) -> None:
        residuals = self.residuals()
        self._growth.note(self._mismatch(0.0), np.maximum(self._sizes(), 1e3 * self._noise))
        self._find_scale()
        if self._solves and self._solves % _WATCH_SOLVES == 0:
            self._guard(residuals)
        values, prices = self._sizes()
        sizes = np.array([max(values, _FLOOR * self._solvers_unit(prices)), prices])
        relaxations, freedoms = self._safeguard.safe_relaxation(self._relaxation), self._safeguard.freedom
        # Ends with very different penalties can overreact to each other, and then values and prices both grow.
        is_unstable = self._growth.factors.min() > _UNSTABLE_GROWTH
        for edge, residual, relaxation, freedom in zip(
            self._edges.values(), residuals, relaxations, freedoms, strict=True
        ):
            if edge.is_fresh:
                edge.is_fresh, target = False, self._target[:, edge.place]
                before = target.copy()
                follow(target, self._heard[:, edge.place], relaxation)
                if edge.has_met and freedom and residual > _SETTLED:
                    edge.moves += 1
                    step = freedom * _STEP / (1 + edge.moves / _HALF_STEP_MOVES)
                    edge.metric.learn(target - before, step, sizes)
                    if is_unstable and edge.peers_penalty > 0:
                        edge.metric.flatten(0.5, np.sqrt(edge.metric.mean * edge.peers_penalty))
                elif not edge.has_met and edge.peers_penalty > 0:
                    edge.has_met = True
                    edge.metric.flatten(0.0, np.sqrt(edge.metric.mean * edge.peers_penalty))
        penalties = [edge.metric.power(1.0) for edge in self._edges.values()]
        self._own[0], self._objective = self._solver.solve_around(penalties, *self._target)
        self._own[1] = self._solver.copy_prices * self._has_scale
        self._peaks = np.maximum(self._peaks, np.linalg.norm(self._own, axis=1))
        self._heard_peak = max(self._heard_peak, float(np.linalg.norm(self._heard[0])))
        self._solves += 1

    def message(self, peer: int) -> Floats:
        edge = self._edges[peer]
        own, penalty = self._own[:, edge.place], edge.metric.mean * self._has_scale
        # As large as fits beside both rows, since short numbers keep only the digits near a row's largest.
        value = min(np.abs(own[0]).max() or 1.0, np.abs(own[1]).max() / (penalty or 1.0) or np.inf)
        return np.column_stack([own, [value, value * penalty]])

    def residuals(self, resolution: float = 0.0) -> Floats:
        """The primal and the dual residual of each edge, each relative to the size of all this agent's copies."""
        sizes, mismatch = np.maximum(self._sizes(), 1e-300), self._mismatch(resolution)
        relative = (np.linalg.norm(mismatch[:, edge.place], axis=1) / sizes for edge in self._edges.values())
        return np.array(
            [each.sum() if edge.is_known else np.inf for each, edge in zip(relative, self._edges.values(), strict=True)]
        )

    def growth(self) -> Floats:
        """How many times its values have grown while the prices disagreed, and its prices while the values did."""
        return self._growth.factors

    @property
    def _noise(self) -> Floats:
        """Of the solver, in a value and in a price."""
        return np.array([_NOISE, _NOISE * (self._scale or self._peaks[1])])

    def _mismatch(self, resolution: float) -> Floats:
        difference = self._own - self._heard
        values, prices = np.abs([self._own, self._heard]).max(axis=(0, 2), initial=0).tolist()
        if values <= _VANISHING * self._solvers_unit(prices):
            difference[0], difference[1] = 0.0, difference[1] * (np.abs(difference[1]) > _VANISHING * self._scale)
        return np.asarray(difference * (np.abs(difference) > self._noise[:, None] + 4 * resolution * np.abs(self._own)))

    def _sizes(self) -> tuple[float, float]:
        """Of the values and of the prices. Either may be zero at the optimum, so each has a floor.

        A floor is the lesser of two, since a poor first penalty inflates the peaks, and other costs the objective.
        """
        values, prices = np.maximum(np.linalg.norm(self._own, axis=1), np.linalg.norm(self._heard, axis=1)).tolist()
        floors = self._peaks.tolist()
        if self._scale and values and prices:
            cost = abs(self._objective - self._view.program.constant)
            floors = [min(floors[0], cost / prices), min(floors[1], max(cost / values, self._scale))]
            if cost <= _VANISHING * prices:  # an idle part, whose copies hold only the noise of its peers' solvers
                floors[0] = max(self._peaks[0], self._heard_peak)
        return max(values, _FLOOR * floors[0]), max(prices, _FLOOR * floors[1])

    def _solvers_unit(self, prices: float) -> float:
        """What its noise in the values is relative to. At a kink that is not the values, which may be zero."""
        unit = max(prices, self._scale)
        return max(abs(self._objective - self._view.program.constant) / unit, 1.0) if unit else 0.0

    def _find_scale(self) -> None:
        if self._has_scale:
            return
        told = [edge.peers_penalty for edge in self._edges.values() if edge.peers_penalty > 0]
        self._has_scale = bool(told) or self._solves >= _PATIENT_SOLVES
        for edge in self._edges.values() if told else ():
            edge.metric.flatten(0.0, float(np.exp(np.log(told).mean())))

    def _guard(self, residuals: Floats) -> None:
        """A stalled edge goes back towards a plain penalty. With no freedom left, the lower end's penalty counts."""
        before = self._safeguard.freedom.copy()
        self._safeguard.watch(np.minimum(residuals, 1.0), self._solves, _WATCH_SOLVES)
        for (peer, edge), had, has in zip(self._edges.items(), before, self._safeguard.freedom, strict=True):
            follows = not has and peer < self._view.index and edge.peers_penalty > 0
            if has < had or follows:
                edge.metric.flatten(has / had if has else 0.0, edge.peers_penalty if follows else edge.metric.mean)


class _Growth:
    """Without a feasible point the prices grow while the values stay apart; without a lower bound, the reverse."""

    def __init__(self) -> None:
        self.factors = np.ones(2)
        self._sizes, self._mismatches = np.zeros((2, 2))

    def note(self, mismatch: Floats, sizes: Floats) -> None:
        mismatches = np.linalg.norm(mismatch, axis=1)[::-1]
        starts_anew = (self._sizes == 0) | (mismatches <= self._mismatches / 10) | (self._mismatches == 0)
        self._sizes = np.where(starts_anew, sizes, self._sizes)
        self._mismatches = np.where(starts_anew, mismatches, self._mismatches)
        self.factors = sizes / np.maximum(self._sizes, 1e-300)
