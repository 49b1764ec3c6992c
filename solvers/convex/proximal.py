"""One agent's local solve. Only the penalty changes from one to the next, so only that is handed to the solver."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints, SolverError
from solvers.convex.conic import Outcome, make_solver, outcome_of
from solvers.convex.program import PartView, Sparse

_RESCALE = 4.0  # Clarabel equilibrates once, so it is set up anew when the penalty has moved by this factor


class ProximalSolution(NamedTuple):
    values: Floats  # the copies
    objective: float


class ProximalSolver:
    """Its unknowns are the part's x and the copies' distances d from their targets v."""

    def __init__(self, view: PartView) -> None:
        program, count = view.program, len(view.origins)
        self.point = np.zeros(len(program.linear))  # x of the last solve
        self.copy_prices = np.zeros(count)  # the objective's slope along each copy there
        self.outcome: Outcome | None = None  # "solved" if any solve ever was, and otherwise that of the last
        self._program = program
        # A row for each copy of a shared number, and one for all the flows of a balance: x - sum d = sum v.
        ties = np.where(view.signs > 0, len(program.coupled) + np.arange(count), view.origins)
        _, first, row_of = np.unique(ties, return_index=True, return_inverse=True)
        self._sums = sparse.csr_matrix((np.ones(count), (row_of, np.arange(count))), (len(first), count))
        picks = np.ones(len(first)), (np.arange(len(first)), program.coupled[view.origins[first]])
        blocks: Sparse = [[sparse.csr_matrix(picks, (len(first), len(self.point))), -self._sums], [program.rows, None]]
        self._rows = sparse.bmat(blocks, format="csc")
        self._cones = (*[("ZeroConeT", (len(first),))] * bool(count), *program.cones)
        self._upper = sparse.triu(program.quadratic, format="csc")
        self._layouts: dict[tuple[tuple[int, ...], ...], tuple[Ints, Ints, Ints]] = {}
        self._solver: Any = None
        self._set_up_for: tuple[object, Floats] | None = None

    def solve(self, weights: Floats, centres: Floats) -> ProximalSolution:
        """Minimises  f + sum weights/2 (copies - centres)^2.  Raises SolverError where that fails."""
        penalty = np.broadcast_to(np.asarray(weights, dtype=float), len(self.copy_prices)).reshape(-1, 1, 1)
        return self.solve_around([penalty], np.asarray(centres, dtype=float), np.zeros(len(penalty)))

    def solve_around(self, penalties: Sequence[Floats], values: Floats, prices: Floats) -> ProximalSolution:
        """Minimises  f - prices' d + d' C d / 2  for  d = copies - values.  Each penalty is a stack of blocks of C."""
        program, shapes = self._program, tuple(each.shape for each in penalties)
        taken, indices, starts = self._layout(shapes)
        entries = np.concatenate([np.zeros(0), *(each.ravel() for each in penalties)])[taken]
        diagonal = entries[starts[len(self.point) + 1 :] - self._upper.nnz - 1]
        unit = max(program.cost_scale, float(np.abs(prices).mean()) if len(prices) else 0.0)
        unit = unit or (float(diagonal.mean()) if len(diagonal) else 0.0) or 1.0
        upper, linear = (
            np.concatenate([self._upper.data, entries]) / unit,
            np.concatenate([program.linear, -prices]) / unit,
        )
        bounds = np.concatenate([self._sums @ values, program.bounds])
        if not all(np.isfinite(each).all() for each in (upper, linear, bounds)):
            raise SolverError("the penalty or its targets are not finite")
        scales = np.log(np.maximum(np.append(diagonal, 1.0) / unit, 1e-300))
        known = self._set_up_for
        is_alike = known is not None and known[0] == shapes and np.abs(known[1] - scales).max() < np.log(_RESCALE)
        for attempt in ("update", "anew", "cautious")[not is_alike :]:
            if attempt == "update":
                self._solver.update(P=upper.tolist(), q=linear.tolist(), b=bounds.tolist())
            else:
                matrix = sparse.csc_matrix((upper, indices, starts), (len(linear), len(linear)))
                self._solver = make_solver(matrix, linear, self._rows, bounds, self._cones, attempt == "cautious")
                self._set_up_for = (shapes, scales) if attempt == "anew" else None
            solution = self._solver.solve()
            outcome = outcome_of(solution)
            self.outcome = "solved" if self.outcome == "solved" else outcome
            if outcome == "solved":
                self.point, distances = np.split(np.array(solution.x), [len(self.point)])
                self.copy_prices = prices - _times(penalties, distances)
                return ProximalSolution(values + distances, program.objective(self.point))
        raise SolverError(f"Clarabel ended with {solution.status}")

    def _layout(self, shapes: tuple[tuple[int, ...], ...]) -> tuple[Ints, Ints, Ints]:
        """Which entries of the blocks form P's upper triangle by columns, and that triangle's pattern."""
        if shapes not in self._layouts:
            taken, rows, heights = [np.zeros(0, int)], [self._upper.indices], [np.diff(self._upper.indptr)]
            entry, row = 0, len(self.point)
            for count, size, _ in shapes:
                column, inner = np.tril_indices(size)
                block = np.arange(count)[:, None]
                taken.append((entry + block * size**2 + inner * size + column).ravel())
                rows.append((row + block * size + inner).ravel())
                heights.append(np.tile(np.arange(1, size + 1), count))
                entry, row = entry + count * size**2, row + count * size
            starts = np.concatenate([[0], np.cumsum(np.concatenate(heights))])
            self._layouts[shapes] = np.concatenate(taken), np.concatenate(rows), starts
        return self._layouts[shapes]


def _times(penalties: Sequence[Floats], vector: Floats) -> Floats:
    pieces, start = [np.zeros(0)], 0
    for blocks in penalties:
        size = blocks.shape[0] * blocks.shape[1]
        pieces.append((blocks @ vector[start : start + size].reshape(len(blocks), -1, 1)).ravel())
        start += size
    return np.concatenate(pieces)
