"""From a CVXPY problem to a Program, once, and from a Program's solution back to the user's variables."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from scipy import sparse

from solvers.base import Floats
from solvers.convex.program import Cone, Program, Quantity

_INFINITE = 1e20


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    variables: Sequence[Any]  # the user's
    chain: Any  # of CVXPY's reductions, with what each needs to go back
    inverse: Any

    def values(self, point: Floats) -> dict[str, np.ndarray[Any, Any]]:
        """The user's variables by name. Their own `value` is left alone, since several parts may use one variable."""
        solution = Solution(cp.OPTIMAL, 0.0, {self.inverse[-1][self.chain.solver.VAR_ID]: point}, {}, {})
        for reduction, inverse in zip(self.chain.reductions[-2::-1], self.inverse[-2::-1], strict=True):
            solution = reduction.invert(solution, inverse)
        found = ((each, solution.primal_vars[each.id]) for each in self.variables)
        return {each.name(): _dense(value).reshape(each.shape) for each, value in found}


def compile_part(problem: Any, quantities: Sequence[Quantity], expressions: Mapping[str, Any]) -> Compiled:
    """A problem that maximises becomes one that minimises the negative."""
    numbers = [each for quantity in quantities for each in _real_numbers(expressions[quantity.name], quantity)]
    coupled = cp.Variable(max(sum(quantity.size for quantity in quantities), 1))
    tie = coupled == (cp.hstack(numbers) if numbers else 0)
    objective = problem.objective if isinstance(problem.objective, cp.Minimize) else -problem.objective
    whole = cp.Problem(objective, [*problem.constraints, tie])
    with warnings.catch_warnings(action="ignore"):
        data, chain, inverse = whole.get_problem_data(cp.CLARABEL, ignore_dpp=True)
    size, first = len(data["c"]), data["param_prob"].var_id_to_col[coupled.id]
    quadratic = sparse.csc_matrix(data.get("P", (size, size)))
    rows, bounds = sparse.csr_matrix(data["A"]), np.array(data["b"], dtype=float)
    # A limit of infinity becomes 0 <= 1.
    inequalities = np.arange(data["dims"].zero, data["dims"].zero + data["dims"].nonneg)
    idle = np.isin(np.arange(len(bounds)), inequalities) & (bounds >= _INFINITE)
    rows.data[np.repeat(idle, np.diff(rows.indptr))], bounds[idle] = 0.0, 1.0
    program = Program(
        quadratic=sparse.csc_matrix((quadratic + quadratic.T) / 2),
        linear=np.array(data["c"], dtype=float),
        constant=float(inverse[-1]["offset"]),
        rows=sparse.csc_matrix(rows),
        bounds=bounds,
        cones=_cones(data["dims"]),
        quantities=tuple(quantities),
        coupled=np.arange(first, first + coupled.size * bool(numbers)),
    )
    return Compiled(program, [each for each in whole.variables() if each is not coupled], chain, inverse)


def _real_numbers(expression: Any, quantity: Quantity) -> list[Any]:
    flat = cp.reshape(expression, (expression.size,), order="C")
    if not quantity.is_complex:
        return [flat]
    return [cp.real(flat), cp.imag(flat)] if expression.is_complex() else [flat, np.zeros(expression.size)]


def _cones(sizes: Any) -> tuple[Cone, ...]:
    return (
        *[("ZeroConeT", (sizes.zero,))] * bool(sizes.zero),
        *[("NonnegativeConeT", (sizes.nonneg,))] * bool(sizes.nonneg),
        *(("SecondOrderConeT", (size,)) for size in sizes.soc),
        *(("PSDTriangleConeT", (order,)) for order in sizes.psd),
        *[("ExponentialConeT", ())] * sizes.exp,
        *(("PowerConeT", (power,)) for power in sizes.p3d),
        *(("GenPowerConeT", (list(powers), 1)) for powers in sizes.pnd),
    )


def _dense(value: Any) -> np.ndarray[Any, Any]:
    return np.array(value.toarray() if hasattr(value, "toarray") else value)
