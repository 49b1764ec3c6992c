"""The update of `solvers.admm.edges`, for beamforming.

Each bound on the power that Tx j sends to Rx i has two copies: one at the interferer j, one at i's own Tx. Each copy
has its own penalty c, so a step minimises  tr W + sum c/2 (x - z)^2  with  z = v + y / c,  and the price is c (z - x).
"""

import math

import numpy as np

from solvers.admm.base import residual_scale
from solvers.admm.edges import Safeguard
from solvers.admm.penalty import RELAXATION, Penalties
from solvers.admm.steering import BASE, FREE_RELAXATION, INTERFERERS, RATIO_SOLVES, RELAXATIONS, VICTIMS, Steering
from solvers.base import Complexes, Floats, Ints
from solvers.cell import Cell
from solvers.compiled import compiled
from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import LocalView

# Tables are kind x row x edge x (upper, lower). The edges are those of `LocalView.edges`.
_OWN, _HEARD, _TOLD, _TARGET = range(4)
_VALUE, _PRICE, _PENALTY = range(3)
_PULL = _PENALTY  # in the targets: the relaxation a of the next move
# Of an edge: the places of its peer, and of its upper and lower value in the local problem; and two flags.
_PEER, _PLACE, _LOWER_PLACE, _IS_VICTIM, _HARVESTS = range(5)
_IS_FRESH, _IS_KNOWN = range(2)  # of a peer's message

# Summed with their signs, price x (value - peer's value) is the gap to first order. The unsigned cost overstates
# it a hundredfold, so only a share of that guards against terms that cancel by chance.
_UNSIGNED_SHARE = 0.02
_TABLES = "f8[:, :, :, ::1], i8[:, ::1]"


class Resilient:
    """Each own receiver steers the penalties of the edges into it."""

    def __init__(self, view: LocalView, solver: LocalSolver, relaxation: float | None = None) -> None:
        links, outgoing, count = Links.of(view), len(view.victims), len(view.edges)
        self.peers = view.peers
        self.power, self.stake = 0.0, residual_scale(0.0, 0.0, links)
        self._links, self._solver, self._relaxation = links, solver, relaxation
        self._edges = _edge_table(view)
        self._tables, self._states = np.zeros((4, 3, count, 2)), np.zeros((len(self.peers), 2), dtype=np.int64)
        self._steered, self._gains = (
            np.ones((4, 2, count)),
            links.gains[[view.reached.index(rx) for rx, _ in view.edges]],
        )
        own, self._heard, self._told, target = self._tables
        by_bound = target[:_PULL].swapaxes(1, 2)
        demands = Cell.alone(links).arriving.tolist()
        penalties = [Penalties(links, *each) for each in enumerate(demands)]
        self._steerings: list[tuple[Steering, Floats, Ints]] = []
        start = outgoing
        for rx, receiver, rule in zip(view.served, view.receivers, penalties, strict=True):
            into = slice(start, start := start + len(view.sources[rx]))
            steering = Steering(rule, len(view.sources[rx]), receiver, relaxation, self._steered[..., into])
            own[_PENALTY, into], by_bound[..., into] = rule.first.T, rule.first_target
            self._told[_PENALTY, into] = steering.interferer_penalty.T
            self._steerings += [(steering, by_bound[..., into], self._edges[into, _PEER])] * bool(view.sources[rx])
        # Until a victim has spoken, its interferer assumes that it is like the neediest of its own receivers.
        alike = penalties[int(np.argmax(demands / links.gains[: len(demands)]))]
        own[_PENALTY, :outgoing] = self._told[_PENALTY, :outgoing] = alike.first.T
        by_bound[..., :outgoing] = alike.first_target * [[[1]], [[-1]]]
        self._steered[RELAXATIONS, :, :outgoing], self._outgoing = relaxation or RELAXATION, Safeguard(outgoing)
        target[_PULL] = 1  # a peer's first message replaces the guess outright
        self._of_peer = {peer: self._places_of(place) for place, peer in enumerate(self.peers)}
        self._solves, self._price_level = 0, 0.0

    def take(self, peer: int, message: Floats) -> None:
        _, places, state = self._of_peer[peer]
        self._heard.put(places, message)
        state[_IS_FRESH] = state[_IS_KNOWN] = 1

    def step(self, cost: Complexes | None = None) -> None:
        tables, edges = self._tables, self._edges
        _follow(tables, edges, self._states, self._steered)
        for steering, target, _ in self._steerings if self._solves else ():
            steering.adapt(target, self._solves)
        if Steering.reviews_at(self._solves):
            self._review(self.residuals())
        posed = np.zeros((3, 2 * len(self._links.gains)))
        _pose(tables, edges, self._steered, posed)
        posed[2], self.power = self._solver.solve(posed[0], posed[1], cost)
        bought, self._price_level = _absorb(tables, edges, posed, self._gains)
        self.stake = residual_scale(self.power, bought, self._links)
        self._solves += 1

    def message(self, peer: int) -> Floats:
        """In the place of its own penalty as the victim, it tells the one that the interferer is to use."""
        table: Floats = self._told.take(self._of_peer[peer][0])
        return table

    def residuals(self, resolution: float = 0.0) -> Floats:
        costs = np.zeros((2, len(self.peers)))
        _measure(self._tables, self._edges, self._states, resolution, self.stake, costs)
        residuals: Floats = costs[0]
        return residuals

    def price_level(self) -> float:
        return self._price_level

    def _review(self, residuals: Floats) -> None:
        for steering, target, peers in self._steerings:
            steering.review(target, residuals[peers], self._solves)
        outgoing = len(self._outgoing.freedom)
        self._outgoing.watch(residuals[self._edges[:outgoing, _PEER]], self._solves, RATIO_SOLVES)
        self._steered[RELAXATIONS, :, :outgoing] = self._outgoing.safe_relaxation(self._relaxation or FREE_RELAXATION)

    def _places_of(self, peer: int) -> tuple[Ints, Ints, Ints]:
        """Where its message to that peer lies in a table, where the peer's goes, and that one's state.

        Each end lists first the edges on which it is the interferer.
        """
        shared = np.flatnonzero(self._edges[:, _PEER] == peer)
        swapped = shared[np.argsort(-self._edges[shared, _IS_VICTIM], kind="stable")]
        places = np.arange(self._told.size).reshape(self._told.shape)
        return places[:, shared].reshape(3, -1), places[:, swapped].reshape(3, -1), self._states[peer]


def _edge_table(view: LocalView) -> Ints:
    peers, outgoing, own = view.peers, len(view.victims), len(view.served)
    rows = [(peers.index(view.owners[rx]), place, outgoing + place, 0, 1) for place, rx in enumerate(view.victims)]
    for place, (rx, receiver) in enumerate(zip(view.served, view.receivers, strict=True), 2 * outgoing):
        rows += [(peers.index(tx), place, place + own, 1, receiver.harvest > 0) for tx in view.sources[rx]]
    return np.array(rows, dtype=np.int64).reshape(-1, 5)


@compiled(f"void({_TABLES}, i8[:, ::1], f8[:, :, ::1])")
def _follow(tables: Floats, edges: Ints, states: Ints, steered: Floats) -> None:
    """v += a (x_peer - v) and y += a (-g_peer - y). With nothing fresh the target stays: silence is not zero."""
    for edge in range(len(edges)):
        for bound in range(2):
            pull = tables[_TARGET, _PULL, edge, bound] * states[edges[edge, _PEER], _IS_FRESH]
            for row in range(_PULL):
                twin = tables[_HEARD, row, edge, bound] * (1 if row == _VALUE else -1)
                tables[_TARGET, row, edge, bound] += pull * (twin - tables[_TARGET, row, edge, bound])
            if states[edges[edge, _PEER], _IS_KNOWN]:
                tables[_TARGET, _PULL, edge, bound] = steered[RELAXATIONS, bound, edge]
    for peer in range(len(states)):
        states[peer, _IS_FRESH] = 0


@compiled(f"void({_TABLES}, f8[:, :, ::1], f8[:, ::1])")
def _pose(tables: Floats, edges: Ints, steered: Floats, posed: Floats) -> None:
    """Sets the penalties, and the weights and centres in the first two rows of `posed`.

    A receiver's copies act only through their sum T, which gets the weight H = 1 / sum(1 / c).
    """
    for edge in range(len(edges)):
        for bound in range(2):
            penalty = told = tables[_OWN, _PENALTY, edge, bound]
            if edges[edge, _IS_VICTIM]:
                penalty = steered[BASE, bound, edge] * steered[VICTIMS, bound, edge]
                told = steered[BASE, bound, edge] * steered[INTERFERERS, bound, edge]
            elif tables[_HEARD, _PENALTY, edge, bound] > 0:
                penalty = told = tables[_HEARD, _PENALTY, edge, bound]
            tables[_OWN, _PENALTY, edge, bound], tables[_TOLD, _PENALTY, edge, bound] = penalty, told
            place = edges[edge, _PLACE + bound]
            posed[0, place] += 1 / penalty
            posed[1, place] += tables[_TARGET, _VALUE, edge, bound] + tables[_TARGET, _PRICE, edge, bound] / penalty
    for place in range(posed.shape[1]):
        posed[0, place] = 1 / posed[0, place] if posed[0, place] else 0.0


@compiled(f"UniTuple(f8, 2)({_TABLES}, f8[:, ::1], f8[::1])")
def _absorb(tables: Floats, edges: Ints, posed: Floats, gains: Floats) -> tuple[float, float]:
    """From the solved values in the last row of `posed`: x, and g = c (z - x).

    Gives the worth of what others feed its receivers, and the highest price there times the own link's gain.
    """
    bought, highest = 0.0, 0.0
    for edge in range(len(edges)):
        for bound in range(2):
            penalty, place = tables[_OWN, _PENALTY, edge, bound], edges[edge, _PLACE + bound]
            centre = tables[_TARGET, _VALUE, edge, bound] + tables[_TARGET, _PRICE, edge, bound] / penalty
            value = posed[2, place]
            if edges[edge, _IS_VICTIM]:
                value = centre + posed[0, place] * (value - posed[1, place]) / penalty
            price = penalty * (centre - value)
            if bound and not edges[edge, _HARVESTS]:
                # Without a harvester lower bounds are worth nothing, and one that rests on zero could have any price.
                value, price = 0.0, 0.0
            if edges[edge, _IS_VICTIM]:
                bought += bound * abs(value * price)
                if abs(price) * gains[edge] > highest:
                    highest = abs(price) * gains[edge]
            tables[_OWN, _VALUE, edge, bound] = tables[_TOLD, _VALUE, edge, bound] = value
            tables[_OWN, _PRICE, edge, bound] = tables[_TOLD, _PRICE, edge, bound] = price
    return bought, highest


@compiled(f"void({_TABLES}, i8[:, ::1], f8, f8, f8[:, ::1])")
def _measure(tables: Floats, edges: Ints, states: Ints, resolution: float, stake: float, costs: Floats) -> None:
    """(|sum g dx| / 2 + 0.02 sum (|dx| (|g| + c |dx|) + |dg| (|x| + |dg| / c))) / stake for each peer, in row 0."""
    for edge in range(len(edges)):
        for bound in range(2):
            value, price = tables[_OWN, _VALUE, edge, bound], tables[_OWN, _PRICE, edge, bound]
            penalty, peer = tables[_OWN, _PENALTY, edge, bound], edges[edge, _PEER]
            dx, dg = value - tables[_HEARD, _VALUE, edge, bound], price + tables[_HEARD, _PRICE, edge, bound]
            dx *= abs(dx) > 4 * resolution * abs(value)
            dg *= abs(dg) > 4 * resolution * abs(price)
            costs[0, peer] += price * dx
            costs[1, peer] += abs(dx) * (abs(price) + penalty * abs(dx)) + abs(dg) * (abs(value) + abs(dg) / penalty)
    for peer in range(len(states)):
        cost = abs(costs[0, peer]) / 2 + _UNSIGNED_SHARE * costs[1, peer]
        costs[0, peer] = cost / stake if states[peer, _IS_KNOWN] else math.inf
