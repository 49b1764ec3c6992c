"""What an algorithm can ask of its agent's part: proximal steps, gradients and projections.

The part's cost f is a function of its coupled numbers: the least objective over all its other variables.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.base import Floats, Ints, SolverError
from solvers.convex.conic import Outcome
from solvers.convex.costly import Costly, costly_part
from solvers.convex.penalised import Penalised, Solution, Ties
from solvers.convex.program import PartView
from solvers.convex.units import Units

_NOTHING = np.zeros(0)
_SOFTEST, _STIFFEST, _FIXED = 1e-2, 1e3, 1e-5  # curvatures and a response, in the part's own units


class ProximalSolution(NamedTuple):
    values: Floats  # the copies
    objective: float


class ProximalSolver:
    """Every solve raises SolverError where it fails."""

    def __init__(self, view: PartView) -> None:
        self._view, self._program = view, view.program
        self.point = np.zeros(len(view.program.linear))  # x of the last solve
        self.slopes: Floats = np.zeros(len(view.program.coupled))  # of f there, along each coupled number
        self.copy_prices = np.zeros(len(view.origins))  # and along each copy
        self.lengths = np.ones(len(self.slopes))  # the units of the coupled numbers in that solve
        self.outcome: Outcome | None = None  # "solved" if any solve ever was, and otherwise that of the last
        self.is_proved = False  # any other outcome, by a certificate
        self.solves, self._unit = 0, np.inf
        self._projected: tuple[Floats, Solution] | None = None  # numbers and their projection, with its solution
        self._evaluated: Floats | None = None

    @property
    def units(self) -> Units:
        return self._for_copies.units

    @property
    def unit(self) -> float:
        """Of its cost, the least that its solves have had; 0 for a part that has none."""
        return self._unit if self._program.cost_scale else 0.0

    def curvatures(self) -> Floats:
        """A guess of f's along each coupled number, from the data alone. It is negative where those do not fix it."""
        units, coupled = self.units, self._program.coupled
        responses = np.zeros(len(coupled)) if self._responses is None else self._responses.diagonal()
        # A number that equalities fix would seem as stiff as the model allows.
        responses = np.where(responses < _FIXED, 1, responses + 1 / _STIFFEST)
        return np.where(units.has_curvature[coupled], 1, -1) * units.cost / units.lengths[coupled] ** 2 / responses

    def entanglement(self) -> float:
        """How much one number's price moves the others: the mean sum of the squared correlations of their responses."""
        if self._responses is None:
            return np.inf
        moves = np.flatnonzero(self._responses.diagonal() >= _FIXED)
        sizes = self._responses.diagonal()[moves]
        return (
            float((self._responses[np.ix_(moves, moves)] ** 2 / np.outer(sizes, sizes)).sum() / max(len(moves), 1)) - 1
        )

    def solve(self, weights: Floats, centres: Floats) -> ProximalSolution:
        """Minimises  f + sum weights/2 (copies - centres)^2."""
        penalty = _diagonal(weights, len(self.copy_prices))
        return self.solve_around([penalty], np.asarray(centres, dtype=float), np.zeros(len(penalty)))

    def solve_around(self, penalties: Sequence[Floats], values: Floats, prices: Floats) -> ProximalSolution:
        """Minimises  f - prices' d + d' C d / 2  for  d = copies - values.  Each penalty is a stack of blocks of C."""
        found = self._kept(self._for_copies, penalties, values, prices)
        self.copy_prices = prices - _times(penalties, found.copies - values)
        self.slopes = np.bincount(self._tied[1], found.slopes, len(self.slopes)).astype(float)
        return ProximalSolution(found.copies, self._program.objective(self.point))

    def proximal(self, numbers: Floats, weights: Floats | float, prices: Floats | float = 0.0) -> Floats:
        """The coupled numbers x that minimise  f - prices' x + sum weights/2 (x - numbers)^2."""
        size = len(self.slopes)
        found = self._kept(
            self._for_numbers, [_diagonal(weights, size)], self._numbers(numbers), prices + np.zeros(size)
        )
        self.slopes = found.slopes
        return found.copies

    def project(self, numbers: Floats) -> Floats:
        """The nearest coupled numbers at which the part's constraints can be met."""
        return (
            self._projection(self._numbers(numbers)).copies if self._costly.has_constraints else self._numbers(numbers)
        )

    def gradient(self, numbers: Floats) -> Floats:
        """Of f, and at a kink a subgradient. Constraints on the coupled numbers alone are left to `project`."""
        numbers = self._numbers(numbers)
        if self._evaluated is None or not np.array_equal(numbers, self._evaluated):
            self.slopes = self._kept(self._for_gradient, [], _NOTHING, _NOTHING, numbers).slopes
            self._evaluated = numbers
        return self.slopes.copy()

    def move_to(self, numbers: Floats) -> None:
        """Sets `point` and `slopes` to those of these coupled numbers, or of their projection."""
        numbers = self._numbers(numbers)
        if self._evaluated is None and self.solves and np.array_equal(numbers, self._last.copies):
            return
        if not self._costly.has_constraints:
            self.gradient(numbers)
            return
        nearest = self._projection(numbers)
        self.gradient(nearest.copies)
        self.point = np.where(self._costly.is_kept, self.point, nearest.point)

    def _numbers(self, numbers: Floats) -> Floats:
        if (found := np.array(numbers, dtype=float).ravel()).size != len(self.slopes):
            raise ValueError(f"part {self._view.index} has {len(self.slopes)} coupled numbers, not {found.size}")
        return found

    def _projection(self, numbers: Floats) -> Solution:
        if self._projected is None or not any(np.array_equal(numbers, each) for each in self._projected[0]):
            found = self._solved(self._for_projection, [_diagonal(1.0, len(numbers))], numbers, 0 * numbers)
            self._projected = np.array([numbers, found.copies]), found
        return self._projected[1]

    def _kept(self, solver: Penalised, penalties: Sequence[Floats], *numbers: Floats) -> Solution:
        self._last = self._solved(solver, penalties, *numbers)
        self.point, self._evaluated = self._last.point, None
        self.solves, self._unit = self.solves + 1, min(solver.units.cost, self._unit)
        self.lengths = solver.units.lengths[self._program.coupled]
        return self._last

    def _solved(self, solver: Penalised, penalties: Sequence[Floats], *numbers: Floats) -> Solution:
        try:
            found = solver.solve(penalties, *numbers)
        except SolverError:
            # Without a penalty, or at fixed numbers, a failure says nothing of the part alone.
            is_of_part = solver.is_proved if solver.outcome == "infeasible" else solver.outcome == "failed"
            if self.outcome != "solved" and (is_of_part or solver is vars(self).get("_for_copies")):
                self.outcome, self.is_proved = solver.outcome, solver.is_proved
            raise
        self.outcome = "solved"
        return found

    @cached_property
    def _responses(self) -> Floats | None:
        return self._for_copies.scaler.responses(self.units, self._program.coupled, _SOFTEST)

    @cached_property
    def _tied(self) -> tuple[Ties, Ints]:
        """A tie for each copy of a shared number, and one for all the flows of a balance, with the number of each."""
        view, program = self._view, self._program
        shared, sums = np.flatnonzero(view.signs > 0), np.flatnonzero(program.is_balance & ~program.is_zero)
        sums = np.union1d(sums, view.origins[view.signs < 0])
        sums = sums[np.argsort(program.is_limit[sums], kind="stable")]
        tie_of_sum = np.zeros(len(program.coupled), int)
        tie_of_sum[sums] = len(shared) + np.arange(len(sums))
        of_copies, numbers = tie_of_sum[view.origins], np.append(view.origins[shared], sums)
        of_copies[shared] = np.arange(len(shared))
        return Ties(program.coupled[numbers], of_copies, int(program.is_limit[sums].sum())), numbers

    @cached_property
    def _for_copies(self) -> Penalised:
        return Penalised(self._program, self._tied[0])

    @cached_property
    def _for_numbers(self) -> Penalised:
        return Penalised(self._program, Ties(self._program.coupled, np.arange(len(self.slopes))))

    @cached_property
    def _for_projection(self) -> Penalised:
        program = self._program
        flat = replace(program, quadratic=0 * program.quadratic, linear=0 * program.linear)
        return Penalised(flat, Ties(program.coupled, np.arange(len(self.slopes))))

    @cached_property
    def _for_gradient(self) -> Penalised:
        return Penalised(self._costly.program, Ties(self._program.coupled, np.zeros(0, int)))

    @cached_property
    def _costly(self) -> Costly:
        return costly_part(self._program)


def _diagonal(weights: Floats | float, size: int) -> Floats:
    return np.broadcast_to(np.asarray(weights, dtype=float), size).reshape(-1, 1, 1)


def _times(penalties: Sequence[Floats], vector: Floats) -> Floats:
    pieces, start = [np.zeros(0)], 0
    for blocks in penalties:
        size = blocks.shape[0] * blocks.shape[1]
        pieces.append((blocks @ vector[start : start + size].reshape(*blocks.shape[:2], 1)).ravel())
        start += size
    return np.concatenate(pieces)
