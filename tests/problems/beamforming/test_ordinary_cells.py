from random import Random

import pytest

import emulator
from tests.support.instances import varied_cells
from tests.support.ordinary import draw_case, draw_cells
from tools import soak
from tools.accuracy import compare


@pytest.mark.parametrize("seed", range(6))
def test_the_two_solvers_agree(seed):
    assert compare(seed, varied_cells).fast_is_right


def test_a_cap_with_a_high_price_is_not_taken_for_a_bias():
    result = emulator.run(draw_case(14, draw_cells).setup())
    assert result.status == "converged" and result.design.excess < 1e-4


def test_a_local_problem_with_many_active_bounds_does_not_stall_the_run():
    case = draw_case(292, draw_cells).with_keys({"stop.tolerance": 1e-5, "reference.solver": "none"})
    result = emulator.run(case.setup())
    assert result.status == "converged" and result.design.power_mw == pytest.approx(509.797, rel=1e-4)


@pytest.mark.parametrize("seed", [2430, 2571])
def test_the_room_under_a_dear_cap_shrinks_until_it_costs_about_a_tolerance(seed):
    result = emulator.run(soak.draw_case(seed).setup())
    assert result.status == "converged" and result.design.excess < 3e-4


def test_the_room_under_a_cheap_cap_grows_where_no_design_is_found():
    result = emulator.run(soak.draw_case(2230).setup())
    assert result.status == "converged" and result.design.excess < 1e-4


def test_a_solver_that_fails_where_nobody_decodes_looks_for_no_conflict_of_sinr_targets():
    result = emulator.solve(soak.draw_scenario(Random(3054)).setup())
    assert result.status == "infeasible" and "max_power" in result.reason


def test_room_above_the_sinr_targets_gives_a_design_where_more_power_is_of_no_use():
    result = emulator.run(soak.draw_case(5617).setup())
    assert result.status == "converged" and result.design.excess < 2e-4
