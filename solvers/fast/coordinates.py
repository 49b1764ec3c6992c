"""Between a Hermitian matrix and its place in x. Both ways go by the matrix's real and imaginary parts in memory."""

from functools import cache

import numpy as np

from solvers.problem import Complexes, Floats, Ints


@cache
def _places(order: int) -> tuple[Ints, Floats, Ints]:
    """For each part of an entry its coordinate and weight, and for each coordinate its part in the lower triangle."""
    i, j, part = np.indices((order, order, 2)).reshape(3, -1)
    index = np.maximum(i, j) ** 2 + 2 * np.minimum(i, j) + part * (i != j)
    weight = np.where(part, np.sign(i - j), 1.0 + (i == j))
    return index, weight, np.flatnonzero(i >= j + part)


def to_matrix(coordinates: Floats, order: int) -> Complexes:
    index, weight, _ = _places(order)
    return np.multiply(weight, coordinates[index]).view(np.complex128).reshape(order, order)


def to_cost(cost: Complexes | None, order: int) -> Floats:
    """The vector c with c . x = tr(cost W). None is the identity."""
    if cost is None:
        return _trace(order).copy()
    return np.multiply(2, np.ascontiguousarray(cost, np.complex128).view(np.float64).take(_places(order)[2]))


@cache
def _trace(order: int) -> Floats:
    return to_cost(np.eye(order, dtype=np.complex128), order)
