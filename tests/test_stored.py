"""Folders as each format wrote them. They must keep opening, so they are never regenerated."""

import shutil

import pytest

import emulator
from tests.helpers import ROOT, cli

STORED = ROOT / "tests" / "stored"


def test_a_run_of_format_1_loads_runs_and_reports(tmp_path):
    folder = shutil.copytree(STORED / "run-1", tmp_path / "run")
    stored = emulator.load_result(folder)
    assert len(stored.trace["gap"]) == stored.solver.solves
    assert emulator.run(folder / "scenario.toml").design.power_mw == pytest.approx(stored.design.power_mw, rel=1e-4)
    assert cli("report", folder).returncode == 0


def test_a_sweep_of_format_1_extends_and_reports(tmp_path):
    folder = shutil.copytree(STORED / "sweep-1", tmp_path / "sweep")
    done = cli("sweep", folder / "scenario.toml", "--out", folder, "--workers", 1, "--set", "sweep.realizations=3")
    rows = (folder / "results.csv").read_bytes()
    assert done.returncode == 0 and rows.count(b"\n") == 7
    assert rows.startswith((STORED / "sweep-1" / "results.csv").read_bytes())
    assert cli("report", folder).returncode == 0
