"""What a Tx asks of an algorithm."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from solvers.base import Complexes, Floats
from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import LocalView


class Algorithm(Protocol):
    """A message is a small table in physical units, each row holding numbers of one kind.

    An algorithm may also have `stake`: the power, in mW, that its residuals are relative to.
    """

    peers: tuple[int, ...]  # whom it exchanges messages with; the relation is symmetric
    power: float  # of the last solve

    def take(self, peer: int, message: Floats) -> None:
        """Notes a message that is newer than any before from this peer."""
        ...

    def step(self, cost: Complexes | None = None) -> None:
        """Works in what was taken and makes one local solve. Raises SolverError where that fails."""
        ...

    def message(self, peer: int) -> Floats: ...

    def residuals(self, resolution: float = 0.0) -> Floats:
        """How far from agreement it is with each peer, relative; infinite for one that was never heard.

        Differences within `resolution`, the relative rounding of messages, do not count.
        """
        ...

    def price_level(self) -> float:
        """The highest price at its own receivers, as a multiple of what power is worth to a lone pair."""
        ...


AlgorithmFactory = Callable[[LocalView, LocalSolver], Algorithm]


def cost_of_mismatch(mismatch: Floats, size: Floats, penalty: Floats | float) -> Floats:
    """The power, in mW, that disagreement on a copy stands for. Both arguments stack values on prices.

    To first order it is |price| |d value| + |value| |d price|. The second-order terms cover a copy whose
    price or value is zero so far.
    """
    return np.asarray(mismatch[0] * (size[1] + penalty * mismatch[0]) + mismatch[1] * (size[0] + mismatch[1] / penalty))


def residual_scale(power: float, bought: float, links: Links) -> float:
    """What a Tx measures that cost against: its power, plus the value of what its receiver gets from others.

    These scales of all Tx add up to at most about twice the total power, so local tolerances bound the global
    gap. The floor keeps a nearly silent Tx from asking for more digits than its solver has.
    """
    return power + bought + 1e-3 * links.lone_power


stake, worth_of_mismatch = residual_scale, cost_of_mismatch  # their names in the first release
