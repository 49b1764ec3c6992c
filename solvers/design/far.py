"""Far links, which have no variables of their own. They count through their sums at each receiver, and its prices.

The power control takes the sums as given, and alternates with summing them at the new powers. Once the sums at some
powers are known to leave every receiver a surplus, scaling all powers alike meets the targets exactly, since the sums
scale with them.

The matrices are then found again with those sums, while each Tx pays the far receivers' prices for what it delivers
there. At a fixed point these are the optimality conditions of the whole problem.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats, SolverError
from solvers.design.allocation import Allocation, allocate, as_offered, cheaper, control_of
from solvers.interfaces import CentralSolver, Relaxation
from solvers.links import Links
from solvers.matrices import stack_of
from solvers.power_control import Member, PowerSolve

_MOST_SUMS = 10
_FIRST_MARGIN, _MARGIN_GROWTH = 0.02, 1.4  # on the sum, since the new powers will raise it
_TIGHT = 1.003  # a design's power over the trial's
_WORTH_A_ROUND = 0.01  # of the power
_CHEAPEST, _WIDEST_RATIO = 0.1, 100.0  # the price of a mW in any direction; of the swing to the nominal gain
_MOST_ROUNDS = 8
_OVERSHOOT = 1.15  # on the sum that the matrices must allow for, while their directions give no design


class FarPowerControl:
    """While `trial` holds powers, give `hear` the far sums at them. Then `found` holds any design."""

    def __init__(
        self,
        members: Sequence[Member],
        columns: Sequence[Floats],
        solve: PowerSolve,
        noise: Floats | float,
        is_drawn: bool,
    ) -> None:
        """Of drawn candidates, `noise` picks the cheapest. Other beams start as they are offered."""
        start = allocate(members, columns, solve, noise) if is_drawn else None
        self.has_candidates, self.trial = is_drawn, start
        self.found: Allocation | None = None
        self.interference: Floats | None = None  # at the design, or else at the start
        self.feed: Floats | float = 0.0  # likewise
        self._control = control = control_of(members, columns, start.candidate if start else 0)
        self._solve, self._sums, self._load = solve, 0, np.inf
        if not is_drawn:
            offered = as_offered(columns)
            self.trial = Allocation(0, float(control.cost @ offered), offered, np.ones(len(control.receivers)))

    def hear(self, interference: Floats, feed: Floats | float = 0.0) -> None:
        trial, self.trial = self.trial, None
        assert trial is not None
        exact = Allocation.exact(trial.candidate, self._control, trial.multiples, interference, feed)
        if exact and cheaper(self.found, exact) is exact:
            scale = exact.power / trial.power
            self.found, self.interference, self.feed = exact, scale * interference, scale * feed
        elif self.interference is None:
            self.interference, self.feed = interference, feed
        is_tight = exact is not None and self._sums > 0 and exact.power <= _TIGHT * trial.power
        margin, self._sums = _FIRST_MARGIN * _MARGIN_GROWTH**self._sums, self._sums + 1
        before, self._load = self._load, self._load_at(trial, interference)
        # The load falls ever more slowly, so it is hopeless if its last pace would not bring it below 1.
        is_hopeless = self._sums > 2 and self._load - max(before - self._load, 0) * (_MOST_SUMS - self._sums) > 1
        if is_tight or self._sums == _MOST_SUMS or (self.found is None and is_hopeless):
            return
        try:
            multiples = self._solve(
                replace(self._control, interference=(1 + margin) * interference, feed=feed).tightened(margin / 10)
            )
        except SolverError:
            return
        if multiples is not None:
            multiples = np.maximum(multiples, 0)
            self.trial = replace(trial, power=float(self._control.cost @ multiples), multiples=multiples)

    def _load_at(self, trial: Allocation, interference: Floats) -> float:
        """The largest ratio of a receiver's sum to its surplus without it. A design needs it below 1."""
        decodes = [rx.sinr > 0 for rx in self._control.receivers]
        surplus = (self._control.surplus @ trial.multiples)[decodes]
        return float((interference[decodes] / surplus).max(initial=0)) if surplus.min(initial=1) > 0 else np.inf


class FarRounds:
    """Whether to find the matrices again with the far sums, and with which."""

    def __init__(self, most_rounds: int = _MOST_ROUNDS) -> None:
        self.noise: Floats | float = 0.0  # to allow for in the next matrices
        self.feed: Floats | float = 0.0
        self.prices: Floats | None = None  # (surplus, intake) x receiver, of the last relaxation
        self._left, self._best = most_rounds, np.inf

    def note(self, control: FarPowerControl) -> None:
        """Random candidates say little about where the next matrices will lie."""
        if control.interference is not None and not control.has_candidates:
            self.noise = control.interference * (1 if control.found else _OVERSHOOT)
            self.feed = control.feed

    def wants_another(self, best_power: float, matrices_power: float) -> bool:
        """While the last round has made the design cheaper, or has left it cheaper than its own matrices."""
        before, self._best, self._left = self._best, best_power, self._left - 1
        return self._left >= 0 and best_power <= (1 - _WORTH_A_ROUND) * max(before, matrices_power)


def with_noise(links: Links, interference: Floats | float, feed: Floats | float = 0.0) -> Links:
    """For each own receiver. Noise counts towards the harvest too, so the target rises by what far links do not feed.

    That is exact only where all is harvested, which is harmless: only directions and prices are taken from it.
    """
    sums = np.broadcast_arrays(interference, feed, links.view.served)[:2]
    noisier = (
        replace(
            rx,
            antenna_noise=rx.antenna_noise + most,
            harvest=rx.harvest and rx.harvest + rx.efficiency * (most - least),
        )
        for rx, most, least in zip(links.view.receivers, *(each.tolist() for each in sums), strict=True)
    )
    return replace(links, view=links.view.with_receivers(noisier))


def far_charge(links: Links, matrices: Complexes, prices: Floats) -> Complexes:
    """The matrix C for which tr(C W) is what the far links cost near these matrices, in the Tx's basis.

    With s the swing over the nominal gain, a link's largest gain is about tr(((1 + s) h h^H + (1 + 1/s) r^2 I) W), and
    its least the same with -s, as in `solvers.prices.search`. One pays lambda, and the other earns mu.
    """
    far, total = links.view.far, stack_of(matrices).sum(axis=0)
    assert far is not None
    channels = far.channels @ links.basis.conj()
    nominal = np.sqrt(np.einsum("ia,ab,ib->i", channels.conj(), total, channels).real.clip(1e-300))
    s = (far.radii * np.sqrt(max(np.trace(total).real, 0)) / nominal).clip(_WIDEST_RATIO**-4, _WIDEST_RATIO)
    paid, earned = prices[0], prices[1] * (s < 1)
    sphere = far.radii**2 @ (paid * (1 + 1 / s) - earned * (1 - 1 / s))
    charge = (channels.T * (paid * (1 + s) - earned * (1 - s))) @ channels.conj() + sphere * np.eye(len(total))
    # A direction that earns more than its power costs would leave the problem with no bound.
    strengths, axes = np.linalg.eigh(charge)
    return np.asarray((axes * strengths.clip(_CHEAPEST - 1)) @ axes.conj().T)


def with_charge(links: Links, cost: Complexes | None, charge: Complexes) -> Complexes:
    """The cost of a solve, in the shape of the Tx's matrices."""
    shape = charge.shape if links.view.is_pair else (len(links.view.served), *charge.shape)
    return np.asarray(charge + np.broadcast_to(np.eye(len(charge)) if cost is None else cost, shape))


class Charged:
    """A central solver whose Tx also pay these."""

    def __init__(self, solver: CentralSolver, links: Sequence[Links], charges: Sequence[Complexes]) -> None:
        self._solver, self._links, self._charges = solver, links, charges

    def solve(self, costs: Sequence[Complexes] | None = None) -> Relaxation:
        each = enumerate(zip(self._links, self._charges, strict=True))
        return self._solver.solve([with_charge(links, costs[tx] if costs else None, own) for tx, (links, own) in each])
