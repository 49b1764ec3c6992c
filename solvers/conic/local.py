"""One Tx's local problem, compiled once with parameters."""

import cvxpy as cp
import numpy as np

from solvers.base import Complexes, Floats, SolverError
from solvers.conic.constraints import Beam, split_constraints
from solvers.conic.driver import Answer, attempts
from solvers.interfaces import LocalSolution
from solvers.links import Links
from solvers.scaling import Needs, local_units


class ConicLocal:
    def __init__(self, links: Links) -> None:
        receiver, victims = links.view.receiver, len(links.view.victims)
        self._power_unit = links.lone_power
        self._units = local_units(links)
        self._beam = beam = Beam(links)
        self._values = values = cp.Variable(2 * victims + 2, nonneg=True)
        signal = cp.Variable(1)
        beam.bound_below(0, signal[0])
        for victim in range(victims):
            beam.bound_above(1 + victim, values[victim])
            beam.bound_below(1 + victim, values[victims + victim])
        constraints = beam.constraints + split_constraints(
            signal / receiver.sinr - values[-2], signal + values[-1], Needs.of([receiver])
        )
        if not links.view.interferers:
            constraints.append(values[-2:] == 0)
        self._curvature = cp.Parameter(values.size, nonneg=True)
        self._pull = cp.Parameter(values.size)
        penalty = self._curvature @ cp.square(values) / 2 - self._pull @ values
        self.problem = cp.Problem(cp.Minimize(beam.cost + penalty), constraints)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        curvature = weights * self._units**2 / self._power_unit
        self._curvature.value = curvature
        self._pull.value = curvature * centres / self._units
        self._beam.set_cost(cost, 1.0)
        if Answer.ACCURATE not in attempts(self.problem, least_objective=1.0):
            raise SolverError("Clarabel found no accurate solution of the local problem")
        return LocalSolution(self._values.value * self._units, float(np.trace(self.matrix()).real))

    def matrix(self) -> Complexes:
        return self._power_unit * self._beam.value()
