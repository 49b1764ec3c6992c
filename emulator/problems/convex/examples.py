"""The bundled problems, with generated data."""

import cvxpy as cp
import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.extensions import Factory
from emulator.problems.convex.part import Part

_MOST_DATA = 10**7


def lasso(
    random: np.random.Generator, agents: int = 8, features: int = 20, samples: int = 10, weight: float = 0.5
) -> list[Part]:
    """Each agent has a few noisy measurements of one sparse vector, too few to find it alone."""
    _check_sizes(agents=agents, features=features, samples=samples)
    _check_factor("weight", weight)
    truth = random.normal(size=features) * (random.random(features) < 0.3)
    parts = []
    for _ in range(agents):
        regressors, x = random.normal(size=(samples, features)), cp.Variable(features, name="x")
        measured = regressors @ truth + 0.1 * random.normal(size=samples)
        cost = cp.sum_squares(regressors @ x - measured) / 2 + weight * cp.norm1(x)
        parts.append(Part(cp.Problem(cp.Minimize(cost)), shared={"x": x}))
    return parts


def dispatch(random: np.random.Generator, agents: int = 6, hours: int = 24, load: float = 1.0) -> list[Part]:
    """Each area has a generator with a ramp limit, and a demand. Power is in MW, and costs are for an hour."""
    _check_sizes(agents=agents, hours=hours)
    _check_factor("load", load)
    profile = 1 - 0.25 * np.cos(2 * np.pi * (np.arange(hours) - 3) / 24)
    parts = []
    for _ in range(agents):
        capacity, output = random.uniform(150, 300), cp.Variable(hours, name="output")
        demand = load * random.uniform(60, 120) * profile
        cost = random.uniform(0.01, 0.05) * cp.sum_squares(output) + random.uniform(15, 35) * cp.sum(output)
        ramps = [cp.abs(cp.diff(output)) <= 0.1 * capacity] if hours > 1 else []
        problem = cp.Problem(cp.Minimize(cost), [output >= 0, output <= capacity, *ramps])
        parts.append(Part(problem, balances={"power": output - demand}))
    return parts


def _check_factor(name: str, factor: object) -> None:
    if not isinstance(factor, int | float) or not np.isfinite(factor):
        raise InputError(f"problem.options.{name}: expected a number, such as 0.5")


def _check_sizes(**sizes: int) -> None:
    for name, size in sizes.items():
        least, most = (2, limits.PARTS) if name == "agents" else (1, limits.COUPLED_NUMBERS)
        if type(size) is not int or not least <= size <= most:
            raise InputError(f"problem.options.{name}: expected a whole number from {least} to the limit of {most}")
    if np.prod(list(sizes.values()), dtype=float) > _MOST_DATA:
        raise InputError(f"problem.options: {' x '.join(sizes)} is past the limit of {_MOST_DATA}; use fewer")


BUILT_IN: dict[str, Factory] = {"lasso": lasso, "dispatch": dispatch}
