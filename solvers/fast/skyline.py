"""Cholesky factors of real symmetric matrices stored by their envelope.

Row i holds columns first[i] to i, and entry (i, j) is values[origin[i] + j]. A factor fills in nothing
outside the envelope, so a banded coupling costs its band. A dense matrix is the case first = 0.
"""

import math

import numpy as np

from solvers.base import Floats, Ints
from solvers.fast.jit import kernel

FIRST, ORIGIN = range(2)

# Near the optimum rounding can eat a pivot. Lifting it perturbs only a direction that is lost anyway.
_LEAST_PIVOT = 1e-15
_TILE, _LEAST_TILED = 4, 80
_Four = tuple[float, float, float, float]
_Places = tuple[int, int, int, int]


def envelope(first: Ints) -> tuple[Ints, int]:
    """The index table for rows that start at the given columns, and the number of values.

    Rows start earlier where that makes whole tiles.
    """
    if len(first) >= _LEAST_TILED:
        first = np.repeat(np.minimum.reduceat(first, np.arange(0, len(first), _TILE)) // _TILE * _TILE, _TILE)[
            : len(first)
        ]
    ends = np.cumsum(np.arange(len(first)) - first + 1)
    return np.array([first, ends - 1 - np.arange(len(first))]), int(ends[-1]) if len(first) else 0


@kernel
def dot(left: Floats, left_start: int, right: Floats, right_start: int, length: int) -> float:
    result = 0.0
    for k in range(length):
        # Unsigned indices spare the check for negative ones, which would keep the loop from vectorising.
        result += left[np.uint64(left_start + k)] * right[np.uint64(right_start + k)]
    return result


@kernel
def cholesky(values: Floats, start: int, rows: Ints, size: int) -> None:
    """In place, for the matrix at values[start:]. The diagonal gets the reciprocals of L's."""
    for i in range(size):
        row, first, tiled = start + rows[ORIGIN, i], rows[FIRST, i], i - i % _TILE
        if size < _LEAST_TILED or tiled + _TILE > size:
            tiled = first
        elif tiled == i:
            for j in range(first, i, _TILE):
                _factor_tile(values, start, rows, i, j)
        for j in range(tiled, i):
            other = start + rows[ORIGIN, j]
            shared = max(first, rows[FIRST, j])
            known = dot(values, row + shared, values, other + shared, j - shared)
            values[row + j] = (values[row + j] - known) * values[other + j]
        pivot = values[row + i] - dot(values, row + first, values, row + first, i - first)
        values[row + i] = 1 / math.sqrt(max(abs(pivot), _LEAST_PIVOT * values[row + i]))


@kernel
def _factor_tile(values: Floats, start: int, rows: Ints, i: int, j: int) -> None:
    """L in four rows from i and four columns from j. Sixteen sums at once need a quarter of the loads."""
    own, other = _origins(start, rows, i), _origins(start, rows, j)
    first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
    for k in range(max(rows[FIRST, i], rows[FIRST, j]), j):
        left, right = _column(values, own, k), _column(values, other, k)
        first, second = _plus(first, left[0], right), _plus(second, left[1], right)
        third, fourth = _plus(third, left[2], right), _plus(fourth, left[3], right)
    _finish_row(values, own[0] + j, other, j, first)
    _finish_row(values, own[1] + j, other, j, second)
    _finish_row(values, own[2] + j, other, j, third)
    _finish_row(values, own[3] + j, other, j, fourth)


@kernel
def _origins(start: int, rows: Ints, i: int) -> _Places:
    return (
        start + rows[ORIGIN, i],
        start + rows[ORIGIN, i + 1],
        start + rows[ORIGIN, i + 2],
        start + rows[ORIGIN, i + 3],
    )


@kernel
def _column(values: Floats, origins: _Places, k: int) -> _Four:
    a, b, c, d = origins
    return values[np.uint64(a + k)], values[np.uint64(b + k)], values[np.uint64(c + k)], values[np.uint64(d + k)]


@kernel
def _plus(sums: _Four, factor: float, terms: _Four) -> _Four:
    a, b, c, d = terms
    return sums[0] + factor * a, sums[1] + factor * b, sums[2] + factor * c, sums[3] + factor * d


@kernel
def _finish_row(values: Floats, place: int, other: _Places, j: int, known: _Four) -> None:
    """Forward substitution through the diagonal tile at j. What `_column` reads above its diagonal goes unused."""
    for k in range(_TILE):
        below = _column(values, other, j + k)
        solved = values[np.uint64(place + k)] = (values[np.uint64(place + k)] - known[k]) * below[k]
        known = _plus(known, solved, below)


@kernel
def solve_lower(values: Floats, start: int, rows: Ints, size: int, vector: Floats, offset: int) -> None:
    """vector[offset:] <- L^-1 vector[offset:]."""
    for i in range(size):
        row, first = start + rows[ORIGIN, i], rows[FIRST, i]
        known = dot(values, row + first, vector, offset + first, i - first)
        vector[offset + i] = (vector[offset + i] - known) * values[row + i]


@kernel
def solve_upper(values: Floats, start: int, rows: Ints, size: int, vector: Floats, offset: int) -> None:
    """vector[offset:] <- L^-T vector[offset:]."""
    for i in range(size - 1, -1, -1):
        row = start + rows[ORIGIN, i]
        solved = vector[offset + i] * values[row + i]
        vector[offset + i] = solved
        for j in range(rows[FIRST, i], i):
            vector[np.uint64(offset + j)] -= solved * values[np.uint64(row + j)]
