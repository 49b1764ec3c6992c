"""The constants of all parts together, from which the standard methods take their default steps.

They are found before a run, as the author of a paper would, since these methods need one step for all agents.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.base import Floats, SolverError
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

_POWER_STEPS, _NUDGE = 8, 1e-2


class Unsuited(Exception):
    """A part has no such constant."""

    def __init__(self, index: int, lack: str, may_try: bool) -> None:
        super().__init__(lack)
        self.index, self.may_try = index, may_try  # with a step of the user's


def least_self_weight(views: Sequence[PartView]) -> float:
    """One plus the least eigenvalue of W is at least twice this."""
    return 1 - max(float(np.bincount(view.origins, view.weights).max(initial=0)) for view in views)


def usual_curvature(views: Sequence[PartView]) -> float:
    """The geometric mean of the parts' guesses, of those that their data fix if there are any."""
    guesses = np.concatenate([ProximalSolver(view).curvatures()[view.origins] for view in views])
    kept = guesses[guesses > 0] if (guesses > 0).any() else -guesses
    return float(np.exp(np.log(kept).mean())) if len(kept) else 1.0


def largest_curvature(views: Sequence[PartView]) -> float:
    """L, near the start. For a cost with kinks or constraints, what its slope changes by over its own length."""
    return max(map(_largest_of, views)) or 1.0


def least_curvature(views: Sequence[PartView]) -> float:
    """The strong convexity that the quadratic terms give."""
    return 1 / (max(map(_largest_response, views)) or 1.0)


def _largest_of(view: PartView) -> float:
    program, solver = view.program, ProximalSolver(view)
    length = float(np.linalg.norm(solver.units.lengths[program.coupled]))
    is_rough = bool(program.kink) or program.has_constraints
    nudge = length * (1 if is_rough else _NUDGE)
    try:
        start = solver.project(view.start.numbers if view.start else np.zeros(len(program.coupled)))
        slopes = solver.gradient(start)
        found = _largest_eigenvalue(
            lambda way: (solver.gradient(solver.project(start + nudge * way)) - slopes) / nudge, len(start)
        )
    except SolverError:
        raise Unsuited(
            view.index, "has no gradient near its start, which is 0 unless a result is given", False
        ) from None
    return max(found, float(np.linalg.norm(slopes)) / length if is_rough and length else 0.0)


def _largest_response(view: PartView) -> float:
    program = view.program
    rows = sparse.csc_matrix(sparse.csr_matrix(program.rows)[program.rows_in("ZeroConeT")])
    quadratic = replace(
        program,
        linear=0 * program.linear,
        rows=rows,
        bounds=np.zeros(rows.shape[0]),
        cones=(("ZeroConeT", (rows.shape[0],)),),
    )
    solver, size = ProximalSolver(replace(view, program=quadratic)), len(program.coupled)
    try:
        return _largest_eigenvalue(lambda prices: solver.proximal(np.zeros(size), 0.0, prices), size)
    except SolverError:
        raise Unsuited(
            view.index, "has no quadratic term that makes it strongly convex in what it shares", True
        ) from None


def _largest_eigenvalue(times: Callable[[Floats], Floats], size: int) -> float:
    way, largest = np.random.default_rng(0).normal(size=size), 0.0
    for _ in range(_POWER_STEPS):
        if not (length := np.linalg.norm(way)):
            break
        way = times(way / length)
        largest = max(largest, float(np.linalg.norm(way)))
    return largest
