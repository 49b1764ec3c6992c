"""What a unit with all the channels computes: the lower bound, and a design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.backends import QUICK_WORK, Backend, SolverName, clarabel_work
from solvers.base import Complexes, Floats, Verdict
from solvers.design.allocation import Allocation, allocate, link_terms, meet_exactly
from solvers.design.along import cell_design
from solvers.design.far import FarPowerControl, FarRounds, with_noise
from solvers.design.recovery import (
    Method,
    Source,
    candidates_for,
    directions,
    factor_of,
    is_rank_one,
    refined,
    sources_of,
)
from solvers.interfaces import Coupling, Relaxation, power_of
from solvers.links import Links
from solvers.problem import CellView, Design, Problem

_GOOD_ENOUGH = 1e-5  # above the bound
_AT_THE_BOUND = 1e-7  # ten times the solver's own error


@dataclass(frozen=True, eq=False)
class Reference:
    links: Sequence[Links]
    relaxation: Relaxation
    solver: SolverName
    fallbacks: int

    @property
    def power(self) -> float | None:
        return self.relaxation.power if self.relaxation.verdict is Verdict.SOLVED else None


def find_reference(problem: Problem, choice: SolverName | Literal["auto"]) -> Reference:
    """`auto` prefers Clarabel, which shares no code with the Tx's own solver, where that is quick and succeeds."""
    links = [Links.of(problem.view(tx)) for tx in range(problem.pairs)]
    names: list[SolverName] = ["fast" if choice == "auto" else choice]
    if choice == "auto" and clarabel_work(links) <= QUICK_WORK:
        names.insert(0, "clarabel")
    if any(each.saturated for each in links):
        return Reference(links, Relaxation(Verdict.INFEASIBLE), names[0], 0)
    for name in names:
        backend = Backend(name)
        relaxation = backend.central(links).solve()
        if relaxation.verdict is not Verdict.FAILED:
            break
    return Reference(links, relaxation, "clarabel" if backend.fallbacks else name, backend.fallbacks)


def find_design(
    reference: Reference, backend: Backend, method: Method, candidates: int, random: np.random.Generator
) -> tuple[Design, Source] | None:
    """The cheapest design among the eigenvectors and the method's other sources.

    With far links, it then looks again with their interference as noise, for as long as that helps.
    """
    links, relaxation, rounds = reference.links, reference.relaxation, FarRounds()
    if isinstance(links[0].view, CellView):
        return cell_design(links, relaxation, backend, method, candidates, random)
    best = _best_of_sources(links, relaxation, backend, method, candidates, random, rounds)
    while links[0].view.far and rounds.wants_another(best[0].power if best else np.inf, relaxation.power):
        noise = np.broadcast_to(rounds.noise, len(links))
        relaxation = backend.central(list(map(with_noise, links, noise))).solve()
        if relaxation.verdict is not Verdict.SOLVED:
            break
        found = _best_of_sources(links, relaxation, backend, method, candidates, random, rounds)
        best = min(filter(None, (best, found)), key=lambda each: each[0].power, default=None)
    return best


def _best_of_sources(
    links: Sequence[Links],
    relaxation: Relaxation,
    backend: Backend,
    method: Method,
    candidates: int,
    random: np.random.Generator,
    rounds: FarRounds,
) -> tuple[Design, Source] | None:
    count = candidates_for(method, candidates, len(links))
    posed = list(map(with_noise, links, np.broadcast_to(rounds.noise, len(links)))) if links[0].view.far else links
    best: tuple[Design, Source] | None = None
    for source in _sources(relaxation, method, count):
        matrices = (
            refined(backend.central(posed), relaxation.matrices) if source == "refinement" else relaxation.matrices
        )
        offered = [
            directions(factor_of(matrix, full=source == "gaussian"), int(random.integers(2**63)), count)
            for matrix in matrices
        ]
        powers = None if source == "gaussian" else np.array([power_of(matrix) for matrix in matrices])
        design = _design_from(links, offered, powers, relaxation.power, backend, rounds)
        if design is not None and (best is None or design.power < best[0].power):
            best = design, source
        if best is not None and best[0].power <= (1 + _GOOD_ENOUGH) * relaxation.power:
            break
    return best


def _sources(relaxation: Relaxation, method: Method, candidates: int) -> Iterator[Source]:
    """The ranks are tested only if the eigenvectors are not good enough."""
    yield "eigenvector"
    if not all(map(is_rank_one, relaxation.matrices)):
        yield from sources_of(method, candidates > 0)


def _design_from(
    links: Sequence[Links],
    offered: Sequence[Complexes],
    powers: Floats | None,
    bound: float,
    backend: Backend,
    rounds: FarRounds,
) -> Design | None:
    """`powers` are those of the matrices, where each Tx offers one direction."""
    coupling = Coupling.of_links(links)
    gains = [each.worst_gains(rows) for each, rows in zip(links, offered, strict=True)]

    def design_of(allocation: Allocation) -> Design:
        chosen = [
            each.basis @ rows[allocation.candidate % len(rows)] for each, rows in zip(links, offered, strict=True)
        ]
        return Design(np.sqrt(allocation.powers)[:, None] * np.array(chosen), allocation.split_ratios)

    fars = [each.view.far for each in links if each.view.far]
    if not fars:
        allocation = _at_the_bound(coupling, gains, powers, bound) or allocate(coupling, gains, backend)
        return design_of(allocation) if allocation else None
    control = FarPowerControl(coupling, gains, backend, rounds.noise, powers)
    while control.trial:
        control.hear(
            np.sum(
                [far.interference(beam) for far, beam in zip(fars, design_of(control.trial).beams, strict=True)], axis=0
            )
        )
    rounds.note(control)
    return design_of(control.found) if control.found else None


def _at_the_bound(
    coupling: Coupling, gains: Sequence[tuple[Floats, Floats]], powers: Floats | None, bound: float
) -> Allocation | None:
    """Matrices of rank one bring their own powers, and no power control could then do better."""
    if powers is None:
        return None
    surplus, intake = link_terms(coupling, gains)
    exact = meet_exactly(coupling, surplus[0], intake[0], powers)
    return Allocation(0, *exact) if exact and exact[0].sum() <= (1 + _AT_THE_BOUND) * bound else None
