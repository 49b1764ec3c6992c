"""Power control for fixed beam directions, compiled once for all candidates."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from solvers.base import Floats, SolverError
from solvers.conic.constraints import split_constraints
from solvers.conic.driver import Answer, attempts
from solvers.interfaces import Coupling
from solvers.scaling import Needs


class ConicPower:
    intake_prices = None

    def __init__(self, coupling: Coupling) -> None:
        self._coupling = coupling
        self._demand = coupling.per_receiver("demand")
        pairs, links = len(self._demand), len(coupling.tx)
        self._powers = cp.Variable(pairs, nonneg=True)
        self._cost, self._interference, self._feed = (cp.Parameter(pairs) for _ in range(3))
        self._surplus, self._intake = cp.Parameter(links), cp.Parameter(links)
        gather = csr_array((np.ones(links), (coupling.rx, np.arange(links))))
        sent = self._powers[coupling.tx]
        constraints = split_constraints(
            gather @ cp.multiply(self._surplus, sent) - self._interference,
            gather @ cp.multiply(self._intake, sent) + self._feed,
            Needs.of(coupling.receivers),
        )
        self._problem = cp.Problem(cp.Minimize(self._cost @ self._powers), constraints)

    def solve(
        self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0, feed: Floats | float = 0.0
    ) -> Floats | None:
        tx, rx = self._coupling.tx, self._coupling.rx
        units = self._demand / intake[tx == rx]
        share = units[tx] / self._demand[rx]
        self._cost.value, self._interference.value = units / units.sum(), interference / self._demand
        self._feed.value = feed / self._demand
        self._surplus.value, self._intake.value = surplus * share, intake * share
        for answer in attempts(self._problem):
            # A rough answer will do: the caller scales the powers to meet every target exactly.
            return None if answer is Answer.INFEASIBLE else np.asarray(self._powers.value * units)
        raise SolverError("Clarabel found no accurate solution of the power control")
