"""A finished result survives the user's plotting set-up, locked files, a damaged cache and a lack of memory."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import emulator
from emulator import cost
from emulator.results.folder import Folder
from tests.helpers import EMULATOR, QUICK, ROOT, cli, start, wait_for

FAST = ("--set", "reference.solver=fast")


def test_a_notebooks_backend_and_usetex_without_latex_cost_no_plot(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    options = {"cwd": tmp_path, "env": os.environ | {"MPLBACKEND": "no such backend", "PATH": ""}}
    assert cli("run", "ideal", *FAST, "--out", "out", **options).returncode == 0
    assert cli("report", "out", **options).returncode == 0 and (tmp_path / "out" / "convergence.png").exists()


def test_a_plot_that_fails_is_a_note_beside_the_data(tmp_path, monkeypatch):
    def fail(*_):
        assert emulator.load_result(tmp_path).status == "converged", "the data comes first"
        raise RuntimeError("no fonts")

    monkeypatch.setattr("emulator.views.drawing.save", fail)
    result = emulator.run(emulator.load("ideal", QUICK), out=tmp_path)
    assert result.notes == emulator.load_result(tmp_path).notes and "RuntimeError: no fonts" in result.notes[0]
    assert not list(tmp_path.glob(".*"))


NAMES = ("scenario.toml", "trace.csv", "design.npz", "result.json")


def stage(path, text):
    folder = Folder(path, overwrite=True)
    for name in NAMES:
        (folder.staging / name).write_text(text)
    return folder


def is_whole(path, text):
    return all((path / name).exists() and (path / name).read_text() == text for name in NAMES)


@pytest.mark.parametrize("locked", NAMES)
def test_overwriting_with_one_file_locked_keeps_both_results(tmp_path, monkeypatch, locked):
    out, replace = tmp_path / "out", os.replace
    stage(out, "old").publish()

    def unless_locked(source, target):
        if out / locked in (Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "in use", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_locked)
    folder = stage(out, "new")
    saved = folder.publish()
    folder.close()
    assert is_whole(out, "old") and is_whole(saved, "new") and folder.diversion.startswith(f"{locked} cannot be")


@pytest.mark.parametrize("moves", range(2 * len(NAMES)))
def test_a_kill_at_any_moment_of_overwriting_leaves_one_result_whole(tmp_path, monkeypatch, moves):
    out, killed, replace, done = tmp_path / "out", tmp_path / "killed", os.replace, []
    stage(out, "old").publish()

    def copying(source, target):
        replace(source, target)
        if len(done) == moves:
            shutil.copytree(out, killed)
        done.append(source)

    monkeypatch.setattr(os, "replace", copying)
    stage(out, "new").publish()
    monkeypatch.undo()
    assert is_whole(out, "new")
    assert any(is_whole(path, text) for path in (killed, *killed.iterdir()) for text in ("old", "new"))
    Folder(killed, overwrite=True)
    assert is_whole(killed, "new" if moves == 2 * len(NAMES) - 1 else "old")


def test_an_interrupted_run_replaces_no_result(tmp_path):
    out = tmp_path / "out"
    before = emulator.run(emulator.load("ideal", QUICK), out=out)
    with start("run", "lossy", *FAST, "--out", out, "--overwrite", "--events", "--pace", 0.01) as process:
        wait_for(lambda: any(each.stat().st_size for each in out.glob(".partial-*/events.jsonl")))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    assert process.returncode == 130 and emulator.load_result(out).to_json() == before.to_json()
    assert emulator.load_result(tmp_path / "out-2").status == "interrupted"


def test_the_next_command_clears_what_a_kill_left_but_not_what_is_in_use(tmp_path):
    in_use = stage(tmp_path, "new")
    (tmp_path / ".partial-left").mkdir()
    (tmp_path / ".partial-left" / "events.jsonl").write_text("{}")
    assert cli("run", "ideal", *FAST, "--out", tmp_path).returncode == 0
    assert list(tmp_path.glob(".*")) == [in_use.staging] and is_whole(in_use.staging, "new")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("command", [["run", "--out", "."], ["solve", "--json", "--out", "."], ["check"]])
def test_a_full_standard_output_is_an_error_and_costs_no_result(tmp_path, command):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*EMULATOR, *command, "ideal", *FAST], stdout=full, stderr=subprocess.PIPE, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.endswith(b"(No space left on device); send it elsewhere\n")
    assert command == ["check"] or emulator.load_result(tmp_path).status == "converged"


PROGRAM = """
from solvers import cache
from helper import answer

def outer():
    return answer()

print(cache.compile_cached(outer, (), {})())
"""


@pytest.fixture
def compiled(tmp_path):
    """Runs a small function through the cache, with its helper in another file, as the solver's are."""
    (tmp_path / "program.py").write_text(PROGRAM)

    def call(answer, **options):
        (tmp_path / "helper.py").write_text(f"import numba\n@numba.njit\ndef answer():\n    return {answer}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, tmp_path / "program.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return int(done.stdout)

    return call


def test_a_damaged_cache_is_compiled_again(tmp_path, compiled):
    assert compiled(1) == 1
    (code,), (index,) = (list(tmp_path.rglob(f"*.{suffix}")) for suffix in ("nbc", "nbi"))
    whole, written = code.read_bytes(), code.stat().st_mtime_ns
    assert compiled(1) == 1 and code.stat().st_mtime_ns == written
    for path, damaged in ((index, b""), (code, whole[:200] + bytes(len(whole) - 400) + whole[-200:])):
        path.write_bytes(damaged)
        assert compiled(1) == 1 and path.read_bytes() != damaged


def test_two_kinds_of_processor_keep_their_own_files(tmp_path, compiled, monkeypatch):
    assert compiled(1) == 1
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert compiled(1) == 1 and len(list(tmp_path.rglob("*.sha256"))) == 2


def test_after_a_failed_write_the_old_code_never_runs(compiled):
    assert compiled(1) == 1
    assert compiled(2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))) == 2
    assert compiled(2) == 2


HUGE = ROOT / "tests" / "scenarios" / "faults" / "memory_under_limits.toml"


@pytest.mark.parametrize("command", [["check"], ["run"], ["solve"], ["sweep", "--out", "out"]])
def test_a_system_that_does_not_fit_the_memory_is_refused(tmp_path, command):
    done = cli(
        *command, HUGE, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
    )
    assert done.returncode == 2 and "GB of memory" in done.stderr and "Traceback" not in done.stderr
    assert "memory_under_limits.toml: " in done.stderr and not list(tmp_path.iterdir())


def test_python_refuses_it_too(monkeypatch):
    monkeypatch.setattr(cost, "usable_memory", lambda: 6e9)
    for call in (emulator.run, emulator.solve):
        with pytest.raises(emulator.InputError, match="GB of memory"):
            call(HUGE)


def test_a_long_run_says_how_long_before_it_starts():
    with start("run", "lossy", "--set=system.pairs=28", "--set=system.antennas=28", "--json") as process:
        line = process.stderr.readline()
        process.kill()
    assert line.startswith("This will take about") and "minutes" in line
