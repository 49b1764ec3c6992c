"""Lower bounds on the power of many candidates at once, so that only a few need a power control.

A candidate turns powers p into the surpluses S p and the intakes B p. For prices lambda, mu >= 0 on those, with
S^T lambda + B^T mu = s 1, weak duality gives

    s sum(p) >= sum_i (sqrt(lambda_i delta_i^2) + sqrt(mu_i e_i))^2 + (lambda_i - mu_i) sigma_i^2 + lambda_i I_i.

Given mu and s, lambda = S^-T (s 1 - B^T mu). The mu of one candidate's solution suits its like well.
S is square only where every Tx is a pair, so the candidates of cells are all tried.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.base import Floats
from solvers.fallbacks import PairPowers
from solvers.interfaces import Coupling
from solvers.power_control import PowerSolve
from solvers.scaling import Needs

_TRUSTED_CONDITION = 1e9
_MOST_ENTRIES = 2**20  # of the linear systems that are solved at once
_MOST_LESSONS, _SCREEN_ERROR = 12, 1e-6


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


class Shortlist:
    """The candidates that can have a design and beat the best so far, the most promising first."""

    def __init__(self, solve: PowerSolve, columns: Sequence[Floats], interference: Floats | float) -> None:
        self._left, self._turns = list(range(max(map(len, columns)))), 0
        self._screen: tuple[Screen, PairPowers] | None = None
        if isinstance(solve, PairPowers):
            surplus, intake = _link_terms(columns)
            self._left = left = list(_feasible(solve.coupling, surplus))
            if len(left) > 2 and len(left) * len(columns) ** 2 <= _MOST_ENTRIES:
                self._screen = Screen(solve.coupling, surplus[left], intake[left], interference), solve

    def next(self, best_power: float) -> int | None:
        """It learns from the prices of the candidate that was solved last."""
        place, self._turns = self._turns, self._turns + 1
        if place == len(self._left):
            return None
        if self._screen:
            screen, solve = self._screen
            if 0 < place <= _MOST_LESSONS and (prices := solve.kernel.intake_prices) is not None:
                screen.learn(prices)
            place = int(screen.bounds.argmin())
            if screen.bounds[place] > best_power * (1 + _SCREEN_ERROR):
                return None
            screen.bounds[place] = np.inf
        return self._left[place]


def _link_terms(columns: Sequence[Floats]) -> tuple[Floats, Floats]:
    """What a mW over each link adds to its receiver's surplus and to its intake, as candidate x link."""
    terms, start = np.empty((max(map(len, columns)), 2, sum(each.shape[2] // 2 for each in columns))), 0
    for each in columns:
        per_mw = each[:, 0, :-1] / np.maximum(each[:, 0, -1:], 1e-300)
        terms[:, :, start : (start := start + each.shape[2] // 2)] = per_mw.reshape(len(each), 2, -1)
    return terms[:, 0], terms[:, 1]


def _feasible(coupling: Coupling, surplus: Floats) -> Iterator[int]:
    """More power overcomes any noise, so it is enough that some p > 0 gives every receiver a positive surplus.

    A candidate's surpluses form a Z-matrix, so one linear system tells.
    """
    size, own = len(coupling.receivers), coupling.tx == coupling.rx
    candidates, at_once = np.flatnonzero((surplus[:, own] > 0).all(axis=1)), max(1, _MOST_ENTRIES // size**2)
    for start in range(0, len(candidates), at_once):
        batch = candidates[start : start + at_once]
        matrices = np.zeros((len(batch), size, size))
        matrices[:, coupling.rx, coupling.tx] = surplus[batch]
        yield from batch[_least_powers(matrices) > 0].tolist()


def _least_powers(matrices: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, matrices.diagonal(0, 1, 2)[..., None]).min(axis=(1, 2)))
    except np.linalg.LinAlgError:  # one of them is singular
        return np.concatenate([_least_powers(each[None]) for each in matrices]) if len(matrices) > 1 else np.zeros(1)
