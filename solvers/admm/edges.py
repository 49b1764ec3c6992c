"""The update on an edge between two agents, for any problem. Messages carry state, not increments.

Each number that the two must agree on has a copy at both ends. An end keeps a target value v, a target price y and a
penalty C for its copies. A step

    minimises  f - y' (x - v) + (x - v)' C (x - v) / 2,   for the values x and the prices g = y - C (x - v),

and a fresh message moves the targets:  v += a (x_peer - v),  y += a (-g_peer - y).  A fixed point has equal values and
opposite prices whatever penalty either end holds, so nothing the network does can bias it. With equal, fixed penalties
and a = 1/2 this is plain ADMM.
"""

import numpy as np

from solvers.base import Floats

PLAIN_RELAXATION = 0.5
WINDOW_SOLVES, STALLS_TO_FIX = 100, 8
_PROGRESS = 0.8  # a window's residual over the one before
_NEGLIGIBLE_RESIDUAL = 1e-7


def follow(target: Floats, heard: Floats, relaxation: Floats | float) -> None:
    """Both tables stack values on prices, the peer's with the signs that this end's should have."""
    target += relaxation * (heard - target)


class Safeguard:
    """Each window in which an edge's residual does not fall costs it a share of its freedom to depart from ADMM."""

    def __init__(self, edges: int) -> None:
        self.freedom = np.ones(edges)
        self._window, self._last_window = np.zeros(edges), np.full(edges, np.inf)

    def safe_relaxation(self, free: float) -> Floats:
        return PLAIN_RELAXATION + self.freedom * (free - PLAIN_RELAXATION)

    def watch(self, residuals: Floats, solves: int, every: int) -> None:
        """To be called once in `every` solves."""
        self._window += residuals * (every / WINDOW_SOLVES)
        if solves % WINDOW_SOLVES == 0:
            stalled = self._window > np.maximum(_PROGRESS * self._last_window, _NEGLIGIBLE_RESIDUAL)
            self.freedom = np.maximum(self.freedom - stalled / STALLS_TO_FIX, 0)
            # The first window holds the tail of the start.
            self._last_window = self._window if solves > WINDOW_SOLVES else self._last_window
            self._window = np.zeros_like(self._window)
