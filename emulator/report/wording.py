"""Figures as short text, in ASCII."""

import math

from emulator.scenario import Setup

_MOST_NAMED = 12


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 999 else f"{seconds:.0f} s"


def long_time(seconds: float) -> str:
    """A rough one."""
    length, unit = next(
        each for each in ((86400, "days"), (3600, "hours"), (60, "minutes"), (0, "s")) if seconds >= 2 * each[0]
    )
    return f"{float(f'{max(seconds / (length or 1), 1):.1g}'):.0f} {unit}"


def size(count: float) -> str:
    scale = min(3, int(math.log10(max(count * 1.0005, 1)) // 3))
    return f"{count / 1000**scale:.3g} {('B', 'kB', 'MB', 'GB')[scale]}"


def count(number: int) -> str:
    """In at most five characters."""
    if number < 10**5:
        return str(number)
    return f"{number // 1000}k" if number < 10**7 else f"{number // 10**6}M"


def percent(share: float) -> str:
    return f"{share * 100:+.2g}%" if abs(share) < 0.1 else f"{share:+.0%}"


def names(noun: str, indices: list[int]) -> str:
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return ", ".join(f"{noun} {index}" for index in indices[:_MOST_NAMED]) + more


def system_line(setup: Setup) -> str:
    problem, agents = setup.problem, setup.scenario.agents
    return f"K={problem.pairs} N={problem.antennas}, {agents.algorithm}, {agents.schedule}, seed {setup.scenario.seed}"
