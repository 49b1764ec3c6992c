"""A folder's rows all come from one code, wherever a user keeps a piece of it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import LocalCluster

import emulator
from emulator import extensions
from emulator.own_code.files import is_own
from emulator.sweep import cluster, provenance
from tests.helpers import ROOT, cli, some_channels

# Two agents share a load of twice LOAD at a cost of its square, so the objective is 2 LOAD^2.
MODEL = """
import cvxpy as cp
import emulator
{top}

@emulator.register_problem("m")
def m({arguments}):
    {inside}
    xs = [cp.Variable() for _ in range(2)]
    return [emulator.Part(cp.Problem(cp.Minimize(cp.square(x))), balances={{"p": x - LOAD}}) for x in xs]
"""
KEYS = {"problem.name": "m", "sweep.mode": "solve", "sweep.realizations": 1}
FLAGS = [f"--set={key}={value}" for key, value in KEYS.items()]
BESIDE = "from pathlib import Path; LOAD = float(Path(__file__).with_name('load.txt').read_text())"
PLACES = {
    "a constant": ("from params import LOAD", "", "params.py", "LOAD = {}"),
    "an import in a function": ("", "from params import LOAD", "params.py", "LOAD = {}"),
    "a package": ("from tools_of_mine.sub import LOAD", "", "tools_of_mine/__init__.py", "LOAD = {}"),
    "a computed name": (
        "import importlib",
        "LOAD = importlib.import_module('par' + 'ams').LOAD",
        "params.py",
        "LOAD = {}",
    ),
    "data": (BESIDE, "", "load.txt", "{}"),
    "data in the working folder": ("import numpy", "LOAD = numpy.loadtxt('load.txt')", "load.txt", "{}"),
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('[problem]\nname = "m"\n')
    (tmp_path / "tools_of_mine").mkdir()
    (tmp_path / "tools_of_mine" / "sub.py").write_text("from . import LOAD")
    yield tmp_path
    extensions.forget_imports()
    sys.modules.pop("params", None)


def write(home, place, load):
    top, inside, name, text = PLACES[place]
    (home / "model.py").write_text(MODEL.format(top=top, inside=inside, arguments=""))
    (home / name).write_text(text.format(load))


def sweep(home, realizations, *more):
    flags = *FLAGS, f"--set=sweep.realizations={realizations}", *(more or ["--workers=1"])
    return cli("sweep", "s.toml", "--import=model.py", "--out=out", *flags, cwd=home)


def objectives(home):
    return emulator.load_sweep(home / "out").rows["objective"].tolist()


@pytest.mark.parametrize("place", PLACES)
def test_a_folder_is_not_extended_after_a_change_to(home, place):
    write(home, place, 10)
    assert sweep(home, 1).returncode == 0
    write(home, place, 20)
    refused = sweep(home, 2)
    assert refused.returncode == 2 and PLACES[place][2] in refused.stderr
    write(home, place, 10)
    assert sweep(home, 1).returncode == 0 and objectives(home) == pytest.approx([200])


@pytest.mark.parametrize("place", ["a constant", "an import in a function", "a package", "data"])
def test_import_file_runs_what_was_edited(home, place):
    for load in (10, 20):
        write(home, place, load)
        emulator.import_file("model.py")
        assert emulator.solve(emulator.build(KEYS)).objective == pytest.approx(2 * load**2)


def test_workers_never_load_a_file_that_is_newer_than_the_programs(home):
    write(home, "a constant", 10)
    emulator.import_file("model.py")
    write(home, "a constant", 20)
    with pytest.raises(emulator.InputError, match=r"params\.py: has changed since model\.py was imported"):
        emulator.run_sweep(emulator.build(KEYS), "out")


def cell(load, top="", inside="", arguments=""):
    exec(MODEL.format(top=top, inside=inside, arguments=arguments).replace("#", str(load)), {"__name__": "__main__"})
    return emulator.run_sweep(emulator.build(KEYS), "out", workers=1, progress=False).rows["objective"]


@pytest.mark.parametrize(
    "parts",
    [
        {"arguments": "LOAD=#"},
        {"arguments": "*, LOAD=#"},
        {"top": "class Site:\n    load = #", "inside": "LOAD = Site.load"},
        {"top": "def inner(): return #\ndef outer(): return inner()", "inside": "LOAD = outer()"},
        {"top": "import numpy as np\nLOADS = {'a': np.array([#.0])}", "inside": "LOAD = LOADS['a'][0]"},
        {"top": "import functools\n@functools.cache\ndef load(): return #", "inside": "LOAD = load()"},
    ],
)
def test_a_notebooks_cell_resumes_only_as_it_was(parts):
    assert cell(10, **parts) == pytest.approx([200]) == cell(10, **parts)
    with pytest.raises(emulator.InputError, match='the code of the problem "m" has changed'):
        cell(20, **parts)


def test_a_value_that_cannot_be_compared_is_not_vouched_for():
    parts = {"top": "LOADS = (# for _ in range(99))", "inside": "LOAD = next(LOADS)"}
    assert cell(10, **parts) == pytest.approx([200])
    with pytest.raises(emulator.InputError, match="`LOADS`, whose contents cannot be compared"):
        cell(10, **parts)


def test_a_library_is_not_the_users_wherever_it_is_installed(home):
    (home / "lib-1.dist-info").mkdir()
    (home / "lib-1.dist-info" / "RECORD").write_text("lib/__init__.py,,\n")
    assert not any(map(is_own, [home / "lib" / "core.py", home / "site-packages" / "x.py", ROOT / "emulator" / "x.py"]))
    assert is_own(home / "library.py") and is_own(home / "tools_of_mine" / "sub.py")


def test_two_input_files_that_swap_contents_make_another_study(home):
    def study(first, second):
        np.save("a.npy", some_channels(2, 2, 2, seed=first)), np.save("b.npy", some_channels(2, 2, 2, seed=second))
        keys = {"channel.file": "a.npy", "sweep.mode": "solve", "sweep.realizations": 1}
        grid = {"sweep.grid.channel.file": ["a.npy", "b.npy"]}
        return emulator.run_sweep(emulator.build(keys), "out", workers=1, overrides=grid, progress=False)

    study(0, 1), study(0, 1)
    with pytest.raises(emulator.InputError, match="another"):
        study(1, 0)


def test_a_folder_tells_which_version_extended_it(monkeypatch):
    def notes(realizations):
        keys = {"sweep.mode": "solve", "sweep.realizations": realizations}
        return " ".join(emulator.run_sweep("ideal", "out", workers=1, overrides=keys, progress=False).notes)

    assert "version" not in notes(1) + notes(2)
    monkeypatch.setattr(provenance, "our_release", lambda: "9.9")
    assert "version" not in notes(2)
    assert "Up to row 2, the rows are from version 0." in notes(3) and "version 9.9 added" in notes(3)


@pytest.mark.parametrize(("load", "status"), [(10, 0), (20, 2)])
def test_a_folder_with_the_released_digest_is_checked_by_its_first_rows(home, load, status):
    shutil.copytree(ROOT / "tests" / "stored" / "sweep-3-own-code", home / "out")
    write(home, "a constant", load)
    done = sweep(home, 2)
    assert done.returncode == status and objectives(home) == pytest.approx([200] * (1 if status else 2))
    assert ("come out differently" in done.stderr) if status else ("an earlier version" in done.stdout)


@contextmanager
def scheduler():
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True) as empty:
        yield empty.scheduler_address


@contextmanager
def worker(address, folder):
    options = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1", f"--local-directory={folder}"]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_cluster_gets_every_piece_and_each_change(home, tmp_path_factory):
    with scheduler() as address, worker(address, tmp_path_factory.mktemp("far away")):
        for load, place in enumerate(PLACES, 1):
            shutil.rmtree(home / "out", ignore_errors=True)
            write(home, place, load)
            done = sweep(home, 2, f"--scheduler={address}")
            assert done.returncode == 0 and objectives(home) == pytest.approx([2 * load**2] * 2), done.stderr


def test_a_scheduler_without_workers_is_said_to_have_none(capsys):
    with scheduler() as address:
        engine = cluster.DaskEngine(address)
        assert engine.workers == 1
        engine.close()
    assert "has no workers" in capsys.readouterr().err
