"""The check of a bound, and the answers that feed it."""

from dataclasses import replace

import numpy as np
import pytest

import emulator
from solvers.central import find_reference
from solvers.channels import complex_gaussian
from solvers.links import Links
from solvers.prices.answer import Answerer
from solvers.problem import Hardware, Problem, Receiver
from solvers.proof import Witness, proved_bound
from tests.helpers import QUICK
from tests.support.instances import paper_problem, varied_cells

LONE = Receiver(sinr=2.0, harvest=0.0, efficiency=1.0, antenna_noise=0.1, circuit_noise=0.4)


def lone_witness(error):
    return {0: Witness(np.array([0]), np.array([[1.0], [0.0]]), np.zeros(0), np.full((2, 1, 1, 2), [error, 0j]))}


def test_a_lone_pair_has_the_bound_of_its_closed_form():
    problem = Problem(np.array([[[3.0, 0j]]]), np.array([[1.0]]), (LONE,))
    optimum = 2 * 0.5 / (3 - 1) ** 2
    assert proved_bound(problem, lone_witness(-1)) == pytest.approx(optimum)
    assert proved_bound(problem, lone_witness(0)) == pytest.approx(optimum * 4 / 9)
    assert proved_bound(problem, lone_witness(-2.5)) == pytest.approx(optimum), "an error outside the ball is no help"
    for cap, bound in ((0.99, np.inf), (1.01, optimum)):
        assert proved_bound(replace(problem, hardware=(Hardware(cap * optimum),)), lone_witness(-1)) == pytest.approx(
            bound
        )


@pytest.mark.parametrize("seed", range(12))
def test_no_witnesses_prove_more_than_the_optimum(seed):
    problem, random = varied_cells(seed), np.random.default_rng(seed)
    optimum = find_reference(problem, "fast").power or np.inf
    own_gains = np.linalg.norm(problem.channels[np.arange(len(problem.owners)), problem.owners], axis=1) ** 2
    prices, witnesses = random.random((2, len(own_gains))) / own_gains, {}
    for tx in range(problem.pairs):
        view = problem.cell_view(tx)
        antennas = random.random(0 if view.may_reduce else problem.antennas) / 100
        witnesses[tx] = Answerer(Links.of(view), True).answer(prices[:, list(view.reached)], antennas).witness
    forged = {tx: replace(each, errors=each.errors * 5 * complex_gaussian(random, 1)) for tx, each in witnesses.items()}
    assert 0 < proved_bound(problem, witnesses) <= optimum * (1 + 1e-6) >= proved_bound(problem, forged)


def test_a_tx_that_is_left_out_spoils_the_proof():
    setup = emulator.load("lossy", QUICK | {"agents.algorithm": "prices"})
    result = emulator.run(setup)
    assert proved_bound(setup.problem, result.proof.witnesses) == pytest.approx(result.proof.bound_mw)
    assert proved_bound(setup.problem, {tx: each for tx, each in result.proof.witnesses.items() if tx}) == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_search_and_the_relaxation_give_one_answer(seed):
    links = Links.of(paper_problem(seed, 5, 5).cell_view(0))
    prices = np.random.default_rng(seed).random((2, 5)) * [[10.0 ** -(seed % 3)], [0.1]]
    prices[0, 0] = 1
    searched, solved = (Answerer(links, is_repeated).answer(prices, np.zeros(0)) for is_repeated in (False, True))
    least, largest = links.worst_gains(np.linalg.eigh(searched.matrices[0]).eigenvectors[:, -1:].T)
    earned = least[0, 0] / links.view.receiver.sinr - prices[0, 1:] @ largest[0, 1:] + prices[1] @ least[0]
    assert (
        searched.theta == pytest.approx(solved.theta, rel=1e-4) and 0.9 * solved.theta < earned <= solved.theta + 1e-9
    )
