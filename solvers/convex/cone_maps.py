"""The rescalings of a program's rows that leave its cones as they are.

A row of an equality or an inequality takes any factor, and a second-order cone one for all its rows. The others have
more freedom, without which a logarithm or a square of a quantity in other units could not be scaled:

    rotated       u w >= |x|^2       (a u, b w, sqrt(a b) x)
    exponential   y exp(x / y) <= z  (a x + a ln(b / a) y, a y, b z)
    power         x^p y^q >= |z|     (a x, b y, a^p b^q z)
    semidefinite  X >= 0             a_i a_j X_ij
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints
from solvers.convex.entries import assembled
from solvers.convex.program import Program, Sparse


class ConeMaps:
    """CVXPY writes a rotated cone with the rows u + w and u - w. `turn` undoes that, and is its own inverse."""

    def __init__(self, program: Program) -> None:
        count, starts, kinds = len(program.bounds), program.cone_starts, np.array([kind for kind, _ in program.cones])
        sizes = np.diff(starts)
        heads = starts[:-1][(kinds == "SecondOrderConeT") & (sizes > 1)] if count else starts[:0]
        turned = _rotated(sparse.csr_matrix(program.rows), heads) if len(heads) else heads
        diagonal = np.ones(count)
        diagonal[turned], diagonal[turned + 1] = 0.5**0.5, -(0.5**0.5)
        every, across = np.arange(count), diagonal[turned]
        blocks = (diagonal, every, every), (across, turned, turned + 1), (across, turned + 1, turned)
        self.turn: Sparse = assembled((count, count), *blocks).T
        self._exponentials = starts[:-1][kinds == "ExponentialConeT"] if count else starts[:0]
        self.is_diagonal = not (len(turned) or len(self._exponentials))  # each map, and `turn` is the identity
        rotated, entries, columns = set(turned.tolist()), [np.zeros((3, 0))], 0
        for (kind, arguments), start, size in zip(program.cones, starts.tolist(), sizes.tolist(), strict=False):
            for rows, factors, shares in _freedom("rotated" if start in rotated else kind, arguments, size):
                entries.append(np.array(np.broadcast_arrays(start + rows, columns + factors, shares), dtype=float))
            columns = int(entries[-1][1].max(initial=columns - 1)) + 1
        rows, factors, shares = np.hstack(entries)
        # From the logarithms of the free factors to those of the turned rows.
        self.freedom: Sparse = sparse.csr_matrix((shares, (rows.astype(int), factors.astype(int))), (count, columns))

    def of(self, logs: Floats) -> Sparse:
        """The map of the turned rows with these logarithms of their factors. Their negatives give its inverse."""
        at, shape = self._exponentials, (len(logs), len(logs))
        shear = np.exp(logs[at]) * (logs[at + 2] - logs[at])
        every = np.arange(len(logs))
        places = np.append(every, at), np.append(every, at + 1)
        return sparse.csr_matrix((np.append(np.exp(logs), shear), places), shape)


def _rotated(rows: Sparse, heads: Ints) -> Ints:
    """Those cones whose first two rows are sparser as their sum and their difference."""
    first, second = rows[heads], rows[heads + 1]
    turned = (first + second).getnnz(axis=1) + (first - second).getnnz(axis=1)
    return np.asarray(heads[turned < first.getnnz(axis=1) + second.getnnz(axis=1)])


def _freedom(kind: str, arguments: tuple[Any, ...], size: int) -> Iterator[tuple[Any, Any, Any]]:
    """Rows of one cone, the free factors in them, and the exponents of those. The last has the highest factor."""
    rows = np.arange(size)
    if kind in ("ZeroConeT", "NonnegativeConeT"):
        yield rows, rows, 1.0
    elif kind == "SecondOrderConeT":
        yield rows, 0, 1.0
    elif kind == "ExponentialConeT":
        yield rows, np.array([0, 0, 1]), 1.0
    elif kind == "PSDTriangleConeT":
        yield from ((rows, each, 1.0) for each in np.tril_indices(arguments[0]))
    else:
        first: Any = 0.5 if kind == "rotated" else arguments[0]
        powers = first if kind == "GenPowerConeT" else [first, 1 - first]
        yield from ((rows[len(powers) :], factor, power) for factor, power in enumerate(powers))
        yield rows[: len(powers)], rows[: len(powers)], 1.0
