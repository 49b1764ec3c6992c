"""Cholesky factors of real symmetric matrices stored by their envelope.

Row i holds columns first[i] to i, and entry (i, j) is values[origin[i] + j]. A factor fills in nothing
outside the envelope, so a banded coupling costs its band. A dense matrix is the case first = 0.
"""

import math

import numpy as np

from solvers.fast.jit import kernel
from solvers.problem import Floats, Ints

FIRST, ORIGIN = range(2)

# Near the optimum rounding can eat a pivot. Lifting it perturbs only a direction that is lost anyway.
_LEAST_PIVOT = 1e-15


def envelope(first: Ints) -> tuple[Ints, int]:
    """The index table for rows that start at the given columns, and the number of values."""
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
        row = start + rows[ORIGIN, i]
        for j in range(rows[FIRST, i], i):
            other = start + rows[ORIGIN, j]
            shared = max(rows[FIRST, i], rows[FIRST, j])
            known = dot(values, row + shared, values, other + shared, j - shared)
            values[row + j] = (values[row + j] - known) * values[other + j]
        first = rows[FIRST, i]
        pivot = values[row + i] - dot(values, row + first, values, row + first, i - first)
        values[row + i] = 1 / math.sqrt(max(abs(pivot), _LEAST_PIVOT * values[row + i]))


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
