"""What the standard methods share: the peers' latest tables, their weighted mean, and a test of having settled."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from solvers.base import Floats
from solvers.convex.program import PartView, Program
from solvers.convex.proximal import ProximalSolver

_LEAST_REACH = 1e-3  # of the part's own lengths, for a start that is the optimum


class Method(ABC):
    """Its tables have a column for each copy. It has settled when the first row agrees with the peers' and stands."""

    rows: ClassVar[int] = 1
    option: ClassVar[str] = "step"  # the one that has a default from the parts
    needs_rounds: ClassVar[bool] = True  # or else it is exact under any delay and loss

    def __init__(self, view: PartView, solver: ProximalSolver) -> None:
        self.peers, self._view, self._solver = view.peers, view, solver
        self._sent, self._heard = np.zeros((2, self.rows, len(view.origins)))
        self._is_known = np.zeros(len(view.origins), dtype=bool)
        self._twin_signs: Floats = np.ones((self.rows, len(view.origins)))
        self._first: Floats | None = None
        self._move = 0.0
        self._reach = _LEAST_REACH * float(np.linalg.norm(solver.units.lengths[view.program.coupled]))

    @staticmethod
    def refusal(program: Program) -> str | None:
        """What the part has that this method cannot take."""
        return None

    @staticmethod
    @abstractmethod
    def default(views: Sequence[PartView]) -> float:
        """Of its option, the same at all agents. Raises Unsuited."""

    @abstractmethod
    def step(self) -> None: ...

    def take(self, peer: int, message: Floats) -> None:
        place = self._view.places[peer]
        self._heard[:, place], self._is_known[place] = message * self._twin_signs[:, place], True

    def message(self, peer: int) -> Floats:
        return self._sent[:, self._view.places[peer]]

    def residuals(self, resolution: float = 0.0) -> Floats:
        apart = abs(self._sent[0] - self._heard[0])
        apart = np.where(self._is_known, apart * (apart > 4 * resolution * abs(self._sent[0])), np.inf)
        sizes = np.array([np.linalg.norm(apart[place]) for place in self._view.places.values()])
        return (sizes + self._move) / max(self._reach, 1e-9 * float(np.linalg.norm(self._sent[0])), 1e-150)

    def _pull(self, row: int = 0) -> Floats:
        """(W - I) x  for each own number, with Metropolis weights W."""
        view = self._view
        differences = (self._heard[row] - self._sent[row]) * self._is_known
        return np.bincount(view.origins, view.weights * differences, len(view.copies)).astype(float)

    def _send(self, table: Floats) -> None:
        if self._first is None:
            self._first = self._sent[0] = table[0].copy()
        self._move, self._sent = float(np.linalg.norm(table[0] - self._sent[0])), table
        apart = np.linalg.norm([table[0] - self._first, (table[0] - self._heard[0]) * self._is_known], axis=1)
        self._reach = max(self._reach, *apart.tolist())

    def _send_numbers(self, *rows: Floats) -> None:
        self._send(np.array(rows)[:, self._view.origins])


class GradientMethod(Method):
    """It owns its iterate, which is its coupled numbers."""

    def __init__(self, view: PartView, solver: ProximalSolver, step: float) -> None:
        super().__init__(view, solver)
        self._step = step
        self.iterate = view.start.numbers.copy() if view.start else np.zeros(len(view.copies))

    @staticmethod
    def refusal(program: Program) -> str | None:
        if program.is_balance.any():
            return "a balance or a limit"
        if program.has_constraints:
            return "constraints"
        return program.kink and f"an objective that is not smooth, for its {program.kink}"
