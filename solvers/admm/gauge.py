"""What an agent's disagreements are relative to.

Values have no natural origin, so they count against the widest disagreement that it has seen, and by what they would
cost against the objective. Prices count against their size, or where they vanish, against the price at which that
widest disagreement would cost the objective. Every norm weighs a copy by its first penalty, so no unit matters.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.base import Floats
from solvers.convex.program import PartView
from solvers.convex.proximal import ProximalSolver

_LEAST_STAKE = 1e-3  # of the part's unit of cost, for an optimum of zero
_WIDEST = 10.0  # a disagreement counts as no wider than one whose penalty is this many times the objective
_NOISE, _ROUNDING = 1e-8, 1e-14  # of the solver, in its own units; and of a value
_NOTICEABLE = 1e3  # times the noise


class Gauge:
    """Its tables stack values on prices, with a column for each copy."""

    def __init__(self, view: PartView, solver: ProximalSolver) -> None:
        self.stakes = np.zeros(2)  # the size of the objective, and the most that has been traded: here or nearby
        self.scales = np.zeros(2)  # of the values and of the prices
        self.peaks = np.zeros((2, len(view.origins)))  # of the values' disagreement, and of the prices
        self._solver, self._variables = solver, view.program.coupled[view.origins]
        self._starts, self._has_cost = [place.start for place in view.places.values()], view.program.cost_scale > 0
        self._weights, self._noise = np.ones_like(self.peaks), np.zeros_like(self.peaks)
        self._first, self._way = np.full(len(view.origins), np.nan), 0.0

    def begin(self, place: slice, penalties: Floats) -> None:
        """These copies start anew."""
        self._weights[:, place], self._first[place] = (penalties**0.5, penalties**-0.5), np.nan
        self.peaks = self.peaks.copy()
        self.peaks[:, place] = 0.0

    def note(self, own: Floats, heard: Floats, is_met: NDArray[np.bool_], objective: float, nearby: Floats) -> None:
        units, self._first = self._solver.units, np.where(np.isnan(self._first), own[0], self._first)
        lengths, prices = units.lengths[self._variables], np.maximum(abs(own[1]), abs(heard[1]))
        self._noise = _NOISE * np.array([lengths, units.cost / lengths * self._has_cost]) + _ROUNDING * abs(own)
        moves = np.maximum(abs(own[0] - heard[0]), abs(own[0] - self._first))
        self.peaks = np.maximum(self.peaks, np.array([moves, prices]) * is_met)
        self._way, highest = _norms(self._weights * self.peaks).tolist()
        self.stakes = np.maximum(
            [max(abs(objective), _LEAST_STAKE * self._solver.unit), self._way * highest], nearby / 2
        )
        stake, traded = self.stakes.tolist()
        spread = min(self._way, (_WIDEST * stake) ** 0.5 or self._way)
        floor = min(stake or traded, traded) / spread if spread else 0.0
        self.scales = np.array([spread, max(float(_norms(self._weights[1] * prices)), floor)])

    def lengths(self, own: Floats, heard: Floats) -> tuple[Floats, Floats]:
        """Of the mismatches in values and in prices; and of the way that the values have come, and of the prices."""
        sizes = np.maximum([self._way, self.scales[1]], self._least_sizes())
        return _norms(self._weights * self._mismatch(own, heard, 0.0)), sizes

    def scales_above_noise(self) -> Floats:
        """Values that all sit at one kink come no way at all, and a penalty learnt at that scale would have no end."""
        return np.maximum(self.scales, self._least_sizes())

    def residuals(self, own: Floats, heard: Floats, resolution: float) -> Floats:
        """For each edge, the primal and the dual residual together."""
        if not self._starts:
            return np.zeros(0)
        mismatch = self._mismatch(own, heard, resolution)
        norms = np.sqrt(np.add.reduceat((self._weights * mismatch) ** 2, self._starts, axis=1))
        values, prices = norms / np.maximum(self.scales[:, None], norms + 1e-150)
        costs = abs(np.add.reduceat(mismatch[0] * own[1], self._starts)) / (self.stakes[0] or np.inf)
        return np.asarray(np.maximum(values, np.minimum(costs, 1)) + prices)

    def _least_sizes(self) -> Floats:
        return _NOTICEABLE * _norms(self._weights * self._noise)

    def _mismatch(self, own: Floats, heard: Floats, resolution: float) -> Floats:
        difference = own - heard
        return np.asarray(difference * (abs(difference) > self._noise + 4 * resolution * abs(own)))


class Growth:
    """Without a feasible point the prices grow while the values stay apart; without a lower bound, the reverse."""

    def __init__(self) -> None:
        self.factors = np.ones(2)
        self._sizes, self._mismatches = np.zeros((2, 2))

    def note(self, mismatches: Floats, sizes: Floats) -> None:
        mismatches = mismatches[::-1]
        starts_anew = (self._sizes == 0) | (mismatches <= self._mismatches / 10) | (self._mismatches == 0)
        # Both sizes are roots of a cost. One that has yet to show itself has not grown when it does.
        self._sizes = np.where(starts_anew, np.maximum(sizes, 1e-2 * sizes.max()), self._sizes)
        self._mismatches = np.where(starts_anew, mismatches, np.maximum(mismatches, self._mismatches))
        self.factors = sizes / np.maximum(self._sizes, 1e-300)


def _norms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt((rows * rows).sum(axis=-1)))
