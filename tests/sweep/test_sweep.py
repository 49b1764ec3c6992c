import csv
import json
import os
import resource
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator.sweep import rows
from emulator.sweep.driver import drive
from emulator.sweep.engines import WorkerLost
from emulator.sweep.statistics import Estimate, summarise
from emulator.sweep.store import open_store
from emulator.sweep.study import plan_study
from emulator.views import spreadsheet
from tests.helpers import cli, free_ports, members_of, needs_proc, some_channels, start, wait_for

SCENARIO = """
seed = 40
[channel]
file = "h.npy"
axes = ["drop", "rx", "tx", "antenna"]
[network]
latency = "5 ms"
[sweep]
realizations = 30
axis = "drop"
[sweep.grid]
"system.sinr_target" = ["-3 dB", "12 dB"]
network.loss = [0, "30%"]
"""


class InProcess:
    """An engine whose row `fatal` kills its worker."""

    workers = 1

    def __init__(self, fatal=None):
        self.fatal = fatal

    def submit(self, study, numbers):
        def task():
            if self.fatal in numbers:
                raise WorkerLost
            return rows.compute(study, numbers)

        return task

    def reset(self):
        pass


def sweep_here(scenario, folder, keys=(), engine=None):
    with open_store(folder, *plan_study(str(scenario), dict(keys))) as store:
        drive(store, engine or InProcess(), lambda done: None)
    return store.study


def table(folder):
    with (folder / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def size(folder):
    return len((folder / "results.csv").read_bytes().splitlines()) if (folder / "results.csv").exists() else 0


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    channels = some_channels(40, 2, 2, 2)
    channels[3, 0, 0] = np.nan
    np.save(folder / "h.npy", channels)
    (folder / "s.toml").write_text(SCENARIO)
    sweep_here(folder / "s.toml", folder / "whole")
    return folder / "s.toml"


@pytest.fixture
def whole(scenario):
    return (scenario.parent / "whole" / "results.csv").read_bytes()


def test_a_failed_run_is_a_row_and_any_row_can_be_run_alone(scenario):
    found = table(scenario.parent / "whole")
    assert len(found) == 120 and {row["status"] for row in found} >= {"converged", "infeasible"}
    assert all(row["status"] == "solver_failure" and "NaN" in row["reason"] for row in found[12:16])
    row = found[21]
    keys = [f"--set={key}={row[key]}" for key in ("system.sinr_target", "network.loss")]
    keys += ["--seed", row["seed"], f"--set=channel.select.drop={row['realization']}"]
    alone = json.loads(cli("run", scenario.parent / "whole" / "scenario.toml", *keys, "--json").stdout)
    assert (alone["design"]["power_mw"], alone["time_s"]) == (float(row["design.power_mw"]), float(row["time_s"]))


@needs_proc
def test_ctrl_c_kill_and_a_full_disk_lose_and_repeat_nothing(scenario, whole, tmp_path):
    command = ["sweep", scenario, "--out", tmp_path]
    full = cli(*command, "--workers", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)))
    assert full.returncode == 2 and "the same command resumes" in full.stderr and "Traceback" not in full.stderr
    for how in (signal.SIGINT, signal.SIGKILL):
        before, process = size(tmp_path), start(*command, "--workers", 2)
        wait_for(lambda before=before: size(tmp_path) > before)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        errors = process.communicate(timeout=60)[1]
        wait_for(lambda process=process: not members_of(process))
        assert "Traceback" not in errors and whole.startswith((tmp_path / "results.csv").read_bytes())
    assert cli(*command, "--workers", 3).returncode == 0
    assert (tmp_path / "results.csv").read_bytes() == whole


def test_more_realizations_extend_a_folder_and_anything_else_is_refused(scenario, whole, tmp_path):
    sweep_here(scenario, tmp_path, {"sweep.realizations": 2})
    sweep_here(scenario, tmp_path, {"sweep.realizations": 5})
    with pytest.raises(emulator.InputError, match=r"different scenario \(network.latency differs"):
        sweep_here(scenario, tmp_path, {"network.latency": "6 ms"})
    with (
        open_store(tmp_path, *plan_study(str(scenario), {})),
        pytest.raises(emulator.InputError, match="another sweep"),
    ):
        sweep_here(scenario, tmp_path)
    assert size(tmp_path) == 21 and whole.startswith((tmp_path / "results.csv").read_bytes())


def test_a_row_that_kills_its_worker_is_the_only_one_lost(tmp_path):
    sweep_here("ideal", tmp_path, {"sweep.realizations": 6, "sweep.mode": "solve"}, InProcess(fatal=2))
    assert [row["status"] == "solver_failure" for row in table(tmp_path)] == [place == 2 for place in range(6)]


def test_a_dask_cluster_that_loses_a_worker_writes_the_same_bytes(scenario, whole, tmp_path):
    from distributed import Client

    (port,) = free_ports(1, socket.SOCK_STREAM)
    address = f"tcp://127.0.0.1:{port}"

    # The scheduler cannot import our packages.
    bare = tmp_path / "bare"
    bare.mkdir()
    for name in ("emulator", "solvers"):
        (bare / f"{name}.py").write_text("raise ImportError")

    def launch(role, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            *options,
        ]
        return subprocess.Popen(
            [*command, "--dashboard-address", "127.0.0.1:0"],
            cwd=bare if role == "scheduler" else tmp_path,
            stderr=subprocess.DEVNULL,
        )

    cluster = [launch("scheduler", "--port", str(port))]
    cluster += [launch("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", name) for name in "ab"]
    try:
        with Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        process = start("sweep", scenario, "--out", tmp_path / "out", "--scheduler", address)
        wait_for(lambda: size(tmp_path / "out") > 2)
        cluster[1].kill()
        assert size(tmp_path / "out") < 121
        errors = process.communicate(timeout=150)[1]
        assert process.returncode == 0, errors
    finally:
        for each in cluster:
            each.kill()
            each.wait()
    assert (tmp_path / "out" / "results.csv").read_bytes() == whole


def test_powers_are_paired_and_what_is_left_out_is_counted(scenario):
    folder = scenario.parent / "whole"
    summary, found = summarise(folder, plan_study(str(scenario), {})[0]), table(folder)
    unusable = {row["realization"] for row in found if not row["design.power_mw"]}
    powers = [float(row["design.power_mw"]) for row in found[::4] if row["realization"] not in unusable]
    assert 1 < len(unusable) < 28 and summary.statuses[2]["infeasible"] > 0
    assert summary.estimates["design.power_mw"][0][:2] == pytest.approx((len(powers), np.mean(powers)))
    assert cli("report", folder).returncode == 0
    assert "solver_failure" in (folder / "report.html").read_text() and (folder / "figures" / "power.pdf").exists()


def test_confidence_intervals_match_scipy_and_cover_the_truth():
    samples = np.random.default_rng(0).normal(size=(2000, 60))
    estimates = np.array([Estimate.of(each) for each in samples])
    assert estimates[0, 2:4] == pytest.approx(tuple(stats.ttest_1samp(samples[0], 0).confidence_interval()))
    assert np.mean((estimates[:, 5] < 0) & (estimates[:, 6] > 0)) == pytest.approx(0.95, abs=0.02)
    assert Estimate.of(np.array([1, np.inf, np.inf])).median == np.inf


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sweep.grid.network.loss": [0, 20]}, "at network.loss = 20: network.loss: 20 needs a unit"),
        ({"sweep.grid.network.los": [0]}, "did you mean loss"),
        ({"sweep.realizations": 10**7, "sweep.grid.network.loss": [0, 1]}, "past the limits"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(keys, words):
    with pytest.raises(emulator.InputError, match=words):
        plan_study("ideal", keys)


def test_text_is_never_a_formula():
    assert list(map(spreadsheet.cell, ["=cmd()", "@x", "-2+cmd()", "-5 dBm", -1.5])) == [
        "'=cmd()",
        "'@x",
        "'-2+cmd()",
        "-5 dBm",
        "-1.5",
    ]


def test_the_papers_page_from_a_few_realizations(tmp_path):
    from emulator.problems.beamforming.output.paper import STUDIES, write_paper_page

    for name in STUDIES:
        sweep_here(name, tmp_path / name, {"sweep.realizations": 1 if name == "network-study" else 3, "seed": 2})
    page, claims = write_paper_page(tmp_path)
    assert (
        page.read_text().count("<img") == 7
        and ["The robust design meets its targets", "SINR in 100.0% of draws, harvest in 100.0%"] in claims
    )
