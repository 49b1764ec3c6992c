"""The update of `solvers.admm.edges`, for any convex part, with a learnt matrix penalty on each edge.

A message has a row of the values and a row of the prices of the sender's copies. Until the peer has them, a third row
holds the sender's guesses. The last column but one has the sender's stakes, and whether its part is separable. The last
has the size of its penalty, the revision of the peer's guesses that it has, and that of its own.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from solvers.admm.edges import Safeguard, follow
from solvers.admm.framed import FramedMetric
from solvers.admm.gauge import Gauge, Growth
from solvers.admm.guesses import Guesses
from solvers.base import Floats, Ints
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

_RELAXATION = 0.8
_STEP, _HALF_STEP_MOVES = 0.8, 200  # of the metric's learning
_WATCH_SOLVES = 5
_UNSTABLE_GROWTH = 30
_NEW_GUESS = 30  # the factor from which a revised guess is worth a new beginning
_SEPARABLE = 0.15  # an entanglement below which an edge learns as soon by its diagonal, and for less work
_SETTLED = 1e-9  # below this residual, moves are the solver's noise


class ConvexAlgorithm(Protocol):
    """What an agent of a convex problem asks of an algorithm. It is built as `factory(view, solver)`.

    It may also have `iterate`, an array of its coupled numbers. Otherwise its solution is that of its last solve.
    """

    peers: tuple[int, ...]

    def take(self, peer: int, message: Floats) -> None: ...

    def step(self) -> None:
        """Works in what was taken, and moves on."""
        ...

    def message(self, peer: int) -> Floats: ...

    def residuals(self, resolution: float = 0.0) -> Floats: ...


Factory = Callable[[PartView, ProximalSolver], ConvexAlgorithm]


class _Edge:
    def __init__(self, place: slice, numbers: Ints) -> None:
        self.place, self.numbers, self.metric = place, numbers, FramedMetric(np.ones(len(numbers)))
        self.is_known = self.is_fresh = self.is_separable = False
        self.peers_penalty, self.peers_stakes, self.peers_guesses = 0.0, np.zeros(2), np.zeros(0)
        self.heard = self.met_on = 0  # the revision of the peer's guesses that it has, and that it has acted on
        self.told = self.awaited = 0  # that of its own which the peer has, and must have for its solutions to count
        self.moves = 0


class Memory(NamedTuple):
    """What a later run can start from."""

    layout: object  # of its view
    offsets: Floats  # of its targets, from an even split of its numbers and slopes
    metrics: tuple[FramedMetric, ...]
    peaks: Floats


class LearningAdmm:
    def __init__(self, view: PartView, solver: ProximalSolver, relaxation: float | None = None) -> None:
        self.peers, self._relaxation = view.peers, relaxation or _RELAXATION
        self._view, self._solver, self._gauge = view, solver, Gauge(view, solver)
        self._own, self._heard, self._target = np.zeros((3, 2, len(view.origins)))
        self._twin_signs = np.array([view.signs, -view.signs])
        self._safeguard, self._solves, self._is_warm = Safeguard(len(self.peers)), 0, False
        self._edges = {peer: _Edge(place, view.origins[place]) for peer, place in view.places.items()}
        # The copies of a shared number hold it together.
        self._guesses = Guesses(solver.curvatures() / np.where(view.program.is_balance, 1, np.maximum(view.copies, 1)))
        self._growth, start, self._is_separable = Growth(), view.start, solver.entanglement() < _SEPARABLE
        targets = view.split(start.numbers, start.slopes) if start else self._cold(slice(0), np.zeros(0))
        for edge in self._edges.values():
            self._begin(edge, abs(self._guesses.own[edge.numbers]), targets[:, edge.place])
        if start and isinstance(start.memory, Memory) and start.memory.layout == view.layout:
            self._resume(start.memory)

    def take(self, peer: int, message: Floats) -> None:
        edge = self._edges[peer]
        self._heard[:, edge.place] = message[:2, :-2] * self._twin_signs[:, edge.place]
        edge.peers_stakes, edge.peers_penalty = abs(message[:2, -2]), abs(float(message[0, -1]))
        edge.told, edge.is_known, edge.is_fresh = round(message[1, -1]), True, True
        if len(message) > 2:
            edge.peers_guesses, edge.heard = message[2, :-2], round(message[2, -1])
            edge.is_separable = self._is_separable and message[2, -2] > 0

    def step(self) -> None:
        edges = self._edges.values()
        if not self._is_warm:
            self._meet()
        residuals = self.residuals()
        if self._solves >= _WATCH_SOLVES:
            self._growth.note(*self._gauge.lengths(self._own, self._heard))
        if self._solves and self._solves % _WATCH_SOLVES == 0:
            self._guard(residuals)
        relaxations, freedoms = self._safeguard.safe_relaxation(self._relaxation), self._safeguard.freedom
        # Ends with very different penalties can overreact to each other, and then values and prices both grow.
        is_unstable, is_met = self._growth.factors.min() > _UNSTABLE_GROWTH, np.zeros(len(self._own[0]), dtype=bool)
        scales = self._gauge.scales_above_noise()
        for edge, residual, relaxation, freedom in zip(edges, residuals, relaxations, freedoms, strict=True):
            is_met[edge.place] = counts = edge.is_known and edge.told >= edge.awaited
            if edge.is_fresh and counts:
                edge.is_fresh, target = False, self._target[:, edge.place]
                before = target.copy()
                follow(target, self._heard[:, edge.place], relaxation)
                if freedom and residual > _SETTLED:
                    edge.moves += 1
                    step = freedom * _STEP / (1 + edge.moves / _HALF_STEP_MOVES)
                    edge.metric.learn(target - before, step, scales)
                    if is_unstable and edge.peers_penalty > 0:
                        edge.metric.flatten(0.5, np.sqrt(edge.metric.mean * edge.peers_penalty))
        self._own[0], objective = self._solver.solve_around([edge.metric.blocks() for edge in edges], *self._target)
        self._own[1] = self._solver.copy_prices
        nearby = np.max([np.zeros(2), *(edge.peers_stakes for edge in edges)], axis=0)
        self._gauge.note(self._own, self._heard, is_met, objective, nearby)
        self._solves += 1

    def message(self, peer: int) -> Floats:
        edge, guesses = self._edges[peer], self._guesses
        table = np.column_stack([self._own[:, edge.place], self._gauge.stakes, [edge.metric.mean, edge.heard]])
        if edge.told >= guesses.revision or self._is_warm:
            return table
        return np.vstack([table, np.append(guesses.own[edge.numbers], [self._is_separable, guesses.revision])])

    def residuals(self, resolution: float = 0.0) -> Floats:
        found = self._gauge.residuals(self._own, self._heard, resolution)
        return np.where([edge.is_known for edge in self._edges.values()], found, np.inf)

    def growth(self) -> Floats:
        """How many times its values have grown while the prices disagreed, and its prices while the values did."""
        return self._growth.factors

    @property
    def worth(self) -> float:
        """About what a residual of 1 would cost."""
        return max(float(self._gauge.stakes[0]), float(self._gauge.scales.prod()))

    def memory(self) -> Memory:
        view, solver = self._view, self._solver
        offsets = self._target - view.split(solver.point[view.program.coupled], solver.slopes)
        metrics = tuple(edge.metric.copy() for edge in self._edges.values())
        return Memory(view.layout, offsets, metrics, self._gauge.peaks)

    def _resume(self, memory: Memory) -> None:
        for edge, metric in zip(self._edges.values(), memory.metrics, strict=True):
            self._begin(edge, metric.guesses, (self._target + memory.offsets)[:, edge.place])
            edge.metric = metric.copy()
        self._gauge.peaks, self._is_warm = memory.peaks, True

    def _cold(self, place: slice, values: Floats) -> Floats:
        """Targets with no price and no flow. A shared number is at its origin, or at a peer's value."""
        view = self._view
        numbers = self._solver.units.origin[view.program.coupled]
        numbers[view.origins[place]] = values
        return np.asarray(view.split(numbers, 0.0) * (view.signs > 0))

    def _begin(self, edge: _Edge, penalties: Floats, targets: Floats) -> None:
        edge.metric, self._growth = FramedMetric(penalties, edge.is_separable), Growth()
        self._target[:, edge.place] = targets
        self._gauge.begin(edge.place, penalties)

    def _meet(self) -> None:
        """Both ends begin from their guesses and solutions. What was found with an overruled guess is forgotten."""
        edges, guesses, own = self._edges.values(), self._guesses, self._own if self._solves else self._target
        for edge in [each for each in edges if each.is_fresh and each.met_on != each.heard]:
            is_void = guesses.give_way(edge.numbers, edge.peers_guesses)[self._view.origins]
            own[:, is_void] = self._cold(edge.place, self._heard[0, edge.place])[:, is_void]
            for voided in (each for each in edges if is_void[each.place].any()):
                self._begin(voided, abs(guesses.own[voided.numbers]), own[:, voided.place])
                voided.met_on = 0
        for edge in (each for each in edges if each.is_fresh and each.met_on != each.heard):
            agreed, prevails = guesses.agreed(edge.numbers, edge.peers_guesses)
            if not edge.met_on or abs(np.log(agreed / edge.metric.guesses)).max() > np.log(_NEW_GUESS):
                self._begin(edge, agreed, own[:, edge.place])
                follow(self._target[:, edge.place], self._heard[:, edge.place], np.where(prevails, 0, self._relaxation))
                edge.is_fresh = False
            edge.met_on, edge.awaited = edge.heard, guesses.revision * bool(prevails.any())

    def _guard(self, residuals: Floats) -> None:
        """A stalled edge goes back towards its first penalty. With no freedom left, the lower end's size counts."""
        before = self._safeguard.freedom.copy()
        self._safeguard.watch(np.minimum(residuals, 1.0), self._solves, _WATCH_SOLVES)
        for (peer, edge), had, has in zip(self._edges.items(), before, self._safeguard.freedom, strict=True):
            follows = not has and peer < self._view.index and edge.peers_penalty > 0
            if has < had or follows:
                edge.metric.flatten(has / had if has else 0.0, edge.peers_penalty if follows else edge.metric.mean)
