"""The centralized semidefinite relaxation."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.base import Complexes, Verdict
from solvers.conic.constraints import Beam, split_constraints
from solvers.conic.driver import Answer, attempts
from solvers.interfaces import Relaxation
from solvers.links import Links
from solvers.residuals import shortfall
from solvers.scaling import CentralScaling

_ACCEPTED_SHORTFALL = 1e-6
# Powers this far above their units call for new units: after a rough answer, and even after a good-looking one.
_MISSCALED, _FAR_OFF = 10.0, 100.0


class ConicCentral:
    def __init__(self, links: Sequence[Links], scaling: CentralScaling | None = None) -> None:
        self._links = links
        self._compile(scaling or CentralScaling.of(links))

    def _compile(self, scaling: CentralScaling) -> None:
        self._units = units = scaling.powers
        shares = iter(scaling.shares)
        self._beams = [Beam(each) for each in self._links]
        surplus: list[Any] = [0] * len(units)
        intake: list[Any] = [0] * len(units)
        for tx, (links, beam) in enumerate(zip(self._links, self._beams, strict=True)):
            for link, rx in enumerate(links.receivers):
                share = next(shares)
                least = cp.Variable()
                beam.bound_below(link, least)
                intake[rx] += share * least
                if rx == tx:
                    surplus[rx] += share * least / links.view.receiver.sinr
                else:
                    largest = cp.Variable()
                    beam.bound_above(link, largest)
                    surplus[rx] -= share * largest
        constraints = split_constraints(cp.hstack(surplus), cp.hstack(intake), scaling.needs)
        for beam in self._beams:
            constraints += beam.constraints
        self.problem = cp.Problem(cp.Minimize(sum(beam.cost for beam in self._beams)), constraints)

    def solve(self, costs: Sequence[Complexes] | None = None, may_rescale: bool = True) -> Relaxation:
        for tx, beam in enumerate(self._beams):
            beam.set_cost(None if costs is None else costs[tx], self._units[tx] / self._units.sum())
        for answer in attempts(self.problem):
            if answer is Answer.INFEASIBLE:
                return Relaxation(Verdict.INFEASIBLE)
            matrices = [unit * beam.value() for unit, beam in zip(self._units, self._beams, strict=True)]
            found = np.array([np.trace(matrix).real for matrix in matrices])
            good = answer is Answer.ACCURATE and shortfall(self._links, matrices) <= _ACCEPTED_SHORTFALL
            if may_rescale and np.max(found / self._units) > (_FAR_OFF if good else _MISSCALED):
                self._compile(CentralScaling.of(self._links, found))
                return self.solve(costs, may_rescale=False)
            if good:
                return Relaxation(Verdict.SOLVED, matrices)
        return Relaxation(Verdict.FAILED)
