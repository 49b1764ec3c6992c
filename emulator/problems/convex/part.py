"""A user's parts, checked against each other."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from emulator import limits
from emulator.errors import InputError
from solvers.convex.compiling import Compiled, compile_part
from solvers.convex.program import Quantity


class Part:
    """One agent's part of a problem. The sum of all parts' objectives is minimised.

    `problem` is a convex `cvxpy.Problem`. `shared` and `balances` map names to affine expressions of its variables, or
    to constants. Expressions of one name in `shared` must end equal, and those of one name in `balances` must add up
    to zero. Each part has its own copy of a variable, even where several use the same `cvxpy.Variable`.
    """

    def __init__(
        self, problem: cp.Problem, shared: Mapping[str, Any] | None = None, balances: Mapping[str, Any] | None = None
    ) -> None:
        self.problem, self.shared, self.balances = problem, shared or {}, balances or {}

    def __repr__(self) -> str:
        return f"<Part: shared {list(self.shared)}, balances {list(self.balances)}>"


def compile_parts(parts: object, key: str) -> tuple[list[Compiled], int]:
    """With the number of parts that maximise. Complaints start with `key`."""
    if not isinstance(parts, list | tuple) or not parts or not all(isinstance(each, Part) for each in parts):
        raise InputError(f"{key}: expected a list of emulator.Part, one for each agent")
    if len(parts) > limits.PARTS:
        raise InputError(f"{key}: {len(parts)} parts are past the limit of {limits.PARTS}; join some")
    expressions = [_checked(part, f"{key}: part {index}") for index, part in enumerate(parts)]
    quantities = _quantities(parts, expressions, key)
    compiled = []
    for index, (part, own) in enumerate(zip(parts, expressions, strict=True)):
        where, held = f"{key}: part {index}", [quantities[name] for name in sorted(own)]
        if sum(each.size for each in held) > limits.COUPLED_NUMBERS:
            raise InputError(f"{where} is past the limit of {limits.COUPLED_NUMBERS} coupled numbers; share fewer")
        try:
            compiled.append(compile_part(part.problem, held, own))
        except Exception as error:  # CVXPY raises all sorts of things
            cause = str(error).strip().partition("\n")[0][:200]
            raise InputError(
                f"{where} cannot be compiled ({cause}); make it one that CVXPY solves with Clarabel"
            ) from error
        if not compiled[-1].program.is_finite:
            raise InputError(f"{where} has NaN or infinity in its data; correct it")
    return compiled, sum(isinstance(part.problem.objective, cp.Maximize) for part in parts)


def _checked(part: Part, where: str) -> dict[str, Any]:
    """Its expressions by name."""
    problem = part.problem
    if not isinstance(problem, cp.Problem):
        raise InputError(f"{where}: expected a cvxpy.Problem first, as in Part(cp.Problem(cp.Minimize(cost), limits))")
    if not (isinstance(part.shared, Mapping) and isinstance(part.balances, Mapping)):
        raise InputError(f'{where}: shared and balances map names to expressions, as in shared={{"x": x}}')
    for name in part.shared.keys() & part.balances.keys():
        raise InputError(f'{where} has "{name}" both in shared and in balances; rename one')
    expressions = {name: _expression(name, value, where) for name, value in {**part.shared, **part.balances}.items()}
    leaves = [problem, *expressions.values()]
    for parameter in (each for leaf in leaves for each in leaf.parameters() if each.value is None):
        raise InputError(f"{where}: the parameter {parameter.name()} has no value; give it one")
    variables = {each.id: each for leaf in leaves for each in leaf.variables()}.values()
    for variable in (each for each in variables if each.attributes["integer"] or each.attributes["boolean"]):
        raise InputError(f"{where} is not convex: {variable.name()} is an integer variable; relax it")
    if any(isinstance(each, cp.FiniteSet) for each in _nodes(problem)):
        raise InputError(f"{where} is not convex: cp.FiniteSet makes a choice discrete; relax it to an interval")
    if len({each.name() for each in variables}) < len(variables):
        raise InputError(f"{where} has two variables of one name; rename one")
    if not problem.objective.is_dcp():
        aim = "maximise a concave" if isinstance(problem.objective, cp.Maximize) else "minimise a convex"
        raise InputError(f"{where} is not convex by CVXPY's rules; rewrite its objective to {aim} expression")
    for number, constraint in enumerate(problem.constraints):
        if not constraint.is_dcp():
            raise InputError(
                f"{where} is not convex by CVXPY's rules: constraint {number}, {str(constraint)[:80]}; rewrite it"
            )
    return expressions


def _nodes(problem: cp.Problem) -> Iterator[object]:
    """With the constraints inside an indicator or a partial optimization."""
    waiting: list[Any] = [problem]
    seen = set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            yield node
            waiting += [node.objective, *node.constraints] if isinstance(node, cp.Problem) else node.args


def _expression(name: object, value: Any, where: str) -> Any:
    if not isinstance(name, str):
        raise InputError(f"{where}: the name {name!r:.60} is no text; write it in quotes")
    try:
        is_numeric = isinstance(value, cp.Expression) or np.asarray(value).dtype.kind in "biufc"
    except (ValueError, TypeError):
        is_numeric = False
    if not is_numeric:
        raise InputError(f'{where}: "{name}" is no CVXPY expression or array; give one, such as x or cp.hstack([a, b])')
    expression = value if isinstance(value, cp.Expression) else cp.Constant(np.asarray(value))
    if not expression.is_affine():
        raise InputError(f'{where}: "{name}" is not affine; give it a variable of its own, bounded by a constraint')
    return expression


def _quantities(parts: Sequence[Part], expressions: list[dict[str, Any]], key: str) -> dict[str, Quantity]:
    holders: dict[str, list[int]] = {}
    for index, own in enumerate(expressions):
        for name in own:
            holders.setdefault(name, []).append(index)
    quantities, complaints = {}, []
    for name, (first, *others) in holders.items():
        shape, is_balance = expressions[first][name].shape, name in parts[first].balances
        if not others:
            complaints.append(f'{key}: only part {first} has "{name}"; check its spelling in the others, or remove it')
        for other in others:
            if (name in parts[other].balances) != is_balance:
                complaints.append(
                    f'{key}: parts {first} and {other} differ on whether "{name}" is shared or a balance; choose one'
                )
                break
            if (found := expressions[other][name].shape) != shape:
                complaints.append(
                    f'{key}: "{name}" has the shape {shape} in part {first}, but {found} in part {other}; reshape one'
                )
                break
        is_complex = any(expressions[each][name].is_complex() for each in (first, *others))
        quantities[name] = Quantity(name, is_balance, tuple(map(int, shape)), is_complex)
    if complaints:
        raise InputError(*complaints[:20])
    return quantities
