"""Follows the minimum of F by Newton's method while its smoothing shrinks to next to nothing."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from solvers.base import Complexes, Floats
from solvers.cell_beams.objective import Objective

# Decrements, in barriers. A centre must be this exact, since the next one's kinks are a hundred times as narrow.
_CENTRED, _SETTLED, _NEAR = 1e-3, 1e-7, 1e-3
_MOST_STEPS, _MOST_TRIALS, _REFINEMENTS = 120, 30, 3
_LEAST_SHIFT = 0.05
_NUDGE = 1e-4  # of the smoothing, for the slope of the path


class Path:
    """Its centres are the minima at each smoothing. What their tangents missed is much the same in the next solve."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._missed: dict[float, Complexes] = {}
        self._factor = self._gradient = np.zeros(0)
        self._shift = 0.0
        self._before = np.zeros(0, dtype=complex)

    def forget(self) -> None:
        self._missed = {}

    def centre(self, beams: Complexes, smoothing: float, is_last: bool = False) -> Complexes | None:
        """The minimum near these beams. The objective is left at the point one step before."""
        objective = self._objective
        value, barrier = objective.at(beams, smoothing), objective.barrier(smoothing)
        for _ in range(_MOST_STEPS):
            self._gradient, self._before = objective.gradient(is_second_too=True), beams
            if not self._factorise():
                return None
            step = self._solved(self._gradient).reshape(beams.shape)
            decrement = -float(np.dot(step.view(float).ravel(), self._gradient))
            if decrement <= (_SETTLED if is_last else _CENTRED) * barrier:
                return beams + step
            # Near the minimum, rounding would hide the descent.
            if not (found := self._descend(beams, step, smoothing, value if decrement > _NEAR * barrier else np.inf)):
                return None
            value, beams = found
        return None

    def follow(self, centre: Complexes, smoothings: Sequence[float], learns: bool = True) -> Complexes | None:
        """From the centre that was just found for the first of them, to that of the last."""
        objective, beams = self._objective, centre
        for smoothing, smaller in pairwise(smoothings):
            objective.at(self._before, (1 - _NUDGE) * smoothing)
            turn = (objective.gradient() - self._gradient) * ((1 - smaller / smoothing) / _NUDGE)
            start = foreseen = beams + self._solved(turn).reshape(beams.shape)
            if smaller in self._missed:
                start = min(foreseen, foreseen + self._missed[smaller], key=lambda each: objective.at(each, smaller))
            if (found := self.centre(start, smaller, smaller == smoothings[-1])) is None:
                return None
            if learns:
                self._missed[smaller] = found - foreseen
            beams = found
        return beams

    def sharpen_prices(self, smoothing: float) -> None:
        """A price is a barrier over a tiny slack, which rounding blurs. That of one more Newton step is exact."""
        gradient = self._objective.gradient()
        step = self._solved(gradient).view(float)
        if -np.dot(step, gradient) <= _CENTRED * self._objective.barrier(smoothing):
            self._objective.move_prices(step)

    def _factorise(self) -> bool:
        """With as much of the identity as makes the Hessian positive definite. It tries less than last time first."""
        hessian, shift = self._objective.hessian().T, self._shift / 4 if self._shift > _LEAST_SHIFT else 0.0
        while True:
            shifted = hessian + shift * np.eye(len(hessian), order="F") if shift else hessian
            self._factor, failed = dpotrf(shifted, 0, 0, bool(shift))
            if not failed or shift > 1e12:
                break
            shift = max(4 * shift, _LEAST_SHIFT)
        self._shift = shift
        return not failed

    def _solved(self, gradient: Floats) -> Complexes:
        step: Complexes = dpotrs(self._factor, -gradient)[0].view(complex)
        return step

    def _descend(
        self, beams: Complexes, step: Complexes, smoothing: float, value: float
    ) -> tuple[float, Complexes] | None:
        """A step that is too long has crossed a kink. Landing close to that saves further ones."""
        at, length = self._objective.at, 1.0
        while not (reached := at(trial := beams + length * step, smoothing)) < value:
            if (length := length / 2) < 0.5**_MOST_TRIALS:
                return None
        if length < 1:
            best, stride = trial, length
            for _ in range(_REFINEMENTS):
                stride /= 2
                for other in (length - stride, length + stride):
                    if (lower := at(trial := beams + other * step, smoothing)) < reached:
                        reached, best, length = lower, trial, other
                        break
            if best is not trial:
                at(trial := best, smoothing)
        return reached, trial
