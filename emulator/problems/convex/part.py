"""A user's parts, checked against each other."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from emulator import limits
from emulator.errors import InputError
from solvers.convex.compiling import Compiled, Compiler
from solvers.convex.expressions import nodes_of, with_definite_forms
from solvers.convex.program import Quantity

_KINDS = {"shared": "shared", "balances": "a balance", "limits": "a limit"}


class _Kept(NamedTuple):
    """A part's compiler, with what it was made from."""

    sources: list[object]
    compiler: Compiler


class Part:
    """One agent's part of a problem. The sum of all parts' objectives is minimised.

    `problem` is a convex `cvxpy.Problem`. `shared`, `balances` and `limits` map names to affine expressions of its
    variables, or to constants. Expressions of one name in `shared` must end equal, those in `balances` must add up to
    zero, and those in `limits` to at most zero. Each part has its own copy of a variable, even where several use the
    same `cvxpy.Variable`. A part with parameters is compiled once, and each run reads their values.
    """

    def __init__(
        self,
        problem: cp.Problem,
        shared: Mapping[str, Any] | None = None,
        balances: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem, self.shared, self.balances, self.limits = problem, shared or {}, balances or {}, limits or {}
        self._kept: _Kept | None = None

    def __repr__(self) -> str:
        more = f", limits {list(self.limits)}" * bool(self.limits)
        return f"<Part: shared {list(self.shared)}, balances {list(self.balances)}{more}>"

    def _compiled(self, quantities: list[Quantity], expressions: dict[str, Any], where: str) -> Compiled:
        # A constant counts by its numbers, since its array may have been changed in place.
        sources: list[object] = [(id(self.problem), quantities)]
        sources += [each.value.tobytes() if _is_array(each) else id(each) for each in expressions.values()]
        if self._kept and self._kept.sources[:-1] == sources:
            return self._kept.compiler()
        compiler = Compiler(_convex(self.problem, where), quantities, expressions)
        self._kept = _Kept([*sources, (self.problem, expressions)], compiler) if compiler.is_reusable else None
        return compiler()


def compile_parts(parts: object, key: str) -> tuple[list[Compiled], int]:
    """With the number of parts that maximise. Complaints start with `key`."""
    if not isinstance(parts, list | tuple) or not parts or not all(isinstance(each, Part) for each in parts):
        raise InputError(f"{key}: expected a list of emulator.Part, one for each agent")
    if len(parts) > limits.PARTS:
        raise InputError(f"{key}: {len(parts)} parts are past the limit of {limits.PARTS}; join some")
    expressions = []
    for index, part in enumerate(parts):
        with _naming(where := f"{key}: part {index}"):
            expressions.append(_checked(part, where))
    quantities = _quantities(parts, expressions, key)
    compiled = []
    for index, (part, own) in enumerate(zip(parts, expressions, strict=True)):
        where, held = f"{key}: part {index}", [quantities[name] for name in sorted(own)]
        if sum(each.size for each in held) > limits.COUPLED_NUMBERS:
            raise InputError(f"{where} is past the limit of {limits.COUPLED_NUMBERS} coupled numbers; share fewer")
        with _naming(where):
            compiled.append(part._compiled(held, own, where))
        if not compiled[-1].program.is_finite:
            raise InputError(f"{where} has NaN or infinity in its data; correct it")
    return compiled, sum(isinstance(part.problem.objective, cp.Maximize) for part in parts)


@contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # CVXPY raises all sorts of things
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{where} cannot be compiled ({cause}); make it one that CVXPY solves with Clarabel"
        ) from error


def _is_array(expression: Any) -> bool:
    return isinstance(expression, cp.Constant) and isinstance(expression.value, np.ndarray)


def _checked(part: Part, where: str) -> dict[str, Any]:
    """Its expressions by name."""
    problem, tables = part.problem, {kind: getattr(part, kind) for kind in _KINDS}
    if not isinstance(problem, cp.Problem):
        raise InputError(f"{where}: expected a cvxpy.Problem first, as in Part(cp.Problem(cp.Minimize(cost), rules))")
    if not all(isinstance(each, Mapping) for each in tables.values()):
        raise InputError(f'{where}: shared, balances and limits map names to expressions, as in shared={{"x": x}}')
    for first, second in combinations(tables, 2):
        for name in tables[first].keys() & tables[second].keys():
            raise InputError(f'{where} has "{name}" both in {first} and in {second}; rename one')
    expressions = {name: _expression(name, value, where) for each in tables.values() for name, value in each.items()}
    for name in (each for each in part.limits if expressions[each].is_complex()):
        raise InputError(f'{where}: the limit "{name}" is complex, and so has no order; give its real part')
    leaves = [problem, *expressions.values()]
    for parameter in (each for leaf in leaves for each in leaf.parameters() if each.value is None):
        raise InputError(f"{where}: the parameter {parameter.name()} has no value; give it one")
    variables = {each.id: each for leaf in leaves for each in leaf.variables()}.values()
    for variable in (each for each in variables if each.attributes["integer"] or each.attributes["boolean"]):
        raise InputError(f"{where} is not convex: {variable.name()} is an integer variable; relax it")
    if len({each.name() for each in variables}) < len(variables):
        raise InputError(f"{where} has two variables of one name; rename one")
    return expressions


def _convex(problem: cp.Problem, where: str) -> cp.Problem:
    if any(isinstance(each, cp.FiniteSet) for each in nodes_of(problem)):
        raise InputError(f"{where} is not convex: cp.FiniteSet makes a choice discrete; relax it to an interval")
    problem = with_definite_forms(problem)
    if not problem.objective.is_dcp():
        aim = "maximise a concave" if isinstance(problem.objective, cp.Maximize) else "minimise a convex"
        raise InputError(f"{where} is not convex by CVXPY's rules; rewrite its objective to {aim} expression")
    for number, constraint in enumerate(problem.constraints):
        if not constraint.is_dcp():
            raise InputError(
                f"{where} is not convex by CVXPY's rules: constraint {number}, {str(constraint)[:80]}; rewrite it"
            )
    return problem


def _kind_of(name: str, part: Part) -> str:
    return next(words for kind, words in _KINDS.items() if name in getattr(part, kind))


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
        shape, kind = expressions[first][name].shape, _kind_of(name, parts[first])
        if not others:
            complaints.append(f'{key}: only part {first} has "{name}"; check its spelling in the others, or remove it')
        for other in others:
            if (theirs := _kind_of(name, parts[other])) != kind:
                complaints.append(
                    f'{key}: parts {first} and {other} differ on whether "{name}" is {kind} or {theirs}; choose one'
                )
                break
            if (found := expressions[other][name].shape) != shape:
                complaints.append(
                    f'{key}: "{name}" has the shape {shape} in part {first}, but {found} in part {other}; reshape one'
                )
                break
        is_complex = any(expressions[each][name].is_complex() for each in (first, *others))
        quantities[name] = Quantity(name, kind != "shared", tuple(map(int, shape)), is_complex, kind == "a limit")
    if complaints:
        raise InputError(*complaints[:20])
    return quantities
