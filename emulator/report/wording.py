"""Figures as short text, in ASCII."""

import math

from emulator.scenario import Setup


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 999 else f"{seconds:.0f} s"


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


def system_line(setup: Setup) -> str:
    problem, agents = setup.problem, setup.scenario.agents
    return f"K={problem.pairs} N={problem.antennas}, {agents.algorithm}, {agents.schedule}, seed {setup.scenario.seed}"
