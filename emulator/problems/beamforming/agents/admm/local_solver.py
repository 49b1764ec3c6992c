"""The solver that a Tx hands to its algorithm."""

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Floats, SolverError
from solvers.design.far import far_charge, with_charge
from solvers.interfaces import LocalSolution, power_of
from solvers.links import Links


class AdjustableSolver:
    """A local solver that can count far links or lower caps, and tell its prices, without its algorithm knowing."""

    def __init__(self, links: Links, backend: Backend) -> None:
        self._links, self._backend = links, backend
        self._last = self._next = backend.local(links)
        self._posed: tuple[Floats, ...] = ()
        self._shift = np.zeros(2 * len(links.gains))
        self._charge: Complexes | None = None

    def allow_for(self, sums: Floats | None, prices: Floats | None = None) -> None:
        """Far links: their sums at its own receivers, and the prices at all. None leaves them out.

        The sums are added to what the near Tx deliver, so no constraint changes.
        """
        self._shift[:] = 0
        self._charge = None if prices is None else far_charge(self._links, self.matrix(), prices)
        if sums is not None:
            self._shift[-len(sums) :] = sums

    def change_to(self, links: Links) -> None:
        self._next = self._backend.local(links)

    def saving_with(self, links: Links) -> float:
        """How much lower the last solve's objective would have been with these links; 0 where that cannot be told."""
        weights, centres, values = self._posed
        solver, cost = self._backend.local(links), self._with_charge(None)
        try:
            other = solver.solve(weights, centres, cost)
        except SolverError:
            return 0.0
        pull = float(weights @ ((values - other.values) * (values + other.values - 2 * centres))) / 2
        saved = self.matrix() - solver.matrix()
        return power_of(saved if cost is None else cost @ saved) + pull

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        if not len(weights) == len(centres) == (count := 2 * len(self._links.gains)):
            raise ValueError(f"this Tx needs {count} weights and centres: two for each victim and each own receiver")
        self._last = self._next
        centres = centres if self._charge is None else centres + self._shift
        solution = self._last.solve(weights, centres, self._with_charge(cost))
        self._posed = weights, centres, solution.values
        return solution if self._charge is None else LocalSolution(solution.values - self._shift, solution.power)

    def _with_charge(self, cost: Complexes | None) -> Complexes | None:
        return cost if self._charge is None else with_charge(self._links, cost, self._charge)

    def own_prices(self) -> Floats:
        """(surplus, intake) x own receiver, from the pull on the sums that each receives; 0 where nobody interferes."""
        weights, centres, values = (each[-2 * len(self._links.view.receivers) :].reshape(2, -1) for each in self._posed)
        return np.asarray(weights * (centres - values) * [[1], [-1]])

    def matrix(self) -> Complexes:
        return self._last.matrix()
