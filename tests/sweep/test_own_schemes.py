"""A user's baselines and metrics: in one process, on workers and on Dask."""

import csv
import os

import numpy as np
import pytest

import emulator
from emulator import extensions
from tests.helpers import QUICK, cli
from tests.sweep.test_provenance import scheduler, worker

SCHEME = """
import numpy as np
import emulator

@emulator.register_baseline("mine")
def mine(setup, tilt=0.0):
    channels = setup.problem.channels
    return {returned}

@emulator.register_metric("spread")
def spread(setup, result):
    return {measured}
"""
MATCHED, SPREAD = "channels[[0, 1], [0, 1]] + tilt", "np.ptp(result.design.split_ratios)"
STUDY = """
[system]
sinr_target = "-5 dB"
[design]
baselines = ["mine", "mrt"]
[sweep]
mode = "solve"
realizations = 3
metrics = ["spread"]
[sweep.grid]
"design.options.mine.tilt" = [0, 0.3]
"""


@pytest.fixture(autouse=True)
def no_names_are_left():
    yield
    extensions.forget_imports()


def sweep(home, *options, returned=MATCHED, measured=SPREAD, **more):
    (home / "mine.py").write_text(SCHEME.format(returned=returned, measured=measured))
    (home / "s.toml").write_text(STUDY)
    return cli("sweep", "s.toml", "--out", "out", *options, cwd=home, **more)


def assert_rows_are_right(home):
    rows = list(csv.DictReader((home / "out" / "results.csv").open()))
    for row in rows:
        same = float(row["baselines.mine.power_mw"]) == pytest.approx(float(row["baselines.mrt.power_mw"]))
        assert same == (row["design.options.mine.tilt"] == "0")
    alone = emulator.solve(emulator.build(QUICK | {"seed": 2, "system.sinr_target": "-5 dB"}))
    assert len(rows) == 6 and float(rows[-1]["metrics.spread"]) == np.ptp(alone.design.split_ratios)


def test_on_local_workers_with_a_report_that_needs_no_code_and_no_mixing_of_code(tmp_path):
    assert sweep(tmp_path, "--import=mine.py", "--workers=2").returncode == 0
    assert_rows_are_right(tmp_path)
    assert cli("report", tmp_path / "out", "--curve=mine=Ours", "--curve=design").returncode == 0
    figures = tmp_path / "out" / "figures"
    assert {row["curve"] for row in csv.DictReader((figures / "baselines.csv").open())} == {"Ours", "robust design"}
    assert (figures / "metrics.spread-column.pdf").exists()
    changed = sweep(tmp_path, "--import=mine.py", "--set=sweep.realizations=4", measured="1")
    assert changed.returncode == 2 and "has changed since its rows" in changed.stderr
    assert "add --import" in sweep(tmp_path).stderr


def test_by_entry_point(tmp_path):
    (package := tmp_path / "mine-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(
        "[emulator.baselines]\nmine = mine:mine\n[emulator.metrics]\nspread = mine:spread\n"
    )
    done = sweep(tmp_path, "--workers=1", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    assert_rows_are_right(tmp_path)


def test_on_dask(tmp_path, tmp_path_factory):
    with scheduler() as address, worker(address, tmp_path_factory.mktemp("far")):
        failed = sweep(tmp_path, "--import=mine.py", f"--scheduler={address}", returned="1 / 0")
        assert failed.returncode == 2 and 'seed 0: design.baselines "mine": it raised at line 8' in failed.stderr
        assert sweep(tmp_path, "--import=mine.py", f"--scheduler={address}").returncode == 0
    assert_rows_are_right(tmp_path)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ({"returned": "channels[:, 0].T"}, 'design.baselines "mine": it returned directions: the shape is (4, 2)'),
        ({"measured": "result.design.beams"}, 'sweep.metrics "spread": it returned a ndarray of shape (2, 4)'),
        ({"measured": "result.desing"}, 'sweep.metrics "spread": it raised at line 12 of mine.py: AttributeError'),
    ],
)
def test_a_failure_names_the_code_and_the_row(tmp_path, code, words):
    done = sweep(tmp_path, "--import=mine.py", "--workers=1", **code)
    assert done.returncode == 2 and f"design.options.mine.tilt = 0, seed 0: {words}" in done.stderr
    assert "Traceback" not in done.stderr


def test_in_a_program_a_metric_is_empty_where_there_is_no_design(tmp_path):
    emulator.register_metric("first")(lambda setup, result: result.design.split_ratios[0] - 1)
    keys = {"mode": "solve", "realizations": 6, "metrics": ["first"], "grid": {"system.sinr_target": ["0 dB", "60 dB"]}}
    study = emulator.run_sweep(emulator.build({"sweep": keys}), tmp_path, workers=1)
    values = study.rows["metrics.first"].reshape(6, 2)
    assert np.all(values[:, 0] < 0) and np.isnan(values[:, 1]).all()
    assert study.plot(metric="first", statistic="mean").axes[0].lines[0].get_ydata()[0] == pytest.approx(
        values[:, 0].mean()
    )


def test_whole_beams_are_only_certified_and_a_scheme_cannot_touch_the_problem(tmp_path):
    def scaled(setup, factor):
        beams = emulator.solve(setup).design.beams
        setup.problem.channels[:] *= 10
        return emulator.WholeBeams(factor * beams)

    for name in ("strong", "weak"):
        emulator.register_baseline(name)(scaled)
    emulator.register_baseline("same")(lambda setup: emulator.solve(setup).design)
    emulator.register_baseline("absent")(lambda setup, random: None if random.random() < 2 else 1)
    design = {
        "baselines": ["strong", "weak", "same", "absent"],
        "options": {"strong": {"factor": 2}, "weak": {"factor": 0.5}},
    }
    result = emulator.solve(emulator.build(QUICK | {"design": design}), out=tmp_path)
    strong, weak, same, absent = result.baselines.values()
    assert (strong.power_mw, same.power_mw) == pytest.approx((4 * result.design.power_mw, result.design.power_mw))
    assert (weak.status, weak.power_mw, weak.beams_re, absent.status) == ("uncertified", None, None, "undefined")
    extensions.forget_imports()
    assert "NOT CERTIFIED" in emulator.report(tmp_path).read_text()


def test_names_and_options_are_checked_before_any_work():
    for name in ("rzf", "design", "a.b", "=1+1"):
        with pytest.raises(emulator.InputError, match="name"):
            emulator.register_baseline(name)
    emulator.register_baseline("mine")(lambda setup, tilt=0: None)
    with pytest.raises(emulator.InputError, match=r"design\.options\.mine: .*it takes tilt"):
        emulator.build({"design": {"baselines": ["mine"], "options": {"mine": {"tlit": 1}}}})
