"""A program with a penalty on copies of its variables, solved in its own units. Only the penalty changes from one solve
to the next, so only that is handed to Clarabel. A small quadratic program first tries its last active set."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints, SolverError
from solvers.convex.active import ActiveSet
from solvers.convex.certificates import proves_infeasible, proves_unbounded, without_noise
from solvers.convex.conic import ACCURACY, Outcome, make_solver, outcome_of
from solvers.convex.entries import assembled, entries_of
from solvers.convex.program import Program, Sparse
from solvers.convex.units import Scaler, Units

_SET_UP_AGAIN = 4.0  # Clarabel equilibrates once, so it is set up anew when the penalty has moved by this factor
_FIRST_REVIEW, _REVIEW_GROWTH = 2, 3  # solves after which the units are fitted again
_STRAY, _ALIKE = 1e4, 10.0  # lengths from the origin that call for new units; a change of units that is not worth it
_MOST_REFITS, _LOOSEST, _ROUNDING = 3, 1e-6, 1e-11
_MOST_DENSE = 250  # unknowns, and rows
_NOISES = 0.0, 1e-8, 1e-6, 1e-4  # shares of a certificate's largest entry


class Ties(NamedTuple):
    """Each says that a variable is the sum of some copies, or with none that it is fixed. The last are upper bounds."""

    variables: Ints
    of_copies: Ints  # the tie of each copy
    bounds: int = 0


NO_TIES = Ties(np.zeros(0, int), np.zeros(0, int))


class Solution(NamedTuple):
    point: Floats
    copies: Floats
    slopes: Floats  # of the objective, along what each tie adds up to
    multipliers: Callable[[], Floats]  # of the program's own rows


class Penalised:
    """Its unknowns are the program's x and the copies' distances d from their targets v."""

    def __init__(self, program: Program, ties: Ties = NO_TIES) -> None:
        self.scaler, self._program, self._ties = Scaler(program), program, ties
        self.outcome: Outcome | None = None  # of the last solve
        self.accuracy = ACCURACY
        self.is_proved = False  # that it is infeasible, or that it has a direction of endless descent
        count, tied, size = len(ties.of_copies), len(ties.variables), len(program.linear)
        self._copied = ties.variables[ties.of_copies]
        places = np.append(np.arange(tied), ties.of_copies), np.append(ties.variables, size + np.arange(count))
        self._tie_entries = np.repeat([1.0, -1.0], [tied, count]), *places
        own = ("ZeroConeT", (tied - ties.bounds,)), ("NonnegativeConeT", (ties.bounds,))
        self._cones = (*(each for each in own if each[1][0]), *program.cones)
        is_quadratic = all(kind in ("ZeroConeT", "NonnegativeConeT") for kind, _ in self._cones)
        # Without copies it is solved once, or its prices may not be unique.
        self._tries_active_sets = is_quadratic and count > 0 and max(size + count, len(program.bounds)) <= _MOST_DENSE
        self._sizes = np.zeros(size)  # how far from its first origin the ties have lately asked each variable to go
        self._solves, self._review_at = 0, _FIRST_REVIEW
        self._solver: Any = None
        self._has_strayed = self._was_asked = False
        self._is_bound = np.arange(tied) >= tied - ties.bounds
        self._adopt(self.scaler.first())
        self._point = self.units.origin
        self._first = self._point[ties.variables]

    def solve(
        self, penalties: Sequence[Floats], targets: Floats, prices: Floats, fixed: Floats | float = 0.0
    ) -> Solution:
        """Minimises  f - prices' d + d' C d / 2.  Each penalty is a stack of blocks of C. Raises SolverError."""
        ties = self._ties
        sums = np.asarray(np.bincount(ties.of_copies, targets, len(ties.variables)) + fixed, dtype=float)
        if not np.isfinite(np.concatenate([*penalties, sums, prices], axis=None)).all():
            raise SolverError("the penalty or its targets are not finite")
        asked = np.abs(np.where(self._is_bound, np.minimum(sums, self._first), sums) - self._first)
        np.maximum.at(self._sizes, ties.variables, asked * (asked > _ROUNDING * np.abs(sums)))
        # What is asked first may be too little for these units to resolve.
        is_fine = not self._was_asked and 0 < (self._sizes / self.units.lengths).max() < 1 / _STRAY
        self._was_asked |= is_fine
        if self._solves >= self._review_at or is_fine:
            self._review_at = max(_REVIEW_GROWTH * self._solves, _FIRST_REVIEW)
            self.review()
            self._sizes[:] = 0
        self._solves += 1
        verdict: Outcome = "failed"
        for solution, unit in self._attempts(penalties, sums, prices):
            self.outcome = outcome_of(solution)
            if self.outcome == "solved":
                if (found := self._read(solution, unit, targets)) is not None:
                    if self._active_set:
                        self._active_set.start_from(solution)
                    return found
                self.outcome = "failed"
            verdict = verdict if self.outcome == "failed" else self.outcome
            if self.outcome != "failed" and self._proves(solution):
                self.is_proved = True
                break
            if self.outcome == "unbounded":
                self._follow(np.array(solution.x[: len(self._point)]))
        self.outcome = verdict
        raise SolverError(f"Clarabel ended with {solution.status}")

    def review(self, sizes: Floats | None = None) -> bool:
        """Fits its units around the last solution, perhaps with a guess of the lengths. Whether they have changed."""
        before, units = self.units, self.scaler.at(self.units, self._point, self._sizes if sizes is None else sizes)
        moves = np.abs(units.origin - before.origin) / before.lengths
        changes = np.log(np.append(units.lengths / before.lengths, units.cost / before.cost))
        if is_new := bool(moves.max(initial=0) > _ALIKE**2 or np.abs(changes).max() > np.log(_ALIKE)):
            self._adopt(units)
        return is_new

    def _read(self, solution: Any, unit: float, targets: Floats) -> Solution | None:
        """None where it has strayed so far that Clarabel's tolerances, which are relative to that, say too little."""
        units, size, tied = self.units, len(self._point), self._ties.variables
        found, multipliers = np.array(solution.x), unit * np.array(solution.z)
        self._point, distance = units.origin + units.lengths * found[:size], float(abs(found[:size]).max())
        if distance > _STRAY and (self._program.rows @ self._point > self._program.bounds)[units.is_unseen].any():
            self._follow(found[:size])
            return None
        if distance > _STRAY and distance * max(solution.r_prim, solution.r_dual) > max(_LOOSEST, self.accuracy):
            self._has_strayed, self._sizes = True, np.maximum(self._sizes, abs(self._point - units.origin))
            return None
        return Solution(
            self._point,
            targets + units.lengths[self._copied] * found[size:],
            -units.cost / units.lengths[tied] * multipliers[: len(tied)],
            lambda: self.scaler.multipliers(units, multipliers[len(tied) :]),
        )

    def _follow(self, ray: Floats) -> None:
        """To the first inequality in its way, which was too far off for the solver to see."""
        program, units = self._program, self.units
        ray = units.lengths * ray * (abs(ray) > _LOOSEST * abs(ray).max())
        rates = program.rows @ ray
        blocks = program.rows_in("NonnegativeConeT") & (rates > _LOOSEST * (abs(program.rows) @ abs(ray)))
        if blocks.any():
            move = ray * ((program.bounds - program.rows @ units.origin)[blocks] / rates[blocks]).min()
            self._point, self._sizes, self._has_strayed = units.origin + move, np.maximum(self._sizes, abs(move)), True

    def _adopt(self, units: Units) -> None:
        self.units, self._scaled = units, self.scaler.scaled(units)
        tied, size = len(self._ties.variables), len(self._scaled.linear)
        shape = tied + len(self._scaled.bounds), size + len(self._copied)
        self._rows = assembled(shape, self._tie_entries, entries_of(self._scaled.rows, tied))
        self._upper = sparse.triu(self._scaled.quadratic, format="csc")
        self._has_cost = bool(self._upper.nnz or self._scaled.linear.any())
        self._layouts: dict[tuple[tuple[int, ...], ...], tuple[Ints, Floats, Ints, Ints]] = {}
        self._set_up_for: tuple[object, Floats] | None = None
        self._active_set = None
        if self._tries_active_sets:
            is_inequality = np.append(self._is_bound, self._program.rows_in("NonnegativeConeT"))
            self._active_set = ActiveSet(self._rows.toarray(), is_inequality)

    def _attempts(self, penalties: Sequence[Floats], sums: Floats, prices: Floats) -> Iterator[tuple[Any, float]]:
        """Clarabel's answers, each with its further unit of cost: as it stands, with care, and in other units."""
        before, point, refits = self.units, self._point, 0
        yield from self._tried(penalties, sums, prices)
        while refits < (_MOST_REFITS if self._has_strayed else 1):
            self._adopt(self.scaler.at(self.units, self._point, self._sizes))
            refits += 1
            yield from self._tried(penalties, sums, prices)
        self._adopt(self.scaler.as_written())
        yield from self._tried(penalties, sums, prices)
        self._point = point
        self._adopt(before)

    def _tried(self, penalties: Sequence[Floats], sums: Floats, prices: Floats) -> Iterator[tuple[Any, float]]:
        units, scaled, shapes = self.units, self._scaled, tuple(each.shape for each in penalties)
        (taken, factors, indices, starts), self._has_strayed = self._layout(shapes), False
        entries = np.concatenate([np.zeros(0), *penalties], axis=None)[taken] * factors
        diagonal = entries[starts[len(self._point) + 1 :] - len(self._upper.data) - 1]
        prices, tied = prices * units.lengths[self._copied] / units.cost, self._ties.variables
        unit = max(float(self._has_cost), float(abs(prices).sum()) / max(len(prices), 1))
        unit = max(unit, float(diagonal.mean()) * 1e-3 if len(diagonal) and not self._has_cost else 0.0) or 1.0
        upper, linear = (
            np.concatenate([self._upper.data, entries]) / unit,
            np.concatenate([scaled.linear, -prices]) / unit,
        )
        bounds = np.concatenate([(sums - units.origin[tied]) / units.lengths[tied], scaled.bounds])
        limits = slice(len(tied) - self._ties.bounds, len(tied))
        bounds[limits] = np.minimum(bounds[limits], _STRAY**2 / 100)  # whatever reaches that has strayed
        if self._active_set:
            quadratic, columns = (
                np.zeros((len(linear),) * 2),
                np.repeat(np.arange(len(linear)), starts[1:] - starts[:-1]),
            )
            quadratic[indices, columns] = quadratic[columns, indices] = upper
            if answer := self._active_set.solve(quadratic, linear, bounds):
                yield answer, unit
        scales, known = np.log(np.maximum(np.append(diagonal, 1.0) / unit, 1e-300)), self._set_up_for
        if known is not None and known[0] == shapes and np.abs(known[1] - scales).max() < np.log(_SET_UP_AGAIN):
            self._solver.update(P=upper.tolist(), q=linear.tolist(), b=bounds.tolist())
            yield self._solver.solve(), unit
        matrix: Sparse = sparse.csc_matrix((upper, indices, starts), (len(linear), len(linear)))
        for is_cautious in (False, True):
            if self._has_strayed:
                return
            self._solver = make_solver(matrix, linear, self._rows, bounds, self._cones, is_cautious, self.accuracy)
            self._set_up_for = None if is_cautious else (shapes, scales)
            yield self._solver.solve(), unit

    def _proves(self, solution: Any) -> bool:
        """With the program's own rows and variables alone. Clarabel's iterates lie within the cones."""
        program, units, scaler, tied = self._program, self.units, self.scaler, len(self._ties.variables)
        multipliers, slacks = np.array(solution.z[tied:]), np.array(solution.s[tied:])
        ray = np.array(solution.x[: len(self._point)])
        for noise in _NOISES:
            if self.outcome == "infeasible":
                found = scaler.multipliers(units, without_noise(program, multipliers, noise))
                is_proved = proves_infeasible(program, found, units.origin)
            else:
                least = noise * np.abs(ray).max()
                kept = without_noise(program, slacks, least / max(np.abs(slacks).max(initial=0), 1e-300))
                found = units.lengths * ray * (np.abs(ray) > least)
                is_proved = not found[self._ties.variables].any() and proves_unbounded(
                    program, found, scaler.slacks(units, kept)
                )
            if is_proved:
                return True
        return False

    def _layout(self, shapes: tuple[tuple[int, ...], ...]) -> tuple[Ints, Floats, Ints, Ints]:
        """Which entries of the blocks form P's upper triangle by columns, their scaling, and its pattern."""
        if shapes not in self._layouts:
            taken, rows, heights = [np.zeros(0, int)], [self._upper.indices], [np.diff(self._upper.indptr)]
            entry, row = 0, len(self._point)
            for count, size, _ in shapes:
                column, inner = np.tril_indices(size)
                block = np.arange(count)[:, None]
                taken.append((entry + block * size**2 + inner * size + column).ravel())
                rows.append((row + block * size + inner).ravel())
                heights.append(np.tile(np.arange(1, size + 1), count))
                entry, row = entry + count * size**2, row + count * size
            indices, tall = np.concatenate(rows, dtype=int), np.concatenate(heights)
            lengths = np.append(self.units.lengths, self.units.lengths[self._copied])
            factors = (lengths[indices] * np.repeat(lengths, tall))[self._upper.nnz :] / self.units.cost
            self._layouts[shapes] = np.concatenate(taken), factors, indices, np.append(0, np.cumsum(tall))
        return self._layouts[shapes]
