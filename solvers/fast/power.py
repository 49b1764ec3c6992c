"""Power control for fixed beam directions: the receivers' cones and one scalar for each Tx."""

import numpy as np

from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder
from solvers.fast.entry import run
from solvers.fast.interior import FAILED, SOLVED
from solvers.fast.ordering import first_rows
from solvers.interfaces import Coupling, SolverError
from solvers.problem import Floats
from solvers.scaling import Needs


class FastPower:
    def __init__(self, coupling: Coupling) -> None:
        self._coupling = coupling
        self._demand = coupling.per_receiver("demand")
        rows = first_rows(coupling)
        builder = Builder()
        self._powers = builder.add_receivers(rows, Needs.of(coupling.receivers), scalars=len(rows))
        for row in (SURPLUS_ROW, INTAKE_ROW):
            builder.add_terms(self._powers[coupling.tx], rows[coupling.rx] + row, 0.0)
        self._terms = builder.term_positions()[-2 * len(coupling.tx) :].reshape(2, -1)
        self._program = builder.build()
        self._surplus_rows, self._noise = rows + SURPLUS_ROW, coupling.per_receiver("antenna_noise")

    def solve(self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0) -> Floats | None:
        program, tx, rx = self._program, self._coupling.tx, self._coupling.rx
        units = self._demand / intake[tx == rx]
        program.vectors[at.COST, self._powers] = units * (len(units) / units.sum())
        program.coefficients[at.ON_T, self._terms] = np.array([surplus, intake]) * units[tx] / self._demand[rx]
        program.row_vectors[at.RIGHT_SIDE, self._surplus_rows] = (self._noise + interference) / self._demand
        outcome = run(program)
        if outcome == FAILED:
            raise SolverError("the fast solver found no accurate solution of the power control")
        return program.vectors[at.BEST, self._powers] * units if outcome == SOLVED else None
