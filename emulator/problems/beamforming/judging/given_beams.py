"""Beams or directions from a user's code: their shapes are checked, and split ratios that are left out are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from emulator.errors import InputError
from solvers import certificate
from solvers.base import Complexes, Floats
from solvers.objectives.gain import HARVEST, Gain
from solvers.problem import Design, Hardware, Problem

_BISECTIONS = 32


@dataclass(frozen=True, eq=False)
class WholeBeams:
    """What a baseline returns to be certified as it is, with no power control. The fields are as for `certify`."""

    beams: ArrayLike
    split_ratios: ArrayLike | None = None
    energy_beams: ArrayLike | None = None
    energy_tx: Sequence[int] | None = None

    def as_design(self, problem: Problem) -> Design:
        rows = rows_of(self.beams, "beams", problem)
        design = Design(rows, np.zeros(len(rows)), *_energy(self.energy_beams, self.energy_tx, problem))
        given = self.split_ratios
        return replace(
            design, split_ratios=_best_ratios(problem, design) if given is None else _ratios(given, len(rows))
        )


def unit_rows(directions: ArrayLike, problem: Problem) -> Complexes:
    rows = rows_of(directions, "directions", problem)
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))


def _energy(
    beams: ArrayLike | None, senders: Sequence[int] | None, problem: Problem
) -> tuple[Complexes | None, tuple[int, ...]]:
    listed = [] if senders is None else np.ravel(senders).tolist()
    if (beams is None and listed) or not all(type(tx) is int and 0 <= tx < problem.pairs for tx in listed):
        raise InputError(f"energy_tx: give the Tx of each row of energy_beams, from 0 to {problem.pairs - 1}")
    return None if beams is None else rows_of(beams, "energy_beams", problem, len(listed)), tuple(listed)


def rows_of(given: ArrayLike, name: str, problem: Problem, count: int | None = None) -> Complexes:
    """One for each receiver, or so many."""
    shape = len(problem.receivers) if count is None else count, problem.antennas
    kind, kinds = ("receiver", "receivers") if count is None else ("entry of energy_tx", "energy_tx")
    try:
        rows = np.array(given, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers, {kinds} x antennas") from None
    if rows.shape != shape:
        fix = "transpose it" if rows.shape == shape[::-1] else f"give a row for each {kind}"
        raise InputError(f"{name}: the shape is {rows.shape}, and {kinds} x antennas is {shape}; {fix}")
    if not np.all(np.abs(rows) < 1e100):
        raise InputError(f"{name}: it holds NaN, infinity or a number past 1e100; give finite ones")
    return rows


def _ratios(given: ArrayLike, count: int) -> Floats:
    try:
        ratios = np.broadcast_to(np.array(given, dtype=float), count).copy()
        if np.all((ratios >= 0) & (ratios <= 1)):
            return ratios
    except (TypeError, ValueError):
        pass
    raise InputError(f"split_ratios: expected one number from 0 to 1, or one for each of the {count} receivers")


def _best_ratios(problem: Problem, unsplit: Design) -> Floats:
    """The SINR grows with the ratio, so the best is the largest that leaves the harvest. Where none does, it is 1/2."""
    if isinstance(problem.objective, Gain) and problem.objective.kind == HARVEST:
        return _least_ratios(problem, unsplit)
    lossless = replace(
        problem, harvester=None, receivers=tuple(replace(rx, efficiency=1.0) for rx in problem.receivers)
    )
    intakes, ratios = certificate.certify(lossless, unsplit).worst_harvest, []
    for rx, tx, intake in zip(problem.receivers, problem.owners, intakes, strict=True):
        largest = 1 - (1 - certificate.ALLOWED_SHORTFALL / 4) * rx.harvest_input / max(intake, 1e-300)
        split_range = (problem.hardware[tx] if problem.hardware else Hardware()).split_range
        ratios.append(np.clip(largest if largest > 0 else 0.5, *split_range) if rx.sinr and rx.harvest else rx.sinr > 0)
    return np.array(ratios, dtype=float)


def _least_ratios(problem: Problem, unsplit: Design) -> Floats:
    """For the most harvest: the least that leave each SINR, by bisection on their logarithms."""
    assert problem.hardware
    targets, harvests = np.array([(rx.sinr, rx.harvest > 0) for rx in problem.receivers]).T
    ranges = np.array([problem.hardware[tx].split_range for tx in problem.owners]).T
    low, high = np.where((targets > 0) & (harvests > 0), ranges.clip(1e-15), targets > 0)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        is_met = certificate.certify(problem, replace(unsplit, split_ratios=middle)).worst_sinr >= targets * (
            1 - certificate.ALLOWED_SHORTFALL / 4
        )
        low, high = np.where(is_met, low, middle), np.where(is_met, middle, high)
    return np.asarray(high, dtype=float)
