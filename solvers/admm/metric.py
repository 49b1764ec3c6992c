"""A matrix penalty for one edge, learnt from how its targets move.

ADMM's error is bounded by the distance  |dv|_C^2 + |dy|_(1/C)^2  that its targets have to go. If the latest moves of
the values and of the prices have the covariances X and Y, the C that makes such moves shortest solves  C X C = Y. It is
stiff where the values stand while the prices move, and soft where the prices stand. The penalty moves towards that C
along the geodesic, so it needs no unit and no tuning. The constants come from a search on random problems and grids.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dsyevd, dtrtrs

from solvers.base import Floats

MOST_DENSE = 100  # a longer edge learns only the diagonal
_MEMORY = 0.7  # of the covariances, from one move to the next
_RIDGE = 0.01  # in directions that no move has shown, the penalty stays
_DRIFT = 0.03  # of a step, back towards a multiple of the identity
_LARGEST_SPREAD, _LARGEST_DIAGONAL_SPREAD = 1e3, 30.0  # of an eigenvalue, from their geometric mean
_NOISE = 2e-6  # relative
_BOTH_WAYS = np.array([[1.0], [-1.0]])  # values count in C, and prices in 1 / C


class Metric:
    """C has the eigenvalues exp(logs), along its axes. A diagonal one has no axes, and only the covariances' diagonals.

    No method changes an array in place, so a shallow copy stays as it was.
    """

    def __init__(self, size: int, penalty: float, is_separable: bool = False) -> None:
        is_dense = size <= MOST_DENSE and not is_separable
        self._identity = np.eye(size if is_dense else 1)
        self._axes: Floats | None = self._identity if len(self._identity) > 1 else None
        self._logs, self._covariances = (
            np.full(size, np.log(penalty)),
            np.zeros((2, 1) if self._axes is None else (2, 1, 1)),
        )
        self._spread = np.log(_LARGEST_SPREAD if size <= MOST_DENSE or is_separable else _LARGEST_DIAGONAL_SPREAD)
        self._centre = float(np.log(penalty))  # the mean of the logs

    @property
    def mean(self) -> float:
        """The geometric mean of its eigenvalues."""
        return math.exp(self._centre)

    def power(self, exponent: float) -> Floats:
        """As a stack of diagonal blocks: one block, or one for each entry."""
        strengths = np.exp(exponent * self._logs)
        if self._axes is None:
            return np.asarray(strengths[:, None, None])
        return np.asarray(np.dot(self._axes * strengths, self._axes.T)[None])

    def flatten(self, share: float, mean: float) -> None:
        """Keeps that share of its departure from a multiple of the identity."""
        self._logs, self._centre = np.log(mean) + share * (self._logs - self._centre), float(np.log(mean))

    def learn(self, move: Floats, step: float, sizes: Floats) -> None:
        """`move` stacks the change of the values on that of the prices, and `sizes` tells how large those are.

        A step of 1 goes all the way. Moves as small as a solver's noise count as noise in every direction. Otherwise
        a stiff penalty would turn the noise in a value into a move of its price, and grow stiffer for it.
        """
        axes, size = self._axes, len(self._logs)
        strengths, noise = np.exp(_BOTH_WAYS * self._logs), (sizes * sizes * (_NOISE**2 / size))[:, None]
        along = move if axes is None else np.dot(move, axes)
        length = float(np.vdot(strengths, latest := along * along + noise))
        if not 1e-280 < length < 1e280:
            return
        if axes is None:
            self._covariances = _MEMORY * self._covariances + latest / length
            whitened = strengths * self._covariances
            values, prices = whitened + _RIDGE * whitened.sum() / (2 * size)
            self._keep(self._logs + step / 2 * np.log(prices / values), step)
            return
        latest = move[:, :, None] * move[:, None] + noise[:, None] * self._identity
        self._covariances = _MEMORY * self._covariances + latest / length
        frames = axes * np.sqrt(strengths)[:, None]  # F with C = F F', and its like for 1 / C
        whitened = frames.swapaxes(1, 2) @ self._covariances @ frames
        diagonals = whitened.reshape(2, -1)[:, :: size + 1]
        diagonals += _RIDGE * diagonals.sum() / (2 * size)
        # In those frames, with X = L L', the wanted C is L^-T (L' Y L)^(1/2) L^-1.
        lower = dpotrf(whitened[0], 1)[0]
        wanted = dtrtrs(lower, _factor(np.dot(lower.T, np.dot(whitened[1], lower)), 0.5), 1, 1)[0]
        reached = np.dot(frames[0], _factor(np.dot(wanted, wanted.T), step))
        eigenvalues, self._axes = _spectrum(np.dot(reached, reached.T))
        self._keep(np.log(eigenvalues), step)

    def _keep(self, logs: Floats, step: float) -> None:
        centre = float(logs.sum()) / len(logs)
        shape = (1 - _DRIFT * step) * (logs - centre)
        self._logs, self._centre = centre + shape, centre
        if abs(shape).max() > self._spread:
            # An eigenvalue at the end of the range draws the others along.
            shift = max(shape.max() - self._spread, 0.0) + min(shape.min() + self._spread, 0.0)
            self._logs = centre + shift + np.clip(shape - shift, -self._spread, self._spread)
            self._centre = float(self._logs.mean())


def _spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    """LAPACK is called directly, since NumPy's checks take longer than it does on a small matrix."""
    eigenvalues, axes, _ = dsyevd(matrix)
    return np.maximum(eigenvalues, 1e-15 * eigenvalues[-1]), axes


def _factor(matrix: Floats, exponent: float) -> Floats:
    """B for which B B' is that power of it."""
    eigenvalues, axes = _spectrum(matrix)
    factor: Floats = axes * eigenvalues ** (exponent / 2)
    return factor
