"""Powers and split ratios for fixed beam directions, from worst-case gains alone: no channel is needed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from solvers.backends import Backend
from solvers.base import Floats, SolverError
from solvers.design.screening import Screen
from solvers.interfaces import Coupling, PowerSolver
from solvers.power_control import CHEAP_REPAIR, SURPLUS_MARGINS
from solvers.residuals import least_scale
from solvers.scaling import Needs

_MOST_ENTRIES = 2**20  # of the linear systems that are solved at once
_MOST_LESSONS, _SCREEN_ERROR = 12, 1e-6
_MARGIN = 1e-9  # keeps rounding from taking a target below its value


@dataclass(frozen=True, eq=False)
class Allocation:
    candidate: int
    powers: Floats
    split_ratios: Floats

    @property
    def power(self) -> float:
        return float(self.powers.sum())


def allocate(
    coupling: Coupling, gains: Sequence[tuple[Floats, Floats]], backend: Backend, interference: Floats | float = 0.0
) -> Allocation | None:
    """The cheapest of the joint candidates, meeting every target exactly; None where none can.

    `gains` has each Tx's least and largest gains as candidate x link. Joint candidate k is row k of every Tx,
    or the only row of one that has a single direction. `interference` reaches the receivers from elsewhere.
    """
    surplus, intake = link_terms(coupling, gains)
    solver, best, left = backend.power(coupling), None, list(_feasible(coupling, surplus))
    backend.power_controls += len(left)
    is_screened = len(left) > 2 and len(left) * len(coupling.receivers) ** 2 <= _MOST_ENTRIES
    screen = Screen(coupling, surplus[left], intake[left], interference) if is_screened else None
    for turn in range(len(left)):
        place = int(screen.bounds.argmin()) if screen else turn
        if screen:
            if best and screen.bounds[place] > best.power * (1 + _SCREEN_ERROR):
                break
            screen.bounds[place] = np.inf
        candidate = left[place]
        try:
            powers = solver.solve(surplus[candidate], intake[candidate], interference)
        except SolverError:
            continue
        if screen and turn < _MOST_LESSONS and (prices := solver.intake_prices) is not None:
            screen.learn(prices)
        if powers is not None and (best is None or powers.sum() < best.power):
            exact = _exact(coupling, solver, surplus[candidate], intake[candidate], powers, interference)
            if exact is not None and (best is None or exact[0].sum() < best.power):
                best = Allocation(candidate, *exact)
    return best


def _exact(
    coupling: Coupling, solver: PowerSolver, surplus: Floats, intake: Floats, powers: Floats, fixed: Floats | float
) -> tuple[Floats, Floats] | None:
    """Where interference all but cancels the signal, more power hardly helps. So a margin goes into the surplus."""
    best = meet_exactly(coupling, surplus, intake, powers, fixed)
    with suppress(SolverError):
        for margin in SURPLUS_MARGINS:
            if best and best[0].sum() <= (1 + CHEAP_REPAIR) * powers.sum():
                break
            again = solver.solve(surplus - margin * np.abs(surplus), intake, fixed)
            exact = None if again is None else meet_exactly(coupling, surplus, intake, again, fixed)
            best = min(filter(None, (best, exact)), key=lambda each: each[0].sum(), default=None)
    return best


def link_terms(coupling: Coupling, gains: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """What a mW over each link adds to its receiver's surplus and to its intake, as candidate x link."""
    least, largest = np.empty((2, max(len(least) for least, _ in gains), len(coupling.tx)))
    start = 0
    for each in gains:
        place = slice(start, start := start + each[0].shape[1])
        least[:, place], largest[:, place] = each
    own = coupling.tx == coupling.rx
    return np.where(own, least / coupling.per_receiver("sinr")[coupling.rx], -largest), least


def _feasible(coupling: Coupling, surplus: Floats) -> Iterator[int]:
    """More power overcomes any noise, so it is enough that some p > 0 gives every receiver a positive surplus.

    A candidate's surpluses form a Z-matrix, so one linear system tells.
    """
    size, own = len(coupling.receivers), coupling.tx == coupling.rx
    candidates, at_once = np.flatnonzero((surplus[:, own] > 0).all(axis=1)), max(1, _MOST_ENTRIES // size**2)
    for start in range(0, len(candidates), at_once):
        batch = candidates[start : start + at_once]
        matrices = np.zeros((len(batch), size, size))
        matrices[:, coupling.rx, coupling.tx] = surplus[batch]
        yield from batch[_least_powers(matrices) > 0].tolist()


def _least_powers(matrices: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, matrices.diagonal(0, 1, 2)[..., None]).min(axis=(1, 2)))
    except np.linalg.LinAlgError:  # one of them is singular
        return np.concatenate([_least_powers(each[None]) for each in matrices]) if len(matrices) > 1 else np.zeros(1)


def meet_exactly(
    coupling: Coupling,
    surplus: Floats,
    intake: Floats,
    powers: Floats,
    fixed: Floats | float = 0.0,
    growing: Floats | float = 0.0,
) -> tuple[Floats, Floats] | None:
    """Scales a solver's powers so that they meet the targets beyond its tolerance, and picks the ratios.

    Of further interference, `fixed` stays as it is, and `growing` is that of these powers and scales with them.
    """
    noise, decode, harvest = Needs.of(coupling.receivers, np.ones(len(powers)))
    a = coupling.summed(surplus * powers[coupling.tx]) - growing
    b = coupling.summed(intake * powers[coupling.tx])
    if a.min() <= 0 or powers.min() <= 0:
        return None
    scale = least_scale(a, noise + fixed, b, noise, decode, harvest).max() * (1 + _MARGIN)
    # Any ratio from delta^2 / (A - sigma^2) to 1 - (eta / zeta) / (B + sigma^2) will do.
    return scale * powers, (decode / (scale * a - noise - fixed) + 1 - harvest / (scale * b + noise)) / 2
