"""Scaling, certificates and the questions that an algorithm may ask, against closed forms."""

import cvxpy as cp
import numpy as np
import pytest

import emulator
from emulator import Part
from solvers.convex import penalised
from solvers.convex.certificates import proves_infeasible, proves_unbounded
from solvers.convex.proximal import ProximalSolver
from solvers.convex.units import Scaler
from tests.support.convex_problems import MORE_KINDS, draw, joined_by_cvxpy
from tests.support.disguises import DISGUISES, disguised


def solved(cost, *rules):
    return emulator.solve(emulator.build(parts=[Part(cp.Problem(cp.Minimize(cost), list(rules)))]))


def view_of(cost, x, *rules):
    part = Part(cp.Problem(cp.Minimize(cost), list(rules)), {"x": x})
    return emulator.build(parts=[part, part]).problem.views[0]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_other_units_give_the_same_scaled_program(unit):
    def scaled(unit):
        x = cp.Variable(3)
        cost = unit**0.5 * (cp.sum_squares(x / unit - [1, 5, 2]) + cp.norm1(x / unit))
        scaler = Scaler(view_of(cost, x, x <= 4 * unit, cp.sum(x) >= unit).program)
        return scaler.scaled(scaler.first())

    plain, other = scaled(1), scaled(unit)
    assert other.rows.toarray() == pytest.approx(plain.rows.toarray(), rel=0.02)
    assert other.bounds == pytest.approx(plain.bounds, rel=0.02, abs=1e-4)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_curved_cones_of_quantities_in_any_unit(unit):
    """Each is best where both halves of the budget are equal."""
    x, matrix = cp.Variable(2), cp.Variable((2, 2), symmetric=True)
    for cost, value in (
        (-cp.sum(cp.log(x)), -2 * np.log(unit)),
        (cp.sum(cp.inv_pos(x)), 2 / unit),
        (-cp.geo_mean(x, approx=False), -unit),
        (cp.sum(cp.power(x, -1.7, approx=False)), 2 * unit**-1.7),
    ):
        assert solved(cost, cp.sum(x) <= 2 * unit).objective == pytest.approx(value, rel=1e-6, abs=1e-7 * (unit == 1))
    assert solved(matrix[1, 1], matrix >> 0, matrix[0] == [1, unit]).objective == pytest.approx(unit**2, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_reference_of_exact_geometric_means(seed):
    """Under prices p, a Cobb-Douglas buyer spends the share w of the budget on each good."""
    random, x = np.random.default_rng(seed), cp.Variable(6)
    weights, prices = random.dirichlet(np.ones(6)), random.uniform(0.5, 5, 6)
    mean = cp.geo_mean(x, weights.tolist(), approx=False)
    best = mean.copy([cp.Constant(np.array(mean.w, dtype=float) * 10 / prices)]).value
    assert solved(-mean, prices @ x <= 10).objective == pytest.approx(-best, rel=1e-5)


@pytest.mark.parametrize("bound", [1e9, 1e15, 1e19])
def test_large_finite_bounds_count_only_where_they_bind(bound):
    x = cp.Variable(2)
    assert solved(cp.sum_squares(x - 3) + x[0], cp.abs(x) <= bound).objective == pytest.approx(2.75, rel=1e-7)
    assert solved(cp.norm1(x - 3) - x[0] * 2, x <= bound).objective == pytest.approx(-bound, rel=1e-7)


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("seed", range(len(MORE_KINDS)))
def test_the_reference_sees_through_a_disguise(seed, disguise):
    _, parts, _ = draw(seed, 3, [2, 5], MORE_KINDS)
    twins, factor = disguised(parts, disguise, np.random.default_rng(seed))
    sign = -1 if all(isinstance(each.problem.objective, cp.Maximize) for each in parts) else 1
    optimum = sign * factor * joined_by_cvxpy(parts).solve(cp.CLARABEL)
    assert emulator.solve(emulator.build(parts=twins)).objective == pytest.approx(optimum, rel=1e-6)


def test_a_certificate_must_hold_in_every_coefficient():
    x = cp.Variable()
    program = view_of(-x, x, x >= 2e9, 1e-9 * x <= 1).program
    is_inequality, origin = program.rows_in("NonnegativeConeT"), np.zeros(len(program.linear))

    def multipliers(*values):
        return np.place(found := np.zeros(len(is_inequality)), is_inequality, values) or found

    assert proves_infeasible(program, multipliers(1, 1e9), origin)
    assert not proves_infeasible(program, multipliers(1e-12, 0), origin)
    assert not proves_unbounded(program, origin + 1, multipliers(1, 0))
    rising = view_of(-x, x, x >= 2e9, x >= 0).program
    assert proves_unbounded(rising, origin + 1, multipliers(1, 1))


def test_without_a_certificate_infeasibility_is_only_suspected(monkeypatch):
    x = cp.Variable()
    assert solved(x, x >= 2, x <= 1).reason.startswith("The problem is infeasible")
    monkeypatch.setattr(penalised, "proves_infeasible", lambda *_: False)
    result = solved(x, x >= 2, x <= 1)
    assert (result.status, result.reference.status) == ("infeasible", "suspected infeasible")
    assert "suspected" in result.reason


def test_the_gradient_the_projection_and_the_proximal_step():
    x, rest = cp.Variable(2), cp.Variable()
    solver = ProximalSolver(view_of(cp.sum(cp.exp(x)) + cp.square(rest - x[0]) + rest**2, x, cp.norm(x) <= 5))
    assert solver.project([6, 8]) == pytest.approx([3, 4], abs=1e-5)
    for point in np.array([[0.5, -1], [3, 4]]):  # the second lies on the edge
        assert solver.gradient(point) == pytest.approx(np.exp(point) + point * [1, 0], rel=1e-4)
    found = solver.proximal([1, 1], 2.0, [0.5, 0])
    assert np.exp(found) + [found[0] - 0.5, 0] + 2 * (found - 1) == pytest.approx([0, 0], abs=1e-4)
