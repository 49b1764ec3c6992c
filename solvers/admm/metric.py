"""A matrix penalty for one edge, learnt from how its targets move.

ADMM's error is bounded by the distance  |dv|_C^2 + |dy|_(1/C)^2  that its targets have to go. If the latest moves of
the values and of the prices have the covariances X and Y, the C that makes such moves shortest solves  C X C = Y. It is
stiff where the values stand while the prices move, and soft where the prices stand. The penalty moves towards that C
along the geodesic, so it needs no unit and no tuning. The constants come from a search on random problems and grids.
"""

import numpy as np

from solvers.base import Floats

MOST_DENSE = 100  # a longer edge learns only the diagonal
_MEMORY = 0.7  # of the covariances, from one move to the next
_RIDGE = 0.01  # in directions that no move has shown, the penalty stays
_DRIFT = 0.03  # of a step, back towards a multiple of the identity
_LARGEST_SPREAD, _LARGEST_DIAGONAL_SPREAD = 1e3, 30.0  # of an eigenvalue, from their geometric mean
_NOISE = 2e-6  # relative


class Metric:
    """Matrices are stacks of diagonal blocks: one block, or one for each entry."""

    def __init__(self, size: int, penalty: float, is_separable: bool = False) -> None:
        count, order = (1, size) if size <= MOST_DENSE and not is_separable else (size, 1)
        self._identity = np.tile(np.eye(order), (count, 1, 1))
        self._axes, self._logs = self._identity, np.full((count, order), np.log(penalty))
        self._covariances = np.zeros((2, count, order, order))
        self._spread = np.log(_LARGEST_SPREAD if size <= MOST_DENSE or is_separable else _LARGEST_DIAGONAL_SPREAD)

    @property
    def mean(self) -> float:
        """The geometric mean of its eigenvalues."""
        return float(np.exp(self._logs.mean()))

    def power(self, exponent: float) -> Floats:
        return _compose(np.exp(exponent * self._logs), self._axes)

    def flatten(self, share: float, mean: float) -> None:
        """Keeps that share of its departure from a multiple of the identity."""
        self._logs = np.log(mean) + share * (self._logs - self._logs.mean())

    def learn(self, move: Floats, step: float, sizes: Floats) -> None:
        """`move` stacks the change of the values on that of the prices, and `sizes` tells how large those are.

        A step of 1 goes all the way. Moves as small as a solver's noise count as noise in every direction. Otherwise
        a stiff penalty would turn the noise in a value into a move of its price, and grow stiffer for it.
        """
        roots, moves = np.array([self.power(0.5), self.power(-0.5)]), move.reshape(2, len(self._logs), -1, 1)
        noise = (_NOISE * sizes).reshape(2, 1, 1, 1) ** 2 / self._logs.size * self._identity
        latest = moves @ moves.swapaxes(2, 3) + noise
        length = float(np.einsum("kbij,kbji->", roots @ roots, latest))
        if not 1e-280 < length < 1e280:
            return
        self._covariances = _MEMORY * self._covariances + latest / length
        whitened = roots @ self._covariances @ roots
        values, prices = whitened + _RIDGE * np.diagonal(whitened, axis1=2, axis2=3).mean() * self._identity
        # With X and Y in the present metric's coordinates, C = X^(-1/2) (X^(1/2) Y X^(1/2))^(1/2) X^(-1/2).
        root, inverse_root = _powers(values, 0.5, -0.5)
        (wanted,) = _powers(inverse_root @ _powers(root @ prices @ root, 0.5)[0] @ inverse_root, step)
        eigenvalues, self._axes = np.linalg.eigh(roots[0] @ wanted @ roots[0])
        logs = np.log(np.maximum(eigenvalues, 1e-15 * eigenvalues.max()))
        shape = (1 - _DRIFT * step) * (logs - logs.mean())
        # An eigenvalue at the end of the range draws the others along.
        shift = max(shape.max() - self._spread, 0.0) + min(shape.min() + self._spread, 0.0)
        self._logs = logs.mean() + shift + np.clip(shape - shift, -self._spread, self._spread)


def _compose(eigenvalues: Floats, axes: Floats) -> Floats:
    return np.asarray((axes * eigenvalues[:, None, :]) @ axes.swapaxes(1, 2))


def _powers(matrices: Floats, *exponents: float) -> list[Floats]:
    eigenvalues, axes = np.linalg.eigh(matrices)
    eigenvalues = np.maximum(eigenvalues, 1e-15 * eigenvalues.max())
    return [_compose(eigenvalues**exponent, axes) for exponent in exponents]
