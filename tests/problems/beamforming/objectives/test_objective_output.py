"""Sweeps, figures, stored files and the terminal follow the objective."""

import json

import numpy as np
import pytest

import emulator
from tests.helpers import cli

RATES = ["2 bit/s/Hz", "6 bit/s/Hz", "14 bit/s/Hz"]


def test_the_region_falls_with_the_rate_and_the_error_and_counts_no_design_as_zero(tmp_path):
    grid = {"system.sinr_target": RATES, "channel.error_radius": [0, 0.1]}
    study = emulator.run_sweep("region", tmp_path, workers=1, overrides={"sweep.realizations": 3, "sweep.grid": grid})
    exact, robust = (line.get_ydata() for line in study.plot(curves="design").axes[0].lines)
    rows = study.rows
    for rate, mean in zip(RATES, robust, strict=True):
        chosen = (np.array(rows["system.sinr_target"]) == rate) & (rows["channel.error_radius"] == 0.1)
        assert mean == pytest.approx(np.nan_to_num(rows["objective"][chosen]).mean())
    assert exact[0] > robust[0] > robust[1] > robust[2] == 0
    assert np.nanmax(rows["baselines.rzf.objective"] / rows["objective"]) <= 1.001
    assert "objective" in emulator.report(tmp_path).read_text() and (tmp_path / "figures" / "objective.csv").exists()


def test_a_run_shows_and_stores_its_objective_and_rates(tmp_path):
    done = cli("run", "fair", "--out", tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    assert done.returncode == 0 and f"rise of the SINR targets {stored['objective']:.6g} dB" in done.stdout
    with np.load(tmp_path / "design.npz") as design:
        assert design["rates"] == pytest.approx(np.log2(1 + 10 ** (design["worst_sinr_db"] / 10)))
        assert design["objective"] == pytest.approx(design["worst_sinr_db"].min()) == stored["objective"]
    assert "dB" in emulator.load_result(tmp_path).plot("bracket").axes[0].get_ylabel()
    assert cli("report", tmp_path).returncode == 0


def test_given_directions_are_judged_by_the_objective():
    setup = emulator.load("fair", {"design.baselines": ["mrt"], "system.harvest_target": "-20 dBm"})
    best, matched = emulator.solve(setup), emulator.allocate(setup, setup.problem.channels[range(4), range(4)])
    assert matched.objective == pytest.approx(best.baselines["mrt"].objective) and matched.objective < best.objective
    assert matched.design.excess == pytest.approx(10 ** ((best.objective_bound - matched.objective) / 10) - 1, rel=1e-2)
    assert emulator.allocate(setup, best.design.beams).objective == pytest.approx(best.objective, abs=0.005)
