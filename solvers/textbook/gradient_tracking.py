"""Gradient tracking (DIGing: Nedic, Olshevsky and Shi, 2017), for smooth costs with no constraints:

    x' = W x - a s,        s' = W s + grad f(x') - grad f(x),        from s = grad f(x)

It is exact because the s add up to the gradients. Only whole rounds keep that, so stale messages bias it.
"""

from collections.abc import Sequence

import numpy as np

from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver
from solvers.textbook.base import GradientMethod
from solvers.textbook.constants import largest_curvature, least_self_weight


class GradientTracking(GradientMethod):
    rows = 2

    def __init__(self, view: PartView, solver: ProximalSolver, step: float) -> None:
        super().__init__(view, solver, step)
        self._tracker, self._gradient = np.zeros((2, len(self.iterate)))

    @staticmethod
    def default(views: Sequence[PartView]) -> float:
        """On quadratic costs it converges below (1 + the least eigenvalue of W)^2 / 2 L."""
        return 1.5 * least_self_weight(views) ** 2 / largest_curvature(views)

    def step(self) -> None:
        self.iterate = self.iterate + self._pull(0) - self._step * self._tracker
        before, self._gradient = self._gradient, self._solver.gradient(self.iterate)
        self._tracker = self._tracker + self._pull(1) + self._gradient - before
        self._send_numbers(self.iterate, self._tracker)
