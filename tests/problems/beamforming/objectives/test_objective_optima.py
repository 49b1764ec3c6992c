"""Each objective against stored optima and closed forms, with worst cases from a second method."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import emulator
from solvers.ascent.relaxed import relaxed_optimum
from solvers.links import links_of
from solvers.problem import Design
from solvers.proof import proved_limit
from tests.helpers import REFERENCE, ROOT, some_channels
from tests.support.worst_case import worst_cases
from tools.bench_objectives import LOSSY, RATES, sum_rate

STORED = json.loads((REFERENCE / "objectives" / "expected.json").read_text())
WAYS = [
    (name, way)
    for name in STORED
    for way in ("solve", "gather", "prices", "resilient")
    if (name, way) != ("most_harvest", "resilient")
]
EXACT = {"channel.error_radius": 0, "system.antenna_noise": "0 mW", "system.circuit_noise": "0.01 mW"}


def result_of(setup_for, way):
    return (
        emulator.solve(setup_for({})) if way == "solve" else emulator.run(setup_for(LOSSY | {"agents.algorithm": way}))
    )


def built(keys, channels):
    return lambda more: emulator.build(keys | more, channels=channels)


def value_by_descent(problem, design):
    sinr, intake = worst_cases(problem, Design(design.beams, design.split_ratios))
    harvest, powers = intake * [rx.efficiency for rx in problem.receivers], np.sum(abs(design.beams) ** 2, axis=1)
    weights = np.array(problem.objective.weights)
    return {
        "power": lambda: weights[problem.owners] @ powers,
        "max_min_sinr": lambda: 10 * np.log10(min(sinr / [rx.sinr for rx in problem.receivers])),
        "max_min_harvest": lambda: 10 * np.log10(min(harvest / [rx.harvest for rx in problem.receivers])),
        "sum_harvest": lambda: weights @ harvest,
        "sum_rate": lambda: weights @ np.log2(1 + sinr),
    }[problem.objective.name]()


@pytest.mark.parametrize(("name", "way"), WAYS)
def test_the_stored_optima_are_reached_certified_and_bounded(name, way):
    path, (value, unit) = REFERENCE / "objectives" / f"{name}.toml", (STORED[name][key] for key in ("value", "unit"))
    result = result_of(lambda more: emulator.load(path, more), way)
    near = pytest.approx(value, abs=0.02) if unit == "dB" else pytest.approx(value, rel=2e-3)
    assert (result.status, result.objective_unit, result.objective) == ("converged", unit, near)
    assert value_by_descent(emulator.load(path).problem, result.design) == pytest.approx(result.objective, rel=1e-4)
    sign = 1 if result.goal.is_maximised else -1
    assert result.objective_bound == near and sign * (result.objective_bound / value - 1) > -1e-5


def test_a_stored_proof_of_a_level_can_be_checked_again(tmp_path):
    setup = emulator.load("fair")
    result = emulator.run(setup, out=tmp_path / "run")
    stored, level = emulator.load_result(tmp_path / "run"), 10 ** (result.objective / 10)
    limit = proved_limit(setup.problem, stored.proof.witnesses, level)
    assert level < limit < 1.002 * level and stored.to_json() == result.to_json()
    assert proved_limit(emulator.load("fair", {"seed": 2}).problem, stored.proof.witnesses, level) > 1.1 * level


@pytest.mark.parametrize("way", ["solve", "prices", "resilient"])
def test_the_fair_sinr_of_single_antennas_is_one_over_a_perron_root(way):
    """1 / rho(F + u 1^T / P), for the normalised cross gains F and noise u, and the cap P on the total."""
    channels = some_channels(3, 3, 1, seed=4) * (0.3 + np.eye(3))[:, :, None]
    gains = abs(channels[:, :, 0]) ** 2
    matrix = (gains - np.diag(gains.diagonal()) + 0.01 / 5) / gains.diagonal()[:, None]
    keys = EXACT | {"system.objective": "max_min_sinr", "system.max_total_power": "5 mW", "system.sinr_target": "0 dB"}
    result = result_of(built(keys | {"system.harvest_target": "none"}, channels), way)
    assert result.objective == pytest.approx(-10 * np.log10(max(abs(np.linalg.eigvals(matrix)))), abs=0.005)
    assert result.design.power_mw <= 5 * (1 + 1e-6)


@pytest.mark.parametrize("way", ["solve", "gather", "prices"])
def test_the_sum_rate_of_users_that_do_not_interfere_is_water_filling(way):
    gains, weights = np.array([1.0, 0.05, 0.001]), np.array([1.0, 2.0, 1.0])
    level = brentq(lambda level: (weights * level - 0.01 / gains).clip(0).sum() - 2, 0, 10)
    rates = np.log2(1 + (weights * level - 0.01 / gains).clip(0) * gains / 0.01)
    keys = RATES | EXACT | {"system.serving": [0, 0, 0], "system.max_power": "2 mW", "system.weights": list(weights)}
    result = result_of(built(keys, np.diag(np.sqrt(gains))[:, None] + 0j), way)
    assert result.objective == pytest.approx(weights @ rates, rel=1e-3) and rates[2] == 0
    assert result.design.rates == pytest.approx(rates, abs=0.05) == result.receivers["rate"]
    assert (result.status, result.objective_bound) == ("converged", None) and "a local optimum" in result.reason


@pytest.mark.parametrize("way", ["solve", "gather", "prices"])
def test_the_most_harvest_of_one_station_is_its_top_eigenvalue(way):
    channels = some_channels(3, 1, 4, seed=2)
    keys = EXACT | {"system.objective": "sum_harvest", "system.max_power": "3 mW", "system.sinr_target": "none"}
    result = result_of(built(keys | {"system.harvest_target": "1 pW"}, channels), way)
    most = 0.25 * 3 * np.linalg.norm(channels[:, 0], 2) ** 2
    assert result.objective == pytest.approx(most, rel=1e-3) == result.design.sum_harvest_mw
    assert most * (1 - 1e-9) <= result.objective_bound <= 1.001 * most


@pytest.mark.parametrize("rate", [1, 5, 9])
def test_the_region_of_one_link_has_its_closed_form(rate):
    channels = some_channels(1, 1, 4, seed=3)
    received = 10 * (np.linalg.norm(channels) - 0.1) ** 2
    keys = EXACT | {"system.objective": "sum_harvest", "system.max_power": "10 mW", "channel.error_radius": 0.1}
    keys |= {"system.sinr_target": f"{rate} bit/s/Hz", "system.harvest_target": "1 nW"}
    result = emulator.solve(emulator.build(keys, channels=channels))
    assert result.objective == pytest.approx(0.25 * (received - (2**rate - 1) * 0.01), rel=1e-3)
    assert result.design.rates[0] >= rate - 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_the_sum_rate_of_two_single_antennas_is_that_of_the_best_corner(seed):
    """For two links, each is either off or at its cap."""
    channels = some_channels(2, 2, 1, seed=seed)
    gains = abs(channels[:, :, 0]) ** 2
    own, cross = gains.diagonal(), gains[[0, 1], [1, 0]]
    best = max(*np.log2(1 + own / 0.01), np.log2(1 + own / (cross + 0.01)).sum())
    for way in ("solve", "prices"):
        assert sum_rate((way, EXACT | {"system.max_power": "1 mW"}, channels)) == pytest.approx(best, rel=1e-3)


@pytest.mark.skipif(not (ROOT.parent / "shared" / "rates").is_dir(), reason="the published optima are absent")
def test_no_sum_rate_is_above_the_published_global_optimum_and_few_are_below():
    with np.load(ROOT.parent / "shared" / "rates" / "mmp_global_optima.npz") as published:
        draws, optima = np.sqrt(published["gains"][:12, :4, :4, None]), published["rate_4"][:12]
    ours = np.array([sum_rate(("solve", EXACT | {"system.max_power": "1 mW"}, each)) for each in draws])
    assert np.all(ours <= optima + 0.011) and ours.mean() >= 0.98 * optima.mean()


@pytest.mark.parametrize("objective", ["max_min_sinr", "max_min_harvest"])
def test_the_least_power_at_the_fair_level_is_the_whole_budget(objective):
    keys = {"system.pairs": 3, "seed": 5, "reference.solver": "clarabel"}
    fair = emulator.solve(emulator.build(keys | {"system.objective": objective, "system.max_total_power": "20 mW"}))
    key, target = ("sinr_target", "{} dB") if objective == "max_min_sinr" else ("harvest_target", "{} dBm")
    start = 5 if objective == "max_min_sinr" else -5

    def least(rise):
        return emulator.solve(emulator.build(keys | {f"system.{key}": target.format(start + rise)})).reference.power_mw

    assert least(fair.objective - 1e-4) <= 20 <= (least(fair.objective_bound + 1e-4) or np.inf)


MODELS = {
    "cells": {"system.receivers_per_tx": 2, "system.sinr_target": ["0 dB", "none", "0 dB", "0 dB"]},
    "antenna caps and a split range": {"system.max_antenna_power": "3 mW", "system.split_range": [0.2, 0.6]},
    "a total cap": {"system.max_total_power": "12 mW"},
    "relative errors": {"channel.relative_error": 0.1},
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("objective", ["max_min_sinr", "max_min_harvest", "sum_harvest", "sum_rate"])
def test_in_every_model_the_value_is_the_worst_case_and_the_baselines_are_no_better(objective, model):
    keys = {"system.objective": objective, "system.max_power": "10 mW", "system.sinr_target": "0 dB", "seed": 3}
    setup = emulator.build(keys | {"system.harvest_target": "-12 dBm", "design.baselines": ["slnr"]} | MODELS[model])
    result, problem = emulator.solve(setup), setup.problem
    assert result.status == "converged" and result.baselines["slnr"].objective <= result.objective * 1.001
    with np.errstate(divide="ignore", invalid="ignore"):
        if (objective, model) != ("max_min_sinr", "cells"):  # where one receiver does not count
            assert value_by_descent(problem, result.design) == pytest.approx(result.objective, rel=1e-3)
    checked = emulator.certify(setup, result.design.beams, result.design.split_ratios)
    assert checked.holds and checked.objective == pytest.approx(result.objective)
    assert not emulator.certify(setup, 1.01 * result.design.beams, result.design.split_ratios).holds
    assert result.objective <= (result.objective_bound or np.inf)


@pytest.mark.parametrize("seed", [1002, 1007], ids=["first beams miss the harvest", "a splitter is all but closed"])
def test_the_climb_over_matrices_reaches_the_proved_level_in_a_few_steps(seed):
    setup = emulator.load("fair", {"seed": seed, "system.sinr_target": "5 dB", "design.baselines": []})
    step, solves = relaxed_optimum(links_of(setup.posed), 1e-4)
    assert solves <= 8
    assert 10 * np.log10(step.merit) == pytest.approx(emulator.solve(setup).objective_bound, abs=0.01)
