"""Checks a lower bound on the power of every design, in physical units. It shares no code with the solvers.

Put a price on each receiver's surplus, signal / gamma - interference, and on its intake. The needs of all receivers
are then worth D. A worst case is never better than an average over errors inside the link's set, so a mW of Tx j earns
at most theta_j, the top eigenvalue of the price-weighted means of (h + e)(h + e)^H. So D <= sum theta_j P_j.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.objectives.gain import Gain
from solvers.problem import Hardware, Problem
from solvers.receiver import NO_FLOOR, Receiver


@dataclass(frozen=True, eq=False)
class Witness:
    """One Tx's part of a proof. It would tell of the Tx's channels, so it is never sent."""

    reached: Ints
    prices: Floats  # (surplus, intake) x receiver reached
    antenna_prices: Floats
    errors: Complexes  # (surplus, intake) x receiver x row x antenna: a mean, and then F^T for the covariance F F^H


def proved_bound(problem: Problem, witnesses: Mapping[int, Witness]) -> float:
    """On these Tx's weighted power in mW; infinite if they have no design, and 0 where the witnesses prove nothing.

    Each receiver's prices are those of its own Tx. Far links count like any other.
    """
    floors = problem.objective.floors(problem.receivers)
    problem = replace(problem, far=None, receivers=floors)
    prices = _prices(problem, witnesses) * np.array([(rx.sinr > NO_FLOOR, rx.harvest > NO_FLOOR) for rx in floors]).T
    if (found := _accounts(problem, witnesses, prices)) is None:
        return 0.0
    costs = problem.objective.power_weights(problem.pairs)[sorted(witnesses)]
    if not problem.has_total_cap:
        return found.least_cost(costs)
    if found.slack() < 0:
        return inf
    # The bound is concave in a fee on the total, and has its corners where two Tx become equally good earners.
    (first, second), thetas = np.triu_indices(len(costs), 1), found.thetas
    with np.errstate(divide="ignore", invalid="ignore"):
        corners = (thetas[first] * costs[second] - thetas[second] * costs[first]) / (thetas[second] - thetas[first])
    fees = (0.0, *corners[np.isfinite(corners) & (corners > 0)]) if np.ptp(costs) else (0.0,)
    return float(max(found.least_cost(costs + fee) - fee * found.total for fee in fees))


def proved_limit(problem: Problem, witnesses: Mapping[int, Witness], claim: float) -> float:
    """For an objective that is maximised: a linear value, from `claim` on, that no design beats. Infinite if none."""
    objective, whole, prices = problem.objective, replace(problem, far=None), _prices(problem, witnesses)
    assert isinstance(objective, Gain) and problem.hardware

    def slack(receivers: Sequence[Receiver]) -> float:
        if not all(rx.efficiency for rx in receivers):
            return -inf  # beyond a harvester's saturation
        found = _accounts(replace(whole, receivers=tuple(receivers)), witnesses, prices)
        return found.slack() if found else inf

    if len(witnesses) < len(problem.active):
        return inf
    ranges = np.array([problem.hardware[tx].split_range for tx in problem.owners])
    return max(claim, objective.bound(objective.floors(problem.receivers), ranges, prices, slack, claim))


class _Accounts(NamedTuple):
    """Every design has powers P within the caps and the total, with thetas . P >= needs."""

    needs: float
    thetas: Floats
    caps: Floats
    total: float

    def least_cost(self, costs: Floats) -> float:
        """The best earners are filled first."""
        needs, spent = self.needs, 0.0
        for _, theta, cap, cost in sorted(
            zip(self.thetas / costs, self.thetas, self.caps, costs, strict=True), reverse=True
        ):
            if needs > 0 and theta > 0:
                spent, needs = spent + cost * min(cap, needs / theta), needs - theta * cap
        return inf if needs > 0 else float(spent)

    def slack(self) -> float:
        """The most that they can earn, less the needs."""
        left, earned = self.total, 0.0
        for theta, cap in sorted(zip(self.thetas.clip(0), self.caps, strict=True), reverse=True):
            earned, left = earned + theta * min(cap, left), max(left - cap, 0)
        return float(earned - self.needs)


def _prices(problem: Problem, witnesses: Mapping[int, Witness]) -> Floats:
    prices = np.zeros((2, len(problem.receivers)))
    for tx, witness in witnesses.items():
        own = problem.owners[witness.reached] == tx
        prices[:, witness.reached[own]] = np.maximum(witness.prices[:, own], 0)
    return np.asarray(prices * np.array([(rx.sinr > 0, rx.harvest > 0) for rx in problem.receivers]).T)


def _accounts(problem: Problem, witnesses: Mapping[int, Witness], prices: Floats) -> _Accounts | None:
    """None where a Tx that reaches a priced receiver has no witness for it."""
    hardware = problem.hardware or (Hardware(),) * problem.pairs
    needs = sum(_need(problem, rx, hardware[problem.owners[rx]], *prices[:, rx]) for rx in range(prices.shape[1]))
    thetas, caps = [], []
    for tx in range(problem.pairs):
        reached = np.flatnonzero((problem.is_heard[:, tx] | (problem.owners == tx)) & prices.any(axis=0))
        if len(reached) and (tx not in witnesses or not np.isin(reached, witnesses[tx].reached).all()):
            return None
        if tx in witnesses:
            charges = np.maximum(witnesses[tx].antenna_prices, 0)
            needs -= hardware[tx].max_antenna_power * charges.sum() if charges.any() else 0
            thetas.append(_theta(problem, tx, witnesses[tx], prices[:, witnesses[tx].reached], charges))
            caps.append(hardware[tx].most_power(problem.antennas))
    return _Accounts(needs, np.array(thetas), np.array(caps), hardware[0].max_total_power)


def _need(problem: Problem, rx: int, hardware: Hardware, rate: float, harvest: float) -> float:
    """The least, over the split ratio, of  rate (sigma^2 + delta^2 / rho) + harvest (e / (1 - rho) - sigma^2)."""
    receiver = problem.receivers[rx]
    low, high = hardware.split_range if receiver.sinr and receiver.harvest else (0.0, 1.0)
    a, b = np.sqrt(rate * receiver.circuit_noise), np.sqrt(harvest * receiver.harvest_input) if harvest else 0.0
    if a > high * (a + b):
        least = a**2 / high + b**2 / (1 - high)
    else:
        least = a**2 / low + b**2 / (1 - low) if a < low * (a + b) else (a + b) ** 2
    return float(least + (rate - harvest) * receiver.antenna_noise)


def _theta(problem: Problem, tx: int, witness: Witness, prices: Floats, charges: Floats) -> float:
    errors, reached = witness.errors.astype(complex), witness.reached
    if problem.shapes is None:
        sizes, limits = np.sum(np.abs(errors) ** 2, axis=(2, 3)), problem.radii[reached, tx] ** 2
    else:
        sizes = np.einsum("klra,lab,klrb->kl", errors.conj(), problem.shapes[reached, tx], errors).real
        limits = np.ones(len(reached))
    # Any mean and covariance that fit the set on average are those of errors inside it. Others are shrunk to fit.
    rows = errors * np.sqrt(np.minimum(limits / np.maximum(sizes, 1e-300), 1))[..., None, None]
    rows[:, :, 0] += problem.channels[reached, tx]
    rows *= (prices > 0)[..., None, None]
    vectors, theta = rows.reshape(-1, problem.antennas).T, -inf
    if not charges.any():
        # Outside their span the eigenvalues are zero, and rounding must not make them more.
        span, strengths, _ = np.linalg.svd(
            vectors / (np.linalg.norm(rows, axis=(2, 3)).repeat(rows.shape[2]) + 1e-300), False
        )
        vectors = span[:, : max(1, np.sum(strengths > 1e-12 * strengths[0]))].conj().T @ vectors
    # An energy beam earns no more than one for a receiver, so it matters only at a Tx that has none.
    for own in np.flatnonzero(problem.owners[reached] == tx).tolist() or [-1]:
        weights = prices * [[-1], [1]]
        if own >= 0:
            weights[0, own] = prices[0, own] / (problem.receivers[reached[own]].sinr or 1)
        earned = (vectors * np.repeat(weights.ravel(), rows.shape[2])) @ vectors.conj().T
        largest = np.linalg.eigvalsh(earned - np.diag(charges) if charges.any() else earned)[-1]
        theta = max(theta, largest if np.where(limits > 0, weights, weights.sum(axis=0)).max() > 0 else 0.0)
    return float(theta)
