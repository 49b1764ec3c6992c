"""The resilient algorithm's penalties and starting point, from what one Tx knows.

The victim of an edge owns its penalty. Values are measured in its receiver's demand, and prices in what a mW
of that costs its own Tx, so nothing depends on physical magnitudes. The constants come from a search for the
fewest solves, on other seeds than those of the benchmark. Each pair of numbers is for (upper, lower) bounds.
"""

import math

import numpy as np

from solvers.base import Floats
from solvers.compiled import compiled
from solvers.links import Links


def _pair(upper: float, lower: float) -> Floats:
    return np.array([[upper], [lower]])


# An end converges fastest when its penalty matches the curvature of the other end's cost. A victim is about
# indifferent to who feeds its harvester, so an interferer is held only loosely to the victim's lower bound.
INTERFERER_FACTOR = _pair(1.15, 0.31)
RELAXATION = _pair(0.85, 0.73)

_FIRST_PENALTY, _GROWTH_WITH_PEERS = _pair(3.4, 4.3), _pair(1.0, 0.75)
_FIRST_VALUE, _FIRST_PRICE = _pair(0.0, 0.17), _pair(0.18, -0.035)
_PRICE_FLOOR, _VALUE_FLOOR, _SHARE_OF_MEAN = 0.04, 0.01, (0.06, 0.12)
_FLOOR_SOLVES, _LEAST_FLOOR = 20, 1e-5
_STIFFNESS = 1.35
_PACE, _HALF_PACE_SOLVES, _LARGEST_MOVE = 0.2, 22, 0.6


class Penalties:
    def __init__(self, links: Links, own: int = 0, demand: float | None = None) -> None:
        """For that one of the Tx's own receivers. `demand` replaces the receiver's own."""
        self._interferers = max(1, len(links.view.sources[links.receivers[own]]))
        value_unit, price_unit = demand or links.view.receivers[own].demand, 4 / float(links.gains[own])
        self.first = _FIRST_PENALTY * self._interferers**_GROWTH_WITH_PEERS * price_unit / value_unit
        self.first_target = np.array([_FIRST_VALUE * value_unit / self._interferers, _FIRST_PRICE * price_unit])
        self._price_floor, self._value_floor = _PRICE_FLOOR * price_unit, _VALUE_FLOOR * value_unit

    def adapt(self, penalty: Floats, target: Floats, solves: int, freedom: Floats | float = 1.0) -> None:
        """Moves c geometrically towards about |price| / |value|, ever more gently."""
        # The floor steadies the start. Later it would leave a victim that is all but nulled far too soft.
        floor = self._value_floor * max(1 / (1 + (solves / _FLOOR_SOLVES) ** 4), _LEAST_FLOOR)
        freedoms = freedom if isinstance(freedom, np.ndarray) else np.full(penalty.shape[1], float(freedom))
        pace = _PACE / (1 + solves / _HALF_PACE_SOLVES)
        _move(penalty, target, freedoms, self._price_floor, floor, pace, self._interferers)


@compiled("void(f8[:, :], f8[:, :, :], f8[:], f8, f8, f8, i8)")
def _move(
    penalty: Floats, target: Floats, freedom: Floats, price_floor: float, floor: float, pace: float, interferers: int
) -> None:
    """log c += f clip(pace log(c* / c)),  c* = 1.35 (|y| + price floor) / (|v| + a share of the mean |v| + floor)."""
    for bound in range(2):
        least = floor
        for peer in range(len(freedom)):
            least += _SHARE_OF_MEAN[bound] * abs(target[0, bound, peer]) / interferers
        for peer in range(len(freedom)):
            wanted = _STIFFNESS * (abs(target[1, bound, peer]) + price_floor) / (abs(target[0, bound, peer]) + least)
            move = pace * math.log(wanted / penalty[bound, peer])
            move = math.copysign(_LARGEST_MOVE, move) if abs(move) > _LARGEST_MOVE else move
            penalty[bound, peer] *= math.exp(freedom[peer] * move)


CAUSE_FACTOR = INTERFERER_FACTOR  # its name in the first release
