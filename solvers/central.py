"""What a unit with all the channels computes: the lower bound, and a design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.backends import QUICK_WORK, Backend, SolverName, clarabel_work
from solvers.base import Remember, Verdict
from solvers.design.recovery import Method, Source
from solvers.design.search import search
from solvers.interfaces import Relaxation
from solvers.links import Links, links_of
from solvers.problem import Design, Problem


@dataclass(frozen=True, eq=False)
class Reference:
    links: Sequence[Links]
    relaxation: Relaxation
    solver: SolverName
    fallbacks: int

    @property
    def power(self) -> float | None:
        return self.relaxation.power if self.relaxation.verdict is Verdict.SOLVED else None


def find_reference(
    problem: Problem, choice: SolverName | Literal["auto"], remember: Remember | None = None
) -> Reference:
    """`auto` prefers Clarabel, which shares no code with the Tx's own solver, where that is quick and succeeds."""
    links = links_of(problem)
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
    return Reference(links, relaxation, "clarabel" if backend.fallbacks else name, backend.fallbacks)


def find_design(
    reference: Reference, backend: Backend, method: Method, candidates: int, random: np.random.Generator
) -> tuple[Design, Source] | None:
    return search(reference.links, reference.relaxation, backend, method, candidates, random)
