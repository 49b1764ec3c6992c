"""Sparse matrices from lists of entries. For a small part, SciPy's stacking takes many times as long as a solve."""

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints
from solvers.convex.program import Sparse

Entries = tuple[Floats, Ints, Ints]  # values, rows and columns


def entries_of(matrix: Sparse, first_row: int = 0, first_column: int = 0) -> Entries:
    """Of a matrix by compressed rows or columns, as a block that begins there."""
    outer = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
    rows, columns = (outer, matrix.indices) if matrix.format == "csr" else (matrix.indices, outer)
    return matrix.data, first_row + rows, first_column + columns


def assembled(shape: tuple[int, int], *blocks: Entries) -> Sparse:
    """By compressed columns. Entries in one place add up."""
    values, rows, columns = (np.concatenate(each) for each in zip(*blocks, strict=True))
    return sparse.csc_matrix((values, (rows, columns)), shape)


def times_diagonals(left: Floats, matrix: Sparse, right: Floats) -> Sparse:
    values, rows, columns = entries_of(matrix)
    return type(matrix)((left[rows] * values * right[columns], matrix.indices, matrix.indptr), matrix.shape, copy=True)
