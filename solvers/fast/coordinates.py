"""Between a Hermitian matrix and its place in x."""

from functools import cache

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.compiled import compiled


def to_matrix(coordinates: Floats, order: int, unit: float = 1.0) -> Complexes:
    matrix = np.empty((order, order), np.complex128)
    _fill(np.asarray(coordinates, float).reshape(order * order), unit, matrix)
    return matrix


@compiled("void(f8[:], f8, c16[:, ::1])")
def _fill(coordinates: Floats, unit: float, matrix: Complexes) -> None:
    for i in range(len(matrix)):
        for j in range(i):
            re, im = unit * coordinates[i * i + 2 * j], unit * coordinates[i * i + 2 * j + 1]
            matrix[i, j], matrix[j, i] = complex(re, im), complex(re, -im)
        matrix[i, i] = unit * 2 * coordinates[i * i + 2 * i]


def to_cost(cost: Complexes | None, order: int) -> Floats:
    """The vector c with c . x = tr(cost W). None is the identity."""
    if cost is None:
        return _trace(order).copy()
    return np.multiply(2.0, np.ascontiguousarray(cost, np.complex128).view(np.float64).take(_lower_parts(order)))


@cache
def _lower_parts(order: int) -> Ints:
    """For each coordinate, its place among the matrix's real and imaginary parts in memory."""
    i, j, part = np.indices((order, order, 2)).reshape(3, -1)
    return np.flatnonzero(i >= j + part)


@cache
def _trace(order: int) -> Floats:
    return to_cost(np.eye(order, dtype=np.complex128), order)
