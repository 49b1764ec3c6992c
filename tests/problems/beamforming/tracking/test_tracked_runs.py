"""Runs that track: what is counted, budgets through faults, and epochs."""

import json
from random import Random

import numpy as np
import pytest
from rich.console import Console

import emulator
from emulator import extensions
from emulator.problems.beamforming.agents import algorithms
from emulator.problems.beamforming.agents.epochs import in_epochs
from emulator.running import Run
from emulator.views.live import frame
from solvers.admm import Resilient
from tests.helpers import cli
from tests.support.budget_rule import RuleWatch
from tests.support.moving import LOSSY, sinusoids, uneven
from tests.views.test_figures import assert_fit_for_print
from tools import soak_budgets

SLOW = LOSSY | {
    "system.pairs": 3,
    "channel.doppler": "0.01 Hz",
    "tracking.duration": "3 s",
    "channel.time_step": "10 ms",
}


def watched(setup):
    run = Run(setup)
    run.on_event = watch = RuleWatch(setup)
    result = run.complete()
    assert watch.violations == [] and watch.checked > 100
    return result, watch


def served_between(result, start, end, receivers=slice(None)):
    steps = result.tracking.steps
    return steps["served"][(steps["time_s"] >= start) & (steps["time_s"] < end), receivers].mean()


@pytest.mark.parametrize("algorithm", ["budgets", "gather"])
def test_what_is_reported_follows_from_the_stored_beams_and_the_true_channels(tmp_path, algorithm):
    channels = sinusoids(np.random.default_rng(0), (3, 3, 3), 1.5, 0.6)
    np.save(tmp_path / "h.npy", channels)
    keys = [
        "agents.algorithm=" + algorithm,
        "channel.file=h.npy",
        'channel.axes=["time","rx","tx","antenna"]',
        "channel.time_step=2.5 ms",
        "tracking={}",
    ]
    crash = 'fault=[{kind="crash", tx=1, at="400 ms", until="500 ms"}]'
    done = cli(
        "run",
        "ideal",
        "--json",
        "--out=out",
        *(f"--set={each}" for each in (*keys, "system.pairs=3", "system.antennas=3", crash)),
        cwd=tmp_path,
    )
    result, stored = json.loads(done.stdout), np.load(tmp_path / "out" / "tracking.npz")
    gains, split = abs(np.einsum("tijn,tjn->tij", channels.conj(), stored["beams"])) ** 2, stored["split_ratios"]
    signal, total = np.einsum("tii->ti", gains), gains.sum(axis=2) + 1e-7
    served = (split * signal / (split * (total - signal) + 1e-5) >= 10**0.5 * (1 - 1e-6)) & (
        0.25 * (1 - split) * total >= 10**-0.5 * (1 - 1e-6)
    )
    assert (done.returncode, result["status"], result["design"]) == (0, "tracked", None) and 0.05 < served.mean() < 0.95
    assert result["tracking"]["served"] == pytest.approx(served.mean())
    assert result["tracking"]["power_mw"] == pytest.approx(np.mean(np.sum(abs(stored["beams"]) ** 2, axis=(1, 2))))
    assert not stored["beams"][161:200, 1].any() and stored["beams"][159, 1].any()
    step = np.flatnonzero(np.isfinite(stored["optimum_mw"]))[3]
    assert stored["optimum_mw"][step] == pytest.approx(
        emulator.solve(emulator.build(channels=channels[step])).reference.power_mw, rel=1e-5
    )
    assert (tmp_path / "out" / "tracking.png").exists()


def test_budgets_move_to_the_optimum_under_slow_fading_and_keep_the_rule():
    (moving, watch), (fixed, _) = (
        watched(uneven(8, 0.03, 2, {"agents.algorithm": each})) for each in ("budgets", "fixed_budgets")
    )
    assert watch.moved and moving.tracking.power_ratio < 1.1 < 1.3 < fixed.tracking.power_ratio
    assert min(moving.tracking.certified, fixed.tracking.served) > 0.99 and fixed.messages.sent == 0


def test_they_go_on_through_a_partition_a_restart_a_late_start_and_a_death():
    faults = [
        {"kind": "crash", "tx": 2, "until": "300 ms"},
        {"kind": "crash", "tx": 0, "at": "1 s", "until": "1.05 s"},
        {"kind": "crash", "tx": 3, "at": "1.5 s"},
        {"kind": "partition", "groups": [[0], [1, 2]], "at": "2 s"},
    ]
    result, watch = watched(uneven(8, 0.03, 3.6, {"agents.algorithm": "budgets", "fault": faults}))
    assert served_between(result, 0.01, 3.6, 1) == served_between(result, 0.5, 3.6, 2) == 1
    assert served_between(result, 1.25, 3.6, 0) == 1 and served_between(result, 1.51, 3.6, 3) == 0
    assert watch.on_air[0].held == pytest.approx(dict.fromkeys((1, 2, 3), 0.01), rel=1e-4), "the standing budgets"


def test_cells_with_caps_keep_the_rule_and_are_served():
    keys = {
        "channel.speed": "0.02 m/s",
        "tracking.duration": "1 s",
        "agents.algorithm": "budgets",
        "channel.time_step": "20 ms",
    }
    result, _ = watched(
        emulator.load(
            "cells",
            keys
            | {
                "design.baselines": [],
                "system.sinr_target": "3 dB",
                "tracking.duration": "2 s",
                "reference.solver": "none",
            },
        )
    )
    powers = np.sum(abs(result.tracking.steps["beams"]) ** 2, axis=2).reshape(-1, 3, 3).sum(axis=2)
    assert served_between(result, 1, 2) > 0.95 and powers.max() <= 10**3.6


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_and_faults_never_break_the_rule(seed):
    assert soak_budgets.soak(Random(seed))[0] == []


def test_the_watch_notices_a_tx_that_emits_too_much(monkeypatch):
    monkeypatch.setattr("solvers.budgets.fit.Fitter._within", lambda *_: 1.5)
    run = Run(setup := uneven(4, 3, 0.3, {"agents.algorithm": "budgets"}))
    run.on_event = watch = RuleWatch(setup)
    run.complete()
    assert "emits more" in watch.violations[0]


@pytest.mark.parametrize("algorithm", ["resilient", "prices", "gather", "classic"])
def test_epochs_follow_slow_channels_and_go_on_after_a_restart(algorithm):
    agents = {"algorithm": algorithm} | ({"penalty": 10, "schedule": "lockstep"} if algorithm == "classic" else {})
    crash = {"kind": "crash", "tx": 0, "at": "3 s", "until": "3.2 s"}
    keys = SLOW | {"agents": agents, "tracking.duration": "8 s", "fault": [crash], "stop.deadline": "1.5 s"}
    result = emulator.run(emulator.build(keys | {"tracking.widening": 1.5}))
    assert served_between(result, 2, 3) > 0.9 and served_between(result, 6, 8) > 0.9
    assert 1 < result.tracking.power_ratio < 1.3 and result.tracking.updates_per_s > 0.3


@pytest.mark.parametrize("algorithm", ["resilient", "prices"])
def test_warm_epochs_are_quicker_than_cold_ones(algorithm, monkeypatch):
    setup = emulator.build(SLOW | {"agents.algorithm": algorithm, "tracking.duration": "6 s", "system.antennas": 8})
    warm = emulator.run(setup).tracking.updates_per_s
    monkeypatch.setattr(algorithms, "in_epochs", lambda node, **given: in_epochs(node, **given | {"is_warm": False}))
    assert warm > 1.15 * emulator.run(setup).tracking.updates_per_s


def test_a_deadline_bounds_each_epoch():
    plain, hurried = (
        emulator.run(emulator.build(SLOW | {"channel.doppler": "1 Hz"} | more)).tracking.updates_per_s
        for more in ({}, {"stop.deadline": "250 ms"})
    )
    assert hurried > 2 > plain


def test_a_users_algorithm_is_kept_from_epoch_to_epoch_and_may_keep_the_name_budgets():
    made = []
    emulator.register_algorithm("budgets")(lambda view, solver: made.append(view.index) or Resilient(view, solver))
    try:
        result = emulator.run(emulator.build(SLOW | {"agents.algorithm": "budgets"}))
        assert sorted(made) == [0, 1, 2] and 0.6 < result.tracking.updates_per_s < 10
        assert emulator.run(emulator.build({"agents.algorithm": "budgets"})).status == "converged"
    finally:
        extensions.forget_imports()


def test_a_problem_with_no_design_is_tracked_and_says_so():
    result = emulator.run(
        emulator.build(
            SLOW | {"agents.algorithm": "prices", "system.sinr_target": "40 dB", "tracking.duration": "0.5 s"}
        )
    )
    assert (result.status, result.tracking.served, result.tracking.power_ratio) == ("tracked", 0, None)
    assert any("silent throughout" in note for note in result.notes)


@pytest.mark.parametrize("algorithm", ["budgets", "gather"])
def test_on_real_sockets(algorithm):
    keys = SLOW | {
        "system.pairs": 2,
        "agents.algorithm": algorithm,
        "channel.estimate_every": "20 ms",
        "tracking.duration": "2 s",
    }
    result = emulator.run(emulator.build(keys), transport="udp")
    assert result.status == "tracked" and served_between(result, 1.5, 2) > 0.9 and result.messages.delivered > 10


def test_the_live_view_shows_who_is_served_and_the_figure_fits():
    run = Run(
        emulator.load("walking", {"tracking.duration": "1 s", "fault": [{"kind": "crash", "tx": 3, "at": "0.5 s"}]})
    )
    run.prepare()
    run.advance(0.8)
    console = Console(width=80, height=24, record=True)
    console.print(frame("walking", run.setup, run.engine, run.observer, None, console, run.service))
    lines = console.export_text().splitlines()
    assert "served now 3 of 4" in lines[1] and [line.endswith("not served") for line in lines[2:6]] == [False] * 3 + [
        True
    ]
    assert max(map(len, lines)) <= 80 and run.finish().status == "interrupted"
    assert_fit_for_print(run.finish().plot(size="column"), 3.5)


def test_a_sweep_has_the_new_columns_and_their_figure(tmp_path):
    keys = {
        "tracking.duration": "0.2 s",
        "fault": [],
        "sweep": {"realizations": 2, "grid": {"channel.speed": ["0.1 m/s", "30 m/s"]}},
    }
    study = emulator.run_sweep(emulator.load("walking", keys), tmp_path, workers=1)
    served = study.rows["tracking.served"].reshape(2, 2).mean(axis=0)
    assert study.rows["status"] == ["tracked"] * 4 and served[0] > 0.95 > 0.6 > served[1]
    assert study.plot().axes[0].lines[0].get_ydata() == pytest.approx(100 * served) and emulator.report(tmp_path)


def test_standing_budgets_are_parted_by_distance_where_the_sites_are_known():
    channel = {
        "model": "geometric",
        "tx_positions": [[0, 3], [10, 0], [0, 20]],
        "rx_positions": [[0, 0], [13, 0], [0, 23]],
    }
    keys = {"channel": channel, "agents.algorithm": "fixed_budgets", "tracking.duration": "0.2 s"}
    _, watch = watched(emulator.build(keys | {"system.harvest_target": "-30 dBm"}))
    assert [watch.on_air[tx].held[0] for tx in (1, 2)] == pytest.approx(np.array([0.8, 0.2]) * 4e-3 / 10**0.5)


def test_many_pairs_get_larger_standing_budgets_and_most_are_served():
    keys = {"system.pairs": 33, "channel.doppler": "3 Hz", "tracking.duration": "0.02 s", "reference.solver": "none"}
    result, watch = watched(emulator.load("campus", keys | {"agents.algorithm": "fixed_budgets"}))
    assert sum(watch.on_air[tx].held[0] for tx in range(1, 33)) == pytest.approx(np.log(32 / 4) * 4e-3 / 10**0.5)
    assert result.tracking.steps["served"][-1].mean() > 0.75


def test_silence_is_no_saving_of_power():
    keys = {"fault": [], "tracking.duration": "50 ms", "agents.algorithm": "prices", "network.latency": "1 s"}
    tracking = emulator.run(emulator.load("walking", keys)).tracking
    assert (tracking.power_mw, tracking.power_ratio) == (0, None)
