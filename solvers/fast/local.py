"""One Tx's local problem. Only its cost changes, so each solve starts from the last."""

import numpy as np

from solvers.base import Complexes, Floats, Ints, SolverError
from solvers.compiled import compiled
from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder
from solvers.fast.coordinates import to_cost, to_matrix
from solvers.fast.entry import run
from solvers.fast.interior import SOLVED
from solvers.interfaces import LocalSolution
from solvers.links import Links
from solvers.scaling import Needs, local_units

_LEAST_OBJECTIVE = 0.1  # of the lone power: an idle Tx need not know its tiny power to eight digits
# Rows of two tables, with a column for each value that has a variable: its index and its place in x, and its scales.
_VALUE, _PLACE = range(2)
_UNIT, _TO_CURVATURE, _LEAST_CENTRE = range(3)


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
        free = np.flatnonzero(np.concatenate([np.ones(victims), links.has_floor[1:], [heard, heard]]))
        self._indices = np.array([free, np.concatenate([upper, lower[1:], sums])], dtype=np.int64)
        units, self._power_unit = scale * local_units(links)[free], scale * links.lone_power
        # A lower bound is the lesser of its centre and the floor, so this keeps it from going negative.
        least_centres = np.where((free >= victims) & (free < 2 * victims), 0.0, -np.inf)
        self._scales = np.array([units, units**2 / self._power_unit, least_centres], dtype=float)
        self._posed = np.zeros((2, 2 * victims + 2))
        self._order = links.dimension
        start = int(program.beams[0, at.X_START])
        self._cost, self._beam = (program.vectors[row, start : start + self._order**2] for row in (at.COST, at.BEST))
        self._trace = to_cost(None, self._order)
        self._warm, self._least_objective = False, _LEAST_OBJECTIVE / scale

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        self._posed[0], self._posed[1] = weights, centres
        _pose(self._posed, self._indices, self._scales, self._program.vectors)
        self._cost[:] = self._trace if cost is None else to_cost(cost, self._order)
        self._warm = run(self._program, self._warm, self._least_objective) == SOLVED
        if not self._warm:
            raise SolverError("the fast solver found no accurate solution of the local problem")
        values = np.zeros(self._posed.shape[1])
        power = _read(self._program.vectors, self._indices, self._scales, self._beam, self._trace, values)
        return LocalSolution(values, power * self._power_unit)

    def matrix(self) -> Complexes:
        return to_matrix(self._beam, self._order, self._power_unit)


@compiled("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _pose(posed: Floats, indices: Ints, scales: Floats, vectors: Floats) -> None:
    """Writes  sum weight / 2 (value - centre)^2  in the program's units."""
    for each in range(indices.shape[1]):
        value, place = indices[_VALUE, each], indices[_PLACE, each]
        curvature, centre = posed[0, value] * scales[_TO_CURVATURE, each], posed[1, value]
        if centre < scales[_LEAST_CENTRE, each]:
            centre = scales[_LEAST_CENTRE, each]
        vectors[at.CURVATURE, place], vectors[at.COST, place] = curvature, centre * curvature / -scales[_UNIT, each]


@compiled("f8(f8[:, ::1], i8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1])")
def _read(vectors: Floats, indices: Ints, scales: Floats, beam: Floats, trace: Floats, values: Floats) -> float:
    """Fills the values, and gives tr W."""
    for each in range(indices.shape[1]):
        values[indices[_VALUE, each]] = vectors[at.BEST, indices[_PLACE, each]] * scales[_UNIT, each]
    power = 0.0
    for index in range(len(beam)):
        power += trace[index] * beam[index]
    return power
