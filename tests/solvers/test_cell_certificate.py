from dataclasses import replace

import numpy as np
import pytest

from solvers.certificate import certify
from solvers.channels import complex_gaussian
from solvers.problem import Design, Hardware, Problem, Receiver
from tests.support.worst_case import worst_cases

EASY = Receiver(1e-6, 1e-6, 1.0, 1e-3, 1e-2)


def drawn(seed, serving=(0, 1, 0, 0, 1)):
    random = np.random.default_rng(seed)
    channels, receivers = complex_gaussian(random, len(serving), 2, 3), (EASY,) * len(serving)
    problem = Problem(channels, random.uniform(0, 0.2, (len(serving), 2)), receivers)
    if seed % 2:
        roots = complex_gaussian(random, len(serving), 2, 3, 3)
        problem = Problem.with_ellipsoids(channels, 30 * (roots @ roots.conj().swapaxes(2, 3) + np.eye(3)), receivers)
    beams = channels[np.arange(len(serving)), serving] + 0.3 * complex_gaussian(random, len(serving), 3)
    return replace(problem, serving=serving), Design(beams, random.uniform(0.1, 0.9, len(serving)))


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_worst_case_that_a_search_finds(seed):
    problem, design = drawn(seed)
    certificate, (sinr, intake) = certify(problem, design), worst_cases(problem, design)
    assert certificate.worst_sinr == pytest.approx(sinr, rel=1e-6)
    assert certificate.worst_harvest == pytest.approx(intake, rel=1e-6)


def test_it_is_above_the_worst_case_beam_by_beam():
    problem, design = drawn(0)
    apart = Problem(problem.channels[:, problem.owners], problem.radii[:, problem.owners], problem.receivers)
    ratios = certify(problem, design).worst_sinr / certify(apart, design).worst_sinr
    assert ratios.min() >= 1 and ratios.max() > 1.05


@pytest.mark.parametrize("limit", ["max_power", "max_antenna_power", "low", "high"])
def test_it_holds_the_hardware_like_a_target(limit):
    problem, design = drawn(0)
    own = problem.owners == 1
    antennas, ratios = np.sum(np.abs(design.beams[own]) ** 2, axis=0), design.split_ratios[own]
    for room, holds in ((1 + 1e-9, True), (1 - 1e-5, False)):
        hardware = {
            "max_power": Hardware(max_power=room * antennas.sum()),
            "max_antenna_power": Hardware(max_antenna_power=room * antennas.max()),
            "low": Hardware(split_range=(ratios.min() / room, 1)),
            "high": Hardware(split_range=(0, ratios.max() * room)),
        }[limit]
        assert certify(replace(problem, hardware=(Hardware(), hardware)), design).holds == holds
