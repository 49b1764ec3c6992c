"""No run may wait with nothing in flight, no timer and no fault. `conftest.py` holds every test to that."""

import asyncio
from math import inf
from types import SimpleNamespace

import pytest

import emulator
from emulator.protocol.deciding import Deciding
from emulator.protocol.local import Work
from tests.helpers import ROOT
from tools import soak

STALL = ROOT / "tests" / "scenarios" / "faults" / "far-stall.toml"


@pytest.mark.parametrize("seed", [156, *range(20)])
def test_far_sums_and_calls_that_come_together_are_both_served(seed):
    result = emulator.run(emulator.load(STALL, {"channel.interference_range": "34 m", "seed": seed}))
    assert result.time_s < 60 and result.status != "not_converged"


@pytest.mark.parametrize("faults", [[], [{"kind": "crash", "node": 0, "at": "5 s", "until": "6 s"}]])
def test_a_lost_wake_up_is_noticed_even_if_a_fault_ends_it(monkeypatch, no_run_idles, faults):
    monkeypatch.setattr(Deciding, "deadline", float("inf"))
    run, _ = soak.emulate(emulator.build({"agents.algorithm": "prices", "fault": faults}))
    assert any("idled" in each for each in soak.violations(run)[1]) and run.engine.idle_since < 1
    assert "fell silent" in run.finish().reason
    no_run_idles.clear()


def test_waiting_for_a_tx_that_is_down_is_not_idling():
    result = emulator.run(emulator.build({"fault": [{"kind": "crash", "node": 1, "at": "1 ms"}]}))
    assert "time ran out" in result.reason and "Tx 1 could not be reached" in result.reason


def test_work_that_makes_other_work_possible_wakes_the_agent_at_once():
    async def compute(work, effort):
        return work()

    waiting = [Work(lambda: None, 1), Work(lambda: None, 1)]
    decider = SimpleNamespace(due=inf, cutoff=inf, resume=lambda: waiting.pop() if waiting else None)
    state = SimpleNamespace(tree=SimpleNamespace(is_root=False, order=None), offer=None)
    deciding = Deciding(SimpleNamespace(compute=compute), decider, state, SimpleNamespace(accepted=None, outcome=None))
    deadlines = [(asyncio.run(deciding.advance()), deciding.deadline) for _ in range(3)]
    assert deadlines == [(True, -inf), (True, -inf), (False, inf)]
