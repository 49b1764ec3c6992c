"""MATLAB's v4 to v7 files, through SciPy. A field of a struct is a variable with a dotted name."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from emulator import limits
from emulator.errors import InputError
from emulator.formats.arrays.variables import Contents, Source, Variable, check_count, damage_reported

_ADVICE = "save it again in MATLAB with save('h.mat', 'H', '-v7')"
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15  # types of element
_ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS = {1, 2, 3}  # classes: cell, struct, object
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_VERSION4_BYTES = (8, 4, 4, 2, 2, 1)  # of a number, by the code of its precision


def read_mat(source: Source) -> Contents:
    return _read(source, _unpacked)


def read_mat4(source: Source) -> Contents:
    return _read(source, _checked_version4)


def _read(source: Source, check: Callable[[bytes], bytes]) -> Contents:
    with damage_reported(_ADVICE), warnings.catch_warnings(action="ignore"), source() as file:
        loaded = loadmat(io.BytesIO(check(file.read())))  # type: ignore[arg-type]
        named = [(name, value) for name, value in loaded.items() if name[:2] != "__"]
        return Contents(dict(pair for name, value in named for pair in _flatten(name, value)))


def version4_size(head: bytes) -> int | None:
    """The bytes of the matrix that starts so. Version 4 has no signature, only five numbers and a name."""
    for order, machine in (("<", 0), (">", 1)):
        form, rows, columns, is_complex, name_bytes = struct.unpack(order + "5I", head[:20].ljust(20, b"\xff"))
        precision = form // 10 % 100
        is_valid = form // 1000 == machine and form % 10 <= 2 and precision < len(_VERSION4_BYTES) and is_complex <= 1
        if is_valid and re.fullmatch(rb"[A-Za-z_]\w*\0", head[20 : 20 + name_bytes]):
            return int(20 + name_bytes + rows * columns * (1 + is_complex) * _VERSION4_BYTES[precision])
    return None


def _checked_version4(data: bytes) -> bytes:
    position = count = 0
    while position < len(data):
        size = version4_size(data[position : position + 100])
        if size is None or position + size > len(data):
            raise ValueError("a matrix runs past the end")
        position, count = position + size, count + 1
        check_count(count)
    return data


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if type(value) is np.ndarray and value.dtype == object and value.size:
        kinds = {cell.dtype if type(cell) is np.ndarray and cell.size == 1 else None for cell in value.flat}
        if len(kinds) == 1 and getattr(kinds.pop(), "names", None):  # a cell of like structs is an array of them
            value = np.concatenate([cell.ravel() for cell in value.flat]).reshape(value.shape)
    if type(value) is np.ndarray and value.dtype.names:
        for field in value.dtype.names:
            if value.size == 1:
                yield from _flatten(f"{name}.{field}", value[field].item())
            else:
                yield f"{name}.{field}", _variable(value[field])
    else:
        yield name, _variable(value)


def _variable(value: Any) -> Variable:
    if issparse(value):
        return _sparse(value)
    if type(value) is not np.ndarray or value.dtype.names:
        return Variable(np.shape(value), None, "not a full numeric array")
    if value.dtype.hasobject:
        return Variable.of_cells(value.shape, [_variable(cell) for cell in value.flat])
    return Variable.holding(value, from_matlab=True)


def _sparse(matrix: Any) -> Variable:
    if matrix.format == "csc":
        matrix.check_format(full_check=True)  # SciPy's conversions trust the indices
    entries = matrix.tocoo()
    return Variable.sparse(matrix.shape, entries.row, entries.col, entries.data)


def _unpacked(data: bytes) -> bytes:
    """The same file without compression. SciPy trusts the sizes in a file, so they are checked on the way."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    elements = list(_elements(memoryview(data)[_HEADER_BYTES:], order))
    sizes = [
        struct.unpack(order + "II", zlib.decompressobj().decompress(body[:4096], 8))[1]
        if kind == _COMPRESSED
        else len(body)
        for kind, body in elements
    ]
    if sum(sizes) > limits.CHANNEL_BYTES:
        raise InputError(
            f"unpacks to more than the limit of {limits.CHANNEL_BYTES // 2**30} GiB; save the channels alone"
        )
    parts, count = [data[:_HEADER_BYTES]], 0
    for (kind, body), size in zip(elements, sizes, strict=True):
        matrix = memoryview(zlib.decompressobj().decompress(body, 8 + size))[8:] if kind == _COMPRESSED else body
        count = _check_matrix(matrix, order, count, 0)
        parts += [struct.pack(order + "II", _MATRIX, len(matrix)), bytes(matrix)]
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            position += 8
            continue
        if position + 8 + size > len(data):
            raise ValueError("an element runs past the end")
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(matrix: memoryview, order: str, count: int, depth: int) -> int:
    """Gives the number of matrices so far."""
    count += 1
    check_count(count, depth)
    flags, data_elements = 0, 0
    for place, (kind, body) in enumerate(_elements(matrix, order)):
        if kind == _MATRIX and flags & 0xFF not in _NUMERIC:
            count = _check_matrix(body, order, count, depth + 1)
        elif kind not in _ELEMENT_TYPES or data_elements > 8:
            raise ValueError("an element is of no known type")
        elif place == 0:
            flags = struct.unpack_from(order + "I", body)[0]
        elif place == 1 and flags & 0xFF in _CONTAINERS:
            check_count(math.prod(np.frombuffer(body, order + "u4").tolist()))
        data_elements += kind != _MATRIX
    if flags & 0xFF in _NUMERIC and data_elements != 4 + bool(flags & _COMPLEX_FLAG):
        raise ValueError("an array lacks its data")
    return count
