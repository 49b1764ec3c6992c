"""Newton's method on a cell's beams, against the interior-point method over its matrices."""

from unittest.mock import patch

import numpy as np
import pytest

import emulator
from solvers.backends import Backend
from solvers.base import Verdict
from solvers.cell import Cell
from solvers.cell_beams import costs
from solvers.cell_beams.objective import Objective
from solvers.cell_beams.solver import CellBeams, LoneCellBeams
from solvers.fast import FastCellCentral, FastCellLocal
from solvers.links import links_of
from tests.helpers import cli, complaint, some_channels

SYSTEMS = [
    {},
    {"system.harvest_target": "0 mW", "channel.error_radius": 0},
    {"system.sinr_target": ["5 dB", "none", "0 dB"] * 2, "channel.error_radius": 0.3},
    {"system.split_range": [0.2, 0.6], "system.max_power": "30 dBm"},
    {"system.split_range": [0.5, 0.5], "channel.model": "geometric", "system.harvest_target": "-40 dBm"},
]


def first_cell(seed, keys, transmitters=2, served=3, antennas=6):
    system = {"transmitters": transmitters, "receivers_per_tx": served, "antennas": antennas}
    return links_of(emulator.build({"seed": seed, "system": system} | keys).problem)[0]


def some_pulls(random, cell):
    """Some centres are negative, and some far from what the cell would choose."""
    units = cell.value_units
    centres = units * 10 ** random.uniform(-3, -1, len(units)) * random.choice([1, 1, 1, -1], len(units))
    return cell.unit / units**2 * 10 ** random.uniform(0, 2, len(units)), centres


@pytest.mark.parametrize("keys", SYSTEMS, ids=range(len(SYSTEMS)))
def test_what_it_accepts_is_the_optimum_over_matrices_and_that_is_most(keys):
    accepted = 0
    for seed in range(4):
        random, links = np.random.default_rng(seed), first_cell(seed, keys)
        ours, theirs = CellBeams(links), FastCellLocal(cell := Cell.alone(links))
        weights, centres = some_pulls(random, cell)
        for step in range(4):
            centres, root = centres * random.uniform(0.8, 1.2, len(centres)), some_channels(3, 6, 6, seed=step)
            cost = np.eye(6) + 0.1 * root @ root.conj().swapaxes(1, 2) if step == 2 else np.eye(6)[None].repeat(3, 0)
            if found := ours.solve(weights, centres, cost if step == 2 else None):
                accepted, truth = accepted + 1, theirs.solve(weights, centres, cost)
                totals = [
                    np.vdot(cost, solver.matrix()).real + weights @ (each.values - centres) ** 2 / 2
                    for solver, each in ((ours, found), (theirs, truth))
                ]
                assert totals[0] == pytest.approx(totals[1], rel=1e-6)
                assert found.values / cell.value_units == pytest.approx(truth.values / cell.value_units, abs=1e-3)
    assert accepted >= 12


@pytest.mark.parametrize("error", [0.3, 0.5])
def test_beams_are_refused_where_matrices_of_higher_rank_do_better(error):
    """Two beams cannot feed six victims as well as more can. At 0.3 they settle, on 7% more power."""
    keys = {"channel.relative_error": error, "system.sinr_target": "-10 dB"}
    links = first_cell(0, keys, transmitters=4, served=2, antennas=8)
    cell, victims = Cell.alone(links), 6
    weights = cell.unit / cell.value_units**2 * np.repeat([1e-6, 1e2, 1e-6], [victims, victims, 4])
    centres = 30 * cell.value_units * np.repeat([1, 1, 0], [victims, victims, 4])
    guarded, exact = Backend("fast").local(links), FastCellLocal(cell)
    found, truth = guarded.solve(weights, centres), exact.solve(weights, centres)
    assert found.power == pytest.approx(truth.power, rel=1e-4)
    assert np.linalg.eigvalsh(exact.matrix().sum(axis=0))[-3] > 1e-2 * truth.power
    assert CellBeams(links).solve(weights, centres) is None


def test_the_derivatives_are_those_of_the_objective():
    cell, random = Cell.alone(first_cell(0, {"system.max_power": "5 dBm"})), np.random.default_rng(0)
    objective, beams = Objective(cell), some_channels(3, 6) / 3
    objective.costs[[costs.WEIGHT, costs.KNEE, costs.TOLL]] = random.uniform(0.5, 2, (3, 13)) * [[1], [-1], [1]]
    objective.costs[costs.KNEE, objective.lower] = -30
    objective.set_unit(2.0)
    objective.at(beams, 0.1)
    gradient, hessian = objective.gradient(is_second_too=True), np.tril(objective.hessian())
    step = some_channels(3, 6, seed=1)
    step -= 1j * beams * (np.sum(beams.conj() * step, axis=1).imag / np.sum(np.abs(beams) ** 2, axis=1))[:, None]
    flat, ends = step.view(float).ravel(), []
    for sign in (1, -1):
        ends.append((objective.at(beams + sign * 1e-6 * step, 0.1), objective.gradient()))
    assert (ends[0][0] - ends[1][0]) / 2e-6 == pytest.approx(gradient @ flat, rel=1e-6)
    assert (ends[0][1] - ends[1][1]) / 2e-6 == pytest.approx((hessian + np.tril(hessian, -1).T) @ flat, abs=1e-4)


@pytest.mark.parametrize(
    "keys", [*SYSTEMS, {"system.max_power": "-10 dBm"}, {"system.sinr_target": "20 dB", "channel.relative_error": 0.2}]
)
def test_a_lone_cell_has_the_verdict_the_power_and_the_prices_of_its_relaxation(keys):
    links = first_cell(1, keys, transmitters=1, served=6, antennas=12)
    ours, theirs = LoneCellBeams(links).solve(), FastCellCentral([Cell.alone(links)]).solve()
    assert ours.verdict is theirs.verdict is not Verdict.FAILED
    assert ours.power == pytest.approx(theirs.power, rel=1e-6)
    assert ours.prices is None or ours.prices == pytest.approx(theirs.prices, abs=1e-4 * theirs.prices.max())


@pytest.mark.parametrize(("target", "error"), [("18 dB", 0), ("14 dB", 0.01), ("3 dB", 0.3)])
def test_the_proof_gets_through_at_a_high_target_and_at_a_large_error(target, error):
    """Rounding blurs the prices of the first, and the smoothing widens the gap of the second."""
    keys = {"system.sinr_target": target, "system.harvest_target": "0 mW", "channel.relative_error": error}
    for seed in range(3):
        links = first_cell(seed, keys, transmitters=1, served=5, antennas=6 if error < 0.1 else 16)
        truth = FastCellCentral([Cell.alone(links)]).solve()
        assert LoneCellBeams(links).solve().power == pytest.approx(truth.power, rel=1e-6) and truth.power


def test_only_solve_and_check_take_a_lone_cell_past_that_limit(tmp_path):
    """Energy beams count, so they take 16 receivers past it."""
    path = tmp_path / "big.toml"
    path.write_text("[system]\ntransmitters = 1\nreceivers_per_tx = 16\nantennas = 64\nenergy_beams = true")
    assert cli("check", path).returncode == 0
    for command in (["run", path], ["split", path, "--out", tmp_path / "parts"]):
        assert "Only `solve` takes more" in cli(*command).stderr
    system = {"transmitters": 1, "receivers_per_tx": 33, "antennas": 64}
    assert complaint({"system": system}).startswith("system.receivers_per_tx: a Tx would have 33 beams")


def test_solve_takes_a_lone_cell_past_the_limit_of_its_matrices():
    """With orthogonal channels and no error, each beam needs gamma (sigma^2 + delta^2) / |h|^2."""
    channels = 2 * np.linalg.qr(some_channels(20, 18))[0].T[:, None]
    keys = {"system.harvest_target": "0 mW", "channel.error_radius": 0}
    result = emulator.solve(setup := emulator.build(keys, channels=channels))
    assert result.status == "converged" and result.objective == pytest.approx(18 * 10**0.5 * 1.01e-5 / 4, rel=1e-5)
    with patch.object(CellBeams, "solve", return_value=None):
        failed = emulator.solve(emulator.build(keys, channels=channels))
    assert failed.status == "solver_failure" and "fewer receivers" in failed.reason
    with pytest.raises(emulator.InputError, match="Only `solve` takes more"):
        emulator.run(setup)
    assert "past the limit of 4096" in complaint(
        {"system": {"transmitters": 2, "receivers_per_tx": 12, "antennas": 24}}
    )
