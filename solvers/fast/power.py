"""Power control for fixed beam directions: the receivers' cones and one scalar for each Tx."""

from functools import lru_cache

import numpy as np

from solvers.base import Floats, Ints, SolverError
from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder, copy_of
from solvers.fast.entry import run
from solvers.fast.interior import FAILED, SOLVED
from solvers.fast.ordering import first_rows
from solvers.fast.program import Program
from solvers.interfaces import Coupling
from solvers.problem import Receiver
from solvers.scaling import Needs

_MOST_LINKS_KEPT = 256


def _laid_out(
    receivers: tuple[Receiver, ...], tx: tuple[int, ...], rx: tuple[int, ...]
) -> tuple[Program, Ints, Ints, Ints]:
    """The program, and the places of its powers, its links' terms and its surplus rows."""
    coupling = Coupling(receivers, np.array(tx), np.array(rx))
    rows = first_rows(coupling)
    builder = Builder()
    powers = builder.add_receivers(rows, Needs.of(receivers), scalars=len(rows))
    for row in (SURPLUS_ROW, INTAKE_ROW):
        builder.add_terms(powers[coupling.tx], rows[coupling.rx] + row, 0.0)
    return builder.build(), powers, builder.term_positions()[-2 * len(tx) :].reshape(2, -1), rows + SURPLUS_ROW


_kept = lru_cache(maxsize=64)(_laid_out)  # the rows of a sweep have the same targets again and again


class FastPower:
    def __init__(self, coupling: Coupling) -> None:
        self._coupling, self._power_unit = coupling, 0.0
        self._terms_solved: Floats | None = None
        self._demand, self._noise = coupling.per_receiver("demand"), coupling.per_receiver("antenna_noise")
        lay_out = _laid_out if len(coupling.tx) > _MOST_LINKS_KEPT else _kept
        layout = lay_out(tuple(coupling.receivers), tuple(coupling.tx.tolist()), tuple(coupling.rx.tolist()))
        self._program, (self._powers, self._terms, self._surplus_rows) = copy_of(layout[0]), layout[1:]

    def solve(self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0) -> Floats | None:
        program, tx, rx = self._program, self._coupling.tx, self._coupling.rx
        units = self._demand / intake[tx == rx]
        program.vectors[at.COST, self._powers] = units * (len(units) / units.sum())
        terms = np.array([surplus, intake])
        program.coefficients[at.ON_T, self._terms] = terms * units[tx] / self._demand[rx]
        program.row_vectors[at.RIGHT_SIDE, self._surplus_rows] = (self._noise + interference) / self._demand
        # Far sums change the interference alone, and the last solution is then a good start.
        outcome = run(program, warm=self._terms_solved is not None and np.array_equal(terms, self._terms_solved))
        self._terms_solved = terms if outcome == SOLVED else None
        self._power_unit = float(units.sum()) / len(units) if outcome == SOLVED else 0.0
        if outcome == FAILED:
            raise SolverError("the fast solver found no accurate solution of the power control")
        return program.vectors[at.BEST, self._powers] * units if outcome == SOLVED else None

    @property
    def intake_prices(self) -> Floats | None:
        prices = self._program.row_vectors[at.PRICE, self._surplus_rows + (INTAKE_ROW - SURPLUS_ROW)]
        return prices * self._power_unit / self._demand if self._power_unit else None
