"""A small quadratic program, solved from a guess of which inequalities hold with equality.

From one proximal step to the next those seldom change, and one linear system then gives the exact solution. It counts
only if it meets every condition of optimality. The equalities are taken out once, as x = A^+ b + Z u.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv

from solvers.base import Floats

_MOST_GUESSES = 6
_SLACK, _RESIDUAL, _LEAST_PIVOT = 1e-11, 1e-10, 1e-9  # relative


class Answer(NamedTuple):
    """With the fields of Clarabel's."""

    x: Floats
    z: Floats
    s: Floats
    r_dual: float
    r_prim: float = 0.0
    status: str = "Solved"


class ActiveSet:
    """For  minimise x' P x / 2 + q' x  subject to  A x + s = b,  with s >= 0 in the inequalities, and otherwise 0."""

    def __init__(self, rows: Floats, is_inequality: NDArray[np.bool_]) -> None:
        self._rows, self._inequalities = rows, np.flatnonzero(is_inequality)
        left, strengths, right = np.linalg.svd(rows[~is_inequality])
        count = len(left)
        self._is_usable = count < rows.shape[1] and strengths.min(initial=1) > 1e-6 * strengths.max(initial=1)
        self._free, self._inverse = right[count:].T, np.zeros(rows.shape[::-1])
        if self._is_usable:
            self._inverse[:, ~is_inequality] = right[:count].T / strengths @ left.T
        self._faces = rows[is_inequality] @ self._free
        self._is_active: NDArray[np.bool_] | None = None

    def start_from(self, solution: Any) -> None:
        if self._is_usable and not isinstance(solution, Answer):
            self._is_active = (np.array(solution.z) > np.array(solution.s))[self._inequalities]

    def solve(self, quadratic: Floats, linear: Floats, bounds: Floats) -> Answer | None:
        if (is_active := self._is_active) is None:
            return None
        base, curved, free = self._inverse @ bounds, quadratic @ self._free, self._free.shape[1]
        room, hessian = (bounds - self._rows @ base)[self._inequalities], self._free.T @ curved
        pull = -(base @ curved + linear @ self._free)
        for _ in range(_MOST_GUESSES):
            faces = self._faces[is_active]
            system = np.zeros((free + len(faces),) * 2)
            system[:free, :free], system[free:, :free], system[:free, free:] = hessian, faces, faces.T
            factors, _, found, _ = dgesv(system.T, np.concatenate([pull, room[is_active]]), True, True)
            pivots = abs(factors.diagonal())
            if not pivots.min() > _LEAST_PIVOT * pivots.max():  # the solution or its prices may not be unique
                return None
            slacks, prices = room - self._faces @ found[:free], np.zeros(len(room))
            slacks[is_active], prices[is_active] = 0, found[free:]
            is_wrong = slacks + prices < -_SLACK
            if not is_wrong.any():
                self._is_active = is_active
                return self._answer(quadratic, linear, bounds, base + self._free @ found[:free], prices.clip(0))
            is_active = is_active ^ is_wrong
        return None

    def _answer(
        self, quadratic: Floats, linear: Floats, bounds: Floats, point: Floats, prices: Floats
    ) -> Answer | None:
        multipliers, slope = np.zeros(len(bounds)), quadratic @ point + linear
        multipliers[self._inequalities] = prices
        multipliers -= (slope + multipliers @ self._rows) @ self._inverse
        slacks = bounds - self._rows @ point
        misses = np.concatenate([slope + multipliers @ self._rows, prices * slacks[self._inequalities]])
        residual = float(abs(misses).max() / max(abs(linear).max(), 1))
        return Answer(point, multipliers, slacks, residual) if residual <= _RESIDUAL else None
