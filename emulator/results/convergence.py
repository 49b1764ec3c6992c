"""When the gap to the reference came within 1% to stay."""

import numpy as np

from emulator.results.optimum import Optimum
from solvers.base import Floats

_WITHIN = 0.01


def by_time(trace: Floats, optimum: Optimum) -> tuple[int, float] | None:
    """The most solves that any agent had made, and the time, at that moment."""
    time, _, solves, _, objective, _ = trace.T
    first = _first_to_stay(objective, optimum)
    return None if first is None else (int(solves[: first + 1].max()), float(time[first]))


def by_round(trace: Floats, optimum: Optimum, settled_rounds: list[int]) -> tuple[int, float] | None:
    """In lockstep a round's objective is that of every agent's solve in it, however far apart those were in time."""
    rounds = np.arange(max(settled_rounds))
    objective, time = np.zeros(len(rounds)), np.zeros(len(rounds))
    for agent, last in enumerate(settled_rounds):
        own = trace[trace[:, 1] == agent][np.minimum(rounds, last - 1)]
        objective, time = objective + own[:, 3], np.maximum(time, own[:, 0])
    first = _first_to_stay(objective, optimum)
    return None if first is None else (first + 1, float(time[first]))


def _first_to_stay(objective: Floats, optimum: Optimum) -> int | None:
    outside = np.flatnonzero(optimum.gap(objective) > _WITHIN)
    first = int(outside[-1]) + 1 if len(outside) else 0
    return first if first < len(objective) else None
