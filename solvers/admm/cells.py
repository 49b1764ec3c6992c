"""The resilient algorithm for cells. Each receiver steers its own penalties, as the one receiver of a pair does.

The Tx still agree on two numbers for each receiver that one of them serves and the other reaches: bounds on what the
sum of that other's beams delivers there.
"""

from typing import cast

import numpy as np

from solvers.admm.base import cost_of_mismatch, residual_scale
from solvers.admm.edges import follow
from solvers.admm.penalty import RELAXATION, Penalties
from solvers.admm.steering import FREE_RELAXATION, QUICK_SOLVES, Steering
from solvers.base import Complexes, Floats
from solvers.cell import Cell
from solvers.interfaces import LocalSolver
from solvers.links import Links
from solvers.problem import CellView, LocalView

# Tables are (value, price, penalty) x (upper, lower) x copy. The copies are one for each victim, and then for each own
# receiver one for each of its interferers.
_VALUE, _PRICE, _PENALTY = range(3)
_AS_SEEN_FROM_HERE: Floats = np.array([1.0, -1.0, 1.0]).reshape(3, 1, 1)
_UNSIGNED_SHARE = 0.02  # as for pairs


class CellResilient:
    def __init__(self, view: LocalView, solver: LocalSolver, relaxation: float | None = None) -> None:
        cell_view, links = cast(CellView, view), Links.of(view)
        copies = [(rx, cell_view.owners[rx]) for rx in view.victims]
        copies += [(rx, tx) for rx in cell_view.served for tx in view.sources[rx]]
        self.peers = cell_view.peers
        self.power, self.stake = 0.0, residual_scale(0.0, 0.0, links)
        self._links, self._solver, self._victims = links, solver, slice(len(view.victims))
        self._peer_of = np.searchsorted(self.peers, [peer for _, peer in copies])
        by_receiver = np.argsort([rx for rx, _ in copies], kind="stable")
        self._columns = {
            peer: by_receiver[self._peer_of[by_receiver] == place] for place, peer in enumerate(self.peers)
        }
        self._own, self._inbox = np.zeros((2, 3, 2, len(copies)))
        self._target, self._told = np.zeros((2, 2, len(copies))), np.zeros((2, len(copies)))
        self._steerings: dict[int, tuple[slice, Steering]] = {}
        start, demands = len(view.victims), Cell.alone(links).arriving
        for own, rx in enumerate(cell_view.served):
            place, penalties = slice(start, start + len(view.sources[rx])), Penalties(links, own, float(demands[own]))
            self._own[_PENALTY, :, place], self._target[:, :, place] = penalties.first, penalties.first_target
            if view.sources[rx]:
                self._steerings[own] = (
                    place,
                    Steering(penalties, place.stop - start, cell_view.receivers[own], relaxation),
                )
            start = place.stop
        # Until a victim has spoken, its interferer assumes that it is like the neediest of its own receivers.
        neediest = int(np.argmax(demands / links.gains[: len(demands)]))
        alike = Penalties(links, neediest, float(demands[neediest]))
        self._own[_PENALTY, :, self._victims] = alike.first
        self._target[:, :, self._victims] = alike.first_target * _AS_SEEN_FROM_HERE[:2]
        self._fresh, self._known = np.zeros((2, len(copies)), dtype=bool)
        self._pull = np.ones((2, len(copies)))  # a peer's first message replaces the guess outright
        self._solves, self._relaxation = 0, relaxation

    def take(self, peer: int, message: Floats) -> None:
        columns = self._columns[peer]
        self._inbox[..., columns] = message.reshape(3, 2, -1)
        self._fresh[columns] = self._known[columns] = True

    def step(self, cost: Complexes | None = None) -> None:
        (value, price, penalty), target, victims = self._own, self._target, self._victims
        heard = self._inbox * _AS_SEEN_FROM_HERE
        follow(target, heard[:_PENALTY], self._pull * self._fresh)
        self._fresh[:] = False
        self._steer()
        np.copyto(penalty[:, victims], heard[_PENALTY, :, victims], where=heard[_PENALTY, :, victims] > 0)
        centre = target[_VALUE] + target[_PRICE] / penalty

        # A receiver's copies act only through their sum T, which gets the weight H = 1 / sum(1 / c).
        weights, sums = np.zeros((2, 2, len(self._links.view.own_receivers)))
        for own, (place, _) in self._steerings.items():
            weights[:, own], sums[:, own] = 1 / (1 / penalty[:, place]).sum(axis=1), centre[:, place].sum(axis=1)
        values, self.power = self._solver.solve(
            np.concatenate([penalty[:, victims].ravel(), weights.ravel()]),
            np.concatenate([centre[:, victims].ravel(), sums.ravel()]),
            cost,
        )
        value[:, victims] = values[: -sums.size].reshape(2, -1)
        pushes = weights * (values[-sums.size :].reshape(2, -1) - sums)
        for own, (place, _) in self._steerings.items():
            value[:, place] = centre[:, place] + pushes[:, own, None] / penalty[:, place]
        np.multiply(penalty, centre - value, out=price)
        for own, (place, _) in self._steerings.items():
            if not self._links.view.own_receivers[own].harvest:
                # Lower bounds are then worth nothing, and one that rests on zero could take on any price.
                self._own[:_PENALTY, 1, place] = 0
        bought = float(np.abs(value[1, victims.stop :]) @ np.abs(price[1, victims.stop :]))
        self.stake, self._solves = residual_scale(self.power, bought, self._links), self._solves + 1

    def message(self, peer: int) -> Floats:
        """In the place of its own penalty as the victim, it tells the one that the interferer is to use."""
        return np.array([*self._own[:_PENALTY], self._told])[..., self._columns[peer]].reshape(3, -1)

    def residuals(self, resolution: float = 0.0) -> Floats:
        signed, unsigned = (np.bincount(self._peer_of, each, len(self.peers)) for each in self._costs(resolution))
        is_known = np.bincount(self._peer_of, ~self._known, len(self.peers)) == 0
        return np.where(is_known, (np.abs(signed) / 2 + _UNSIGNED_SHARE * unsigned) / self.stake, np.inf)

    def price_level(self) -> float:
        levels = (
            np.abs(self._own[_PRICE, :, place]).max() * self._links.gains[own]
            for own, (place, _) in self._steerings.items()
        )
        return float(max(levels, default=0.0))

    def _costs(self, resolution: float) -> tuple[Floats, Floats]:
        """What each copy's disagreement stands for, with its sign and without."""
        own = self._own[:_PENALTY]
        size, difference = np.abs(own), own - (self._inbox * _AS_SEEN_FROM_HERE)[:_PENALTY]
        if resolution:
            difference *= np.abs(difference) > 4 * resolution * size
        unsigned = cost_of_mismatch(np.abs(difference), size, self._own[_PENALTY])
        return (own[_PRICE] * difference[_VALUE]).sum(axis=0), unsigned.sum(axis=0)

    def _steer(self) -> None:
        usual = FREE_RELAXATION if self._solves >= QUICK_SOLVES else RELAXATION
        relaxations = np.full(self._pull.shape, self._relaxation or usual)
        is_review = Steering.reviews_at(self._solves)
        signed, unsigned = self._costs(0.0) if is_review else (np.zeros(0), np.zeros(0))
        for place, steering in self._steerings.values():
            if self._solves:
                steering.adapt(self._target[:, :, place], self._solves)
            if is_review:
                residuals = (np.abs(signed[place]) / 2 + _UNSIGNED_SHARE * unsigned[place]) / self.stake
                steering.review(
                    self._target[:, :, place], np.where(self._known[place], residuals, np.inf), self._solves
                )
            self._own[_PENALTY, :, place], self._told[:, place] = steering.victim_penalty, steering.interferer_penalty
            relaxations[:, place] = steering.relaxation
        np.copyto(self._pull, relaxations, where=self._known)
