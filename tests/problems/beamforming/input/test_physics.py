"""Harvesters, Gaussian errors and 3GPP path loss."""

import numpy as np
import pytest
from scipy import stats

import emulator
from solvers.channels import complex_gaussian
from solvers.outage import sampled_outage
from solvers.path_loss import IndoorOffice, StreetCanyon
from solvers.problem import Design
from tests.helpers import QUICK, complaint

LOGISTIC = {"model": "logistic", "saturation": "24 mW", "steepness": "150 /W", "midpoint": "14 mW"}


def test_a_logistic_harvester_gives_its_target_from_the_worst_input():
    setup = emulator.build(QUICK | {"system.harvester": LOGISTIC, "system.harvest_target": ["1 mW", "20 mW"]})
    design, h = emulator.run(setup).design, setup.problem.channels
    swing = 0.1 * np.linalg.norm(design.beams, axis=1)
    least = np.maximum(np.abs(np.einsum("ijn,jn->ij", h.conj(), design.beams)) - swing, 0) ** 2
    watts = (1 - design.split_ratios) * least.sum(axis=1) / 1e3
    output = 24 * (1 - np.exp(-150 * watts)) / (1 + np.exp(-150 * (watts - 0.014)))
    assert 10 * np.log10(output) == pytest.approx(design.worst_harvest_dbm, abs=1e-5)
    assert np.min(output / [1, 20]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("keys", [{}, {"reference.solver": "none"}, {"system.receivers_per_tx": 2}])
def test_a_target_at_saturation_is_infeasible(keys):
    keys = keys | {"system.harvester": LOGISTIC, "system.harvest_target": "24 mW", "design.baselines": ["mrt"]}
    result = emulator.run(emulator.build(keys | {"design.non_robust": True}))
    assert result.status == "infeasible" and "saturates at 24 mW" in result.reason
    assert result.baselines["mrt"].power_mw is None


def test_constants_in_mixed_units_are_refused():
    mixed = {"model": "logistic", "saturation": "20 mW", "steepness": "6400 /W", "midpoint": "0.003 W"}
    assert "5.49 times" in complaint({"system.harvester": mixed})


def test_a_measured_line_is_the_linear_harvester_and_replays_from_its_folder(tmp_path):
    (tmp_path / "curve.csv").write_text("input (dBm),efficiency (%)\n-20,40\n0,40\n20,40\n")
    measured = emulator.build(QUICK | {"system.harvester.file": tmp_path / "curve.csv"})
    result = emulator.run(measured, out=tmp_path / "run")
    linear = emulator.solve(emulator.build(QUICK | {"system.harvest_efficiency": 0.4}))
    assert result.reference.power_mw == pytest.approx(linear.reference.power_mw, rel=1e-9)
    (tmp_path / "curve.csv").unlink()
    assert emulator.run(tmp_path / "run/scenario.toml").to_json() == result.to_json()


def test_a_target_below_the_first_point_needs_that_points_input(tmp_path):
    (tmp_path / "curve.csv").write_text("in_mW,out_mW\n1,0.5\n10,4\n")
    setup = emulator.build(QUICK | {"system.harvester.file": tmp_path / "curve.csv", "system.harvest_target": "1 uW"})
    assert emulator.run(setup).design.worst_harvest_dbm.min() == pytest.approx(10 * np.log10(0.5), abs=1e-4)


@pytest.mark.parametrize(("method", "dimensions"), [("ball", 4), ("span", 1)])
def test_the_balls_hold_a_receivers_errors_with_the_chance_that_was_asked(method, dimensions):
    radii = emulator.build(
        {"system.pairs": 3, "channel": {"error_variance": 0.002, "outage_method": method}}
    ).problem.radii
    assert stats.chi2.cdf(2 * radii**2 / 0.002, 2 * dimensions).prod(axis=1) == pytest.approx([0.95] * 3)


@pytest.mark.parametrize("served", [1, 2])
def test_the_sampled_outage_is_that_of_whole_channels_drawn_one_by_one(served):
    keys = {"system.receivers_per_tx": served, "system.sinr_target": "0 dB", "channel.error_variance": 0.002}
    setup = emulator.build(QUICK | keys | {"design.non_robust": True})
    result, problem, random = emulator.solve(setup), setup.problem, np.random.default_rng(1)
    assert result.outage.highest == result.outage.sampled.max() < result.outage.allowed == 0.05
    design = Design(1.02 * result.non_robust.beams, np.maximum(result.non_robust.split_ratios, 0.01))
    true = problem.channels + np.sqrt(0.002) * complex_gaussian(random, 20_000, *problem.channels.shape)
    gains = np.abs(np.einsum("dibn,bn->dib", true[:, :, problem.owners].conj(), design.beams)) ** 2
    signal, total, split = np.diagonal(gains, axis1=1, axis2=2), gains.sum(axis=2), design.split_ratios
    missed = (signal < total - signal + 1e-5 / split) | (0.25 * (1 - split) * total < 10**-0.5)
    assert missed.mean() > 0.1
    assert sampled_outage(problem, setup.variances, design, random)[0] == pytest.approx(missed.mean(axis=0), abs=0.02)


@pytest.mark.parametrize(
    ("name", "ground", "sight", "loss"),
    [
        ("inh", 10, "always", 63.7630),
        ("inh", 10, "never", 73.1894),
        ("umi", 100, "always", 88.4122),
        ("umi", 100, "never", 107.9432),
    ],
)
def test_path_losses_are_the_test_values_of_ns_3(name, ground, sight, loss):
    channel = {"path_loss": name, "frequency": "5 GHz", "line_of_sight": sight, "shadowing": False}
    channel |= {"tx_positions": [[0, 0]], "rx_positions": [[ground, 0]], "antenna_gain": "3 dB"}
    setups = [emulator.build({"channel": channel, "system.antennas": 1024, "seed": seed}) for seed in range(40)]
    gain = np.mean([np.abs(each.problem.channels) ** 2 for each in setups])
    assert 3 - 10 * np.log10(gain) == pytest.approx(loss, abs=0.06)
    model = IndoorOffice(5, 3, 1.5) if name == "inh" else StreetCanyon(5, 10, 1.5)
    assert model.loss(np.array(ground), sight == "always") == pytest.approx(loss, abs=1e-4)


def test_the_street_canyon_turns_to_40_db_a_decade_at_its_breakpoint():
    before, after, far, farther = StreetCanyon(5, 10, 1.5).loss(np.array([299.99, 300.01, 450, 4500]), True)
    assert after == pytest.approx(before, abs=0.01) and farther - far == pytest.approx(40, abs=0.01)


def test_shadows_and_lines_of_sight_have_the_standards_statistics():
    channel = {"path_loss": "umi", "frequency": "2 GHz", "tx_positions": [[0, 0]] * 20, "rx_positions": [[36, 0]] * 20}

    def levels(**keys):
        problem = emulator.build({"channel": channel | keys, "system.antennas": 64}).problem
        return 10 * np.log10(np.mean(np.abs(problem.channels) ** 2, axis=2))

    for sight, spread in (("always", 4), ("never", 7.82)):
        assert np.std(levels(line_of_sight=sight) - levels(line_of_sight=sight, shadowing=False)) == pytest.approx(
            spread, rel=0.1
        )
    in_sight = levels(shadowing=False) == levels(shadowing=False, line_of_sight="always")
    assert in_sight.mean() == pytest.approx(0.5 + 0.5 / np.e, abs=0.06)


def test_the_stored_positions_give_the_same_layout(tmp_path):
    first = emulator.load("sensors", QUICK)
    emulator.run(first, out=tmp_path / "run")
    file = tmp_path / "run/positions.csv"
    again = emulator.load("sensors", {"channel.tx_positions": file, "channel.rx_positions": file, "seed": 5})
    assert (again.layout.rx == first.layout.rx).all() and (again.layout.tx == first.layout.tx).all()
