"""Seeded problems for benchmarks and tests."""

from dataclasses import replace

import numpy as np

from solvers.backends import Backend
from solvers.base import Verdict
from solvers.channels import complex_gaussian
from solvers.fast import FastCentral
from solvers.links import Links, links_of
from solvers.problem import Hardware, Problem, Receiver

PAPER = Receiver(sinr=10**0.5, harvest=10**-0.5, efficiency=0.25, antenna_noise=1e-7, circuit_noise=1e-5)
ERROR_MODELS = ("sphere", "relative", "ellipsoid", "zero")

# Clarabel's time grows as K^2 n^6 in the order n of W, so the dearest shapes are drawn less often.
_AFFORDABLE_WORK = 16 * 5**6


def paper_problem(seed: int, pairs: int, antennas: int = 4) -> Problem:
    channels = complex_gaussian(np.random.default_rng(seed), pairs, pairs, antennas)
    return Problem(channels, np.full((pairs, pairs), 0.1), (PAPER,) * pairs)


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
    problem = _with_errors(random, model, channels, receivers, np.arange(pairs))
    if random.random() < 0.25:
        return _near_the_edge(problem, random.choice([-1, 1]) * 10 ** random.uniform(-2, -0.5))
    return problem


def _with_errors(random, model, channels, receivers, owners):
    norms = np.linalg.norm(channels, axis=2)
    if model == "ellipsoid":
        axes = np.linalg.qr(complex_gaussian(random, *channels.shape, channels.shape[2])).Q
        lengths = norms[..., None] * random.uniform(0.01, 0.12, channels.shape)
        shapes = (axes / lengths[:, :, None, :] ** 2) @ axes.conj().swapaxes(2, 3)
        return Problem.with_ellipsoids(channels, shapes, receivers)
    radii = {
        "sphere": (norms > 0) * norms[np.arange(len(owners)), owners].min() * random.uniform(0.01, 0.15),
        "relative": norms * random.uniform(0.01, 0.15),
        "zero": np.zeros_like(norms),
    }[model]
    return Problem(channels, radii, receivers)


def varied_cells(seed: int) -> Problem:
    """One to three Tx with up to three receivers each, of any kind. Caps lie around what the Tx spend without them."""
    random = np.random.default_rng([seed, 2])
    transmitters, antennas = int(random.integers(1, 4)), int(random.integers(1, 7))
    owners = random.permutation(
        np.repeat(np.arange(transmitters), random.integers(1, min(antennas, 3) + 1, transmitters))
    )
    count, spread_db = len(owners), random.choice([0, 10, 30])
    gains_db = -random.uniform(0, spread_db, (count, 1)) - random.uniform(0, spread_db, (1, transmitters))
    gains_db -= random.uniform(0, 20, (count, transmitters)) * (owners[:, None] != np.arange(transmitters))
    channels = 10 ** ((gains_db - random.uniform(0, 80))[..., None] / 20) * complex_gaussian(
        random, count, transmitters, antennas
    )
    scale = random.choice([1, 1, 1e-2, 1e-5])
    receivers = tuple(
        replace(
            PAPER,
            sinr=10 ** random.uniform(-0.5, 0.8) * (kind != 0),
            harvest=10 ** random.uniform(-1.5, 0) * scale * (kind != 1),
        )
        for kind in random.integers(5, size=count)
    )
    problem = _with_errors(random, ERROR_MODELS[seed % len(ERROR_MODELS)], channels, receivers, owners)
    split_range = [(0.0, 1.0), (0.05, 0.95), (0.3, 0.3), (0.0, 0.999)][random.integers(4)]
    hardware = (Hardware(split_range=split_range),) * transmitters
    problem = replace(problem, serving=tuple(owners.tolist()), hardware=hardware)
    caps = drawn_caps(random, problem)
    return replace(problem, hardware=tuple(Hardware(*each, split_range) for each in caps.T.tolist()))


def drawn_caps(random, problem: Problem):
    """(on the Tx, on each antenna) x Tx. In a third there are none; of the others many bind, and some are too low."""
    links = [Links.of(problem.cell_view(tx)) for tx in range(problem.pairs)]
    free, caps = Backend("fast", most_work=0).central(links).solve(), np.full((2, problem.pairs), np.inf)
    kinds = [[], [], [0], [0], [1], [0, 1]][random.integers(6)]
    for tx, (own, matrices) in enumerate(zip(links, free.matrices, strict=False)):
        antennas = np.einsum("na,ab,nb->n", own.basis, matrices.sum(axis=0), own.basis.conj()).real
        spent = np.maximum([antennas.sum(), antennas.max()], 1e-3 * own.lone_power)
        if tx == 0 or random.random() < 0.5:
            caps[kinds, tx] = (spent * random.uniform([0.8, 0.6], [1.5, 1.3]))[kinds]
    return caps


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
