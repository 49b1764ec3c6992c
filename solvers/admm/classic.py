"""The ADMM of Wang, Peng and Huang. Each Tx keeps its own copy of the public vector t and of the duals.

    t_i    <- argmin  tr W_i + c/2 |E_i t - t_i|^2 - beta_i . t_i
    t      <- argmin  sum_i c/2 |E_i t - t_i|^2 + beta_i . E_i t
    beta_i <- beta_i + c (E_i t - t_i)

In lockstep all copies stay equal. Run on the last values heard, the copies of the duals drift apart, and the
iteration settles with zero residual on a wrong answer.
"""

import statistics

import numpy as np

from solvers.admm.base import residual_scale
from solvers.base import Complexes, Floats, Ints
from solvers.compiled import compiled
from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import LocalView

# Tables of (upper, lower) x slot. The last two are the last change of t, and t + beta / c.
_LOCAL, _PUBLIC, _DUAL, _MOVED, _CENTRE = range(5)
_SUITABLE = 50
_LEAST_WEIGHT = 0.002  # of the suitable penalty


def classic_peers(view: LocalView) -> tuple[int, ...]:
    """The update of t splits by receiver, so a Tx needs to hear from all who reach a receiver that it reaches."""
    return tuple(sorted({tx for sources in view.sources.values() for tx in sources}.union(view.peers) - {view.index}))


def suitable_penalty(links: Links) -> float:
    """A c of the right size, in 1/mW: a multiple of what a mW at a receiver costs, over what that receiver needs."""
    each = [_SUITABLE / (float(gain) * rx.demand) for gain, rx in zip(links.gains, links.view.receivers, strict=False)]
    return statistics.geometric_mean(each)


class Classic:
    """A slot is one entry of some t_i, upper and lower: an interferer's bound at a receiver, or that receiver's sum."""

    def __init__(self, view: LocalView, solver: LocalSolver, penalty: float = 1.0) -> None:
        links = Links.of(view)
        self.peers = classic_peers(view)
        self.power = 0.0
        self._links, self._solver, self._penalty = links, solver, penalty
        receivers = sorted(view.sources)
        owners = dict.fromkeys(view.served, view.index) | dict(view.owners)
        slots = [(rx, tx) for rx in receivers for tx in (owners[rx], *view.sources[rx])]
        place = {slot: index for index, slot in enumerate(slots)}
        self._group = np.searchsorted(receivers, [rx for rx, _ in slots])
        self._sign = np.array([-1.0 if tx == owners[rx] else 1.0 for rx, tx in slots])
        self._mine = np.array([place[rx, view.index] for rx in (*view.victims, *view.served)])
        self._victims = victims = len(view.victims)
        shared = {peer: [rx for rx in receivers if (rx, peer) in place] for peer in self.peers}
        both = np.array([[0], [len(slots)]])  # the upper and the lower row, in a flat table
        self._theirs = {peer: both + np.array([place[rx, peer] for rx in shared[peer]]) for peer in self.peers}
        self._for_them = {peer: both + np.array([place[rx, view.index] for rx in shared[peer]]) for peer in self.peers}
        self._tables = np.zeros((5, 2, len(slots)))
        self._local: Floats = self._tables[_LOCAL]
        self._centres: Floats = self._tables[_CENTRE]
        self._shares = self._sign / np.bincount(self._group)[self._group]
        self._excess = np.zeros((2, len(receivers)))
        self._values = np.append(both + self._mine[:victims], both + self._mine[victims:])
        self._weights = np.full(len(self._values), float(penalty))
        # A c far too small leaves the prices near zero for long, and by them any mismatch would look harmless.
        self._understated = max(_LEAST_WEIGHT * suitable_penalty(links) - penalty, 0.0)
        self._unheard: Floats = np.full(len(self.peers), np.inf)
        self._place = {peer: place for place, peer in enumerate(self.peers)}

    def take(self, peer: int, message: Floats) -> None:
        self._local.put(self._theirs[peer], message)
        self._unheard[self._place[peer]] = 0

    def step(self, cost: Complexes | None = None) -> None:
        _project(self._tables, self._group, self._shares, self._excess, self._penalty)
        values, self.power = self._solver.solve(self._weights, self._centres.take(self._values), cost)
        self._local.put(self._values, values)

    def message(self, peer: int) -> Floats:
        table: Floats = self._local.take(self._for_them[peer])
        return table

    def residuals(self, resolution: float = 0.0) -> Floats:
        """The primal residual E_i t - t_i and the dual one c E_i (t - t_before), shared evenly among the peers."""
        rounding = resolution and 2 * resolution * float(np.abs(self._local).max())
        cost, bought = _measure(self._tables, self._mine, self._victims, self._penalty, self._understated, rounding)
        return self._unheard + cost / residual_scale(self.power, bought, self._links) / max(len(self.peers), 1)

    def price_level(self) -> float:
        sums = self._mine[self._victims :]
        return float((np.abs(self._tables[_DUAL].take(sums, 1)) * self._links.gains[: len(sums)]).max())


@compiled("void(f8[:, :, ::1], i8[::1], f8[::1], f8[:, ::1], f8)")
def _project(tables: Floats, group: Ints, shares: Floats, excess: Floats, penalty: float) -> None:
    """With a = t_i - beta / c, the public update projects a onto "the interferers add up to the sum"."""
    for bound in range(2):
        for receiver in range(excess.shape[1]):
            excess[bound, receiver] = 0.0
        for slot in range(len(group)):
            wish = tables[_LOCAL, bound, slot] - tables[_DUAL, bound, slot] / penalty
            excess[bound, group[slot]] += wish if shares[slot] > 0 else -wish
        for slot in range(len(group)):
            wish = tables[_LOCAL, bound, slot] - tables[_DUAL, bound, slot] / penalty
            public = wish - shares[slot] * excess[bound, group[slot]]
            tables[_DUAL, bound, slot] += penalty * (public - tables[_LOCAL, bound, slot])
            tables[_MOVED, bound, slot], tables[_PUBLIC, bound, slot] = public - tables[_PUBLIC, bound, slot], public
            tables[_CENTRE, bound, slot] = public + tables[_DUAL, bound, slot] / penalty


@compiled("UniTuple(f8, 2)(f8[:, :, ::1], i8[::1], i8, f8, f8, f8)")
def _measure(
    tables: Floats, mine: Ints, victims: int, penalty: float, understated: float, rounding: float
) -> tuple[float, float]:
    """The `cost_of_mismatch` of its own slots, and the worth of what others feed its receivers."""
    cost, bought = 0.0, 0.0
    for bound in range(2):
        for slot in mine:
            value, price = abs(tables[_LOCAL, bound, slot]), abs(tables[_DUAL, bound, slot])
            dx = max(abs(tables[_PUBLIC, bound, slot] - tables[_LOCAL, bound, slot]) - rounding, 0.0)
            dg = max(abs(tables[_MOVED, bound, slot]) - rounding, 0.0) * penalty
            cost += dx * (price + (penalty + understated) * dx) + dg * (value + dg / penalty)
    for own in range(victims, len(mine)):
        bought += abs(tables[_LOCAL, 1, mine[own]] * tables[_DUAL, 1, mine[own]])
    return cost, bought
