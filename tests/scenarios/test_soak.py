from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emulator
from tools import soak
from tools.mishaps import draw_mishaps


@settings(max_examples=10)
@given(st.integers(10**6, 10**9))
def test_random_networks_and_healing_faults_break_no_invariant(seed):
    assert soak.judge(soak.draw_scenario(Random(seed)))[1] == []


@pytest.mark.parametrize("seed", range(3))
def test_nor_do_they_for_a_convex_problem(seed):
    assert soak.judge(soak.draw_convex(Random(seed)))[1] == []


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("regressions").glob("*.toml")), ids=lambda path: path.stem
)
def test_scenarios_that_once_broke_one(path):
    assert soak.violations(soak.emulate(emulator.load(path))[0])[1] == []


def test_the_faults_that_struck_replay_the_run_from_a_scenario():
    keys, network = (
        {"reference.solver": "fast", "stop.max_time": "9 h"},
        {"nodes": 4, "placement": range(4), "edges": [[0, 1]]},
    )
    mishaps = draw_mishaps(Random(5), network)
    run, faults = soak.emulate(emulator.load("lossy", keys), mishaps)
    result, again = run.finish(), emulator.run(emulator.load("lossy", keys | {"fault": faults}))
    assert len(faults) == len(mishaps) > 1 and result.time_s != emulator.run(emulator.load("lossy", keys)).time_s
    assert (again.messages, again.time_s) == (result.messages, pytest.approx(result.time_s))


def test_the_soak_notices_a_run_that_does_not_converge():
    run, _ = soak.emulate(emulator.build({"reference": {"solver": "fast"}, "stop": {"max_iterations": 2}}))
    assert soak.violations(run)[1]


@pytest.mark.parametrize(("topology", "victim"), [("complete", 2), ("line", 1), ("line", 3)])
def test_a_tx_that_restarts_during_the_proof_of_infeasibility_joins_it_again(topology, victim):
    keys = {"system": {"pairs": 4, "antennas": 2, "sinr_target": "15 dB"}, "reference.solver": "fast"}
    keys |= {"network": {"topology": topology, "latency": "10 ms"}}
    end = emulator.run(emulator.build(keys)).time_s
    for before in (0.05, 0.12):
        fault = {"kind": "crash", "node": victim, "at": f"{end - before} s", "until": f"{end + 1} s"}
        run, _ = soak.emulate(emulator.build(keys | {"fault": [fault]}))
        assert soak.violations(run) == ("infeasible", [])
