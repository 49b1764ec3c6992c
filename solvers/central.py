"""What a unit with all the channels computes: the lower bound, and a design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.backends import QUICK_WORK, Backend, SolverName, clarabel_work
from solvers.base import Remember, Verdict
from solvers.design.far import FarRounds
from solvers.design.recovery import Method, Source
from solvers.design.search import search
from solvers.fallbacks import MOST_CELL_ENTRIES
from solvers.interfaces import Relaxation
from solvers.links import Links, links_of
from solvers.problem import Design, Problem

_MOST_LINKS, _MOST_WORK = 20_000, 1.1e9


@dataclass(frozen=True, eq=False)
class Reference:
    links: Sequence[Links]
    relaxation: Relaxation
    solver: SolverName
    fallbacks: int

    @property
    def power(self) -> float | None:
        return self.relaxation.power if self.relaxation.verdict is Verdict.SOLVED and self.is_whole else None

    @property
    def is_whole(self) -> bool:
        """Otherwise it leaves out far links, and is a place to start from and no bound."""
        return self.links[0].view.far is None


def affords_every_link(problem: Problem) -> bool:
    """Whether a central solve over them all takes no more than a few minutes."""
    links, order = len(problem.receivers) * len(problem.active), min(problem.antennas, len(problem.receivers))
    entries = int(np.bincount(problem.owners).max()) * order**2
    return links <= _MOST_LINKS and links * order**4 <= _MOST_WORK and entries <= MOST_CELL_ENTRIES


def find_reference(
    problem: Problem, choice: SolverName | Literal["auto"], remember: Remember | None = None
) -> Reference:
    """`auto` prefers Clarabel, which shares no code with the Tx's own solver, where that is quick and succeeds."""
    links = links_of(replace(problem, far=None) if problem.far is not None and affords_every_link(problem) else problem)
    has_far_links = links[0].view.far is not None
    choice = "fast" if has_far_links else choice  # which alone gives prices
    names: list[SolverName] = ["fast" if choice == "auto" else choice]
    if choice == "auto" and clarabel_work(links) <= QUICK_WORK:
        names.insert(0, "clarabel")
    if any(each.saturated for each in links):
        return Reference(links, Relaxation(Verdict.INFEASIBLE), names[0], 0)
    for name in names:
        backend = Backend(name)
        relaxation = backend.central(links, remember).solve()
        if relaxation.verdict is not Verdict.FAILED:
            break
    if (
        has_far_links
        and relaxation.verdict is Verdict.INFEASIBLE
        and (problem.is_capped or _has_harvester_only(problem))
    ):
        relaxation = Relaxation(Verdict.FAILED)  # what far links feed might make up for it
    return Reference(links, relaxation, "clarabel" if backend.fallbacks else name, backend.fallbacks)


def _has_harvester_only(problem: Problem) -> bool:
    return not all(rx.sinr for rx in problem.receivers[: len(problem.receivers) - problem.carriers])


def find_design(
    reference: Reference,
    backend: Backend,
    method: Method,
    candidates: int,
    random: np.random.Generator,
    rounds: FarRounds | None = None,
) -> tuple[Design, Source] | None:
    backend = backend if reference.is_whole or backend.name == "fast" else Backend("fast")
    return search(reference.links, reference.relaxation, backend, method, candidates, random, rounds)
