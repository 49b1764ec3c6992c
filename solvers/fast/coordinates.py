"""Between a Hermitian matrix and its place in x."""

import numpy as np

from solvers.base import Complexes, Floats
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
    vector = np.zeros(order * order)
    _weigh(
        np.eye(order, dtype=np.complex128) if cost is None else np.asarray(cost, np.complex128).reshape(order, order),
        vector,
    )
    return vector


@compiled("void(c16[:, :], f8[::1])")
def _weigh(cost: Complexes, vector: Floats) -> None:
    for i in range(len(cost)):
        for j in range(i):
            vector[i * i + 2 * j], vector[i * i + 2 * j + 1] = 2 * cost[i, j].real, 2 * cost[i, j].imag
        vector[i * i + 2 * i] = 2 * cost[i, i].real
