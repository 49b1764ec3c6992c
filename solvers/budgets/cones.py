"""A second-order cone program whose shape stays while its numbers change, solved by Clarabel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.base import Floats, SolverError

Term = tuple[int, int, float]  # a variable, the place of its coefficient among the numbers, and a factor on that
Row = list[Term]
ONE = 0  # the place of the number 1
_ACCURACY = 1e-6


def load_cone_solver() -> None:
    """Does the slow imports now, rather than in the middle of a run."""
    program = Cones()
    program.add_cone([[(program.add_variables(1)[0], ONE, 1)]])
    program.solve(np.ones(1), np.ones(1), np.zeros(1))


class Cones:
    """Each row is a sum of terms plus a constant. The first row of a cone is at least the norm of its others."""

    def __init__(self) -> None:
        self.variables, self.numbers = 0, 1
        self._rows: list[Row] = []
        self._sizes: list[int] = []
        self._solver: Any = None

    def add_variables(self, *shape: int) -> Any:
        first, self.variables = self.variables, self.variables + int(np.prod(shape))
        return np.arange(first, self.variables).reshape(shape).tolist()

    def add_numbers(self, *shape: int) -> Any:
        """They follow those that were added before."""
        first, self.numbers = self.numbers, self.numbers + int(np.prod(shape))
        return np.arange(first, self.numbers).reshape(shape).tolist()

    def add_cone(self, rows: Sequence[Row]) -> int:
        """Gives the place of its first row."""
        self._rows += rows
        self._sizes.append(len(rows))
        return len(self._rows) - len(rows)

    @property
    def rows(self) -> int:
        return len(self._rows)

    def solve(self, cost: Floats, numbers: Floats, constants: Floats) -> tuple[Floats, Floats]:
        """The variables, and what a unit more of each row's constant would save. `cost` is the same in every call."""
        if self._solver is None:
            self._lay_out(cost)
        entries = -self._factors * numbers[self._places]
        self._solver.update(A=entries.tolist(), b=constants.tolist())
        solution = self._solver.solve()
        if "Solved" not in str(solution.status):
            raise SolverError(f"Clarabel ended {solution.status}")
        return np.array(solution.x), np.array(solution.z)

    def _lay_out(self, cost: Floats) -> None:
        import clarabel
        from scipy.sparse import csc_array

        terms = sorted(
            (variable, row, place, factor) for row, each in enumerate(self._rows) for variable, place, factor in each
        )
        columns, rows, places, self._factors = map(np.array, zip(*terms, strict=True))
        self._places, starts = places, np.searchsorted(columns, np.arange(self.variables + 1))
        settings = clarabel.DefaultSettings()
        # Its scaling would be that of the first numbers, and ours are of size one anyway.
        settings.verbose = settings.presolve_enable = settings.equilibrate_enable = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _ACCURACY
        cones = [clarabel.SecondOrderConeT(size) if size > 1 else clarabel.NonnegativeConeT(1) for size in self._sizes]
        matrix = csc_array((np.ones(len(rows)), rows, starts), shape=(self.rows, self.variables))
        quadratic = csc_array((self.variables, self.variables))
        self._solver = clarabel.DefaultSolver(quadratic, cost, matrix, np.ones(self.rows), cones, settings)
