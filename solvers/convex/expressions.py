"""What is read off a user's CVXPY expressions before they are compiled."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.pnorm import Pnorm
from scipy import sparse

_ROUNDING, _MOST_DENSE = 1e-10, 5000
_KINKED = (
    *(cp.abs, cp.norm1, cp.norm_inf, Pnorm, cp.normNuc, cp.sigma_max, cp.lambda_max),
    *(cp.max, cp.min, cp.maximum, cp.minimum, cp.sum_largest, cp.dotsort, cp.cummax),
)


def nodes_of(root: Any) -> Iterator[Any]:
    """With the constraints inside an indicator or a partial optimization."""
    waiting, seen = [root], set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            yield node
            waiting += [node.objective, *node.constraints] if isinstance(node, cp.Problem) else node.args


def kink_in(objective: Any) -> str | None:
    """The name of an atom that has no gradient somewhere. A square smooths that of a norm or of a positive part."""
    smoothed = {
        id(node.args[0])
        for node in nodes_of(objective)
        if isinstance(node, cp.quad_over_lin) or (isinstance(node, cp.Power) and node.p.value > 1)
        if isinstance(node.args[0], cp.abs | Pnorm | cp.maximum)
    }
    kinked = (node for node in nodes_of(objective) if isinstance(node, _KINKED) and not node.is_constant())
    return next((type(node).__name__ for node in kinked if id(node) not in smoothed), None)


def with_definite_forms(problem: Any) -> Any:
    """CVXPY tests the matrix of a quadratic form by an iteration that often fails. This tests it by its eigenvalues."""
    replaced = {}
    for node in nodes_of(problem):
        matrix = node.args[1] if isinstance(node, cp.QuadForm) else None
        if isinstance(matrix, cp.Constant) and matrix.shape[0] <= _MOST_DENSE:
            eigenvalues = np.linalg.eigvalsh(sparse.csr_matrix(matrix.value).toarray())
            for sign in (-1, 1):
                if (sign * eigenvalues).min() >= -_ROUNDING * np.abs(eigenvalues).max():
                    replaced[id(node)] = sign * cp.quad_form(node.args[0], sign * matrix.value, assume_PSD=True)

    def rebuilt(node: Any) -> Any:
        if id(node) in replaced or not any(id(each) in replaced for each in nodes_of(node)):
            return replaced.get(id(node), node)
        return node.copy(list(map(rebuilt, node.args)))

    return cp.Problem(rebuilt(problem.objective), list(map(rebuilt, problem.constraints))) if replaced else problem
