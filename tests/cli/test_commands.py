import json
import os
import shutil
import signal
import tracemalloc

import numba
import numpy as np
import pytest
from scipy.io import loadmat

import emulator
from emulator.results.folder import Folder
from tests.helpers import REFERENCE, ROOT, cli, complaint, start, wait_for

FAST = ("--set", "reference.solver=fast")


def test_the_main_job_prints_a_few_plain_lines():
    done = cli("run", "lossy", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and done.stdout.isascii() and "\x1b" not in done.stdout
    assert "converged" in done.stdout and "(clarabel)" in done.stdout and len(done.stdout.splitlines()) < 20


def test_a_folder_replays_byte_for_byte_after_its_inputs_have_gone(tmp_path):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    shutil.copy(REFERENCE / "ellipsoids.npz", inputs)
    (inputs / "net.txt").write_text("0 1\n1 2\n2 3\n")
    (inputs / "ping.csv").write_text("rtt_ms\n4\n9\nlost\n5\n")
    (inputs / "s.toml").write_text(
        '[channel]\nfile = "ellipsoids.npz"\nerror_shape = "B"\nconvention = "transpose"\n'
        "select = { rx = [2, 0], tx = [2, 0] }\n"
        '[network]\nfile = "net.txt"\nplacement = ["3", "0"]\ntrace = "ping.csv"\npreset = "fibre"\n'
        '[[fault]]\nkind = "crash"\ntx = 0\nat = "0.1 s"\nuntil = "0.3 s"\n'
    )
    first = cli(
        "run",
        "s.toml",
        *FAST,
        "--seed",
        5,
        "--out",
        "../out",
        "--json",
        cwd=inputs,
        env=os.environ | {"PYTHONHASHSEED": "1"},
    )
    shutil.rmtree(inputs)
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    again = cli("run", moved / "scenario.toml", "--json", "--pace", 5, env=os.environ | {"PYTHONHASHSEED": "2"})
    assert first.returncode == 0 and first.stdout == again.stdout == (moved / "result.json").read_text()
    beams = emulator.load_result(moved).design.beams
    assert (np.load(moved / "design.npz")["beams"] == beams).all() and (
        loadmat(moved / "design.mat")["beams"] == beams
    ).all()
    assert (moved / "convergence.png").stat().st_size > 10_000 and not list(moved.glob(".*"))


def test_earlier_results_are_replaced_only_on_request(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("solve", "ideal", *FAST, "--out", tmp_path).returncode == 0
    before = (tmp_path / "result.json").read_bytes()
    refused = cli("solve", "ideal", *FAST, "--out", tmp_path, "--seed", 1)
    assert (
        refused.returncode == 2
        and "--overwrite" in refused.stderr
        and (tmp_path / "result.json").read_bytes() == before
    )
    assert cli("solve", REFERENCE / "infeasible.toml", *FAST, "--out", tmp_path, "--overwrite").returncode == 1
    assert not (tmp_path / "design.npz").exists() and (tmp_path / "notes.txt").read_text() == "mine"


def test_two_runs_into_one_folder_both_keep_their_results(tmp_path):
    folders = [Folder(tmp_path / "out", overwrite=False) for _ in range(2)]
    for number, folder in enumerate(folders):
        (folder.staging / "result.json").write_text(str(number))
    assert [(folder.publish() / "result.json").read_text() for folder in folders] == ["0", "1"]


def test_ctrl_c_keeps_what_there_is(tmp_path):
    process = start("run", "lossy", *FAST, "--pace", 0.05, "--out", tmp_path, "--events")
    wait_for(lambda: any(log.stat().st_size for log in tmp_path.glob(".*/events.jsonl")))
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130
    result = emulator.load_result(tmp_path)
    assert (result.status, result.design) == ("interrupted", None) and len(result.trace["gap"]) > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "losy"], "did you mean lossy?"),
        (["check", "lossy", "--set", "network.loss=20", "--json"], 'lossy: network.loss: 20 needs a unit; write "20%"'),
        (["run", "lossy", "--set", "nonsense"], "KEY=VALUE"),
        (["run", "lossy", "--out", __file__], "--out"),
        (["run", "campus", "--set", "system.pairs=70", "--transport", "udp"], "past the limit of 64"),
        (["report", "."], "holds no result.json"),
        (["examples", "none"], "bursty, campus"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(arguments, words):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr and "Traceback" not in done.stderr


def test_check_shows_what_was_understood():
    shown = json.loads(cli("check", "multihop", "--json").stdout)
    assert shown["summary"] == {
        "pairs": 4,
        "transmitters": 4,
        "receivers": 4,
        "antennas": 4,
        "coupled_links": 12,
        "nodes": 9,
        "links": 12,
        "faults": 2,
    }
    assert shown["network"]["latency"] == "7.5 ms"


def test_check_counts_tx_and_receivers_and_builds_every_grid_point():
    keys = "system.pairs=2", "system.receivers_per_tx=3", "sweep.grid.system.antennas=[2,3]", "sweep.realizations=3"
    shown = cli("check", "lossy", *(f"--set={each}" for each in keys)).stdout
    assert "# valid: Tx 2, receivers 6," in shown and "# sweep: grid points 2, rows 6" in shown
    done = cli("check", ROOT / "tests" / "scenarios" / "faults" / "bad-grid.toml")
    assert done.returncode == 2 and "sweep.grid at" in done.stderr


@pytest.mark.parametrize(
    ("channel", "fix"),
    [({}, 'model = "geometric"'), ({"model": "geometric", "interference_range": "1 km"}, "a shorter channel.inter")],
)
def test_too_many_links_are_refused_before_their_channels_are_drawn(channel, fix):
    tracemalloc.start()
    try:
        assert fix in complaint({"system": {"pairs": 2000, "antennas": 8}, "channel": channel})
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("command", [["run"], ["solve"], ["sweep", "--out", "out"]])
def test_without_the_compiler_beamforming_is_refused(tmp_path, command):
    done = cli(*command, "ideal", cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2 and "NUMBA_DISABLE_JIT" in done.stderr and "Traceback" not in done.stderr


def test_the_non_robust_design_is_cheaper_and_marked():
    shown = json.loads(cli("solve", "ideal", *FAST, "--non-robust", "--json").stdout)
    assert shown["non_robust"]["certified"] is False and min(shown["non_robust"]["worst_sinr_db"]) < 5
    assert shown["non_robust"]["power_mw"] < shown["reference"]["power_mw"]


def test_help_imports_nothing_heavy():
    imported = cli("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imported and not any(name in imported for name in ("numpy", "pydantic", "numba", "cvxpy"))


@pytest.mark.skipif(
    not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"), reason="this Numba cannot be told where to look"
)
def test_it_runs_with_nowhere_to_keep_the_compiled_solver():
    # As for a read-only install without a home, no place for a cache qualifies.
    done = cli("solve", "ideal", *FAST, env=os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"})
    assert done.returncode == 0 and "Compiling" in done.stderr and done.stderr.count("Compiled ") >= 4
