import cvxpy as cp
import numpy as np
import pytest

import emulator
from solvers.central import find_reference
from tests.helpers import EXPECTED, reference_setup
from tests.support import textbook
from tests.support.instances import paper_problem

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.parametrize("solver", ["clarabel", "fast"])
@pytest.mark.parametrize("name", EXPECTED)
def test_solve_finds_the_known_optimum(name, solver):
    result = emulator.solve(reference_setup(name, {"reference.solver": solver, "design.method": "gaussian"}))
    optimum, rank_one = EXPECTED[name].values()
    assert (result.reference.solver, result.solver.fallbacks) == (solver, 0)
    if optimum is None:
        assert (result.status, result.design, result.reference.power_mw) == ("infeasible", None, None)
        assert "sinr_target" in result.reason
    else:
        assert result.status == "converged"
        assert result.reference.power_mw == pytest.approx(optimum, rel=1e-5)
        assert result.reference.rank_one == rank_one
        assert -1e-5 < result.design.excess < (1e-4 if rank_one else 0.2)


def quadratic_forms(matrix, channel):
    column = channel[:, None]
    return matrix @ column, cp.real(column.conj().T @ matrix @ column)


def psd(blocks):
    matrix = cp.bmat(blocks)
    return (matrix + matrix.H) / 2 >> 0


def literal_optimum(problem, inverse_split):
    """The LMIs as the paper prints them, with B = I / radius^2; or with a = 1 / rho and b = 1 / (1 - rho)."""
    pairs, antennas = problem.pairs, problem.antennas
    matrices = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(pairs)]
    upper, lower, lam, mu = (cp.Variable((pairs, pairs), nonneg=True) for _ in range(4))
    constraints = [matrix >> 0 for matrix in matrices]
    for i, rx in enumerate(problem.receivers):
        for j, matrix in enumerate(matrices):
            shape = np.eye(antennas) / problem.radii[i, j] ** 2
            side, corner = quadratic_forms(matrix, problem.channels[i, j])
            constraints += [
                psd([[lam[i, j] * shape - matrix, -side], [-side.H, upper[i, j] - corner - lam[i, j]]]),
                psd([[matrix + mu[i, j] * shape, side], [side.H, corner - lower[i, j] - mu[i, j]]]),
            ]
        nu, split = cp.Variable(nonneg=True), cp.Variable((1, 1), nonneg=True)
        side, corner = (each / rx.sinr for each in quadratic_forms(matrices[i], problem.channels[i, i]))
        corner = corner - (cp.sum(upper[i]) - upper[i, i]) - rx.antenna_noise - nu
        body = matrices[i] / rx.sinr + nu * np.eye(antennas) / problem.radii[i, i] ** 2
        intake = cp.sum(lower[i]) + rx.antenna_noise
        if inverse_split:
            # a is in the hundreds, which Clarabel resolves only as 100 times a variable of about one.
            hundreds, b = cp.Variable(), cp.Variable()
            a = 100 * hundreds
            constraints += [
                cp.inv_pos(hundreds) / 100 + cp.inv_pos(b) <= 1,
                psd([[corner - a * rx.circuit_noise, side.H], [side, body]]),
                rx.efficiency * intake >= b * rx.harvest,
            ]
        else:
            delta, zeros, root = np.sqrt([[rx.circuit_noise]]), np.zeros((1, antennas)), np.sqrt(rx.harvest)
            constraints += [
                psd([[split, delta, zeros], [delta, corner, side.H], [zeros.T, side, body]]),
                cp.bmat([[rx.efficiency * (1 - split[0, 0]), root], [root, intake]]) >> 0,
            ]
    return cp.Problem(cp.Minimize(sum(cp.real(cp.trace(each)) for each in matrices)), constraints).solve("CLARABEL")


@pytest.mark.parametrize("seed", [0, 1])
def test_the_literal_compact_and_inverse_forms_have_one_optimum(seed):
    problem = paper_problem(seed, pairs=2, antennas=3)
    others = [literal_optimum(problem, False), literal_optimum(problem, True)]
    others.append(textbook.central_problem(problem).solve("CLARABEL"))
    assert others == pytest.approx([find_reference(problem, "clarabel").power] * 3, rel=1e-5)


@pytest.mark.parametrize("antennas", [1, 3, 256])
def test_a_lone_pair_spends_what_the_closed_form_says(antennas):
    setup = emulator.build({"system.pairs": 1, "system.antennas": antennas, "system.antenna_noise": "0 mW"})
    rx = setup.problem.receivers[0]
    needed = rx.sinr * rx.circuit_noise + rx.harvest / rx.efficiency
    gain = (np.linalg.norm(setup.problem.channels) - 0.1) ** 2
    assert emulator.solve(setup).design.power_mw == pytest.approx(needed / gain, rel=1e-7)
    assert emulator.run(setup).design.power_mw == pytest.approx(needed / gain, rel=1e-7)


def test_without_a_harvest_target_one_antenna_is_classic_power_control():
    gains = np.array([[1.0, 0.05], [0.02, 2.0]])
    keys = {"system.harvest_target": "0 mW", "channel.error_radius": 0}
    setup = emulator.build(keys, channels=np.sqrt(gains)[..., None])
    rx = setup.problem.receivers[0]
    surplus = np.where(np.eye(2), gains / rx.sinr, -gains)
    powers = np.linalg.solve(surplus, np.full(2, rx.antenna_noise + rx.circuit_noise))
    assert emulator.run(setup).design.power_mw == pytest.approx(powers.sum(), rel=1e-6)


def test_auto_keeps_clarabel_for_small_systems_only():
    assert find_reference(paper_problem(0, 2), "auto").solver == "clarabel"
    assert find_reference(emulator.load("campus").problem, "auto").solver == "fast"
