"""Between a Hermitian matrix and its place in x."""

from functools import cache

import numpy as np

from solvers.problem import Complexes, Floats, Ints


@cache
def _places(order: int) -> tuple[Ints, Floats, Floats]:
    """For each entry the index of its real part, that part's weight, and the sign of its imaginary part."""
    i, j = np.indices((order, order))
    return np.maximum(i, j) ** 2 + 2 * np.minimum(i, j), 1.0 + (i == j), np.sign(i - j).astype(float)


def to_matrix(coordinates: Floats, order: int) -> Complexes:
    index, weight, sign = _places(order)
    return np.asarray(weight * coordinates[index] + 1j * sign * coordinates[index + (sign != 0)])


def to_cost(cost: Complexes | None, order: int) -> Floats:
    """The vector c with c . x = tr(cost W). None is the identity."""
    index, _, sign = _places(order)
    matrix = np.eye(order, dtype=np.complex128) if cost is None else cost
    vector = np.zeros(order * order)
    vector[index[sign >= 0]] = 2 * matrix.real[sign >= 0]
    vector[index[sign > 0] + 1] = 2 * matrix.imag[sign > 0]
    return vector
