"""Seeded problems for benchmarks and tests."""

from dataclasses import replace

import numpy as np

from solvers.channels import complex_gaussian
from solvers.fast import FastCentral
from solvers.interfaces import Verdict
from solvers.links import Links
from solvers.problem import Problem, Receiver

PAPER = Receiver(sinr=10**0.5, harvest=10**-0.5, efficiency=0.25, antenna_noise=1e-7, circuit_noise=1e-5)
ERROR_MODELS = ("sphere", "relative", "ellipsoid", "zero")

# Clarabel's time grows as K^2 n^6 in the order n of W, so the dearest shapes are drawn less often.
_AFFORDABLE_WORK = 16 * 5**6


def paper_problem(seed: int, pairs: int, antennas: int = 4) -> Problem:
    channels = complex_gaussian(np.random.default_rng(seed), pairs, pairs, antennas)
    return Problem(channels, np.full((pairs, pairs), 0.1), (PAPER,) * pairs)


def links_of(problem: Problem) -> list[Links]:
    return [Links.of(problem.view(tx)) for tx in range(problem.pairs)]


def varied_problem(seed: int, most_pairs: int = 8, most_antennas: int = 16) -> Problem:
    """Any error model and coupling, up to 80 dB between links, and one in four near the edge of feasibility."""
    random = np.random.default_rng([seed, 1])
    model = ERROR_MODELS[seed % len(ERROR_MODELS)]
    while True:
        pairs, antennas = int(random.integers(most_pairs)) + 1, int(random.integers(most_antennas)) + 1
        order = antennas if model == "ellipsoid" else min(pairs, antennas)
        if random.random() < (_AFFORDABLE_WORK / (pairs**2 * (order + 1) ** 6)) ** 0.75:
            break
    # Near and far receivers, strong and weak Tx, and cross links that are fainter still.
    spread_db = random.choice([0, 10, 30])
    gains_db = -random.uniform(0, spread_db, (pairs, 1)) - random.uniform(0, spread_db, (1, pairs))
    gains_db -= random.uniform(0, 20, (pairs, pairs)) * (1 - np.eye(pairs)) + random.uniform(0, 80)
    amplitudes = 10 ** (gains_db / 20)
    if model != "ellipsoid" and random.random() < 0.3:
        amplitudes *= (random.random((pairs, pairs)) < 0.6) | np.eye(pairs, dtype=bool)
    channels = amplitudes[..., None] * complex_gaussian(random, pairs, pairs, antennas)
    receivers = tuple(
        replace(PAPER, sinr=10 ** random.uniform(-0.5, 1), harvest=10 ** random.uniform(-1.5, 0) * scale)
        for scale in np.full(pairs, random.choice([1, 1, 1e-2, 1e-5]))
    )
    norms = np.linalg.norm(channels, axis=2)
    if model == "ellipsoid":
        axes = np.linalg.qr(complex_gaussian(random, pairs, pairs, antennas, antennas)).Q
        lengths = norms[..., None] * random.uniform(0.01, 0.12, (pairs, pairs, antennas))
        shapes = (axes / lengths[:, :, None, :] ** 2) @ axes.conj().swapaxes(2, 3)
        problem = Problem.with_ellipsoids(channels, shapes, receivers)
    else:
        radii = {
            "sphere": (amplitudes > 0) * np.diag(norms).min() * random.uniform(0.01, 0.15),
            "relative": norms * random.uniform(0.01, 0.15),
            "zero": np.zeros((pairs, pairs)),
        }[model]
        problem = Problem(channels, radii, receivers)
    if random.random() < 0.25:
        return _near_the_edge(problem, random.choice([-1, 1]) * 10 ** random.uniform(-2, -0.5))
    return problem


def _with_sinr_raised(problem: Problem, decibels: float) -> Problem:
    raised = tuple(replace(rx, sinr=rx.sinr * 10 ** (decibels / 10)) for rx in problem.receivers)
    return replace(problem, receivers=raised)


def _near_the_edge(problem: Problem, offset_db: float) -> Problem:
    """Moves all SINR targets to `offset_db` from the highest that can be met, where that is within 20 dB."""
    low, high = -20.0, 20.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        solved = FastCentral(links_of(_with_sinr_raised(problem, middle))).solve().verdict is Verdict.SOLVED
        low, high = (middle, high) if solved else (low, middle)
    return _with_sinr_raised(problem, low + offset_db)
