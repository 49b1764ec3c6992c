"""Clarabel, called directly."""

from typing import Any, Literal

import clarabel
from scipy import sparse

from solvers.base import Floats
from solvers.convex.program import Cone, Sparse

Outcome = Literal["solved", "infeasible", "unbounded", "failed"]

ACCURACY, _LEAST_ACCURACY = 1e-10, 1e-7  # agents compare solutions, which are less accurate than their objectives
_OUTCOMES: dict[str, Outcome] = {
    "Solved": "solved",
    "AlmostSolved": "solved",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
}


def make_solver(
    upper: Sparse,
    linear: Floats,
    rows: Sparse,
    bounds: Floats,
    cones: tuple[Cone, ...],
    is_cautious: bool = False,
    accuracy: float = ACCURACY,
) -> Any:
    """One whose data can be updated. `upper` is the upper triangle of P. A cautious one takes shorter steps."""
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
    least = max(_LEAST_ACCURACY * (10 if is_cautious else 1), accuracy)
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = least
    if is_cautious:
        settings.max_step_fraction, settings.equilibrate_max_iter = 0.9, 50
    made = [getattr(clarabel, name)(*arguments) for name, arguments in cones]
    return clarabel.DefaultSolver(sparse.csc_matrix(upper), linear, sparse.csc_matrix(rows), bounds, made, settings)


def outcome_of(solution: Any) -> Outcome:
    return _OUTCOMES.get(str(solution.status), "failed")
