"""Lower bounds on the power of many candidates at once, so that only a few need a power control.

A candidate turns powers p into the surpluses S p and the intakes B p. For prices lambda, mu >= 0 on those, with
S^T lambda + B^T mu = s 1, weak duality gives

    s sum(p) >= sum_i (sqrt(lambda_i delta_i^2) + sqrt(mu_i e_i))^2 + (lambda_i - mu_i) sigma_i^2 + lambda_i I_i.

Given mu and s, lambda = S^-T (s 1 - B^T mu). The mu of one candidate's solution suits its like well.
"""

import numpy as np

from solvers.base import Floats
from solvers.interfaces import Coupling
from solvers.scaling import Needs

_TRUSTED_CONDITION = 1e9


class Screen:
    def __init__(self, coupling: Coupling, surplus: Floats, intake: Floats, interference: Floats | float) -> None:
        """`surplus` and `intake` are candidate x link. Each S must have a nonnegative inverse."""
        size = len(coupling.receivers)
        surpluses, self._intakes = np.zeros((2, len(surplus), size, size))
        surpluses[:, coupling.rx, coupling.tx], self._intakes[:, coupling.rx, coupling.tx] = surplus, intake
        self._inverses = np.linalg.inv(surpluses)
        self._needs, self._interference = Needs.of(coupling.receivers, np.ones(size)), interference
        own = surpluses.diagonal(0, 1, 2)
        self._is_trusted = (self._inverses * own[:, None, :]).max(axis=(1, 2)) < _TRUSTED_CONDITION
        self._is_trusted &= self._inverses.sum(axis=1).min(axis=1) > 0
        self._inverses[~self._is_trusted] = np.eye(size)
        self._per_scale = self._inverses.sum(axis=1)
        self.bounds = np.zeros(len(surplus))
        self.learn(np.zeros(size))

    def learn(self, intake_prices: Floats) -> None:
        """Raises the bounds, at the least s for which lambda >= 0, and at s = 1, the price of a mW."""
        (noise, decode, harvest), mu = self._needs, np.maximum(intake_prices, 0)
        earned = np.einsum("cj,cji->ci", mu @ self._intakes, self._inverses)
        least = np.maximum((earned / self._per_scale).max(axis=1), 1e-100)
        for scale in (least, np.maximum(least, 1)):
            rates = np.maximum(scale[:, None] * self._per_scale - earned, 0)
            worth = (np.sqrt(rates * decode) + np.sqrt(mu * harvest)) ** 2 + (rates - mu) * noise
            bounds = (worth + rates * self._interference).sum(axis=1) / scale
            self.bounds = np.maximum(self.bounds, bounds * self._is_trusted)
