"""A user's own beams, judged as ours are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from emulator.api.arguments import ScenarioLike, in_python_words, setup_of
from emulator.errors import InputError
from emulator.problems.beamforming.input.cost import require_compiler
from emulator.problems.beamforming.judging import gains, outcome
from emulator.problems.beamforming.result import Result, decibels, goal_of
from emulator.problems.beamforming.setup import BeamformingSetup
from emulator.running import one_thread
from solvers import certificate
from solvers.base import Complexes, Floats
from solvers.objectives.gain import HARVEST, Gain
from solvers.problem import Design, Hardware, Problem

_BISECTIONS = 32


@dataclass(frozen=True, eq=False)
class Certification:
    holds: bool
    worst_sinr_db: Floats
    worst_harvest_dbm: Floats
    split_ratios: Floats
    power_mw: float
    objective: float = nan  # in the worst case, in the unit of the scenario's objective


@in_python_words()
def certify(
    setup: ScenarioLike,
    beams: ArrayLike,
    split_ratios: ArrayLike | None = None,
    *,
    energy_beams: ArrayLike | None = None,
    energy_tx: Sequence[int] | None = None,
) -> Certification:
    """The exact worst case of a row for each receiver, in square roots of mW. Without ratios it takes the best ones."""
    problem = _beamforming(setup).problem
    rows = _rows(beams, "beams", problem)
    design = Design(rows, np.zeros(len(rows)), *_energy(energy_beams, energy_tx, problem))
    ratios = _best_ratios(problem, design) if split_ratios is None else _ratios(split_ratios, len(rows))
    design = replace(design, split_ratios=ratios)
    found = certificate.certify(problem, design)
    return Certification(
        found.holds,
        decibels(found.worst_sinr),
        decibels(found.worst_harvest),
        design.split_ratios,
        design.power,
        float(goal_of(problem.objective).shown(max(found.objective, 1e-300))),
    )


@in_python_words()
def allocate(setup: ScenarioLike, directions: ArrayLike) -> Result:
    """The best certified design along a row for each receiver. The rows' lengths do not matter."""
    system = _beamforming(setup)
    require_compiler()
    rows = _rows(directions, "directions", system.problem)
    with one_thread():
        along = gains.of_directions if system.problem.objective.is_maximised else outcome.of_directions
        result = along(system, rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))
    result.notes[:0], result.origin = system.notes, system.scene
    return result


def _beamforming(scenario: ScenarioLike) -> BeamformingSetup:
    setup = setup_of(scenario)
    if not isinstance(setup, BeamformingSetup):
        raise InputError("setup: a convex problem has no beams; give a beamforming scenario")
    return setup


def _energy(
    beams: ArrayLike | None, senders: Sequence[int] | None, problem: Problem
) -> tuple[Complexes | None, tuple[int, ...]]:
    listed = [] if senders is None else np.ravel(senders).tolist()
    if (beams is None and listed) or not all(type(tx) is int and 0 <= tx < problem.pairs for tx in listed):
        raise InputError(f"energy_tx: give the Tx of each row of energy_beams, from 0 to {problem.pairs - 1}")
    return None if beams is None else _rows(beams, "energy_beams", problem, len(listed)), tuple(listed)


def _rows(given: ArrayLike, name: str, problem: Problem, count: int | None = None) -> Complexes:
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
