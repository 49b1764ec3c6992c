"""The memory and the time that a beamforming job will take."""

import math
import os
from dataclasses import replace

import numpy as np

from emulator import limits
from emulator.cost import PROCESS_BYTES, Cost, Job
from emulator.errors import InputError
from emulator.problems.beamforming.input.system import is_one_plain_cell, matrix_orders
from emulator.problems.beamforming.input.world import World
from emulator.scenario.schema import Scenario
from solvers.central import affords_every_link
from solvers.fading import SINUSOIDS
from solvers.problem import Problem

_BYTES_A_LINK = 8e3  # of the network, and the connections over it
_BYTES_A_PAIR_OF_TX = 150  # each Tx holds sums that list every receiver
_BUILDING = 1.8  # the central program at its peak, over its size
_LOCAL_SOLVES, _CENTRAL_AS_LOCAL_SOLVES = 35, 4  # typical, with the search for beams
_SECONDS_AN_OPERATION, _SECONDS_A_STEP, _SECONDS_A_MESSAGE = 1.3e-9, 3e-4, 4e-5
_SECONDS_A_ROW_CUBED = 1e-9
_BYTES_A_BEAM_ENTRY, _SECONDS_A_BEAM_ENTRY = 250, 2e-5  # of the Hessian over a lone cell's beams
_FAR_ROUNDS = 3
_AN_EPOCH = 0.5  # emulated seconds
_PRICE_ROUNDS, _SECONDS_A_BID, _LARGEST_SOLVED_ORDER = 40, 3e-4, 16


def require_compiler() -> None:
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT: the beamforming solvers exist only as compiled code; unset this variable")


def cost_of(problem: Problem, scenario: Scenario, job: Job, skips_reference: bool) -> Cost:
    """From the sizes of the fast solver's programs: two cones a link, of the order of the Tx's matrix."""
    algorithm = scenario.agents.algorithm
    whole = replace(problem, far=None) if problem.far is not None else problem
    solved = whole if problem.far is not None and affords_every_link(problem) else problem
    central_programs, *sizes = _programs(solved)
    central = _central_seconds(problem.pairs, *sizes) * (1 if solved.far is None else _FAR_ROUNDS)
    memory = PROCESS_BYTES + (3 if problem.far is None else 7) * problem.channels.nbytes
    # Freed memory is not always reused, so the reference and the Tx are counted side by side.
    if (job == "solve" or algorithm == "gather") and is_one_plain_cell(problem):
        beams, _, length = map(float, np.ravel(matrix_orders(problem)))
        may_need_matrices = beams * length**2 <= limits.CELL_ENTRIES
        memory += may_need_matrices * 2 * _BUILDING * central_programs + _BYTES_A_BEAM_ENTRY * (beams * length) ** 2
        return Cost(memory, _SECONDS_A_BEAM_ENTRY * (beams * length) ** 2)
    if job == "solve":
        return Cost(memory + 2 * _BUILDING * central_programs, 2 * central)
    programs, one_solve_each, links = _programs({"prices": whole, "gather": solved}.get(algorithm, problem))
    has_reference = scenario.reference.solver != "none" and not skips_reference
    memory += has_reference * _BUILDING * central_programs
    memory += _BYTES_A_LINK * links + _BYTES_A_PAIR_OF_TX * problem.pairs**2
    a_round = one_solve_each + _SECONDS_A_STEP * problem.pairs + _SECONDS_A_MESSAGE * links
    seconds = min(_LOCAL_SOLVES, scenario.stop.max_iterations) * a_round
    if algorithm == "gather":
        programs, seconds = _BUILDING * programs, 2 * central
    elif algorithm == "prices":
        served, _, order = matrix_orders(whole)
        is_searched = served.max() == 1 and order.max() > _LARGEST_SOLVED_ORDER
        programs, seconds = (
            programs * (not is_searched),
            _PRICE_ROUNDS * (_SECONDS_A_BID * links + one_solve_each * (not is_searched)),
        )
    return Cost(memory + programs, has_reference * central + seconds)


def tracking_cost(problem: Problem, world: World, a_decision: Cost, has_budgets: bool) -> Cost:
    receivers, entries = len(problem.receivers), problem.channels.size
    stored = world.steps * receivers * (16 * problem.antennas + 60)
    a_step = _SECONDS_A_STEP * (1 if problem.is_paired else 20) + 6e-8 * entries
    fits = world.duration / world.sensors[0].period * (_SECONDS_A_STEP * problem.pairs + 5e-6 * entries)
    deciding = fits if has_budgets else a_decision.seconds * world.duration / _AN_EPOCH
    return Cost(a_decision.memory_bytes + stored + 16 * SINUSOIDS * entries, world.steps * a_step + deciding)


def reference_seconds(problem: Problem) -> float:
    return _central_seconds(problem.pairs, *_programs(problem)[1:])


def _central_seconds(pairs: int, one_solve_each: float, links: float) -> float:
    band = min(pairs, links / math.sqrt(pairs))
    return _CENTRAL_AS_LOCAL_SOLVES * (one_solve_each + _SECONDS_A_ROW_CUBED * 27 * pairs * band**2)


def _programs(problem: Problem) -> tuple[float, float, float]:
    """The bytes of all local programs, the seconds that they take together, and the number of links."""
    served, reached, order = matrix_orders(problem)
    cones = 8 * np.ceil(reached / 4) + (0 if problem.is_papers else 16 * served + order)
    entries = served * order**2
    operations = float((cones * (order**4 + 40 * (order + 1) ** 3) + entries**3 / 6).sum())
    return (
        float((cones * 160 * (order + 1) ** 2 + 4 * entries**2).sum()),
        _SECONDS_AN_OPERATION * operations,
        float(reached.sum()),
    )
