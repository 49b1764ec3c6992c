"""What a unit with all the channels computes: the lower bound, and a design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.allocation import allocate
from solvers.backends import QUICK_WORK, Backend, SolverName, clarabel_work
from solvers.interfaces import Coupling, Relaxation, Verdict
from solvers.links import Links
from solvers.problem import Complexes, Design, Problem
from solvers.recovery import Method, Refinement, Source, candidates_for, directions, factor_of, is_rank_one, sources_of

_GOOD_ENOUGH = 1e-5  # above the bound
_REFINEMENT_GROWTH = 1.3
_REFINEMENT_SOLVES = 60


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
    names: list[SolverName] = ["clarabel", "fast"] if clarabel_work(links) <= QUICK_WORK else ["fast"]
    for name in names if choice == "auto" else [choice]:
        backend = Backend(name)
        relaxation = backend.central(links).solve()
        if relaxation.verdict is not Verdict.FAILED:
            break
    return Reference(links, relaxation, "clarabel" if backend.fallbacks else name, backend.fallbacks)


def find_design(
    reference: Reference, backend: Backend, method: Method, candidates: int, random: np.random.Generator
) -> tuple[Design, Source] | None:
    """The cheapest design among the eigenvectors and the method's other sources."""
    links, matrices = reference.links, reference.relaxation.matrices
    count = candidates_for(method, candidates, len(links))
    sources = () if all(map(is_rank_one, matrices)) else sources_of(method)
    best: tuple[Design, Source] | None = None
    for source in ("eigenvector", *sources):
        if best is not None and best[0].power <= (1 + _GOOD_ENOUGH) * reference.relaxation.power:
            break
        offered = [
            directions(factor_of(matrix, full=source == "gaussian"), int(random.integers(2**63)), count)
            for matrix in (_refine(links, matrices, backend) if source == "refinement" else matrices)
        ]
        design = _design_from(links, offered, backend)
        if design is not None and (best is None or design.power < best[0].power):
            best = design, source
    return best


def _design_from(links: Sequence[Links], offered: Sequence[Complexes], backend: Backend) -> Design | None:
    gains = [each.worst_gains(rows) for each, rows in zip(links, offered, strict=True)]
    allocation = allocate(Coupling.of_links(links), gains, backend)
    if allocation is None:
        return None
    chosen = [each.basis @ rows[allocation.candidate % len(rows)] for each, rows in zip(links, offered, strict=True)]
    return Design(np.sqrt(allocation.powers)[:, None] * np.array(chosen), allocation.split_ratios)


def _refine(links: Sequence[Links], matrices: Sequence[Complexes], backend: Backend) -> Sequence[Complexes]:
    solver = backend.central(links)
    refinements = [Refinement(_REFINEMENT_GROWTH) for _ in links]
    last_power = np.inf
    for _ in range(_REFINEMENT_SOLVES):
        outcome = solver.solve([each.cost(matrix) for each, matrix in zip(refinements, matrices, strict=True)])
        if outcome.verdict is not Verdict.SOLVED:
            break
        matrices = outcome.matrices
        if abs(outcome.power / last_power - 1) < _GOOD_ENOUGH and all(map(is_rank_one, matrices)):
            break
        last_power = outcome.power
    return matrices
