"""Each problem on the kernel that suits its shape, in other forms where that fails, and at last on Clarabel.

CVXPY and Numba take a second to import, so each is imported only when it is used.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Literal

from solvers.base import Complexes, Floats, InfeasibleError, Remember, SolverError, Verdict
from solvers.cell import Cell
from solvers.interfaces import CentralSolver, Coupling, LocalSolution, LocalSolver, PowerSolver, Relaxation
from solvers.links import Links
from solvers.power_control import Member, PowerControl
from solvers.problem import Hardware, Receiver
from solvers.scaling import CentralScaling

if TYPE_CHECKING:
    from solvers.cell_beams.solver import CellBeams
    from solvers.fast.single_beam import SingleBeam

SolverName = Literal["fast", "clarabel"]

# Clarabel's work, as estimated by `clarabel_work`, that takes about two seconds and about ten minutes.
QUICK_WORK = 1.5e6
BEARABLE_WORK = 2e9
_FAILURES_FOR_A_SLOW_FALLBACK = 10  # in a row: the next local problem is usually an easier one
# Of the guess at a Tx's power, which errs low where beams must give up gain to spare other receivers.
_LOCAL_SCALES, _CENTRAL_SCALES = (1e2, 1e5), (10.0, 1e3)
_WHITENING_STRENGTHS, _WHITENED_SCALES = (1.0, 1e-2, 1e-4, 1e2), (1.0, 1e2, 1e4)
MOST_CELL_ENTRIES, _FEWEST_ENTRIES_FOR_BEAMS = 4096, 70  # of all the matrices of one Tx
_FAILED = Relaxation(Verdict.FAILED)


def clarabel_work(links: Sequence[Links]) -> float:
    """Grows with the LMIs' number, and with the cube of each one's real entries."""
    counts = (2 * len(each.radii) * len(each.view.receivers) for each in links)
    return float(sum(count * (3e3 + (each.dimension + 1) ** 6) for count, each in zip(counts, links, strict=True)))


def _entries(links: Links) -> int:
    return len(links.view.served) * links.dimension**2


def suits_cell_beams(links: Links) -> bool:
    """Small cells are solved as quickly over their matrices."""
    is_plain = links.axes is None and links.view.may_reduce and not (links.swallowed or links.saturated)
    return not links.view.is_pair and is_plain and _entries(links) >= _FEWEST_ENTRIES_FOR_BEAMS


class Policy:
    """Which solver comes first and how much work Clarabel may take over, with a count of what was done."""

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


class GuardedLocal:
    """A pair first tries a single beam, and a cell one for each receiver."""

    def __init__(self, backend: Policy, links: Links) -> None:
        self.links, self._policy = links, backend
        self._forms: dict[tuple[str, float], LocalSolver] = {}
        self._last: LocalSolver | None = None
        self._failures = 0  # of the fast solver in all its forms, in a row
        self._beams, self._are_beams = _beams_for(links) if backend.name == "fast" else None, False

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        solution = self._beams.solve(weights, centres, cost) if self._beams else None
        self._are_beams = solution is not None
        if solution is None:
            solution = self._solve_over_matrices(weights, centres, cost)
            if self._beams:
                self._beams.start_from(self.matrix())
        return solution

    def matrix(self) -> Complexes:
        return (
            self._beams if self._beams and self._are_beams else self._last or self._form(self._policy.name)
        ).matrix()

    def _solve_over_matrices(self, weights: Floats, centres: Floats, cost: Complexes | None) -> LocalSolution:
        for solver in self._attempts():
            try:
                solution = solver.solve(weights, centres, cost)
            except InfeasibleError:
                if self._last is None:  # the constraints never change, so a later proof is rounding
                    raise
            except SolverError:
                continue
            else:
                self._last = solver
                return solution
        raise SolverError("no solver found an accurate solution of the local problem")

    def _attempts(self) -> Iterator[LocalSolver]:
        failures, self._failures = self._failures + 1, 0
        yield self._form(self._policy.name)
        if self._policy.name == "fast":
            if self.links.view.is_pair:
                yield self._form("whitened")
            yield from (self._form("fast", scale) for scale in _LOCAL_SCALES)
            self._failures = failures
            is_worth_it = failures >= _FAILURES_FOR_A_SLOW_FALLBACK or clarabel_work([self.links]) <= QUICK_WORK
            if is_worth_it and self._policy.may_fall_back([self.links]):
                self._policy.note_fallback()
                yield self._form("clarabel")

    def _form(self, name: str, scale: float = 1.0) -> LocalSolver:
        if (name, scale) not in self._forms:
            self._forms[name, scale] = _local(name, self.links, scale)
        return self._forms[name, scale]


def _beams_for(links: Links) -> "SingleBeam | CellBeams | None":
    from solvers.fast import single_beam

    if suits_cell_beams(links):
        from solvers.cell_beams import solver

        return solver.CellBeams(links)
    return single_beam.SingleBeam(links) if single_beam.SingleBeam.suits(links) else None


def _local(name: str, links: Links, scale: float) -> LocalSolver:
    if name == "clarabel":
        from solvers.conic import ConicCellLocal, ConicLocal

        return ConicLocal(links) if links.view.is_pair else ConicCellLocal(Cell.alone(links))
    from solvers.fast import FastCellLocal, FastLocal, WhitenedLocal

    if name == "whitened":
        return WhitenedLocal(links)
    return FastLocal(links, scale) if links.view.is_pair else FastCellLocal(Cell.alone(links), scale)


class GuardedCentral:
    """After a failure it first asks whether the SINR targets conflict at all, which is the usual cause."""

    def __init__(self, backend: Policy, links: Sequence[Links], remember: Remember | None = None) -> None:
        self._policy, self._links, self._remember = backend, links, remember
        self._are_pairs = all(each.view.is_pair and each.view.served == (tx,) for tx, each in enumerate(links))

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        self._policy.central_solves += 1
        if any(each.swallowed for each in self._links):
            return Relaxation(Verdict.INFEASIBLE)
        return next((each for each in self._attempts(costs) if each.verdict is not Verdict.FAILED), _FAILED)

    def _attempts(self, costs: Sequence[Complexes] | None) -> Iterator[Relaxation]:
        name, links = self._policy.name, self._links
        if name == "fast" and len(links) == 1 and not links[0].view.victims and suits_cell_beams(links[0]):
            from solvers.cell_beams.solver import LoneCellBeams

            yield LoneCellBeams(links[0]).solve(costs)
            if _entries(links[0]) > MOST_CELL_ENTRIES:
                return
        yield self._first.solve(costs)
        decodes = any(rx.sinr for each in self._links for rx in each.view.receivers)
        if decodes and (found := self._make(name, conflicts_only=True).solve()).verdict is Verdict.INFEASIBLE:
            yield found
        yield from (self._make(name, scale).solve(costs) for scale in _CENTRAL_SCALES)
        if name == "fast":
            found = solve_whitened(self._cells, costs)
            yield replace(found, matrices=[stack[0] for stack in found.matrices]) if self._are_pairs else found
            if self._policy.may_fall_back(self._links):
                self._policy.note_fallback()
                yield self._fallback.solve(costs)

    @cached_property
    def _cells(self) -> list[Cell]:
        return Cell.together(self._links)

    @cached_property
    def _first(self) -> CentralSolver:
        return self._make(self._policy.name)

    @cached_property
    def _fallback(self) -> CentralSolver:
        return GuardedCentral(Policy("clarabel"), self._links)

    def _make(self, name: SolverName, scale: float = 1.0, conflicts_only: bool = False) -> CentralSolver:
        of_pairs: Callable[[Sequence[Links], CentralScaling], CentralSolver]
        of_cells: Callable[[Sequence[Cell]], CentralSolver]
        if name == "fast":
            from solvers import fast

            of_pairs, of_cells = partial(fast.FastCentral, remember=self._remember), fast.FastCellCentral
        else:
            from solvers import conic

            of_pairs, of_cells = conic.ConicCentral, conic.ConicCellCentral
        if not self._are_pairs:
            return of_cells([_for_conflicts(each) if conflicts_only else each.scaled(scale) for each in self._cells])
        scaling = CentralScaling.of(self._links)
        scaling = scaling if scale == 1 else CentralScaling.of(self._links, scale * scaling.powers)
        return of_pairs(self._links, scaling.for_feasibility() if conflicts_only else scaling)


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
    return replace(
        cell, links=replace(cell.links, view=replace(cell.view.with_receivers(receivers), hardware=Hardware()))
    )


class GuardedPower:
    """The kernel for pairs, whose program is as sparse as their links and is built once for all candidates."""

    def __init__(self, backend: Policy, coupling: Coupling) -> None:
        self._policy, self._coupling = backend, coupling

    @cached_property
    def _fast(self) -> PowerSolver:
        from solvers.fast import FastPower

        return FastPower(self._coupling)

    @cached_property
    def _conic(self) -> PowerSolver:
        from solvers.conic import ConicPower

        return ConicPower(self._coupling)

    def solve(
        self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0, feed: Floats | float = 0.0
    ) -> Floats | None:
        posed = surplus, intake, interference, feed
        return _powers(self._policy, lambda: self._fast.solve(*posed), lambda: self._conic.solve(*posed))

    @property
    def intake_prices(self) -> Floats | None:
        return self._fast.intake_prices if self._policy.name == "fast" else None


class PairPowers:
    """A PowerSolve on that kernel, for members that are all pairs."""

    def __init__(self, backend: Policy, members: Sequence[Member]) -> None:
        row = {each.reached[0]: place for place, each in enumerate(members)}
        reached = [[row[rx] for rx in each.reached] for each in members]
        self.coupling = Coupling.of([each.receivers[0] for each in members], reached)
        self.kernel = GuardedPower(backend, self.coupling)

    def __call__(self, control: PowerControl) -> Floats | None:
        rx, tx, cost = self.coupling.rx, self.coupling.tx, control.cost
        powers = self.kernel.solve(
            control.surplus[rx, tx] / cost[tx], control.intake[rx, tx] / cost[tx], control.interference, control.feed
        )
        return None if powers is None else powers / cost


def cell_powers(backend: Policy, control: PowerControl) -> Floats | None:
    def fast() -> Floats | None:
        from solvers.fast.cells import fast_powers

        return fast_powers(control)

    def conic() -> Floats | None:
        from solvers.conic.cells import conic_powers

        return conic_powers(control)

    return _powers(backend, fast, conic)


def _powers(policy: Policy, fast: Callable[[], Floats | None], conic: Callable[[], Floats | None]) -> Floats | None:
    if policy.name == "fast":
        try:
            return fast()
        except SolverError:
            policy.note_fallback()
    return conic()
