"""The nine problems of `problems/`, whose optima Clarabel and SCS agree on, and others against CVXPY."""

import json
import re

import numpy as np
import pytest

import emulator
from solvers.cell import Cell
from solvers.cells.allocation import allocate_cells
from solvers.fast.cells import FastCellCentral, fast_powers
from solvers.fast.whitened import WhitenedCentral
from solvers.links import Links
from solvers.power_control import Member
from solvers.problem import Design, Hardware, Receiver
from tests.helpers import QUICK, REAL_FILES, REFERENCE, needs_real_files
from tests.support import textbook
from tests.support.worst_case import worst_cases

PROBLEMS = REFERENCE / "cells"
OPTIMA = {name: each["power_mw"] for name, each in json.loads((PROBLEMS / "expected.json").read_text()).items()}
FEASIBLE = [name for name, power in OPTIMA.items() if power]
LOSSY = {"network.loss": "20%", "network.latency": "10 ms", "network.jitter": "5 ms"}


def load(name, keys=None):
    return emulator.load(PROBLEMS / f"{name}.toml", QUICK | (keys or {}))


def assert_meets_every_limit(problem, design):
    """By a search over the errors, which shares nothing with the certificate."""
    sinr, intake = worst_cases(problem, Design(design.beams, design.split_ratios))
    for rx, receiver in enumerate(problem.receivers):
        assert sinr[rx] >= receiver.sinr * (1 - 2e-6) and intake[rx] >= receiver.harvest_input * (1 - 2e-6)
    for tx, hardware in enumerate(problem.hardware or ()):
        antennas = np.sum(np.abs(design.beams[problem.owners == tx]) ** 2, axis=0)
        assert antennas.sum() <= hardware.max_power and antennas.max() <= hardware.max_antenna_power


@pytest.mark.parametrize("solver", ["fast", "clarabel"])
@pytest.mark.parametrize("name", FEASIBLE)
def test_both_solvers_find_the_optimum(name, solver):
    result = emulator.solve(load(name, {"reference.solver": solver}))
    assert (result.status, result.reference.solver) == ("converged", solver)
    assert result.reference.power_mw == pytest.approx(OPTIMA[name], rel=1e-5)
    assert result.design.power_mw == pytest.approx(OPTIMA[name], rel=1e-5 if solver == "fast" else 2e-3)


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("name", FEASIBLE)
def test_the_tx_find_it_under_loss(name, schedule):
    setup = load(name, LOSSY | {"agents.schedule": schedule})
    result = emulator.run(setup)
    assert result.status == "converged" and result.design.power_mw == pytest.approx(OPTIMA[name], rel=1e-3)
    assert_meets_every_limit(setup.problem, result.design)


def test_a_tx_that_crashes_while_the_others_agree_still_commits_its_beams():
    end = emulator.run(load("uneven_cells", LOSSY)).time_s
    for early in (0.01, 0.03):
        crash = [{"kind": "crash", "tx": 2, "at": f"{end - early} s", "until": f"{end + 1} s"}]
        result = emulator.run(load("uneven_cells", LOSSY | {"fault": crash}))
        assert result.status == "converged" and result.design.power_mw == pytest.approx(
            OPTIMA["uneven_cells"], rel=1e-3
        )


def test_the_tx_can_solve_with_clarabel():
    result = emulator.run(load("separate_receivers", {"agents.solver": "clarabel"}))
    assert result.status == "converged" and result.design.power_mw == pytest.approx(
        OPTIMA["separate_receivers"], rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "key", "cap"), [("cap_too_low", "max_power", 0.2669), ("capped_cells", "max_antenna_power", 0.1)]
)
def test_a_cap_that_is_too_low_is_named_with_one_that_will_do(name, key, cap):
    keys = {"system.max_power": "1 W", "system.max_antenna_power": "1 W", f"system.{key}": f"{cap} mW"}
    result = emulator.run(load(name, keys | LOSSY))
    assert result.status == "infeasible" and f"within system.{key}, which" in result.reason and result.design is None
    enough = float(re.search(r"([\d.]+) mW .* would do", result.reason)[1])
    for share, status in ((1, "converged"), (0.85, "infeasible")):
        assert emulator.solve(load(name, keys | {f"system.{key}": f"{share * enough} mW"})).status == status


def test_the_tx_notice_a_low_cap_without_a_reference():
    for name in ("cap_too_low", "one_station"):
        result = emulator.run(load(name, {"reference.solver": "none", "system.max_power": "0.2669 mW"}))
        assert result.status == "infeasible" and "raise system.max_power" in result.reason


def test_a_cap_is_not_blamed_for_targets_that_conflict():
    result = emulator.solve(load("capped_cells", {"system.sinr_target": "30 dB"}))
    assert result.status == "infeasible" and "no power meets" in result.reason


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("split_range", [[0.05, 0.95], [0.5, 0.5], [0, 1e-6]])
def test_a_split_range_costs_what_cvxpy_finds(split_range):
    setup = load("two_cells", {"system.split_range": split_range, "system.circuit_noise": "-60 dBm"})
    for result in (emulator.solve(setup), emulator.run(setup)):
        ratios = result.design.split_ratios
        assert result.status == "converged" and split_range[0] <= ratios.min() and ratios.max() <= split_range[1]
    if split_range[0]:
        optimum = textbook.cell_problem(setup.problem).solve(solver="CLARABEL")
        assert result.reference.power_mw == pytest.approx(optimum, rel=1e-5) and optimum > 1.04 * OPTIMA["two_cells"]


def test_beams_come_from_matrices_of_higher_rank():
    keys = QUICK | {"system.receivers_per_tx": 2, "system.sinr_target": "0 dB", "channel.error_radius": 0.2}
    setups = (emulator.build(keys | {"seed": seed}) for seed in range(60))
    setup = next(each for each in setups if emulator.solve(each).reference.rank_one is False)
    by_eigenvector = emulator.build(keys | {"seed": setup.scenario.seed, "design.method": "eigenvector"})
    plain, central, agreed = emulator.solve(by_eigenvector), emulator.solve(setup), emulator.run(setup)
    assert agreed.status == "converged" and agreed.design.power_mw == pytest.approx(central.design.power_mw, rel=5e-3)
    assert plain.design is None or plain.design.power_mw > 1.002 * central.design.power_mw
    assert_meets_every_limit(setup.problem, agreed.design)


@needs_real_files
def test_a_public_file_runs_with_all_four_users():
    axes = ["rx_antenna", "antenna", "rx", "tx"]
    channel = {"file": REAL_FILES / "multicell_2bs_4ue_8ant.mat", "axes": axes, "convention": "transpose"}
    result = emulator.run(emulator.build(QUICK | LOSSY | {"channel": channel, "system.receivers_per_tx": 2}))
    assert result.status == "converged" and result.design.beams.shape == (4, 8)


@pytest.mark.parametrize("offered", [(1.0, 1.0), (0.5, 0.1)])
def test_a_solvers_error_at_a_cap_does_not_cost_the_design(offered):
    """Two Tx feed one harvester, which needs 2 mW. The first does so more cheaply, up to its cap of 1 mW."""
    hungry, content = (Receiver(0.0, need, 1.0, 0.0, 0.0) for need in (2.0, 1e-3))
    members = [Member([0], [hungry], Hardware(max_power=1.00001)), Member([1, 0], [content], Hardware())]
    columns = [offered[0] * np.array([[[0, 1.0, 1.0]]]), offered[1] * np.array([[[0, 0, 1.0, 1.0, 2.0]]])]

    def rough(control):
        return fast_powers(control) * [1, 1 - 1e-4 * (offered[0] < 1)] + [1e-4 * (offered[0] == 1), 0]

    found = allocate_cells(members, columns, rough)
    assert found.power == pytest.approx(3, rel=1e-3) and offered[0] * found.multiples[0] <= 1.00001


@pytest.mark.parametrize("caps", [{}, {"system.max_power": 0.98}, {"system.max_antenna_power": 0.9}])
def test_whitened_coordinates_give_the_same_optimum_and_prices(caps):
    keys = {"seed": 3, "system": {"transmitters": 2, "receivers_per_tx": 2, "antennas": 6, "sinr_target": "3 dB"}}
    free = emulator.solve(emulator.build(keys))
    loads = (np.abs(free.design.beams) ** 2).reshape(2, 2, -1).sum(axis=1)
    most = {"system.max_power": loads.sum(axis=1).max(), "system.max_antenna_power": loads.max()}
    problem = emulator.build(keys | {key: f"{share * most[key]} mW" for key, share in caps.items()}).problem
    cells = Cell.together([Links.of(problem.view(tx)) for tx in range(2)])
    plain, whitened = FastCellCentral(cells).solve(), WhitenedCentral(cells, 1.0, 1.0).solve()
    assert whitened.power == pytest.approx(plain.power, rel=1e-6)
    assert whitened.prices == pytest.approx(plain.prices, rel=1e-2, abs=1e-4)
    assert (plain.power > (1 + 1e-5) * free.reference.power_mw) == bool(caps)
