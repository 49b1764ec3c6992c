"""Designs that hold against far links too, of which only the summed interference at each receiver can be had.

The power control treats that sum as noise, and alternates with summing it at the new powers. Once the sum at some
powers is known to leave every receiver a surplus, scaling all powers alike meets the targets exactly, since the sum
scales with them. Far links get no credit for what they feed to a harvester.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.base import Floats, SolverError
from solvers.design.allocation import Allocation, allocate, as_offered, cheaper, control_of
from solvers.links import Links
from solvers.power_control import Member, PowerSolve

_MOST_SUMS = 10
_FIRST_MARGIN, _MARGIN_GROWTH = 0.02, 1.4  # on the sum, since the new powers will raise it
_NEAR_ENOUGH = 1.02  # a design's power over that of the matrices that it came from
_MOST_ROUNDS = 8
_OVERSHOOT = 1.3  # on the sum that the matrices must allow for, while their directions give no design


class FarPowerControl:
    """While `trial` holds powers, give `hear` the far interference at them. Then `found` holds any design."""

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
        self._control = control = control_of(members, columns, start.candidate if start else 0)
        self._solve, self._sums, self._load = solve, 0, np.inf
        if not is_drawn:
            offered = as_offered(columns)
            self.trial = Allocation(0, float(control.cost @ offered), offered, np.ones(len(control.receivers)))

    def hear(self, interference: Floats) -> None:
        trial, self.trial = self.trial, None
        assert trial is not None
        exact = Allocation.exact(trial.candidate, self._control, trial.multiples, interference)
        if exact and cheaper(self.found, exact) is exact:
            self.found, self.interference = exact, interference * (exact.power / trial.power)
        elif self.interference is None:
            self.interference = interference
        is_tight = exact is not None and self._sums > 0 and exact.power <= _NEAR_ENOUGH * trial.power
        margin, self._sums = _FIRST_MARGIN * _MARGIN_GROWTH**self._sums, self._sums + 1
        before, self._load = self._load, self._load_at(trial, interference)
        # The load falls ever more slowly, so it is hopeless if its last pace would not bring it below 1.
        is_hopeless = self._sums > 2 and self._load - max(before - self._load, 0) * (_MOST_SUMS - self._sums) > 1
        if is_tight or self._sums == _MOST_SUMS or (self.found is None and is_hopeless):
            return
        try:
            multiples = self._solve(replace(self._control, interference=(1 + margin) * interference))
        except SolverError:
            return
        if multiples is not None and multiples.min() > 0:
            self.trial = replace(trial, power=float(self._control.cost @ multiples), multiples=multiples)

    def _load_at(self, trial: Allocation, interference: Floats) -> float:
        """The largest ratio of a receiver's sum to its surplus without it. A design needs it below 1."""
        surplus = self._control.surplus @ trial.multiples
        return float((interference / surplus).max()) if surplus.min() > 0 else np.inf


class FarRounds:
    """Whether to find the matrices again with the far interference as noise, and with how much."""

    def __init__(self) -> None:
        self.noise: Floats | float = 0.0  # to allow for in the next matrices
        self._rounds, self._best = 0, np.inf

    def note(self, control: FarPowerControl) -> None:
        """Random candidates say little about where the next matrices will lie."""
        if control.interference is not None and not control.has_candidates:
            self.noise = control.interference * (1 if control.found else _OVERSHOOT)

    def wants_another(self, best_power: float, matrices_power: float) -> bool:
        """It ends when the design is near the matrices' power, or when a round has not made it cheaper."""
        is_improving, self._best = best_power * _NEAR_ENOUGH**0.5 <= self._best, best_power
        self._rounds += 1
        return self._rounds <= _MOST_ROUNDS and is_improving and best_power > _NEAR_ENOUGH * matrices_power


def with_noise(links: Links, interference: float) -> Links:
    """It counts towards the harvest too, which is harmless: only directions are taken from such a problem."""
    receiver = links.view.receiver
    noisier = replace(receiver, antenna_noise=receiver.antenna_noise + interference)
    return replace(links, view=replace(links.view, receiver=noisier))
