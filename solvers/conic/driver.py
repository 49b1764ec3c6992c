"""Calls Clarabel and judges its answer by residuals, since its status alone is not a verdict."""

import warnings
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any

import cvxpy as cp
import numpy as np

_ACCEPTED_RESIDUAL = 1e-6
_ACCEPTED_DUAL_ERROR = 3e-6
_COMMON = {"max_threads": 1, "chordal_decomposition_enable": False}
_TIGHT = {"tol_feas": 1e-10, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10}
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    # Near a rank-one optimum the default regularisation lets the factorisation break down a few steps too early,
    # and so does equilibrating what is already scaled.
    {"static_regularization_constant": 1e-7, "equilibrate_enable": False, "iterative_refinement_max_iter": 2},
    {"static_regularization_constant": 1e-7},
    _TIGHT | {"equilibrate_enable": False, "max_step_fraction": 0.9},
    _TIGHT | {"static_regularization_constant": 1e-11, "max_step_fraction": 0.8},
)


class Answer(Enum):
    ACCURATE = auto()
    ROUGH = auto()
    INFEASIBLE = auto()


class _WithoutDuals:
    """Clarabel's solution less its duals, which nobody reads and CVXPY takes a tenth of a solve to unpack."""

    z = None

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)


def attempts(problem: Any, least_objective: float = 0.0) -> Iterator[Answer]:
    """Solves with ever more careful settings. After ACCURATE or ROUGH the variables hold the answer.

    Errors are judged against the objective, or `least_objective` where that is larger.
    """
    for extra in _ATTEMPTS:
        settings = _COMMON | extra
        data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=settings)
        try:
            raw = chain.solve_via_data(problem, data, solver_opts=settings)
        except BaseException as error:
            # A Rust panic is no Exception, and its class cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            continue
        status = str(raw.status)
        if status in ("PrimalInfeasible", "AlmostPrimalInfeasible"):
            yield Answer.INFEASIBLE
        elif status in ("Solved", "AlmostSolved"):
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                problem.unpack_results(_WithoutDuals(raw), chain, inverse)
            yield Answer.ACCURATE if _accurate(data, raw, least_objective) else Answer.ROUGH


def _accurate(data: dict[str, Any], raw: Any, least_objective: float) -> bool:
    """The dual objective bounds the optimum only as far as the dual residual, weighted by x, is small."""
    x = np.array(raw.x)
    dual_residual = data["c"] + data["A"].T @ np.array(raw.z) + (data["P"] @ x if "P" in data else 0)
    scale = max(abs(raw.obj_val), least_objective, 1e-300)
    gap = abs(raw.obj_val - raw.obj_val_dual) / scale
    return bool(
        np.max([gap, raw.r_prim]) <= _ACCEPTED_RESIDUAL
        and np.abs(dual_residual) @ np.abs(x) <= _ACCEPTED_DUAL_ERROR * scale
    )
