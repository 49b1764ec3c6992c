"""Checks that a program has no optimum, on its data as the user wrote them.

Each equation must hold to a share of the sizes of its own terms. So a certificate is exact for data that differ from
the user's by no more than that share in any coefficient, whatever their units.
"""

import numpy as np

from solvers.base import Floats
from solvers.convex.program import Program

_SHARE = 1e-6


def proves_infeasible(program: Program, multipliers: Floats, origin: Floats) -> bool:
    """For z in the dual cones:  A' z = 0  and  (b - A x)' z < 0  at some x, and so at all."""
    rows, slacks = program.rows, program.bounds - program.rows @ origin
    return _vanishes(rows.T @ multipliers, abs(rows).T @ np.abs(multipliers)) and _is_negative(slacks * multipliers)


def proves_unbounded(program: Program, ray: Floats, slacks: Floats) -> bool:
    """For s in the cones:  A x + s = 0,  P x = 0  and  q' x < 0.  That a feasible point exists must be known too."""
    sizes, moves = np.abs(ray), program.rows @ ray
    slacks = np.where(program.rows_in("NonnegativeConeT"), np.maximum(-moves, 0), slacks)
    return (
        _vanishes(moves + slacks, _by_cone(program, abs(program.rows) @ sizes + np.abs(slacks)))
        and _vanishes(program.quadratic @ ray, abs(program.quadratic) @ sizes)
        and _is_negative(program.linear * ray)
    )


def without_noise(program: Program, scaled: Floats, share: float) -> Floats:
    """A vector in the cones or their duals, with the rows and the whole cones that are this small set to zero."""
    return np.asarray(scaled * (_by_cone(program, np.abs(scaled)) > share * np.abs(scaled).max(initial=0)))


def _by_cone(program: Program, sizes: Floats) -> Floats:
    """For a row of a curved cone, the largest in that cone."""
    if not len(sizes):
        return sizes
    starts = program.cone_starts
    largest = np.repeat(np.maximum.reduceat(sizes, starts[:-1]), np.diff(starts))
    return np.where(program.rows_in("ZeroConeT") | program.rows_in("NonnegativeConeT"), sizes, largest)


def _vanishes(sums: Floats, sizes: Floats) -> bool:
    return bool(np.all(np.abs(sums) <= _SHARE * sizes))


def _is_negative(terms: Floats) -> bool:
    return bool(terms.sum() < -2 * _SHARE * np.abs(terms).sum())
