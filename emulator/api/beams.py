"""A user's own beams, judged as ours are."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

from numpy.typing import ArrayLike

from emulator.api.arguments import ScenarioLike, in_python_words, setup_of
from emulator.errors import InputError
from emulator.problems.beamforming.input.cost import require_compiler
from emulator.problems.beamforming.judging import gains, outcome
from emulator.problems.beamforming.judging.given_beams import WholeBeams, unit_rows
from emulator.problems.beamforming.result import Result, decibels, goal_of
from emulator.problems.beamforming.setup import BeamformingSetup
from emulator.running import one_thread
from solvers import certificate
from solvers.base import Floats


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
    design = WholeBeams(beams, split_ratios, energy_beams, energy_tx).as_design(problem)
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
    rows = unit_rows(directions, system.problem)
    with one_thread():
        along = gains.of_directions if system.problem.objective.is_maximised else outcome.of_directions
        result = along(system, rows)
    result.notes[:0], result.origin = system.notes, system.scene
    return result


def _beamforming(scenario: ScenarioLike) -> BeamformingSetup:
    setup = setup_of(scenario)
    if not isinstance(setup, BeamformingSetup):
        raise InputError("setup: a convex problem has no beams; give a beamforming scenario")
    return setup
