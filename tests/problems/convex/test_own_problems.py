"""A user's problems and algorithms through --import: runs, folders, reports, sweeps and lone agents."""

import csv
import json
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from numpy.typing import NDArray

import emulator
from emulator import extensions
from emulator.sweep import cluster, rows
from emulator.sweep.study import plan_study
from tests.helpers import ROOT, cli, free_ports, start

CODE = """
import cvxpy as cp
import emulator
from my_points import points
from solvers.admm import Resilient


@emulator.register_problem("mean")
def mean(seed, agents=2, spacing=1.0):
    x = cp.Variable(name="x", complex=True)
    return [
        emulator.Part(cp.Problem(cp.Minimize(cp.abs(x - at) ** 2)), {"<b>x": x})
        for at in points(agents, spacing, seed)
    ]


@emulator.register_algorithm("lazy")
class Lazy(Resilient):
    def __init__(self, view, solver, repeats=1):
        super().__init__(view, solver)
        self.repeats = repeats

    def residuals(self, resolution=0.0):
        return self.repeats * super().residuals(resolution)
"""


@pytest.fixture
def home(tmp_path):
    (tmp_path / "my code.py").write_text(CODE)
    (tmp_path / "my_points.py").write_text(
        "def points(n, spacing, seed): return [seed + 1j * spacing * k for k in range(n)]"
    )
    (tmp_path / "s.toml").write_text('seed = 3\n[problem]\nname = "mean"\n[network]\nloss = "10%"\n')
    yield tmp_path
    extensions.forget_imports()


def mine(home, *arguments):
    return cli(*arguments, "--import", home / "my code.py", cwd=home)


def test_a_run_is_stored_replays_and_reports_without_its_code(home):
    done = mine(home, "run", "s.toml", "--out", "run", "--events", "--set", "problem.options.agents=3")
    result = emulator.load_result(home / "run")
    assert done.returncode == 0 and result.shared["<b>x"] == pytest.approx(3 + 1j, rel=1e-4)
    assert np.load(home / "run" / "solution.npz")["values.2.x"] == result.values[2]["x"]
    assert len(result.trace["objective"]) == result.solver.solves
    assert mine(home, "run", "run/scenario.toml", "--json").stdout.encode() == result.to_json()
    assert cli("report", home / "run").returncode == 0
    page = (home / "run" / "report.html").read_text()
    assert "&lt;b&gt;x" in page and "Tx" not in page.split("base64")[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "problem.name=meen"], '"meen" is unknown; use "lasso", "dispatch", "mean", or add --import'),
        (
            ["--set", "problem.options.agent=3"],
            "problem.options: got an unexpected keyword argument 'agent'; it takes agents,",
        ),
        (["--set", "problem.options.agents=two"], "it raised at line 1 of my_points.py: TypeError"),
        (["--set", "agents.algorithm=lazy"], '"lazy" is unknown'),
        (["--import", "absent.py"], "--import absent.py: cannot be read"),
        (["--import", "s.toml"], "--import s.toml: it raised"),
    ],
)
def test_mistakes_are_clear_errors(home, arguments, words):
    done = mine(home, "check", "s.toml", *arguments)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


def test_a_sweep_varies_options_and_notices_changed_code(home):
    grid = ["--set", "sweep.realizations=2", "--set", "sweep.grid.problem.options.spacing=[1, 3]"]
    assert mine(home, "sweep", "s.toml", "--out", "out", "--workers", 1, *grid).returncode == 0
    with (home / "out" / "results.csv").open(newline="") as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == pytest.approx([0.5, 4.5] * 2, rel=1e-4)
    assert cli("report", home / "out").returncode == 0
    (home / "my_points.py").write_text("def points(*_): return [0, 1]")
    assert 'the code of the problem "mean" has changed' in mine(home, "sweep", "s.toml", "--out", "out", *grid).stderr


def test_an_algorithm_with_options_runs_on_sockets(home):
    keys = ["--set=agents.algorithm=lazy", "--set=agents.options.repeats=2", "--set=reference.solver=fast"]
    assert mine(home, "run", "ideal", "--transport", "udp", *keys).returncode == 0


def test_a_dask_worker_gets_the_code_that_it_lacks(home, monkeypatch, tmp_path_factory):
    extensions.import_file(home / "my code.py")
    study = plan_study(str(home / "s.toml"), {"sweep.realizations": 1})[0]
    expected, description = rows.compute(study, range(1))[0], cluster.describe(study)
    extensions.forget_imports()
    for path in home.glob("*.py"):
        path.unlink()
    monkeypatch.setattr(
        cluster, "get_worker", lambda: SimpleNamespace(local_directory=tmp_path_factory.mktemp("worker"))
    )
    assert cluster.compute_rows(description, 0, 1)[0] == expected


def test_agents_on_their_own(home):
    ports = free_ports(2)
    common = ["agent", home / "s.toml", "--import", home / "my code.py", "--linger", 0.5]
    agents = [start(*common, "--node", n, "--listen", ports[n], "--peer", f"{1 - n}={ports[1 - n]}") for n in (0, 1)]
    for agent in agents:
        outcome = json.loads(agent.communicate(timeout=100)[0])
        assert outcome["status"] == "committed" and outcome["values"]["x"] == pytest.approx(
            {"re": 3, "im": 0.5}, rel=1e-3
        )


def test_a_scenario_alone_never_runs_code(home):
    (home / "s.toml").write_text('[problem]\nname = "my_points:points"\n')
    done = cli("run", "s.toml", cwd=home)
    assert done.returncode == 2 and "is unknown" in done.stderr


def test_a_convex_result_of_format_1_opens(tmp_path):
    stored = ROOT / "tests" / "stored" / "convex-1"
    assert emulator.run(stored / "scenario.toml").prices["power"] == pytest.approx(
        emulator.load_result(stored).prices["power"], rel=1e-3
    )


def test_the_codec_takes_arrays_and_scalars():
    class State(msgspec.Struct):
        x: NDArray[np.complex64]
        count: int
        weight: np.float32
        more: dict

    x = np.asfortranarray(np.arange(6).reshape(2, 3) * (1 + 1j), dtype=np.complex64)
    codec = emulator.Codec(State)
    back = codec.decode(
        codec.encode(State(x, np.int64(3), np.float32(0.5), {"z": np.complex128(2j), "a": np.array(True)}))
    )
    assert (back.x == x).all() and back.x.dtype == x.dtype and back.x.flags.writeable
    assert (back.count, back.weight, back.more) == (3, 0.5, {"z": 2j, "a": True})
    with pytest.raises(TypeError, match="an array of object"):
        codec.encode(np.array([None]))
    with pytest.raises(msgspec.DecodeError):
        emulator.Codec(np.ndarray).decode(
            msgspec.msgpack.encode(msgspec.msgpack.Ext(1, msgspec.msgpack.encode(("|O", [1], bytes(8)))))
        )
