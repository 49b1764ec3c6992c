"""Least squares with one sparse matrix and many sets of weights. What the weights do not change is found once."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from solvers.base import Floats
from solvers.convex.entries import assembled, entries_of
from solvers.convex.program import Sparse

_MOST_DENSE = 250  # unknowns


class Design:
    """A, for the normal equations  (A' W A + ridge I) x = b.  With few unknowns those are dense."""

    def __init__(self, matrix: Sparse, ridge: float) -> None:
        self.matrix = sparse.csr_matrix(matrix)
        self.transposed, self._ridge = self.matrix.T, ridge
        size = self._size = matrix.shape[1]
        # Each pair of entries in one row adds to one place.
        values, rows, columns = entries_of(self.matrix)
        counts = np.diff(self.matrix.indptr)[rows]
        first = np.repeat(np.arange(len(rows)), counts)
        second = self.matrix.indptr[rows[first]] + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        self._rows, self._products, each = rows[first], values[first] * values[second], np.arange(size)
        left, right = np.append(columns[first], each), np.append(columns[second], each)
        self._places = left * size + right
        if size > _MOST_DENSE:
            # Finding an order of pivots takes longer than factoring in it.
            pattern = assembled((size, size), (np.append(self._products, np.ones(size)), left, right))
            rank = self._rank = factored(pattern).perm_c.astype(int)
            self._order = np.argsort(rank)
            filled, self._places = np.unique(rank[left] * size + rank[right], return_inverse=True)
            self._pattern = filled % size, np.searchsorted(filled, size * np.arange(size + 1))

    def normal_solver(self, weights: Floats) -> Callable[[Floats], Floats]:
        size = self._size
        entries = np.bincount(self._places, np.append(weights[self._rows] * self._products, np.full(size, self._ridge)))
        if size > _MOST_DENSE:
            solve = factored(sparse.csc_matrix((entries, *self._pattern), (size, size)), "NATURAL").solve
            return lambda pushes: solve(pushes[self._order])[self._rank]
        factors, pivots, _ = dgetrf(entries.reshape(size, size).T, True)
        return lambda pushes: dgetrs(factors, pivots, pushes)[0]


def factored(matrix: Sparse, order: Literal["MMD_AT_PLUS_A", "NATURAL"] = "MMD_AT_PLUS_A") -> Any:
    """It is definite or quasi-definite, so any order of pivots will do."""
    return splu(matrix, permc_spec=order, diag_pivot_thresh=0, options={"SymmetricMode": True})
