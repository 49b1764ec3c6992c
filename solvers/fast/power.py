"""Power control for fixed beam directions: the receivers' cones and one scalar for each Tx."""

import numpy as np

from solvers.base import Floats, SolverError
from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder
from solvers.fast.entry import run
from solvers.fast.interior import FAILED, SOLVED
from solvers.fast.ordering import first_rows
from solvers.interfaces import Coupling
from solvers.scaling import Needs


class FastPower:
    def __init__(self, coupling: Coupling) -> None:
        self._coupling, self._power_unit = coupling, 0.0
        self._terms_solved: Floats | None = None
        self._demand, self._noise = coupling.per_receiver("demand"), coupling.per_receiver("antenna_noise")
        rows, builder = first_rows(coupling), Builder()
        self._powers = builder.add_receivers(rows, Needs.of(coupling.receivers), scalars=len(rows))
        for row in (SURPLUS_ROW, INTAKE_ROW):
            builder.add_terms(self._powers[coupling.tx], rows[coupling.rx] + row, 0.0)
        self._terms = builder.term_positions()[-2 * len(coupling.tx) :].reshape(2, -1)
        self._program, self._surplus_rows, self._intake_rows = builder.build(), rows + SURPLUS_ROW, rows + INTAKE_ROW

    def solve(
        self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0, feed: Floats | float = 0.0
    ) -> Floats | None:
        program, tx, rx = self._program, self._coupling.tx, self._coupling.rx
        units = self._demand / intake[tx == rx]
        program.vectors[at.COST, self._powers] = units * (len(units) / units.sum())
        terms = np.array([surplus, intake])
        program.coefficients[at.ON_T, self._terms] = terms * units[tx] / self._demand[rx]
        program.row_vectors[at.RIGHT_SIDE, self._surplus_rows] = (self._noise + interference) / self._demand
        program.row_vectors[at.RIGHT_SIDE, self._intake_rows] = -(self._noise + feed) / self._demand
        # Far sums change the right side alone, and the last solution is then a good start.
        outcome = run(program, warm=self._terms_solved is not None and np.array_equal(terms, self._terms_solved))
        self._terms_solved = terms if outcome == SOLVED else None
        self._power_unit = float(units.sum()) / len(units) if outcome == SOLVED else 0.0
        if outcome == FAILED:
            raise SolverError("the fast solver found no accurate solution of the power control")
        return program.vectors[at.BEST, self._powers] * units if outcome == SOLVED else None

    @property
    def intake_prices(self) -> Floats | None:
        prices = self._program.row_vectors[at.PRICE, self._intake_rows]
        return prices * self._power_unit / self._demand if self._power_unit else None
