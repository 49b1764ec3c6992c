"""A user's own beams, judged as ours are."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from emulator.api.arguments import ScenarioLike, in_python_words, setup_of
from emulator.errors import InputError
from emulator.problems.beamforming.input.cost import require_compiler
from emulator.problems.beamforming.judging.outcome import of_directions
from emulator.problems.beamforming.result import Result, decibels
from emulator.problems.beamforming.setup import BeamformingSetup
from emulator.running import one_thread
from solvers import certificate
from solvers.base import Complexes, Floats
from solvers.problem import Design, Hardware, Problem


@dataclass(frozen=True, eq=False)
class Certification:
    holds: bool
    worst_sinr_db: Floats
    worst_harvest_dbm: Floats
    split_ratios: Floats
    power_mw: float


@in_python_words()
def certify(setup: ScenarioLike, beams: ArrayLike, split_ratios: ArrayLike | None = None) -> Certification:
    """The exact worst case of a row for each receiver, in square roots of mW. Without ratios it takes the best ones."""
    problem = _beamforming(setup).problem
    rows = _rows(beams, "beams", problem)
    design = Design(rows, _best_ratios(problem, rows) if split_ratios is None else _ratios(split_ratios, len(rows)))
    found = certificate.certify(problem, design)
    return Certification(
        found.holds, decibels(found.worst_sinr), decibels(found.worst_harvest), design.split_ratios, design.power
    )


@in_python_words()
def allocate(setup: ScenarioLike, directions: ArrayLike) -> Result:
    """The cheapest certified design along a row for each receiver. The rows' lengths do not matter."""
    system = _beamforming(setup)
    require_compiler()
    rows = _rows(directions, "directions", system.problem)
    with one_thread():
        result = of_directions(system, rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))
    result.notes[:0], result.origin = system.notes, system.scene
    return result


def _beamforming(scenario: ScenarioLike) -> BeamformingSetup:
    setup = setup_of(scenario)
    if not isinstance(setup, BeamformingSetup):
        raise InputError("setup: a convex problem has no beams; give a beamforming scenario")
    return setup


def _rows(given: ArrayLike, name: str, problem: Problem) -> Complexes:
    shape = len(problem.receivers), problem.antennas
    try:
        rows = np.array(given, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers, receivers x antennas") from None
    if rows.shape != shape:
        fix = "transpose it" if rows.shape == shape[::-1] else "give a row for each receiver"
        raise InputError(f"{name}: the shape is {rows.shape}, and receivers x antennas is {shape}; {fix}")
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


def _best_ratios(problem: Problem, beams: Complexes) -> Floats:
    """The SINR grows with the ratio, so the best is the largest that leaves the harvest. Where none does, it is 1/2."""
    lossless = replace(
        problem, harvester=None, receivers=tuple(replace(rx, efficiency=1.0) for rx in problem.receivers)
    )
    intakes, ratios = certificate.certify(lossless, Design(beams, np.zeros(len(beams)))).worst_harvest, []
    for rx, tx, intake in zip(problem.receivers, problem.owners, intakes, strict=True):
        largest = 1 - (1 - certificate.ALLOWED_SHORTFALL / 4) * rx.harvest_input / max(intake, 1e-300)
        split_range = (problem.hardware[tx] if problem.hardware else Hardware()).split_range
        ratios.append(np.clip(largest if largest > 0 else 0.5, *split_range) if rx.sinr and rx.harvest else rx.sinr > 0)
    return np.array(ratios, dtype=float)
