"""The margin by which a Tx stays under its caps while it iterates.

Beams from matrices that are right at their caps would leave the power control nothing to correct with. But a margin
costs power, from nothing to hundreds of times its share. So a Tx that is about to settle measures that cost, and scales
its margin to cost one tolerance.
"""

from emulator.problems.beamforming.agents.admm.local_solver import AdjustableSolver
from solvers.cell import with_caps_times, with_sinr_times
from solvers.links import Links

_LEAST_MARGIN, _MOST_MARGIN = 1e-6, 1e-3  # as shares of the caps, or of the SINR targets
_MOST_COST = 3  # tolerances


class CapMargin:
    def __init__(self, links: Links, solver: AdjustableSolver, tolerance: float) -> None:
        self._links, self._solver, self._tolerance = links, solver, tolerance
        self._fitted_level, self._is_due, self._is_unused = -1, False, False
        self._leave(min(tolerance, _MOST_MARGIN), 0.0)

    def suits(self, level: int, is_near: bool) -> bool:
        """Whether it was fitted at this level of accuracy. Once the Tx has nearly settled, the next `fit` does that."""
        self._is_due = level != self._fitted_level and is_near
        return level == self._fitted_level and not self._is_unused

    def fit(self, level: int, stake: float) -> None:
        """Right after a solve. Past the first level the root may have found no design, so a cheap margin then grows.

        It then keeps one above the SINR targets too: against interference, a little more power is of no use.
        """
        self._is_unused = False
        if not self._is_due:
            return
        self._fitted_level, self._is_due = level, False
        allowed, plain = self._tolerance * stake, self._solver.saving_with(self._with(0.0, 0.0))
        if level:
            of_caps = plain - self._solver.saving_with(self._with(self._under_caps, 0.0))
            of_targets = plain - self._solver.saving_with(self._with(0.0, self._tolerance))
            self._leave(_fitted(self._under_caps, of_caps / allowed), _fitted(self._tolerance, of_targets / allowed))
        elif plain > _MOST_COST * allowed:
            self._leave(_fitted(self._under_caps, plain / allowed), 0.0)

    def _leave(self, under_caps: float, above_targets: float) -> None:
        self._under_caps, self._is_unused = under_caps, True
        self._solver.change_to(self._with(under_caps, above_targets))

    def _with(self, under_caps: float, above_targets: float) -> Links:
        return with_sinr_times(with_caps_times(self._links, 1 - under_caps), 1 + above_targets)


def _fitted(margin: float, cost: float) -> float:
    """The margin that costs one tolerance, if this one costs so many."""
    return min(max(margin / max(cost, 1e-9), _LEAST_MARGIN), _MOST_MARGIN)
