"""A program's own units: an origin and a length for each variable, a factor for each row, and a unit of cost.

They bring its coefficients, its slopes and its slacks as near to 1 as they can, in the sum of the absolute logarithms.
Writing the program in other units shifts those logarithms, and the fit with them, so the scaled program stays the same.
The origin is a least-squares centre of the rows, which likewise moves along with the user's.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.base import Floats, Ints
from solvers.convex.cone_maps import ConeMaps
from solvers.convex.entries import assembled, entries_of, times_diagonals
from solvers.convex.least_squares import Design, factored
from solvers.convex.program import Program

_PASSES = 4  # of reweighted least squares
_HINT, _WEAK = 1e-1, 1e-5  # weights: of sizes from elsewhere, and of constants
_RIDGE = 1e-10  # the weight of the units that it had
_FAR, _HUGE, _UNSEEN = 1e2, 1e4, 1e6  # scaled slacks from which an inequality is scaled down, ignored, and left out
_NOISE, _ACTIVE, _ROUNDING = 1e-9, 1e-5, 1e-11  # the second is the slack that a solver may leave in an inequality
_EQUALITY, _FLAT = 1e-6, 1e-8  # the give of an equality, and the stiffness of a variable that nothing holds
_MOST_RESPONSES = 2 * 10**7  # entries


@dataclass(frozen=True, eq=False)
class Units:
    """x = origin + lengths u."""

    origin: Floats
    lengths: Floats
    row_logs: Floats
    cost: float
    fit: Floats  # the logarithms of the lengths, of the free factors of the rows, and of the cost
    has_curvature: NDArray[np.bool_]  # for each variable: whether the data fix cost / length^2
    is_unseen: NDArray[np.bool_]  # for each row: whether the scaled program leaves it out


class Scaler:
    def __init__(self, program: Program) -> None:
        self.program, self._maps = program, ConeMaps(program)
        self._rows = rows = sparse.csr_matrix(self._maps.turn @ program.rows)
        rows.eliminate_zeros()
        rows.sort_indices()  # now, and not when SciPy next sees fit
        self._bounds, size, freedom = self._maps.turn @ program.bounds, len(program.linear), self._maps.freedom
        (values, of_rows, of_columns), diagonal = entries_of(rows), program.quadratic.diagonal()
        # A row for each piece of evidence: coefficients, curvatures, slopes, slacks, constants and sizes.
        each, first, count = np.arange(size), len(values), len(self._bounds)
        last, cost = first + 2 * size + 2 * count, size + freedom.shape[1]
        design = assembled(
            (last + size, cost + 1),
            (np.ones(first), np.arange(first), of_columns),
            entries_of(freedom[of_rows], 0, size),
            (np.repeat([2.0, 1.0], size), first + np.arange(2 * size), np.tile(each, 2)),
            (-np.ones(2 * size), first + np.arange(2 * size), np.full(2 * size, cost)),
            *(entries_of(freedom, start, size) for start in (last - 2 * count, last - count)),
            (-np.ones(size), last + each, each),
        )
        self._design, self._magnitudes = Design(design, _RIDGE), abs(rows)
        self._fixed = np.abs(np.concatenate([values, diagonal]))
        self._is_limit = np.isin(np.arange(size), program.coupled[program.is_limit])
        self._constants = np.abs(self._bounds) * (
            self._magnitudes @ self._is_limit == 0
        )  # that of a limit may be anything
        self._is_curved, self._has_cost = diagonal > 0, (diagonal > 0) | (program.linear != 0)
        self._is_equality, self._is_inequality = (program.rows_in(kind) for kind in ("ZeroConeT", "NonnegativeConeT"))

    def as_written(self) -> Units:
        size, count = len(self.program.linear), len(self._bounds)
        fit, rows, cost = np.zeros(self._design.matrix.shape[1]), np.zeros(count), self.program.cost_scale or 1.0
        return Units(np.zeros(size), np.ones(size), rows, cost, fit, fit[:size] > 0, rows > 0)

    def first(self) -> Units:
        """From its data alone."""
        units, balanced = self.as_written(), self.program.coupled[self.program.is_balance]
        units = self._fitted(units, units.origin, units.origin, 0.0)
        for _ in range(2):
            centre = self._centre(units)
            terms = np.zeros(len(centre))  # those of a balance have a natural origin
            terms[balanced] = abs(centre[balanced]) * (abs(centre[balanced]) > _NOISE * units.lengths[balanced])
            units = self._fitted(units, centre, terms, _NOISE, self._is_limit & (centre < 0))
        return units

    def at(self, before: Units, point: Floats, sizes: Floats) -> Units:
        """Around a solution. `sizes` are those of any variables that are known from elsewhere, and otherwise 0."""
        return self._fitted(before, point, sizes, np.where(self._is_inequality, _ACTIVE, 10 * _NOISE))

    def scaled(self, units: Units) -> Program:
        """Its objective is that of the program, less its value at the origin, in units of the cost."""
        program, maps, lengths = self.program, self._maps, units.lengths
        slacks, seen = self._bounds - self._rows @ units.origin, (~units.is_unseen).astype(float)
        if maps.is_diagonal:
            rows, factors = self._rows, np.exp(units.row_logs)
            seen, slacks = seen * factors, factors * slacks
        else:
            scale = maps.turn @ maps.of(units.row_logs)
            rows, slacks = scale @ self._rows, scale @ slacks
        rows = times_diagonals(seen, rows, lengths).tocsc()
        rows.eliminate_zeros()
        return replace(
            program,
            quadratic=times_diagonals(lengths / units.cost, sparse.csc_matrix(program.quadratic), lengths),
            linear=units.lengths * (program.linear + program.quadratic @ units.origin) / units.cost,
            constant=0.0,
            rows=rows,
            bounds=slacks,
        )

    def multipliers(self, units: Units, scaled: Floats) -> Floats:
        """Of the rows as they were written."""
        turn = self._maps.turn
        return np.asarray(units.cost * (turn @ (self._maps.of(units.row_logs).T @ (turn @ scaled))))

    def slacks(self, units: Units, scaled: Floats) -> Floats:
        turn = self._maps.turn
        return np.asarray(turn @ (self._maps.of(-units.row_logs) @ (turn @ scaled)))

    def responses(self, units: Units, variables: Ints, stiffness: float) -> Floats | None:
        """How far these scaled variables move for a unit of each price, in the least-squares model of the centre.

        Each variable is also held by `stiffness`. None where they are too many.
        """
        size = len(self.program.linear) + len(self._bounds)
        if size * len(variables) > _MOST_RESPONSES:
            return None
        pushes = np.zeros((size, len(variables)))
        pushes[variables, np.arange(len(variables))] = 1
        held = np.full(len(self.program.linear), _FLAT)
        held[variables] = stiffness
        return np.asarray(self._model(self.scaled(units), held).solve(pushes)[variables])

    def _model(self, scaled: Program, stiffnesses: Floats) -> Any:
        """The factors of  minimise u' P u / 2 + |A u - b|^2 / 2,  with equalities all but exact, and no far rows."""
        gives = np.where(self._is_equality, _EQUALITY, np.where(self._is_far(scaled.bounds), 1e12, 1.0))
        size, every = len(stiffnesses), np.arange(len(stiffnesses) + len(gives))
        (values, rows, columns), diagonal = (
            entries_of(scaled.rows, size),
            (np.append(stiffnesses, -gives), every, every),
        )
        blocks = entries_of(scaled.quadratic), diagonal, (values, rows, columns), (values, columns, rows)
        return factored(assembled((len(every), len(every)), *blocks))

    def _is_far(self, slacks: Floats) -> NDArray[np.bool_]:
        return np.asarray(self._is_inequality & (slacks > 0.99 * _FAR))

    def _centre(self, units: Units) -> Floats:
        scaled, size = self.scaled(units), len(units.origin)
        model, found = self._model(scaled, np.full(size, _FLAT)), np.zeros(size + len(scaled.bounds))
        for _ in range(3):  # each takes out what the slight stiffness and give have left
            pulls = _FLAT * found[:size] - scaled.linear * self._is_curved
            found = model.solve(np.append(pulls, scaled.bounds - _EQUALITY * self._is_equality * found[size:]))
        return units.origin + units.lengths * found[:size] if np.isfinite(found).all() else units.origin

    def _fitted(
        self,
        before: Units,
        origin: Floats,
        sizes: Floats,
        noise: Floats | float,
        is_slack: NDArray[np.bool_] | bool = False,
    ) -> Units:
        """Slopes and slacks count where they are above `noise`, in the units that it had before.

        `is_slack` tells the sizes that are only room to spare.
        """
        program, rows, size = self.program, self._rows, len(origin)
        slacks, slopes = self._bounds - rows @ origin, np.abs(program.linear + program.quadratic @ origin)
        least = np.maximum(noise * np.exp(-before.row_logs), _ROUNDING * (self._magnitudes @ np.abs(origin)))
        slopes *= ~self._is_curved | (slopes * before.lengths > 10 * _NOISE * before.cost)
        evidence = np.concatenate(
            [
                self._fixed,
                slopes,
                np.abs(slacks) * (np.abs(slacks) > least) * ~self._is_equality,
                self._constants,
                sizes,
            ]
        )
        logs, trust = np.log(np.where(evidence > 0, evidence, 1)), (evidence > 0).astype(float)
        first_weak = len(evidence) - size - len(slacks)
        trust[first_weak:-size] *= _WEAK
        trust[-size:] *= _HINT
        doubts, is_positive = np.zeros(len(evidence), int), np.append(slacks, self._bounds) > 0
        doubts[first_weak - len(slacks) : -size] = 2 * (np.tile(self._is_inequality, 2) & is_positive)
        doubts[-size:] = is_slack
        fit, looseness = _robust_fit(self._design, logs, trust, doubts, before.fit)
        row_logs = self._maps.freedom @ fit[size:-1]
        scaled = slacks * np.exp(row_logs)
        is_far = self._is_far(scaled)
        row_logs[is_far] = np.log(_FAR / slacks[is_far])
        is_known = (np.abs(2 * looseness[:size] - looseness[-1]) < 5e-3) & self._has_cost.any()
        is_unseen = is_far & (scaled > _UNSEEN)
        return Units(origin, np.exp(fit[:size]), row_logs, float(np.exp(fit[-1])), fit, is_known, is_unseen)


def _robust_fit(fitted: Design, logs: Floats, trust: Floats, doubts: Ints, fit: Floats) -> tuple[Floats, Floats]:
    """Minimises  sum trust |logs + design fit|.  With how far it gives way to a push as slight as the weakest evidence.

    Room to spare may stand for infinity. So it joins the fit later, a limit's with a doubt of 1 and an inequality's
    with 2, and not at all if it looks huge by then.
    """
    push, weights, design = np.sin(np.arange(1, len(fit) + 1) ** 2.0), trust, fitted.matrix
    errors = logs + design @ fit
    for joined in (0, *[1] * bool((doubts == 1).any()), *[2] * _PASSES):
        weights = weights * (doubts <= joined)
        solve = fitted.normal_solver(weights)
        fit = fit - solve(fitted.transposed @ (weights * errors))
        errors = logs + design @ fit
        misses, excesses = np.abs(errors), (doubts > 0) * np.maximum(errors, 0)
        if joined < 2:
            is_held = np.abs(design @ solve(_RIDGE * push)) < 1e-3
            trust, excesses = trust * ~(is_held & (excesses > np.log(_HUGE))), excesses * is_held
        weights = trust / np.maximum(misses, 1) / (1 + (excesses / 4) ** 8)
    return fit.clip(-150, 150), solve(_WEAK * push)
