"""Solves the centralized relaxation."""

from collections.abc import Sequence

import numpy as np

from solvers.base import Complexes, Remember, Verdict
from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW
from solvers.fast.central_program import central_program
from solvers.fast.coordinates import to_cost, to_matrix
from solvers.fast.entry import run
from solvers.fast.interior import INFEASIBLE, SOLVED
from solvers.interfaces import Relaxation
from solvers.links import Links
from solvers.scaling import CentralScaling


class FastCentral:
    def __init__(
        self, links: Sequence[Links], scaling: CentralScaling | None = None, remember: Remember | None = None
    ) -> None:
        scaling = scaling or CentralScaling.of(links)
        self._orders = [each.dimension for each in links]
        self._units = scaling.powers
        self._program, rows = central_program(links, scaling, remember)
        self._rows = np.add.outer(rows, [SURPLUS_ROW, INTAKE_ROW])
        self._mean_unit = float(self._units.sum()) / len(links)
        self._price_units = (self._mean_unit / (self._units * [each.gains[0] for each in links]))[:, None]

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        program = self._program
        places = [slice(start, start + size) for size, start in program.beams[:, [at.ORDER, at.X_START]].tolist()]
        weights = self._units / self._mean_unit
        for tx, place in enumerate(places):
            cost = to_cost(None if costs is None else costs[tx], self._orders[tx])
            program.vectors[at.COST, place] = weights[tx] * cost
        outcome = run(program)
        if outcome != SOLVED:
            return Relaxation(Verdict.INFEASIBLE if outcome == INFEASIBLE else Verdict.FAILED)
        matrices = [
            to_matrix(program.vectors[at.BEST, place], order, unit)
            for unit, place, order in zip(self._units, places, self._orders, strict=True)
        ]
        return Relaxation(Verdict.SOLVED, matrices, program.row_vectors[at.PRICE, self._rows] * self._price_units)
