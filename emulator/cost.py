"""The memory and the time that a job will take, estimated before it starts."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from emulator.errors import InputError
from emulator.report import wording
from emulator.scenario import Setup

Job = Literal["run", "solve"]

_PROCESS_BYTES = 300e6
_BYTES_A_LINK = 8e3  # of the network, and the connections over it
_BYTES_A_PAIR_OF_TX = 450  # each Tx holds designs and sums that list every other
_BUILDING = 1.8  # the central program at its peak, over its size
_LOCAL_SOLVES, _CENTRAL_AS_LOCAL_SOLVES = 150, 8  # typical, with the search for beams
_SECONDS_AN_OPERATION, _SECONDS_A_STEP, _SECONDS_A_MESSAGE = 1.3e-9, 3e-4, 4e-5
_SECONDS_A_ROW_CUBED = 1e-9
LONG_SECONDS = 60.0
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Cost:
    memory_bytes: float
    seconds: float  # on one core of a recent machine, to within a factor of about three

    @classmethod
    def of(cls, setup: Setup, job: Job) -> "Cost":
        """From the sizes of the fast solver's programs: two cones a link, of the order of the Tx's matrix."""
        problem, stop = setup.problem, setup.scenario.stop
        reached = problem.interferes.sum(axis=0) + 1.0
        order = np.minimum(problem.antennas, reached if problem.shapes is None else np.inf)
        cones = 8 * np.ceil(reached / 4)
        programs = float(np.sum(cones * 160 * (order + 1) ** 2 + 4 * order**4))
        one_solve_each = _SECONDS_AN_OPERATION * float(
            np.sum(cones * (order**4 + 40 * (order + 1) ** 3) + order**6 / 6)
        )
        has_reference = job == "solve" or setup.scenario.reference.solver != "none"
        band = min(problem.pairs, float(reached.mean() * np.sqrt(problem.pairs)))
        central = _CENTRAL_AS_LOCAL_SOLVES * (one_solve_each + _SECONDS_A_ROW_CUBED * 27 * problem.pairs * band**2)
        # Freed memory is not always reused, so the reference and the Tx are counted side by side.
        memory = _PROCESS_BYTES + 3 * problem.channels.nbytes + has_reference * _BUILDING * programs
        if job == "solve":
            return cls(memory + _BUILDING * programs, 2 * central)
        a_round = one_solve_each + _SECONDS_A_STEP * problem.pairs + _SECONDS_A_MESSAGE * float(reached.sum())
        seconds = has_reference * central + min(_LOCAL_SOLVES, stop.max_iterations) * a_round
        return cls(
            memory + programs + _BYTES_A_LINK * float(reached.sum()) + _BYTES_A_PAIR_OF_TX * problem.pairs**2, seconds
        )

    def describe(self) -> str:
        return f"about {wording.size(self.memory_bytes)} of memory and {wording.long_time(self.seconds)}"


def affordable_cost(setup: Setup, job: Job) -> Cost:
    """Raises InputError where this machine lacks the memory."""
    cost, problem = Cost.of(setup, job), setup.problem
    if cost.memory_bytes > 2 * _PROCESS_BYTES and cost.memory_bytes > (usable := usable_memory()):
        raise InputError(
            f"system.pairs: K = {problem.pairs} pairs with N = {problem.antennas} antennas need {cost.describe()}, "
            f"and {wording.size(usable)} can be had here; use fewer pairs or antennas, or a larger machine"
        )
    return cost


def usable_memory() -> float:
    """The least of what is free, the process's own limits, and its container's."""
    import psutil

    limits = [float(psutil.virtual_memory().available + psutil.Process().memory_info().rss)]
    if sys.platform != "win32":
        import resource

        soft = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [each for each in soft if each != resource.RLIM_INFINITY]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limits)
