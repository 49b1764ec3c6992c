"""An edge's learnt penalty, in the units in which its first guess is the identity."""

import numpy as np

from solvers.admm.metric import Metric
from solvers.base import Floats


class FramedMetric:
    """C = F M F, where M is learnt, and F^2 is the diagonal matrix of the guesses."""

    def __init__(self, guesses: Floats, is_separable: bool = False) -> None:
        self.guesses, self._learnt = guesses, Metric(len(guesses), 1.0, is_separable)
        self._unit, self._roots = float(np.exp(np.log(guesses).mean())), np.array([guesses**0.5, guesses**-0.5])

    @property
    def mean(self) -> float:
        """The geometric mean of its eigenvalues."""
        return self._unit * self._learnt.mean

    def copy(self) -> "FramedMetric":
        """It is taken at every solve, where copy.copy would cost a twentieth of the step."""
        twin, learnt = FramedMetric.__new__(FramedMetric), Metric.__new__(Metric)
        vars(learnt).update(vars(self._learnt))
        vars(twin).update(vars(self), _learnt=learnt)
        return twin

    def blocks(self) -> Floats:
        blocks = self._learnt.power(1.0)
        roots = self._roots[0].reshape(len(blocks), -1, 1)
        return np.asarray(roots * blocks * roots.swapaxes(1, 2))

    def flatten(self, share: float, mean: float) -> None:
        self._learnt.flatten(share, mean / self._unit)

    def learn(self, move: Floats, step: float, sizes: Floats) -> None:
        self._learnt.learn(move * self._roots, step, sizes)
