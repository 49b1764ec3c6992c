"""The update of `solvers.admm.edges`, for beamforming.

Each bound on the power that Tx j sends to Rx i has two copies: one at the interferer j, one at the victim i. Each copy
has its own penalty c, so a step minimises  tr W + sum c/2 (x - z)^2  with  z = v + y / c,  and the price is c (z - x).
"""

import math

import numpy as np

from solvers.admm.base import residual_scale
from solvers.admm.penalty import Penalties
from solvers.admm.steering import BASE, INTERFERERS, RELAXATIONS, VICTIMS, Steering
from solvers.base import Complexes, Floats, Ints
from solvers.compiled import compiled
from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import LocalView

# Tables are kind x peer x row x copy. The copies are (upper, lower) as the interferer, and then as the victim.
_OWN, _HEARD, _TOLD, _TARGET = range(4)
_VALUE, _PRICE, _PENALTY = range(3)
_PULL = _PENALTY  # in the targets: the relaxation a of the next move
_AS_VICTIM = 2  # and copy ^ 2 is a copy's twin at the peer
_IS_FRESH, _IS_KNOWN, _INTERFERES, _PLACE = range(4)  # of a peer. Its place is among the victims, or -1.

# Summed with their signs, price x (value - peer's value) is the gap to first order. The unsigned cost overstates
# it a hundredfold, so only a share of that guards against terms that cancel by chance.
_UNSIGNED_SHARE = 0.02
_TABLES = "f8[:, :, :, ::1], i8[:, ::1]"


class Resilient:
    def __init__(self, view: LocalView, solver: LocalSolver, relaxation: float | None = None) -> None:
        links = Links.of(view)
        self.peers = tuple(sorted({*view.victims, *view.interferers}))
        self.power, self.stake = 0.0, residual_scale(0.0, 0.0, links)
        self._links, self._solver = links, solver
        penalties, count = Penalties(links), len(self.peers)
        self._steering = Steering(penalties, count, view.receiver, relaxation)
        self._tables, self._states = np.zeros((4, count, 3, 4)), np.zeros((count, 4), dtype=np.int64)
        own, self._heard, self._told, target = self._tables
        is_victim, interferes = (
            np.array([peer in each for peer in self.peers], dtype=bool) for each in (view.victims, view.interferers)
        )
        self._states[:, _INTERFERES], self._states[:, _PLACE] = interferes, is_victim * np.cumsum(is_victim) - 1
        own[:, _PENALTY] = np.tile(penalties.first[:, 0], 2)
        self._told[:] = own
        self._told[:, _PENALTY, _AS_VICTIM:] = self._steering.interferer_penalty.T
        # Until a victim has spoken, its interferer assumes that the two are alike.
        target[is_victim, :_PULL, :_AS_VICTIM] = penalties.first_target[..., 0] * [[1], [-1]]
        target[interferes, :_PULL, _AS_VICTIM:] = penalties.first_target[..., 0]
        target[:, _PULL] = 1  # a peer's first message replaces the guess outright
        self._as_victim = target[:, :_PULL, _AS_VICTIM:].transpose(1, 2, 0)
        self._of_peer = dict(zip(self.peers, zip(self._heard, self._told, self._states, strict=True), strict=True))
        self._solves, self._highest_price = 0, 0.0

    def take(self, peer: int, message: Floats) -> None:
        heard, _, state = self._of_peer[peer]
        heard[...] = message if message.ndim == 2 else message.reshape(3, 4)
        state[_IS_FRESH] = state[_IS_KNOWN] = 1

    def step(self, cost: Complexes | None = None) -> None:
        tables, states, steering, view = self._tables, self._states, self._steering, self._links.view
        _follow(tables, states, steering.table)
        if self._solves:
            steering.adapt(self._as_victim, self._solves)
        if steering.reviews_at(self._solves):
            steering.review(self._as_victim, self.residuals(), self._solves)
        posed = np.zeros((3, 2 * len(view.victims) + 2))
        _pose(tables, states, steering.table, posed)
        posed[2], self.power = self._solver.solve(posed[0], posed[1], cost)
        bought, self._highest_price = _absorb(tables, states, posed, view.receiver.harvest > 0)
        self.stake = residual_scale(self.power, bought, self._links)
        self._solves += 1

    def message(self, peer: int) -> Floats:
        """In the place of its own penalty as the victim, it tells the one that the interferer is to use."""
        table: Floats = self._of_peer[peer][1].copy()
        return table

    def residuals(self, resolution: float = 0.0) -> Floats:
        residuals = np.empty(len(self.peers))
        _measure(self._tables, self._states, resolution, self.stake, residuals)
        return residuals

    def price_level(self) -> float:
        return self._highest_price * float(self._links.gains[0])


@compiled(f"void({_TABLES}, f8[:, :, ::1])")
def _follow(tables: Floats, states: Ints, steering: Floats) -> None:
    """v += a (x_peer - v) and y += a (-g_peer - y). With nothing fresh the target stays: silence is not zero."""
    for peer in range(len(states)):
        for copy in range(4):
            pull = tables[_TARGET, peer, _PULL, copy] * states[peer, _IS_FRESH]
            for row in range(_PULL):
                twin = tables[_HEARD, peer, row, copy ^ 2] * (1 if row == _VALUE else -1)
                tables[_TARGET, peer, row, copy] += pull * (twin - tables[_TARGET, peer, row, copy])
            if states[peer, _IS_KNOWN]:
                tables[_TARGET, peer, _PULL, copy] = steering[RELAXATIONS, copy % 2, peer]
        states[peer, _IS_FRESH] = 0


@compiled(f"void({_TABLES}, f8[:, :, ::1], f8[:, ::1])")
def _pose(tables: Floats, states: Ints, steering: Floats, posed: Floats) -> None:
    """Sets the penalties, and the weights and centres in the first two rows of `posed`.

    The victim's copies act only through their sum T, which gets the weight H = 1 / sum(1 / c).
    """
    victims = posed.shape[1] // 2 - 1
    for bound in range(2):
        copy, softness, summed = _AS_VICTIM + bound, 0.0, 0.0
        for peer in range(len(states)):
            if tables[_HEARD, peer, _PENALTY, copy] > 0:
                tables[_OWN, peer, _PENALTY, bound] = tables[_HEARD, peer, _PENALTY, copy]
            base, penalty = steering[BASE, bound, peer], tables[_OWN, peer, _PENALTY, bound]
            tables[_TOLD, peer, _PENALTY, bound] = penalty
            if states[peer, _PLACE] >= 0:
                place = bound * victims + states[peer, _PLACE]
                posed[0, place] = penalty
                posed[1, place] = tables[_TARGET, peer, _VALUE, bound] + tables[_TARGET, peer, _PRICE, bound] / penalty
            penalty = tables[_OWN, peer, _PENALTY, copy] = base * steering[VICTIMS, bound, peer]
            tables[_TOLD, peer, _PENALTY, copy] = base * steering[INTERFERERS, bound, peer]
            softness += states[peer, _INTERFERES] / penalty
            summed += tables[_TARGET, peer, _VALUE, copy] + tables[_TARGET, peer, _PRICE, copy] / penalty
        posed[0, 2 * victims + bound], posed[1, 2 * victims + bound] = 1 / softness if softness else 0.0, summed


@compiled(f"UniTuple(f8, 2)({_TABLES}, f8[:, ::1], b1)")
def _absorb(tables: Floats, states: Ints, posed: Floats, harvests: bool) -> tuple[float, float]:
    """From the solved values in the last row of `posed`: x, and g = c (z - x).

    Gives the worth of what others feed its receiver, and the highest price there.
    """
    victims, bought, highest = posed.shape[1] // 2 - 1, 0.0, 0.0
    for peer in range(len(states)):
        for copy in range(4):
            bound, penalty, value = copy % 2, tables[_OWN, peer, _PENALTY, copy], 0.0
            centre = tables[_TARGET, peer, _VALUE, copy] + tables[_TARGET, peer, _PRICE, copy] / penalty
            if copy >= _AS_VICTIM:
                place = 2 * victims + bound
                value = (
                    centre + posed[0, place] * (posed[2, place] - posed[1, place]) * states[peer, _INTERFERES] / penalty
                )
            elif states[peer, _PLACE] >= 0:
                value = posed[2, bound * victims + states[peer, _PLACE]]
            price = penalty * (centre - value)
            if copy == _AS_VICTIM + 1:
                # Without a harvester lower bounds are worth nothing, and one that rests on zero could have any price.
                value, price = (value, price) if harvests else (0.0, 0.0)
                bought += abs(value * price)
            if copy >= _AS_VICTIM and abs(price) > highest:
                highest = abs(price)
            tables[_OWN, peer, _VALUE, copy] = tables[_TOLD, peer, _VALUE, copy] = value
            tables[_OWN, peer, _PRICE, copy] = tables[_TOLD, peer, _PRICE, copy] = price
    return bought, highest


@compiled(f"void({_TABLES}, f8, f8, f8[::1])")
def _measure(tables: Floats, states: Ints, resolution: float, stake: float, residuals: Floats) -> None:
    """(|sum g dx| / 2 + 0.02 sum (|dx| (|g| + c |dx|) + |dg| (|x| + |dg| / c))) / stake, for each peer."""
    for peer in range(len(states)):
        signed, unsigned = 0.0, 0.0
        for copy in range(4):
            value, price = tables[_OWN, peer, _VALUE, copy], tables[_OWN, peer, _PRICE, copy]
            penalty = tables[_OWN, peer, _PENALTY, copy]
            dx, dg = value - tables[_HEARD, peer, _VALUE, copy ^ 2], price + tables[_HEARD, peer, _PRICE, copy ^ 2]
            dx *= abs(dx) > 4 * resolution * abs(value)
            dg *= abs(dg) > 4 * resolution * abs(price)
            signed += price * dx
            unsigned += abs(dx) * (abs(price) + penalty * abs(dx)) + abs(dg) * (abs(value) + abs(dg) / penalty)
        cost = abs(signed) / 2 + _UNSIGNED_SHARE * unsigned
        residuals[peer] = cost / stake if states[peer, _IS_KNOWN] else math.inf
