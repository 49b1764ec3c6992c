"""The solver that a Tx hands to its algorithm."""

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Floats, SolverError
from solvers.design.far import with_noise
from solvers.interfaces import LocalSolution, power_of
from solvers.links import Links


class AdjustableSolver:
    """A local solver whose noise or caps can be changed, and whose prices read, without its algorithm knowing."""

    def __init__(self, links: Links, backend: Backend) -> None:
        self._links, self._backend = links, backend
        self._last = self._next = backend.local(links)
        self._posed: tuple[Floats, ...] = ()

    def allow_for(self, interference: float) -> None:
        self.change_to(with_noise(self._links, interference))

    def change_to(self, links: Links) -> None:
        self._next = self._backend.local(links)

    def saving_with(self, links: Links) -> float:
        """How much lower the last solve's objective would have been with these links; 0 where that cannot be told."""
        weights, centres, values = self._posed
        try:
            other = self._backend.local(links).solve(weights, centres)
        except SolverError:
            return 0.0
        pull = float(weights @ ((values - other.values) * (values + other.values - 2 * centres))) / 2
        return power_of(self.matrix()) - other.power + pull

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        if not len(weights) == len(centres) == (count := 2 * len(self._links.gains)):
            raise ValueError(f"this Tx needs {count} weights and centres: two for each victim and each own receiver")
        self._last = self._next
        solution = self._last.solve(weights, centres, cost)
        self._posed = weights, centres, solution.values
        return solution

    def own_prices(self) -> Floats:
        """(surplus, intake) x own receiver, from the pull on the sums that each receives; 0 where nobody interferes."""
        weights, centres, values = (each[-2 * len(self._links.view.receivers) :].reshape(2, -1) for each in self._posed)
        return np.asarray(weights * (centres - values) * [[1], [-1]])

    def matrix(self) -> Complexes:
        return self._last.matrix()
