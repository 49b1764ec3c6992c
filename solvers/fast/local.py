"""One Tx's local problem. Only its cost changes, so each solve starts from the last."""

import numpy as np

from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder
from solvers.fast.coordinates import to_cost, to_matrix
from solvers.fast.entry import run
from solvers.fast.interior import SOLVED
from solvers.interfaces import LocalSolution, SolverError
from solvers.links import Links
from solvers.problem import Complexes, Floats
from solvers.scaling import Needs, local_units

_LEAST_OBJECTIVE = 0.1  # of the lone power: an idle Tx need not know its tiny power to eight digits


class FastLocal:
    """W is in units of `scale` lone powers."""

    def __init__(self, links: Links, scale: float = 1.0) -> None:
        receiver, victims = links.view.receiver, len(links.view.victims)
        self.links = links
        builder = Builder()
        upper, lower = builder.add_beam(links)
        heard = bool(links.view.interferers)
        needs = Needs.of([receiver], np.array([scale * receiver.demand]))
        sums = builder.add_receivers(np.zeros(1, dtype=np.int64), needs, scalars=2 * heard)
        rows = np.array([SURPLUS_ROW, INTAKE_ROW])
        builder.add_terms(lower[[0, 0]], rows, [1 / receiver.sinr, 1])
        if heard:
            builder.add_terms(sums, rows, [-1, 1])
        self._program = program = builder.build()

        # The values that have no variable are zero.
        self._free = np.flatnonzero(np.concatenate([np.ones(victims), links.has_floor[1:], [heard, heard]]))
        self._places = np.concatenate([upper, lower[1:], sums])
        self._units = scale * local_units(links)[self._free]
        self._power_unit = scale * links.lone_power
        self._to_curvature = self._units**2 / self._power_unit
        # A lower bound is the lesser of its centre and the floor, so this keeps it from going negative.
        is_lower = (self._free >= victims) & (self._free < 2 * victims)
        self._least_centre = np.where(is_lower, 0.0, -np.inf)
        self._order = links.dimension
        start = int(program.beams[0, at.X_START])
        self._beam = slice(start, start + self._order**2)
        self._trace = to_cost(None, self._order)
        self._cost, self._curvature, self._solution = (program.vectors[row] for row in (at.COST, at.CURVATURE, at.BEST))
        self._warm, self._least_objective = False, _LEAST_OBJECTIVE / scale

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        curvature = weights[self._free] * self._to_curvature
        self._curvature[self._places] = curvature
        self._cost[self._places] = np.maximum(centres[self._free], self._least_centre) * curvature / -self._units
        self._cost[self._beam] = self._trace if cost is None else to_cost(cost, self._order)
        self._warm = run(self._program, self._warm, self._least_objective) == SOLVED
        if not self._warm:
            raise SolverError("the fast solver found no accurate solution of the local problem")
        values = np.zeros(len(weights))
        values[self._free] = self._solution[self._places] * self._units
        return LocalSolution(values, float(self._trace @ self._solution[self._beam]) * self._power_unit)

    def matrix(self) -> Complexes:
        return self._power_unit * to_matrix(self._solution[self._beam], self._order)
