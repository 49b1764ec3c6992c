from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import emulator
from solvers.certificate import certify
from solvers.links import Links
from solvers.problem import Design
from solvers.residuals import matrix_gains
from solvers.sampling import achieved, true_channels
from tests.helpers import QUICK, reference_setup, some_channels


def solved(name):
    setup = reference_setup(name, QUICK)
    design = emulator.solve(setup).design
    return setup.problem, Design(design.beams, design.split_ratios)


def extreme_gain(problem, rx, tx, matrix, sign):
    """By numerical search over the error set."""
    size = problem.antennas
    shape = np.eye(size) / problem.radii[rx, tx] ** 2 if problem.shapes is None else problem.shapes[rx, tx]
    mapping = np.linalg.inv(np.linalg.cholesky(shape)).conj().T

    def gain(point):
        channel = problem.channels[rx, tx] + mapping @ (point[:size] + 1j * point[size:])
        return -sign * (channel.conj() @ matrix @ channel).real

    ball = {"type": "ineq", "fun": lambda point: 1 - point @ point}
    starts = np.random.default_rng(0).normal(size=(3, 2 * size)) / 4
    return -sign * min(minimize(gain, start, constraints=ball, tol=1e-13).fun for start in starts)


@pytest.mark.parametrize("name", ["two_pairs", "ellipsoids"])
def test_the_closed_form_is_the_worst_case_that_a_search_finds(name):
    problem, design = solved(name)
    rx, split = problem.receivers[0], design.split_ratios[0]
    matrices = [np.outer(beam, beam.conj()) for beam in design.beams]
    least, most = ([extreme_gain(problem, 0, tx, each, sign) for tx, each in enumerate(matrices)] for sign in (-1, 1))
    certificate = certify(problem, design)
    sinr = least[0] / (sum(most[1:]) + rx.antenna_noise + rx.circuit_noise / split)
    assert certificate.worst_sinr[0] == pytest.approx(sinr, rel=1e-5)
    assert certificate.worst_harvest[0] == pytest.approx(rx.efficiency * (1 - split) * sum(least), rel=1e-5)


@pytest.mark.parametrize("name", ["four_pairs", "ellipsoids"])
def test_no_random_error_is_worse_than_the_certificate(name):
    problem, design = solved(name)
    certificate, random = certify(problem, design), np.random.default_rng(1)
    for _ in range(200):
        sinr, harvest = achieved(problem, true_channels(problem, random), design)
        assert (sinr > certificate.worst_sinr).all() and (harvest > certificate.worst_harvest).all()


def test_a_design_that_is_slightly_short_or_not_a_number_fails():
    problem, design = solved("two_pairs")
    assert certify(problem, design).holds
    assert not certify(problem, replace(design, beams=design.beams * (1 - 2e-6))).holds
    assert not certify(problem, replace(design, split_ratios=design.split_ratios * 0.99)).holds
    assert not certify(problem, replace(design, beams=design.beams * np.nan)).holds


def test_the_gains_of_a_full_rank_matrix_match_a_search():
    problem = reference_setup("ellipsoids").problem
    factor = some_channels(4, 4)
    matrix = factor @ factor.conj().T
    least, most = matrix_gains(Links.of(problem.view(0)), matrix)
    for found, sign in ((least, -1), (most, 1)):
        assert found == pytest.approx([extreme_gain(problem, rx, 0, matrix, sign) for rx in range(3)], rel=1e-5)


def test_what_is_achieved_is_the_certificate_of_channels_with_no_error():
    problem, design = solved("four_pairs")
    channels = true_channels(problem, np.random.default_rng(0))
    exact = certify(replace(problem, channels=channels, radii=0 * problem.radii), design)
    sinr, harvest = achieved(problem, channels, design)
    assert np.array([sinr, harvest]) == pytest.approx(
        np.array([exact.worst_sinr, exact.worst_harvest]), rel=1e-14, abs=0
    )
