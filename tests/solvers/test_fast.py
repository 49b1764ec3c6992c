import numpy as np
import pytest

import emulator
from solvers.backends import Backend
from solvers.base import Verdict
from solvers.conic import ConicLocal, ConicPower
from solvers.design.recovery import Refinement
from solvers.fast import FastCentral, FastLocal, FastPower, WhitenedLocal, interior
from solvers.interfaces import Coupling
from solvers.links import Links, links_of
from solvers.residuals import shortfall
from solvers.scaling import local_units
from tests.helpers import QUICK, reference_setup, run, some_channels
from tests.support import textbook
from tests.support.instances import paper_problem
from tests.support.ordinary import draw_case, draw_problem
from tools.accuracy import compare


def posed(links, seed):
    random, units = np.random.default_rng(seed), local_units(links)
    return random.uniform(0.5, 20, len(units)) * links.lone_power / units**2, random.uniform(
        -0.1, 0.5, len(units)
    ) * units


@pytest.mark.parametrize(
    "name", ["single", "four_pairs", "ellipsoids", "perfect_csi", "faint_cross_links", "chain", "noise_limited"]
)
def test_local_solves_match_clarabel_cold_warm_and_with_a_rank_cost(name):
    links = Links.of(reference_setup(name).problem.view(0))
    fast, conic = FastLocal(links), ConicLocal(links)
    direction = some_channels(links.dimension)
    tilted = 2 * np.eye(links.dimension) - np.outer(direction, direction.conj()) / np.vdot(direction, direction)
    for seed, cost in enumerate([None, None, tilted]):
        ours, theirs = (solver.solve(*posed(links, seed), cost) for solver in (fast, conic))
        assert ours.power == pytest.approx(theirs.power, rel=1e-3, abs=1e-4 * links.lone_power)
        assert ours.values / local_units(links) == pytest.approx(theirs.values / local_units(links), abs=5e-4)
        assert np.trace(fast.matrix()).real == pytest.approx(ours.power)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_reduction_to_the_span_is_exact():
    view = paper_problem(3, pairs=2, antennas=5).view(0)
    links = Links.of(view)
    full_size = textbook.LocalProblem(view, solver="CLARABEL").solve(*posed(links, 0))
    assert links.dimension == 2
    assert FastLocal(links).solve(*posed(links, 0)).values == pytest.approx(full_size[0], abs=1e-4)


@pytest.mark.parametrize("seed", range(28))
def test_varied_problems_agree_with_clarabel(seed):
    outcome = compare(seed, most_pairs=4, most_antennas=4)
    assert outcome.fast_is_right and not outcome.fallbacks, outcome


def test_the_banded_solve_of_many_sparse_pairs_matches_clarabel():
    links = links_of(
        emulator.load(
            "campus", {"system.pairs": 25, "system.antennas": 2, "channel.interference_range": "19 m"}
        ).problem
    )
    assert FastCentral(links).solve().power == pytest.approx(Backend("clarabel").central(links).solve().power, rel=1e-5)


@pytest.mark.parametrize("interference", [0.02, 0.5])
def test_power_control_matches_clarabel_and_knows_when_it_is_infeasible(interference):
    coupling = Coupling.of_links(links_of(paper_problem(0, 3)))
    intake = np.random.default_rng(0).uniform(1, 2, 9) * np.where(coupling.tx == coupling.rx, 1, interference)
    surplus = intake * np.where(coupling.tx == coupling.rx, 10**-0.5, -1.2)
    fast, conic = (solver(coupling).solve(surplus, intake) for solver in (FastPower, ConicPower))
    assert (fast is None) == (conic is None) == (interference == 0.5)
    assert fast is None or fast == pytest.approx(conic, rel=1e-5)


def test_infeasibility_is_proved_without_help():
    assert FastCentral(links_of(reference_setup("infeasible").problem)).solve().verdict is Verdict.INFEASIBLE


def test_what_the_fast_solver_cannot_vouch_for_goes_to_clarabel_and_is_counted(monkeypatch):
    expected = run("ideal")
    for module in ("local", "central", "cells", "power"):
        monkeypatch.setattr(f"solvers.fast.{module}.run", lambda *_, **__: interior.FAILED)
    monkeypatch.setattr("solvers.fast.single_beam.SingleBeam.solve", lambda *_: None)
    result = run("ideal")
    assert (result.status, result.reference.solver) == ("converged", "clarabel")
    assert result.solver.fallbacks == result.solver.solves + 2  # and the reference and one power control
    assert result.design.power_mw == pytest.approx(expected.design.power_mw, rel=1e-5)


def test_a_result_does_not_depend_on_what_ran_before():
    first = run(seed=4).to_json()
    emulator.solve(reference_setup("ellipsoids", QUICK))
    run(seed=5, system__pairs=3)
    assert run(seed=4).to_json() == first


def test_the_rank_cost_leaves_a_rank_one_matrix_alone_and_taxes_the_rest():
    assert Refinement(1.1).cost(np.diag([1.0, 0])) == pytest.approx(np.eye(2))
    assert Refinement(1.1).cost(np.diag([1.0, 0.5])) == pytest.approx(np.diag([1, 1.05]))


def test_a_central_problem_that_fails_at_the_guessed_powers_is_solved_at_larger_ones():
    case = draw_problem(np.random.default_rng([100770, 11]))
    backend = Backend("fast")
    links = links_of(case.setup().problem)
    relaxation = backend.central(links).solve()
    assert relaxation.verdict is Verdict.SOLVED and backend.fallbacks == 0
    assert shortfall(links, relaxation.matrices) < 1e-5


@pytest.mark.parametrize("seed", [101413, 101447])
def test_local_problems_with_60_db_between_links_need_no_clarabel(seed):
    result = emulator.run(draw_case(seed).setup())
    assert result.status == "converged" and result.solver.fallbacks == 0


def test_a_local_problem_that_needs_a_million_lone_powers_has_its_closed_form():
    """One antenna and no error: the SINR target alone sets the power, at whatever interference is chosen."""
    problem = emulator.build({"system": {"antennas": 1, "harvest_target": "0 mW"}, "channel.error_radius": 0}).problem
    links, rx = Links.of(problem.view(0)), problem.receivers[0]
    per_mw, weight = rx.sinr / links.gains[0], 100 / (links.gains[0] * rx.demand)
    centres = np.array([0, 0, 1e6 * rx.demand, 0])
    power = Backend("fast", most_work=0).local(links).solve(weight * np.array([1e-20, 1e-20, 1, 1]), centres).power
    assert power == pytest.approx(per_mw * (centres[2] - per_mw / weight + rx.antenna_noise + rx.circuit_noise), 1e-4)


@pytest.mark.parametrize("name", ["four_pairs", "ellipsoids", "perfect_csi", "near_far"])
def test_whitening_changes_no_answer(name):
    links = Links.of(reference_setup(name).problem.view(0))
    for seed, cost in enumerate([None, np.diag(1.0 + np.arange(links.dimension)).astype(complex)]):
        plain, whitened = FastLocal(links), WhitenedLocal(links)
        (values, power), found = (each.solve(*posed(links, seed), cost) for each in (plain, whitened))
        assert found.power == pytest.approx(power, rel=1e-3)
        assert (found.values - values) / local_units(links) == pytest.approx(0, abs=1e-3)
        assert whitened.matrix() == pytest.approx(plain.matrix(), abs=2e-3 * power)
