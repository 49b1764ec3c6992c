"""EXTRA (Shi, Ling, Wu and Yin, 2015), for smooth costs with no constraints:

    x = W x - a grad f(x) + c,        c += (W - I) x / 2

It is exact because the c of all agents add up to zero. Only whole rounds keep that, so stale messages bias it.
"""

from collections.abc import Sequence

import numpy as np

from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver
from solvers.textbook.base import GradientMethod
from solvers.textbook.constants import largest_curvature, least_self_weight


class Extra(GradientMethod):
    def __init__(self, view: PartView, solver: ProximalSolver, step: float) -> None:
        super().__init__(view, solver, step)
        self._correction = np.zeros(len(self.iterate))

    @staticmethod
    def default(views: Sequence[PartView]) -> float:
        """It converges below (1 + the least eigenvalue of W) / L."""
        return 1.5 * least_self_weight(views) / largest_curvature(views)

    def step(self) -> None:
        pull = self._pull()
        self.iterate = self.iterate + pull - self._step * self._solver.gradient(self.iterate) + self._correction
        self._correction += pull / 2
        self._send_numbers(self.iterate)
