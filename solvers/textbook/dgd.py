"""Decentralized gradient descent (Nedic and Ozdaglar, 2009), with a projection and with subgradients:

    x = project(W x - a_k grad f(x)),        a_k = step / (1 + k / 10)^decay

A constant step stops short of the optimum by a distance in proportion to it. Stale messages only slow it.
"""

from collections.abc import Sequence

from solvers.convex.program import PartView, Program
from solvers.convex.proximal import ProximalSolver
from solvers.textbook.base import GradientMethod
from solvers.textbook.constants import largest_curvature, least_self_weight


class Dgd(GradientMethod):
    needs_rounds = False

    def __init__(self, view: PartView, solver: ProximalSolver, step: float, decay: float = 0.0) -> None:
        super().__init__(view, solver, step)
        self._decay, self._steps = decay, 0

    @staticmethod
    def refusal(program: Program) -> str | None:
        return "a balance or a limit" if program.is_balance.any() else None

    @staticmethod
    def default(views: Sequence[PartView]) -> float:
        return 1.5 * least_self_weight(views) / largest_curvature(views)

    def step(self) -> None:
        solver, step = self._solver, self._step / (1 + self._steps / 10) ** self._decay
        self.iterate = solver.project(
            self.iterate + self._pull() - step * solver.gradient(solver.project(self.iterate))
        )
        self._steps += 1
        self._send_numbers(self.iterate)
