"""The cells' problems on the fast solver, in other units where that fails, and on Clarabel as the last resort."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from solvers.base import Complexes, Floats, InfeasibleError, SolverError, Verdict
from solvers.cell import Cell
from solvers.interfaces import CentralSolver, LocalSolution, LocalSolver, Relaxation
from solvers.links import Links
from solvers.power_control import PowerControl
from solvers.problem import Hardware, Receiver

if TYPE_CHECKING:
    from solvers.backends import Backend

_LOCAL_SCALES, _CENTRAL_SCALES = (1.0, 1e2, 1e5), (10.0, 1e3)
_WHITENING_STRENGTHS, _WHITENED_SCALES = (1.0, 1e-2, 1e-4, 1e2), (1.0, 1e2, 1e4)
_FAILURES_FOR_A_FALLBACK = 10  # in a row: the next local problem is usually an easier one


def _local(name: str, cell: Cell, scale: float) -> LocalSolver:
    if name == "fast":
        from solvers.fast.cells import FastCellLocal

        return FastCellLocal(cell, scale)
    from solvers.conic.cells import ConicCellLocal

    return ConicCellLocal(cell)


def _central(name: str, cells: Sequence[Cell]) -> CentralSolver:
    if name == "fast":
        from solvers.fast.cells import FastCellCentral

        return FastCellCentral(cells)
    from solvers.conic.cells import ConicCellCentral

    return ConicCellCentral(cells)


class GuardedCellLocal:
    def __init__(self, backend: "Backend", links: Links) -> None:
        self.links, self._backend, self._cell = links, backend, Cell.alone(links)
        self._forms: dict[tuple[str, float], LocalSolver] = {}
        self._failures, self._has_solved = 0, False
        self._last = self._forms[backend.name, 1.0] = _local(backend.name, self._cell, 1.0)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        for form in self._attempts():
            solver = self._forms[form] = self._forms.get(form) or _local(form[0], self._cell, form[1])
            try:
                solution = solver.solve(weights, centres, cost)
            except InfeasibleError:
                if not self._has_solved:  # the constraints never change, so a later proof is rounding
                    raise
            except SolverError:
                continue
            else:
                self._last, self._failures, self._has_solved = solver, 0, True
                return solution
        raise SolverError("no solver found an accurate solution of the local problem")

    def matrix(self) -> Complexes:
        return self._last.matrix()

    def _attempts(self) -> Iterator[tuple[str, float]]:
        if self._backend.name == "clarabel":
            yield "clarabel", 1.0
            return
        yield from (("fast", scale) for scale in _LOCAL_SCALES)
        self._failures += 1
        if self._failures >= _FAILURES_FOR_A_FALLBACK and self._backend.may_fall_back([self.links]):
            self._backend.note_fallback()
            yield "clarabel", 1.0


class GuardedCellCentral:
    def __init__(self, backend: "Backend", links: Sequence[Links]) -> None:
        self._backend, self._links = backend, links
        self._cells = Cell.together(links)
        self._solver: CentralSolver | None = None

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        name = self._backend.name
        self._backend.central_solves += 1
        if any(each.swallowed for each in self._links):
            return Relaxation(Verdict.INFEASIBLE)
        self._solver = self._solver or _central(name, self._cells)
        outcome = self._solver.solve(costs)
        if outcome.verdict is not Verdict.FAILED:
            return outcome
        decodes = any(rx.sinr for cell in self._cells for rx in cell.view.receivers)
        if decodes and _central(name, list(map(_for_conflicts, self._cells))).solve().verdict is Verdict.INFEASIBLE:
            return Relaxation(Verdict.INFEASIBLE)
        for scale in _CENTRAL_SCALES:
            outcome = _central(name, [each.scaled(scale) for each in self._cells]).solve(costs)
            if outcome.verdict is not Verdict.FAILED:
                return outcome
        if name == "clarabel":
            return outcome
        outcome = solve_whitened(self._cells, costs)
        if outcome.verdict is not Verdict.FAILED or not self._backend.may_fall_back(self._links):
            return outcome
        self._backend.note_fallback()
        return _central("clarabel", self._cells).solve(costs)


def solve_whitened(cells: Sequence[Cell], costs: Sequence[Complexes] | None) -> Relaxation:
    """For beams that must null a receiver to many digits, as with exact channels that lie 60 dB apart."""
    from solvers.fast.whitened import WhitenedCentral

    for scale, strength in product(_WHITENED_SCALES, _WHITENING_STRENGTHS):
        if (outcome := WhitenedCentral(cells, strength, scale).solve(costs)).verdict is not Verdict.FAILED:
            break
    return outcome


def _for_conflicts(cell: Cell) -> Cell:
    """With no cap or harvest, and noise as large as the signal. If its SINR targets conflict, so do the cell's."""
    receivers = tuple(
        Receiver(rx.sinr, 0.0, 1.0, 0.0, arriving / (rx.sinr or 1))
        for rx, arriving in zip(cell.view.receivers, cell.arriving, strict=True)
    )
    return replace(cell, links=replace(cell.links, view=replace(cell.view, receivers=receivers, hardware=Hardware())))


def cell_powers(backend: "Backend", control: PowerControl) -> Floats | None:
    if backend.name == "fast":
        from solvers.fast.cells import fast_powers

        try:
            return fast_powers(control)
        except SolverError:
            backend.note_fallback()
    from solvers.conic.cells import conic_powers

    return conic_powers(control)
