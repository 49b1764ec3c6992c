"""Relaxed ADMM on the edges, with messages that carry state instead of increments.

Each bound on the power that Tx j sends to Rx i has two copies: one at its cause j, one at its victim i.
For each copy an end keeps a target value v, a target price y and a penalty c. A step

    minimises  tr W + sum c/2 (x - z)^2,   z = v + y / c,   for the value x and the price g = c (z - x),

and a fresh message moves the targets:  v += a (x_peer - v),  y += a (-g_peer - y).  A fixed point has equal
values and opposite prices whatever penalty either end holds, so nothing the network does can bias it.
"""

import numpy as np

from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import Complexes, Floats

# A peer's four copies are (upper, lower) as its cause, then (upper, lower) as its victim.
_CAUSE, _VICTIM = slice(0, 2), slice(2, 4)
_UPPER, _LOWER = slice(0, 4, 2), slice(1, 4, 2)
_OTHER_END = [2, 3, 0, 1]
_VALUE, _PRICE, _PENALTY = range(3)

P = dict(
    a=0.8,
    cu=10.0,
    cl=1.0,
    every=3,
    pw=0.5,
    mx=2.0,
    p0=0.05,
    v0=0.1,
    until=60,
    ku=1.0,
    kl=1.0,
    first=0.8,
    start=3,
    decay=0,
    y0=0.0,
    vl=0.0,
    p0l=0.05,
    v0l=0.1,
    rb=0.0,
    vf=1e-3,
)


class Resilient:
    def __init__(self, links: Links, solver: LocalSolver) -> None:
        view = links.view
        self.peers = tuple(sorted({*view.victims, *view.interferers}))
        self.power = 0.0
        self._solver = solver
        self._row = {peer: row for row, peer in enumerate(self.peers)}
        self._victims = np.array([self._row[peer] for peer in view.victims], dtype=np.int64)
        self._exists = (
            np.repeat(
                [[peer in view.victims, peer in view.interferers] for peer in self.peers], 2, axis=1
            ).reshape(-1, 4)
            if self.peers
            else np.zeros((0, 4))
        )
        self._value_unit = view.receiver.demand
        self._price_unit = 4 / float(links.gains[0])
        self._lone = links.lone_power
        shape = (len(self.peers), 4)
        self._own = np.zeros((3, *shape))
        self._heard = np.zeros((3, *shape))
        self._target = np.zeros((2, *shape))
        self._own[_PENALTY] = np.tile([P["cu"], P["cl"]], 2) * self._price_unit / self._value_unit
        self._target[_PRICE] = np.array([0, 1, 0, -1]) * P["y0"] * self._price_unit * self._exists
        self._target[_VALUE] = (
            np.array([0, 1, 0, 1]) * P["vl"] * self._value_unit * self._exists / max(1, len(view.interferers))
        )
        self._fresh = np.zeros((len(self.peers), 1))
        self._known = np.zeros(len(self.peers), dtype=bool)
        self._solves = 0

    def take(self, peer: int, message: Floats) -> None:
        row = self._row[peer]
        self._heard[:, row] = message[:, _OTHER_END]
        self._heard[_PRICE, row] *= -1
        self._fresh[row] = P["a"] if self._known[row] else P["first"]
        self._known[row] = True

    def step(self, cost: Complexes | None = None) -> None:
        value, price, penalty = self._own
        self._target += self._fresh * (self._heard[:2] - self._target)
        self._fresh[:] = 0
        penalty[self._known, _CAUSE] = self._heard[_PENALTY, self._known, _CAUSE]
        self._adapt()
        centre = self._target[_VALUE] + self._target[_PRICE] / penalty
        softness = self._exists[:, _VICTIM] / penalty[:, _VICTIM]
        sum_weight = 1 / np.maximum(softness.sum(axis=0), 1e-100)
        sum_centre = centre[:, _VICTIM].sum(axis=0)
        solution = self._solver.solve(
            np.concatenate([penalty[self._victims, _CAUSE].T.ravel(), sum_weight]),
            np.concatenate([centre[self._victims, _CAUSE].T.ravel(), sum_centre]),
            cost,
        )
        value[self._victims, _CAUSE] = solution.values[:-2].reshape(2, -1).T
        value[:, _VICTIM] = centre[:, _VICTIM] + sum_weight * (solution.values[-2:] - sum_centre) * softness
        price[:] = penalty * (centre - value)
        self.power = solution.power
        self._solves += 1

    def _adapt(self):
        n = self._solves
        if n < P["start"] or (n - P["start"]) % P["every"] or n > P["until"] or not self.peers:
            return
        pen = self._own[_PENALTY, :, _VICTIM]
        v = np.abs(self._target[_VALUE, :, _VICTIM])
        y = np.abs(self._target[_PRICE, :, _VICTIM])
        mean = v.sum(axis=0) / np.maximum(self._exists[:, _VICTIM].sum(axis=0), 1)
        want = (
            np.array([P["ku"], P["kl"]])
            * (y + np.array([P["p0"], P["p0l"]]) * self._price_unit)
            / (v + np.array([P["v0"], P["v0l"]]) * mean + P["vf"] * self._value_unit)
        )
        pen *= np.clip((want / pen) ** P["pw"], 1 / P["mx"], P["mx"])

    def message(self, peer: int) -> Floats:
        return self._own[:, self._row[peer]]

    def residuals(self, resolution=0.0):
        mismatch = np.abs(self._own[:2] - self._heard[:2])
        size = np.abs(self._own[:2]) + np.abs(self._heard[:2])
        worth = (mismatch[0] * size[1] + mismatch[1] * size[0]).sum(axis=1) / 2
        return np.where(self._known, worth / max(self.power, self._lone), np.inf)

    def price_level(self):
        return float(np.abs(self._own[_PRICE]).max(initial=0)) / self._price_unit
