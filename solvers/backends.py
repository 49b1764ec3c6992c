"""The one door to the solvers: the fast one or Clarabel, each with its fallbacks."""

from collections.abc import Sequence

import numpy as np

from solvers.base import Floats, Remember
from solvers.compiled import load_all
from solvers.fallbacks import (
    BEARABLE_WORK,
    QUICK_WORK,
    GuardedCentral,
    GuardedLocal,
    GuardedPower,
    PairPowers,
    Policy,
    SolverName,
    cell_powers,
    clarabel_work,
    suits_cell_beams,
)
from solvers.interfaces import CentralSolver, Coupling, LocalSolver, PowerSolver
from solvers.links import Links, links_of
from solvers.power_control import Member, PowerControl, PowerSolve
from solvers.problem import Problem, Receiver

__all__ = [
    "BEARABLE_WORK",
    "QUICK_WORK",
    "Backend",
    "SolverName",
    "clarabel_work",
    "load_admm_kernels",
    "load_solver",
    "load_solvers",
]


class Backend(Policy):
    def local(self, links: Links) -> LocalSolver:
        return GuardedLocal(self, links)

    def central(self, links: Sequence[Links], remember: Remember | None = None) -> CentralSolver:
        return GuardedCentral(self, links, remember)

    def powers(self, members: Sequence[Member]) -> PowerSolve:
        return PairPowers(self, members) if all(each.is_pair for each in members) else self.cell_powers

    def cell_powers(self, control: PowerControl) -> Floats | None:
        return cell_powers(self, control)

    def power(self, coupling: Coupling) -> PowerSolver:
        return GuardedPower(self, coupling)


def load_solver(name: SolverName) -> None:
    """Does the slow first import or compilation now, rather than in the middle of a run."""
    Backend(name).power(Coupling.of([Receiver(1.0, 1.0, 1.0, 1.0, 1.0)], [[0]])).solve(np.ones(1), np.ones(1))


def list_cell_kernels(name: SolverName, problem: Problem | None) -> None:
    """If it needs them. Those that are listed before the fast solver is compiled are compiled beside it."""
    if name == "fast" and problem and not problem.is_paired and any(map(suits_cell_beams, links_of(problem))):
        import solvers.cell_beams.solver  # noqa: F401 - the import lists its kernels


def load_solvers(name: SolverName, problem: Problem | None = None) -> None:
    """All that a Tx needs: that one, the fast one, on which proofs rely, the kernels of ADMM, and those of its cell."""
    list_cell_kernels(name, problem)
    load_solver(name)
    load_solver("fast")
    load_admm_kernels()


def load_admm_kernels() -> None:
    from solvers.fast import single_beam
    from solvers.prices import search  # noqa: F401 - the import lists its kernels

    load_all()
    single_beam.load()
