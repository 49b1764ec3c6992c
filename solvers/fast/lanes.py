"""SIMD for Numba: numbers that hold one value for each of WIDTH equal-sized cones.

The cones are 2x2 to 9x9 as a rule, too small for loops over their entries to vectorise. Laid side by side,
one instruction works on the same entry of all of them, and a kernel still reads like scalar code.
LLVM splits the vectors to fit whatever registers the processor has.

The classes and functions here exist inside compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from solvers.base import Floats

WIDTH = 8


class Lanes(Protocol):
    """WIDTH real or complex numbers. They mix with each other and with floats; only reals divide."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...


class LaneMatrix(Protocol):
    """A square matrix of complex Lanes, in someone else's memory."""

    def __getitem__(self, index: tuple[int, int]) -> Lanes: ...
    def __setitem__(self, index: tuple[int, int], value: Lanes) -> None: ...


class LaneVector(Protocol):
    """A vector of real Lanes, in someone else's memory."""

    def __getitem__(self, index: int) -> Lanes: ...
    def __setitem__(self, index: int, value: Lanes) -> None: ...


_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_VIEW = ir.LiteralStructType([_DOUBLE.as_pointer(), _INDEX])  # first entry, entries in a row
_ZERO = ir.Constant(_VECTOR, [0.0] * WIDTH)
_FUSE = ("contract", "nsz")


class _Type(types.Type):
    pass


_REAL, _COMPLEX = _Type("real_lanes"), _Type("complex_lanes")
_MATRIX, _ROW = _Type("lane_matrix"), _Type("lane_vector")


@register_model(_Type)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, {_REAL: _VECTOR, _COMPLEX: _PAIR}.get(kind, _VIEW))


def _broadcast(builder: Any, scalar: Any) -> Any:
    single = builder.insert_element(_ZERO, scalar, _LANE(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_LANE, WIDTH), [0] * WIDTH))


def _parts(builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """The real and the imaginary vector of an operand; the latter is None for a real one."""
    if kind == _COMPLEX:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    return (value if kind == _REAL else _broadcast(builder, value)), None


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    return real if imaginary is None else cgutils.make_anonymous_struct(builder, [real, imaginary])


def _termwise(instruction: str) -> Callable[..., tuple[Any, Any]]:
    def emit(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
        combine = getattr(builder, instruction)
        return combine(a, c, flags=_FUSE), b if d is None else combine(b or _ZERO, d, flags=_FUSE)

    return emit


def _product(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """(a + ib) (c + id), leaving out the parts that are None."""
    ac, ad, bc, bd = (
        None if left is None or right is None else builder.fmul(left, right, flags=_FUSE)
        for left in (a, b)
        for right in (c, d)
    )
    if bd is None:
        return ac, ad or bc
    return builder.fsub(ac, bd, flags=_FUSE), builder.fadd(ad, bc, flags=_FUSE)


def _define_operator(function: Any, emit: Callable[..., tuple[Any, Any]], lanes: tuple[Any, ...]) -> None:
    def typer(left: Any, right: Any) -> Any:
        operands = {left, right}
        if operands <= {*lanes, types.float64} and operands != {types.float64}:
            return _COMPLEX if _COMPLEX in operands else _REAL
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_parts(builder, *each) for each in zip(signature.args, arguments, strict=True))
        return _join(builder, *emit(builder, *left, *right))

    type_callable(function)(lambda context: typer)
    for operands in ((_Type, _Type), (_Type, types.Float), (types.Float, _Type)):
        lower_builtin(function, *operands)(lower)


for _functions, _emit in (
    ((operator.add, operator.iadd), _termwise("fadd")),
    ((operator.sub, operator.isub), _termwise("fsub")),
    ((operator.mul, operator.imul), _product),
):
    for _function in _functions:
        _define_operator(_function, _emit, (_REAL, _COMPLEX))
_define_operator(operator.truediv, _termwise("fdiv"), (_REAL,))


def _address(builder: Any, kind: Any, view: Any, index: Any, part: int) -> Any:
    if kind == _MATRIX:
        row, column = cgutils.unpack_tuple(builder, index, 2)
        entry = builder.add(builder.mul(row, builder.extract_value(view, 1)), column)
        index = builder.add(builder.mul(entry, _INDEX(2)), _INDEX(part))
    first = builder.gep(builder.extract_value(view, 0), [builder.mul(index, _INDEX(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_getitem(context: Any) -> Any:
    return lambda view, index: {_MATRIX: _COMPLEX, _ROW: _REAL}.get(view)


@type_callable(operator.setitem)  # type: ignore[untyped-decorator]
def _type_setitem(context: Any) -> Any:
    allowed = {(_MATRIX, _COMPLEX), (_MATRIX, _REAL), (_ROW, _REAL)}
    return lambda view, index, value: types.none if (view, value) in allowed else None


@lower_builtin(operator.getitem, _Type, types.Any)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, view, index = signature.args[0], arguments[0], arguments[1]
    real = builder.load(_address(builder, kind, view, index, 0), align=8)
    imaginary = builder.load(_address(builder, kind, view, index, 1), align=8) if kind == _MATRIX else None
    return _join(builder, real, imaginary)


@lower_builtin(operator.setitem, _Type, types.Any, _Type)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, view, index = signature.args[0], arguments[0], arguments[1]
    real, imaginary = _parts(builder, signature.args[2], arguments[2])
    builder.store(real, _address(builder, kind, view, index, 0), align=8)
    if kind == _MATRIX:
        builder.store(imaginary or _ZERO, _address(builder, kind, view, index, 1), align=8)
    return context.get_dummy_value()


def _unary(result: Any, operand: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A compiled function of one operand, from code that takes the builder and the operand's two parts."""

    def typer(context: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_parts(builder, operand, arguments[0]))

        return result(operand), lower

    return intrinsic(typer)


def _call(builder: Any, name: str, result: Any, *arguments: Any, fastmath: tuple[str, ...] = ()) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, arguments, fastmath=fastmath)


def _emit_total(builder: Any, values: Any, _: Any) -> Any:
    return _call(builder, "vector.reduce.fadd", _DOUBLE, _DOUBLE(-0.0), values, fastmath=("reassoc",))


def _emit_all_positive(builder: Any, values: Any, _: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", values, _ZERO), ir.IntType(WIDTH))
    return builder.icmp_signed("==", bits, bits.type(-1))


real: Callable[[Lanes], Lanes] = _unary(_REAL, _COMPLEX, lambda builder, re, im: re)
imag: Callable[[Lanes], Lanes] = _unary(_REAL, _COMPLEX, lambda builder, re, im: im)
conj: Callable[[Lanes], Lanes] = _unary(
    _COMPLEX, _COMPLEX, lambda builder, re, im: _join(builder, re, builder.fneg(im))
)
times_i: Callable[[Lanes], Lanes] = _unary(_COMPLEX, _REAL, lambda builder, re, im: _join(builder, _ZERO, re))
sqrt: Callable[[Lanes], Lanes] = _unary(_REAL, _REAL, lambda builder, re, im: _call(builder, "sqrt", _VECTOR, re))
spread: Callable[[float], Lanes] = _unary(_REAL, types.float64, lambda builder, re, im: re)
complex_spread: Callable[[float], Lanes] = _unary(
    _COMPLEX, types.float64, lambda builder, re, im: _join(builder, re, _ZERO)
)
total: Callable[[Lanes], float] = _unary(types.float64, _REAL, _emit_total)
all_positive: Callable[[Lanes], bool] = _unary(types.boolean, _REAL, _emit_all_positive)


def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, offset, *size = arguments[1:]
    row_length = cgutils.unpack_tuple(builder, array.shape)[1]
    first = builder.gep(array.data, [builder.add(builder.mul(row, row_length), offset)])
    return cgutils.make_anonymous_struct(builder, [first, size[0] if size else _INDEX(0)])


def _matrix_at(context: Any, array: Any, row: Any, offset: Any, size: Any) -> Any:
    return _MATRIX(array, types.int64, types.int64, types.int64), _view


def _vector_at(context: Any, array: Any, row: Any, offset: Any) -> Any:
    return _ROW(array, types.int64, types.int64), _view


# Views that start at array[row, offset], in a C-contiguous array.
matrix_at: Callable[[Floats, int, int, int], LaneMatrix] = intrinsic(_matrix_at)
vector_at: Callable[[Floats, int, int], LaneVector] = intrinsic(_vector_at)
