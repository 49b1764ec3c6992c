"""Dual ascent, for costs that are strongly convex in their coupled numbers x, with the prices y:

    x = argmin  f - y' x
    y += a (W - I) x                                        for a shared number
    y  = W y - a x + c,   c += (W - I) y / 2                 for a balance; for a limit, y is then cut to at most 0

With no unit to add up a balance, each holder keeps its own price, and they agree on it by EXTRA. The prices of a shared
number must add up to zero, and so must the c. Only whole rounds keep that, so stale messages bias it.
"""

from collections.abc import Sequence

import numpy as np

from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver
from solvers.textbook.base import Method
from solvers.textbook.constants import least_curvature, least_self_weight


class DualAscent(Method):
    def __init__(self, view: PartView, solver: ProximalSolver, step: float) -> None:
        super().__init__(view, solver)
        self._step, (self._numbers, self._prices, self._correction) = step, np.zeros((3, len(view.copies)))
        if view.start:  # only slopes that add up to zero would do for a shared number
            self._prices = view.start.slopes * view.program.is_balance

    @staticmethod
    def default(views: Sequence[PartView]) -> float:
        has_balances = any(view.program.is_balance.any() for view in views)
        return least_curvature(views) * (1.5 * least_self_weight(views) if has_balances else 0.9)

    def step(self) -> None:
        program, pull = self._view.program, self._pull()
        of_balances = pull - self._step * self._numbers + self._correction
        self._prices = self._prices + np.where(program.is_balance, of_balances, self._step * pull)
        self._prices[program.is_limit] = np.minimum(self._prices[program.is_limit], 0)
        self._correction += pull / 2
        self._numbers = self._solver.proximal(self._numbers, 0.0, self._prices)
        self._send_numbers(np.where(program.is_balance, self._prices, self._numbers))
