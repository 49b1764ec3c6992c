"""Gaussian errors: the proved balls, the sampled ones, and what may be said of either."""

import shutil

import numpy as np
import pytest
from scipy import stats

import emulator
from solvers import outage
from tests.helpers import QUICK, ROOT, complaint

INDOOR = ROOT / "tests" / "scenarios" / "faults" / "indoor.toml"
ERRORS = QUICK | {"channel.relative_variance": "-20 dB", "channel.outage": "10%", "system.sinr_target": "15 dB"}
LONE = QUICK | {"channel.error_variance": 0.01, "channel.outage": "10%", "system.harvest_target": "0 mW"}
LONE |= {"system.antenna_noise": "0 mW", "system.circuit_noise": "1 mW", "system.sinr_target": "0 dB"}
H = np.full((1, 1, 4), 0.5 + 0j)


def true_outage(power):
    """Of one beam along a unit channel: 2 |1 + e|^2 / v is chi-squared, with the noncentrality 2 / v."""
    return stats.ncx2.cdf(200 / power, 2, 200)


def lone(method, call=emulator.solve, **keys):
    return call(emulator.build(LONE | keys | ({"channel.outage_method": method} if method else {}), channels=H))


def test_the_default_ball_has_one_dimension_for_one_beam():
    assert lone(None).design.power_mw == pytest.approx((1 - np.sqrt(0.01 * np.log(10))) ** -2, rel=1e-6)
    assert lone("ball").design.power_mw == pytest.approx((1 - np.sqrt(0.01 * stats.gamma.isf(0.1, 4))) ** -2, rel=1e-6)


@pytest.mark.parametrize("keys", [{}, {"call": emulator.run, "agents.algorithm": "gather"}])
def test_the_sampled_method_uses_the_outage_and_stays_within_it(keys):
    result = lone("sampled", **keys)
    assert result.status == "converged" and 0.07 < true_outage(result.design.power_mw) < result.outage.upper <= 0.1
    assert result.outage.confidence == 0.99 and abs(result.design.excess) < 1e-5


def test_a_calibration_that_fresh_draws_refute_is_no_success(monkeypatch):
    monkeypatch.setattr(outage, "tightest_scale", lambda *_: 0.3)
    result = lone("sampled")
    assert true_outage(result.design.power_mw) > 0.1 and result.status == "not_converged"


def test_the_upper_limit_is_clopper_and_pearsons():
    limit = stats.binomtest(30, 1000, alternative="less").proportion_ci(1 - 0.01 / 2).high
    assert outage.upper_limit(np.array([0.01, 0.03]), 1000) == pytest.approx(limit)


@pytest.mark.parametrize("algorithm", [None, "prices"])
def test_balls_without_a_design_do_not_make_the_problem_infeasible(algorithm):
    keys = ERRORS | {"channel.outage_method": "ball"} | ({"agents.algorithm": algorithm} if algorithm else {})
    result = (emulator.run if algorithm else emulator.solve)(emulator.load(INDOOR, keys))
    assert result.status == "no_design" and "may exist" in result.reason and not result.proof.infeasible


def test_cells_get_the_design_that_the_wider_balls_denied():
    span, sampled = (
        emulator.solve(emulator.load(INDOOR, ERRORS | {"channel.outage_method": each})) for each in ("span", "sampled")
    )
    assert span.outage.highest < 0.1 and sampled.design.power_mw < 602 < span.design.power_mw
    assert 0.06 < sampled.outage.highest < sampled.outage.upper <= 0.1


def test_what_cannot_be_sampled_is_refused():
    with pytest.raises(emulator.InputError, match="needs all channels in one place"):
        lone("sampled", emulator.run)
    assert "can confirm no less" in complaint(LONE | {"channel.outage_method": "sampled", "channel.outage": 1e-7})
    assert "this needs channel.error_variance" in complaint({"channel.outage_method": "span"})


def test_released_folders_mean_the_ball(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "sweep-3-gaussian", tmp_path / "sweep")
    shutil.copy(folder / "scenario.toml", tmp_path / "original.toml")
    rows = emulator.run_sweep(tmp_path / "original.toml", folder, workers=1, overrides={"sweep.realizations": 2}).rows
    for seed, power in enumerate(rows["design.power_mw"]):
        keys = {"seed": seed, "channel.outage_method": "ball"}
        assert emulator.solve(emulator.load(tmp_path / "original.toml", keys)).design.power_mw == pytest.approx(power)
    assert emulator.solve(folder / "scenario.toml").design.power_mw == pytest.approx(rows["design.power_mw"][0])
    run = ROOT / "tests" / "stored" / "solve-1-gaussian"
    assert emulator.solve(run / "scenario.toml").design.power_mw == pytest.approx(
        emulator.load_result(run).design.power_mw
    )
