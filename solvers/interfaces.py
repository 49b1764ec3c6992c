"""What the conic and the fast solvers have in common: three problems and their answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from solvers.base import Complexes, Floats, Ints, Verdict
from solvers.base import InfeasibleError as InfeasibleError  # released from here
from solvers.base import SolverError as SolverError
from solvers.links import Links
from solvers.problem import Receiver


def power_of(matrix: Complexes) -> float:
    """Of one W, or of a stack with one for each of a Tx's receivers."""
    return float(sum(matrix.diagonal(0, -2, -1).real.ravel().tolist()))


class LocalSolution(NamedTuple):
    values: Floats
    power: float


class LocalSolver(Protocol):
    """Minimises tr(C W) + sum weights/2 (values - centres)^2 over one Tx's constraints.

    For V victims the values are, in mW: V upper bounds on the power that this Tx sends them, V lower
    bounds, the sum T_up that each own receiver gets from the others, and each one's T_low (0 with no interferer).
    C is `cost`, in the coordinates of `Links.basis`; None is the identity. Unless `LocalView.is_pair`, W and C are
    stacks, with a matrix for each own receiver.
    """

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        """Raises SolverError when it cannot vouch for an answer."""
        ...

    def matrix(self) -> Complexes:
        """W of the last solve, in mW."""
        ...


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The outcome of the central semidefinite relaxation; each W is in its Tx's basis, in mW."""

    verdict: Verdict
    matrices: Sequence[Complexes] = ()
    prices: Floats | None = None  # from the fast solver: receiver x (surplus, intake), in mW of total power per mW

    @cached_property
    def power(self) -> float:
        return float(sum(power_of(matrix) for matrix in self.matrices))


class CentralSolver(Protocol):
    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        """Minimises the sum of tr(C_j W_j); None is the identity for all."""
        ...


@dataclass(frozen=True, eq=False)
class Coupling:
    """Who is heard where: link k leads from Tx `tx[k]` to Rx `rx[k]`. Own links are listed in order."""

    receivers: Sequence[Receiver]
    tx: Ints
    rx: Ints

    @classmethod
    def of(cls, receivers: Sequence[Receiver], reached: Sequence[Sequence[int]]) -> "Coupling":
        tx = [index for index, each in enumerate(reached) for _ in each]
        return cls(receivers, *np.array([tx, [rx for each in reached for rx in each]], dtype=np.int64))

    @classmethod
    def of_links(cls, links: Sequence[Links]) -> "Coupling":
        return cls.of([each.view.receiver for each in links], [each.receivers for each in links])

    def summed(self, per_link: Floats) -> Floats:
        """For each receiver, the sum over the links into it."""
        return np.asarray(np.bincount(self.rx, per_link), dtype=np.float64)

    def per_receiver(self, name: str) -> Floats:
        return np.array([getattr(receiver, name) for receiver in self.receivers], dtype=np.float64)


class PowerSolver(Protocol):
    @property
    def intake_prices(self) -> Floats | None:
        """Of the last solution, in mW of power for a mW taken in; None where the solver gives none."""
        ...

    def solve(
        self, surplus: Floats, intake: Floats, interference: Floats | float = 0.0, feed: Floats | float = 0.0
    ) -> Floats | None:
        """The cheapest powers p for fixed beam directions, or None where there are none.

        Per mW sent, link k adds `surplus[k]` to its receiver's A = signal / gamma - interference and
        `intake[k]` to its B = received power. Each receiver needs a split ratio rho with
        rho (A - sigma^2) >= delta^2 and (1 - rho) (B + sigma^2) >= eta / zeta. `interference` comes off each A,
        and `feed` adds to each B.
        Raises SolverError when it cannot tell.
        """
        ...
