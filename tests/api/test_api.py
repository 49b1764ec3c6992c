import asyncio
import multiprocessing

import numpy as np
import pytest

import emulator
from emulator import events
from tests.helpers import QUICK, REFERENCE, ROOT, reference_setup


def test_every_public_name_exists():
    assert all(getattr(emulator, name) for name in emulator.__all__)


def test_a_bundled_scenario_finds_files_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ping.csv").write_text("rtt_ms\n4\n")
    assert emulator.load("lossy", {"network.trace": "ping.csv"}).summary["trace"]["probes"] == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: emulator.run("ideal", algorithm="classic"),
        lambda: emulator.run("ideal", transport="tcp"),
        lambda: emulator.run_agents(lambda node: None, 2),
    ],
)
def test_a_wrong_argument_is_an_input_error(call):
    with pytest.raises(emulator.InputError, match="expected"):
        call()


def test_arrays_make_the_same_problem_as_their_file():
    arrays = np.load(REFERENCE / "ellipsoids.npz")
    built = emulator.build(QUICK, channels=arrays["h"], error_shapes=arrays["B"])
    assert emulator.solve(built).to_json() == emulator.solve(reference_setup("ellipsoids", QUICK)).to_json()


def test_a_result_holds_arrays_and_loads_back(tmp_path):
    setup = emulator.build(QUICK | {"design.non_robust": True}, channels=np.load(REFERENCE / "two_pairs.npz")["h"])
    result, loaded = emulator.run(setup, out=tmp_path), emulator.load_result(tmp_path)
    assert loaded.design.beams.shape == (2, 4) and loaded.to_json() == result.to_json()
    np.testing.assert_equal(loaded.trace, result.trace)
    assert emulator.run(tmp_path / "scenario.toml").to_json() == result.to_json()


async def test_awaiting_a_run_leaves_the_loop_free_and_gives_the_same_result():
    setup, turns = emulator.load("lossy", QUICK), 0
    task = asyncio.ensure_future(emulator.Emulation(setup))
    while not task.done():
        turns += 1
        await asyncio.sleep(0)
    assert turns > 10 and task.result().to_json() == emulator.run(setup).to_json()


async def test_events_come_in_order_and_end_with_the_commits():
    emulation = emulator.Emulation(emulator.load("crash", QUICK))
    seen = [event async for event in emulation]
    result = await emulation
    assert [event.time for event in seen] == sorted(event.time for event in seen)
    assert sum(isinstance(event.what, events.Solved) for event in seen) == result.solver.solves
    assert [event.node for event in seen if isinstance(event.what, events.Crashed)] == [2, 0]
    assert isinstance(seen[-1].what, events.Committed)


@pytest.mark.parametrize("transport", ["sim", "udp"])
async def test_a_run_can_be_cancelled(transport):
    emulation = emulator.Emulation(
        emulator.load("ideal", QUICK | {"network.loss": 1, "stop.max_time": "200 h"}), transport=transport
    )
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(emulation, 0.3)
    assert (await emulation).status == "interrupted" and not multiprocessing.active_children()


def test_a_scenario_names_an_algorithm_through_an_entry_point(tmp_path, monkeypatch):
    package = tmp_path / "mine-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[emulator.algorithms]\nplain = plain_admm:PlainAdmm\n")
    for folder in (tmp_path, ROOT / "docs" / "examples"):
        monkeypatch.syspath_prepend(folder)
    mine, ours = (
        emulator.run(emulator.load("stale", QUICK | {"agents.algorithm": name})) for name in ("plain", "resilient")
    )
    assert mine.status == "converged" and mine.relaxed.gap != ours.relaxed.gap
