"""From a CVXPY problem to a Program, and from a Program's solution back to the user's variables."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from solvers.base import Floats
from solvers.convex.expressions import kink_in
from solvers.convex.program import Cone, Program, Quantity, Sparse

_INFINITE = 1e20
_MOST_PARAMETERS = 10_000  # numbers; with more, CVXPY is slower to compile them in than to start again


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    variables: Sequence[Any]  # the user's
    readout: Any  # a sparse matrix from a point, with a 1 appended, to the real numbers of all those

    def values(self, point: Floats) -> dict[str, np.ndarray[Any, Any]]:
        """The user's variables by name. Their own `value` is left alone, since several parts may use one variable."""
        shapes = list(map(_as_quantity, self.variables))
        numbers = np.split(self.readout @ np.append(point, 1.0), np.cumsum([each.size for each in shapes]))
        return {each.name: each.array(own) for each, own in zip(shapes, numbers, strict=False)}


class Compiler:
    """A problem that maximises becomes one that minimises the negative.

    CVXPY may replace a variable by others. So each is tied to a copy, whose rows tell its value, and are then left out.
    Where its parameters follow CVXPY's rules for them, only the first call goes through its expressions.
    """

    def __init__(self, problem: Any, quantities: Sequence[Quantity], expressions: Mapping[str, Any]) -> None:
        self.quantities, (self._coupled, tie) = tuple(quantities), _tied(quantities, expressions)
        objective = problem.objective if isinstance(problem.objective, cp.Minimize) else -problem.objective
        found = cp.Problem(objective, [*problem.constraints, tie]).variables()
        self._variables = variables = [each for each in found if each is not self._coupled]
        self._copies, copying = _tied(list(map(_as_quantity, variables)), {each.name(): each for each in variables})
        with warnings.catch_warnings(action="ignore"):
            self._whole = cp.Problem(objective, [*problem.constraints, tie, copying])
        numbers = sum(each.size for each in self._whole.parameters())
        self.is_reusable = 0 < numbers <= _MOST_PARAMETERS and self._whole.is_dpp()
        is_bounded = any(each.attributes[name] for each in variables for name in ("nonneg", "nonpos", "PSD", "NSD"))
        self._traits = bool(problem.constraints) or is_bounded, kink_in(objective)

    def __call__(self) -> Compiled:
        """With the values that its parameters have now."""
        with warnings.catch_warnings(action="ignore"):
            data, _, inverse = self._whole.get_problem_data(cp.CLARABEL, ignore_dpp=not self.is_reusable)
        program, readout = _program(data, float(inverse[-1]["offset"]), self.quantities, self._coupled, self._copies)
        has_constraints, kink = self._traits
        return Compiled(replace(program, has_constraints=has_constraints, kink=kink), self._variables, readout)


def compile_part(problem: Any, quantities: Sequence[Quantity], expressions: Mapping[str, Any]) -> Compiled:
    return Compiler(problem, quantities, expressions)()


def _program(
    data: Any, constant: float, quantities: Sequence[Quantity], coupled: Any, copies: Any
) -> tuple[Program, Sparse]:
    """With the readout."""
    size, first = len(data["c"]), data["param_prob"].var_id_to_col
    is_kept = np.ones(size, dtype=bool)
    is_kept[first[copies.id] : first[copies.id] + copies.size] = False
    # The rows of the copies are  A_kept x + D copies = b,  where D has one entry of 1 or -1 in each row and column.
    of_kept, of_copies = (sparse.csc_matrix(data["A"])[:, columns] for columns in (is_kept, ~is_kept))
    readout = of_copies.T @ sparse.hstack([-of_kept, sparse.csc_matrix(data["b"][:, None])])
    is_own = of_copies.getnnz(axis=1) == 0
    quadratic = sparse.csc_matrix(data.get("P", (size, size)))[is_kept][:, is_kept]
    rows, bounds = sparse.csr_matrix(of_kept)[is_own], np.array(data["b"][is_own], dtype=float)
    equalities, start = data["dims"].zero - copies.size, int(is_kept[: first[coupled.id]].sum())
    # A limit of infinity becomes 0 <= 1.
    inequalities = np.arange(equalities, equalities + data["dims"].nonneg)
    idle = np.isin(np.arange(len(bounds)), inequalities) & (bounds >= _INFINITE)
    rows.data[np.repeat(idle, np.diff(rows.indptr))], bounds[idle] = 0.0, 1.0
    rows.eliminate_zeros()
    program = Program(
        quadratic=sparse.csc_matrix((quadratic + quadratic.T) / 2),
        linear=np.array(data["c"][is_kept], dtype=float),
        constant=constant,
        rows=sparse.csc_matrix(rows),
        bounds=bounds,
        cones=_cones(equalities, data["dims"]),
        quantities=tuple(quantities),
        coupled=np.arange(start, start + sum(each.size for each in quantities)),
    )
    return program, readout


def _as_quantity(variable: Any) -> Quantity:
    return Quantity(variable.name(), False, variable.shape, variable.is_complex())


def _tied(quantities: Sequence[Quantity], expressions: Mapping[str, Any]) -> tuple[Any, Any]:
    """A new variable, and the constraint that makes it the real numbers of these."""
    numbers = [each for quantity in quantities for each in _real_numbers(expressions[quantity.name], quantity)]
    variable = cp.Variable(max(sum(quantity.size for quantity in quantities), 1))
    return variable, variable == (cp.hstack(numbers) if numbers else 0)


def _real_numbers(expression: Any, quantity: Quantity) -> list[Any]:
    flat = cp.reshape(expression, (expression.size,), order="C")
    if not quantity.is_complex:
        return [flat]
    return [cp.real(flat), cp.imag(flat)] if expression.is_complex() else [flat, np.zeros(expression.size)]


def _cones(equalities: int, sizes: Any) -> tuple[Cone, ...]:
    return (
        *[("ZeroConeT", (equalities,))] * bool(equalities),
        *[("NonnegativeConeT", (sizes.nonneg,))] * bool(sizes.nonneg),
        *(("SecondOrderConeT", (size,)) for size in sizes.soc),
        *(("PSDTriangleConeT", (order,)) for order in sizes.psd),
        *[("ExponentialConeT", ())] * sizes.exp,
        *(("PowerConeT", (power,)) for power in sizes.p3d),
        *(("GenPowerConeT", (list(powers), 1)) for powers in sizes.pnd),
    )
