"""ADMM with one fixed penalty c, on a copy x of each number for each peer:

    x = argmin  f - y' (x - v) + c |x - v|^2 / 2,        g = y - c (x - v)
    v += (x_peer - v) / 2,   y += (-g_peer - y) / 2       on each new message

Messages carry state, so loss and delay slow it, and do not bias it.
"""

from collections.abc import Sequence

import numpy as np

from solvers.admm.edges import PLAIN_RELAXATION, follow
from solvers.base import Floats
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver
from solvers.textbook.base import Method
from solvers.textbook.constants import usual_curvature


class Admm(Method):
    rows, option, needs_rounds = 2, "penalty", False

    def __init__(self, view: PartView, solver: ProximalSolver, penalty: float) -> None:
        super().__init__(view, solver)
        self._penalty, self._twin_signs = (
            np.full((len(view.origins), 1, 1), penalty),
            np.array([view.signs, -view.signs]),
        )
        self._target = view.split(view.start.numbers, view.start.slopes) if view.start else self._sent.copy()

    @staticmethod
    def default(views: Sequence[PartView]) -> float:
        return usual_curvature(views)

    def take(self, peer: int, message: Floats) -> None:
        super().take(peer, message)
        place = self._view.places[peer]
        follow(self._target[:, place], self._heard[:, place], PLAIN_RELAXATION)

    def step(self) -> None:
        values, _ = self._solver.solve_around([self._penalty], *self._target)
        self._send(np.array([values, self._solver.copy_prices]))

    def residuals(self, resolution: float = 0.0) -> Floats:
        """At a kink the values may stand while the prices still move."""
        apart, sizes = abs(self._sent[1] - self._heard[1]), abs(self._sent[1]) + self._penalty.ravel() * self._reach
        apart *= apart > 4 * resolution * sizes
        prices = np.array([np.linalg.norm(apart[place]) for place in self._view.places.values()])
        return super().residuals(resolution) + prices / max(float(np.linalg.norm(sizes)), 1e-150)
