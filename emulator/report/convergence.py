"""When the gap to the reference came within 1% to stay."""

import numpy as np

from solvers.problem import Floats

_WITHIN = 0.01


def by_time(trace: Floats, optimum: float) -> tuple[int, float] | None:
    """The most solves that any Tx had made, and the time, at that moment."""
    time, _, solves, _, power, _ = trace.T
    first = _first_to_stay(power, optimum)
    return None if first is None else (int(solves[: first + 1].max()), float(time[first]))


def by_round(trace: Floats, optimum: float, settled_rounds: list[int]) -> tuple[int, float] | None:
    """In lockstep the power of a round is that of every Tx's solve in it, however far apart those were in time."""
    rounds = np.arange(max(settled_rounds))
    power, time = np.zeros(len(rounds)), np.zeros(len(rounds))
    for tx, last in enumerate(settled_rounds):
        own = trace[trace[:, 1] == tx][np.minimum(rounds, last - 1)]
        power, time = power + own[:, 3], np.maximum(time, own[:, 0])
    first = _first_to_stay(power, optimum)
    return None if first is None else (first + 1, float(time[first]))


def _first_to_stay(power: Floats, optimum: float) -> int | None:
    outside = np.flatnonzero(np.abs(power / optimum - 1) > _WITHIN)
    first = int(outside[-1]) + 1 if len(outside) else 0
    return first if first < len(power) else None
