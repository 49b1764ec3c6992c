"""Sweeps of a user's algorithm, and workers whose code is not ours."""

import json
import os
import pickle
from types import SimpleNamespace

import pytest

import emulator
from emulator.sweep import cluster, rows
from emulator.sweep.study import plan_study
from tests.helpers import cli

ALGORITHM = """
from solvers.admm import Resilient
from my_helper import check

class Mine(Resilient):
    def step(self, cost=None):
        check()
        super().step(cost)
"""


@pytest.fixture
def mine(tmp_path):
    """Runs a command with the algorithm installed, after giving its helper that body."""
    package = tmp_path / "mine-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[emulator.algorithms]\nmine = my_admm:Mine\n")
    (tmp_path / "my_admm.py").write_text(ALGORITHM)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}

    def call(body, *command):
        (tmp_path / "my_helper.py").write_text(f"def check():\n    {body}\n")
        keys = ["--set=agents.algorithm=mine", "--set=sweep.realizations=2", "--set=reference.solver=fast"]
        return cli(*(command or ["sweep", "--out", tmp_path / "out", "--workers", 1]), "stale", *keys, env=environment)

    return call


def test_an_algorithm_that_raises_fails_with_its_traceback_and_rows_of_other_code_are_not_reused(mine):
    for command in (["run"], []):
        done = mine("1 / 0", *command)
        assert done.returncode == 1 and 'my_helper.py", line 2' in done.stderr and "ZeroDivisionError" in done.stderr
    assert mine("pass").returncode == 0
    assert "2 already done" in mine("pass").stderr
    changed = mine("return 1")
    assert changed.returncode == 2 and 'the code of the algorithm "mine" has changed' in changed.stderr


def test_a_dask_task_holds_no_path_and_no_class_of_ours(monkeypatch, tmp_path):
    study, submitted = plan_study("ideal", {"sweep.realizations": 2})[0], []

    def submit(function, *arguments, **_):
        submitted.append(pickle.dumps((function, arguments[1:])))
        value = function(*(each.result() if hasattr(each, "result") else each for each in arguments))
        return SimpleNamespace(result=lambda timeout=None: value)

    monkeypatch.setattr(cluster, "Client", lambda *_, **__: SimpleNamespace(submit=submit))
    monkeypatch.setattr(cluster, "get_worker", lambda: SimpleNamespace(local_directory=tmp_path))
    assert cluster.DaskEngine("anywhere").submit(study, range(2))()[0] == rows.compute(study, range(2))[0]
    assert not any(word in each for each in submitted for word in (b"pathlib", b"emulator."))


def test_a_worker_of_another_version_refuses(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "get_worker", lambda: SimpleNamespace(local_directory=tmp_path))
    _, fields = json.loads(cluster.describe(plan_study("ideal", {})[0]))
    with pytest.raises(emulator.InputError, match=r"a worker has version .* and this machine 0\.0\.9"):
        cluster.compute_rows(json.dumps(["0.0.9", fields]).encode(), 0, 1)
