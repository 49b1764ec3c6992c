import numpy as np
import pytest

from solvers.backends import Backend
from solvers.conic import ConicLocal
from solvers.fast import FastLocal
from solvers.fast.single_beam import SingleBeam
from solvers.links import Links
from solvers.matrices import is_rank_one
from tests.helpers import some_channels
from tests.solvers.test_fast import posed
from tests.support.instances import paper_problem, varied_problem


def objective(solver, solution, weights, centres, cost=None):
    matrix = solver.matrix()
    return np.trace(matrix if cost is None else cost @ matrix).real + weights @ (solution.values - centres) ** 2 / 2


def test_a_beam_that_it_vouches_for_is_the_optimum_over_all_matrices():
    vouched = declined = 0
    for seed in range(150):
        links = Links.of(varied_problem(seed, 6, 6).view(0))
        if not (SingleBeam.suits(links) and links.has_floor[0]):
            continue
        weights, centres = posed(links, seed)
        single, general = SingleBeam(links), FastLocal(links)
        ours, theirs = single.solve(weights, centres), general.solve(weights, centres)
        declined += not is_rank_one(general.matrix())
        if ours:
            vouched += 1
            expected = objective(general, theirs, weights, centres)
            assert objective(single, ours, weights, centres) == pytest.approx(expected, rel=1e-6), seed
    assert vouched > 25 and declined > 2


def test_it_never_vouches_where_two_beams_are_better():
    better = 0
    for seed in range(60):
        links = Links.of(paper_problem(seed, 6).view(0))
        weights, centres = posed(links, seed)
        centres[:10] += 3 * links.lone_power  # every victim wants to be fed
        general = FastLocal(links)
        general.solve(weights, centres)
        strengths = np.linalg.eigvalsh(general.matrix())
        if strengths[-2] > 0.01 * strengths[-1]:
            better += 1
            assert SingleBeam(links).solve(weights, centres) is None
    assert better > 10


@pytest.mark.parametrize("stiffness", [1, 1e3])
def test_it_matches_clarabel_with_a_rank_cost_and_at_a_null(stiffness):
    links = Links.of(paper_problem(2, 3).view(0))
    direction = some_channels(links.dimension)
    cost = 2 * np.eye(links.dimension) - np.outer(direction, direction.conj()) / np.vdot(direction, direction)
    weights, centres = np.array([stiffness, stiffness, 1, 1, 50, 50.0]), np.array([0, 0, 0, 0, 0.1, 0.2])
    single, conic = SingleBeam(links), ConicLocal(links)
    ours, theirs = (solver.solve(weights, centres, cost) for solver in (single, conic))
    assert ours.values == pytest.approx(theirs.values, abs=1e-4)
    leaks = np.einsum("ka,ab,kb->k", links.channels.conj(), single.matrix(), links.channels).real[1:]
    assert (leaks.min() < 1e-12) == (stiffness > 1)


def test_the_backend_goes_from_single_beams_to_matrices_and_back():
    links = Links.of(paper_problem(0, 6).view(0))
    solver, general, ranks = Backend("fast").local(links), FastLocal(links), []
    for feeding in (0, 0, 5, 5, 0, 0):
        weights, centres = np.ones(12), np.array([1] * 5 + [0] * 5 + [0.1, 0.2]) + feeding * (np.arange(12) < 10)
        assert solver.solve(weights, centres).values == pytest.approx(general.solve(weights, centres).values, abs=1e-3)
        assert solver.matrix() == pytest.approx(general.matrix(), abs=1e-3)
        ranks.append(np.linalg.matrix_rank(solver.matrix(), 1e-14))
    assert ranks[1] == ranks[-1] == 1 < ranks[3]


def test_it_starts_from_a_matrix_of_one_beam_and_waits_at_one_of_two():
    links = Links.of(paper_problem(2, 3).view(0))
    weights, centres = np.array([1, 1, 1, 1, 50, 50.0]), np.array([0, 0, 0, 0, 0.1, 0.2])
    single, beam = SingleBeam(links), some_channels(links.dimension) * (np.arange(links.dimension) > 0)
    matrix = np.outer(beam, beam.conj())
    single.start_from(np.asfortranarray(matrix))
    single.start_from(0 * matrix)
    assert single.matrix() == pytest.approx(matrix)
    assert single.solve(weights, centres)
    single.start_from(matrix + 0.1 * np.eye(len(beam)))
    assert single.solve(weights, centres) is None
