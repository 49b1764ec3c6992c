"""The active set against Clarabel, and the learnt penalty and the fit of units against their formulas."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import fractional_matrix_power

from solvers.admm.metric import Metric
from solvers.convex.active import ActiveSet
from solvers.convex.conic import make_solver
from solvers.convex.least_squares import Design

CONES = ("ZeroConeT", (3,)), ("NonnegativeConeT", (12,))


def by_clarabel(quadratic, linear, rows, bounds):
    return make_solver(sparse.triu(quadratic), linear, sparse.csc_matrix(rows), bounds, CONES).solve()


def test_its_answers_are_clarabels_and_it_mostly_has_one():
    answered = 0
    for seed in range(10):
        random = np.random.default_rng(seed)
        rows, root, linear = random.normal(size=(15, 8)), random.normal(size=(8, 6)), 3 * random.normal(size=8)
        bounds = rows @ random.normal(size=8) + np.append(np.zeros(3), random.random(12))
        solver = ActiveSet(rows, np.arange(15) >= 3)
        assert solver.solve(root @ root.T, linear, bounds) is None
        for _ in range(6):
            linear = linear + 0.5 * random.normal(size=8)
            found, truth = solver.solve(root @ root.T, linear, bounds), by_clarabel(root @ root.T, linear, rows, bounds)
            solver.start_from(found or truth)
            if found:
                answered += 1
                assert np.r_[found.x, found.z] == pytest.approx(np.r_[truth.x, truth.z], abs=1e-4)
    assert answered >= 35


def test_it_has_no_answer_where_the_solution_is_not_unique():
    rows = np.vstack([np.eye(8)[:3], np.eye(8)[2:], -np.eye(8)[2:]])
    bounds, linear = np.append(np.zeros(3), np.ones(12)), np.eye(8)[4]
    solver = ActiveSet(rows, np.arange(15) >= 3)
    solver.start_from(by_clarabel(np.zeros((8, 8)), linear, rows, bounds))
    assert solver.solve(np.zeros((8, 8)), linear, bounds) is None


@pytest.mark.parametrize("is_separable", [False, True])
def test_a_whole_step_gives_the_penalty_with_c_x_c_equal_to_y(is_separable):
    """But for the drift, which takes 3% off the logarithms of its shape."""
    move, metric = np.random.default_rng(0).normal(size=(2, 4)), Metric(4, 1.0, is_separable)
    metric.learn(move, 1.0, np.zeros(2))
    values, prices = (np.outer(each, each) * (np.eye(4) if is_separable else 1) for each in move)
    ridge = 0.01 * np.mean(move**2) * np.eye(4)
    blocks = metric.power(1.0)
    shape = (np.diag(blocks.ravel()) if is_separable else blocks[0]) / metric.mean
    penalty = metric.mean * fractional_matrix_power(shape, 1 / 0.97)
    assert penalty @ (values + ridge) @ penalty == pytest.approx(prices + ridge, abs=1e-9)


@pytest.mark.parametrize("size", [30, 300])
def test_the_normal_equations_hold_for_each_set_of_weights(size):
    random = np.random.default_rng(size)
    matrix = sparse.random(2 * size, size, 2 / size, random_state=random)
    design, dense = Design(matrix, 0.01), matrix.toarray()
    for _ in range(2):
        weights, pushes = random.random(2 * size).round(1), random.normal(size=size)
        truth = np.linalg.solve(dense.T * weights @ dense + 0.01 * np.eye(size), pushes)
        assert design.normal_solver(weights)(pushes) == pytest.approx(truth, rel=1e-9)
