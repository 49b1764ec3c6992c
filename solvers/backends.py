"""The choice between the fast solver and Clarabel, with Clarabel behind the fast one as its fallback.

CVXPY and Numba take a second to import, so each is imported only when it is used.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from solvers.base import Complexes, Floats, SolverError, Verdict
from solvers.cell import Cell
from solvers.cells.solvers import GuardedCellCentral, GuardedCellLocal, cell_powers, solve_whitened
from solvers.compiled import load_all
from solvers.interfaces import CentralSolver, Coupling, LocalSolution, LocalSolver, PowerSolver, Relaxation
from solvers.links import Links
from solvers.power_control import PowerControl
from solvers.problem import CellView, Receiver
from solvers.scaling import CentralScaling

SolverName = Literal["fast", "clarabel"]

# Clarabel's work, as estimated by `clarabel_work`, that takes about two seconds and about ten minutes.
QUICK_WORK = 1.5e6
BEARABLE_WORK = 2e9
_RESCALING = 10
_FAILURES_FOR_A_SLOW_FALLBACK = 10  # in a row: the next local problem is usually an easier one
_LOCAL_SCALES = (1e5, 1e2)  # of the lone power: with 60 dB between links a Tx may need that much


def clarabel_work(links: Sequence[Links]) -> float:
    """Grows with the LMIs' number, and with the cube of each one's real entries."""
    counts = (2 * len(each.radii) * len(each.view.own_receivers) for each in links)
    return float(sum(count * (3e3 + (each.dimension + 1) ** 6) for count, each in zip(counts, links, strict=True)))


class Backend:
    """Makes solvers of one kind, and counts their work and how often they had to fall back."""

    def __init__(
        self, name: SolverName, on_fallback: Callable[[], None] = lambda: None, most_work: float = BEARABLE_WORK
    ) -> None:
        self.name: SolverName = name
        self.fallbacks = self.central_solves = self.power_controls = 0
        self._on_fallback, self._most_work = on_fallback, most_work

    def may_fall_back(self, links: Sequence[Links]) -> bool:
        return clarabel_work(links) <= self._most_work

    def note_fallback(self) -> None:
        self.fallbacks += 1
        self._on_fallback()

    def local(self, links: Links) -> LocalSolver:
        if isinstance(links.view, CellView):
            return GuardedCellLocal(self, links)
        if self.name == "fast":
            return _GuardedLocal(self, links)
        from solvers.conic import ConicLocal

        return ConicLocal(links)

    def central(self, links: Sequence[Links]) -> CentralSolver:
        return (GuardedCellCentral if isinstance(links[0].view, CellView) else _GuardedCentral)(self, links)

    def cell_powers(self, control: PowerControl) -> Floats | None:
        self.power_controls += 1
        return cell_powers(self, control)

    def power(self, coupling: Coupling) -> PowerSolver:
        if self.name == "fast":
            return _GuardedPower(self, coupling)
        from solvers.conic import ConicPower

        return ConicPower(coupling)


@cache
def load_solver(name: SolverName) -> None:
    """Does the slow first import or compilation now, rather than in the middle of a run."""
    Backend(name).power(Coupling.of([Receiver(1.0, 1.0, 1.0, 1.0, 1.0)], [[0]])).solve(np.ones(1), np.ones(1))


def load_solvers(name: SolverName) -> None:
    """All that a Tx needs: that one, the fast one, on which proofs rely, and the kernels of ADMM."""
    load_solver(name)
    load_solver("fast")
    load_admm_kernels()


def load_admm_kernels() -> None:
    from solvers.fast import single_beam
    from solvers.prices import search  # noqa: F401 - the import lists its kernels

    load_all()
    single_beam.load()


class _GuardedLocal:
    """A single beam, the fast solver in its plain form and those for badly scaled problems, and at last Clarabel."""

    def __init__(self, backend: Backend, links: Links) -> None:
        from solvers.fast.single_beam import SingleBeam

        self._backend, self._links = backend, links
        self._single = SingleBeam(links) if SingleBeam.suits(links) else None
        self._last: LocalSolver | SingleBeam | None = None
        self._failures = 0  # of the fast solver in all its forms, in a row

    @cached_property
    def _plain(self) -> LocalSolver:
        from solvers.fast import FastLocal

        return FastLocal(self._links)

    @cached_property
    def _fallback(self) -> LocalSolver:
        return Backend("clarabel").local(self._links)

    def _fast_forms(self) -> Iterator[LocalSolver]:
        yield self._plain
        from solvers.fast import FastLocal, WhitenedLocal

        yield WhitenedLocal(self._links)
        yield from (FastLocal(self._links, scale) for scale in _LOCAL_SCALES)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        if self._single and (solution := self._single.solve(weights, centres, cost)):
            self._last, self._failures = self._single, 0
            return solution
        self._last = None
        solution = self._solve_over_matrices(weights, centres, cost)
        if self._single:
            self._single.start_from(self.matrix())
        return solution

    def _solve_over_matrices(self, weights: Floats, centres: Floats, cost: Complexes | None) -> LocalSolution:
        for solver in self._fast_forms():
            try:
                solution = solver.solve(weights, centres, cost)
            except SolverError:
                continue
            self._last, self._failures = solver, 0
            return solution
        self._failures += 1
        is_worth_it = self._failures >= _FAILURES_FOR_A_SLOW_FALLBACK or clarabel_work([self._links]) <= QUICK_WORK
        if not (is_worth_it and self._backend.may_fall_back([self._links])):
            raise SolverError("the fast solver found no accurate solution, and Clarabel would take too long")
        self._backend.note_fallback()
        self._last = self._fallback
        return self._fallback.solve(weights, centres, cost)

    def matrix(self) -> Complexes:
        return (self._last or self._plain).matrix()


class _GuardedPower:
    def __init__(self, backend: Backend, coupling: Coupling) -> None:
        from solvers.fast import FastPower

        self._backend, self._coupling = backend, coupling
        self._fast = FastPower(coupling)

    @cached_property
    def _fallback(self) -> PowerSolver:
        return Backend("clarabel").power(self._coupling)

    def solve(self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0) -> Floats | None:
        try:
            return self._fast.solve(surplus, intake, interference)
        except SolverError:
            self._backend.note_fallback()
            return self._fallback.solve(surplus, intake, interference)

    @property
    def intake_prices(self) -> Floats | None:
        return self._fast.intake_prices


class _GuardedCentral:
    """After a failure it first asks whether the targets conflict at all, which is the usual cause."""

    def __init__(self, backend: Backend, links: Sequence[Links]) -> None:
        self._backend, self._links = backend, links
        self._scaling = CentralScaling.of(links)

    def _make(self, scaling: CentralScaling) -> CentralSolver:
        if self._backend.name == "fast":
            from solvers.fast import FastCentral

            return FastCentral(self._links, scaling)
        from solvers.conic import ConicCentral

        return ConicCentral(self._links, scaling)

    @cached_property
    def _solver(self) -> CentralSolver:
        return self._make(self._scaling)

    @cached_property
    def _fallback(self) -> CentralSolver:
        return Backend("clarabel").central(self._links)

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        self._backend.central_solves += 1
        if not all(each.has_floor[0] for each in self._links):
            return Relaxation(Verdict.INFEASIBLE)
        outcome = self._solver.solve(costs)
        if outcome.verdict is not Verdict.FAILED:
            return outcome
        if self._make(self._scaling.for_feasibility()).solve().verdict is Verdict.INFEASIBLE:
            return Relaxation(Verdict.INFEASIBLE)
        if self._backend.name == "clarabel":
            return outcome
        # The guess of each Tx's power errs low, where beams must give up gain to spare other receivers.
        outcome = self._make(CentralScaling.of(self._links, _RESCALING * self._scaling.powers)).solve(costs)
        if outcome.verdict is Verdict.FAILED:
            cells = Cell.together([replace(each, view=each.view.as_cell()) for each in self._links])
            outcome = solve_whitened(cells, costs)
            outcome = replace(outcome, matrices=[stack[0] for stack in outcome.matrices])
        if outcome.verdict is not Verdict.FAILED or not self._backend.may_fall_back(self._links):
            return outcome
        self._backend.note_fallback()
        return self._fallback.solve(costs)
