from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emulator
from tests.support.faults import draw_planned_faults
from tools import soak


@settings(max_examples=10)
@given(st.integers(10**6, 10**9))
def test_random_networks_and_healing_faults_break_no_invariant(seed):
    assert soak.judge(soak.draw_scenario(Random(seed)))[1] == []


@pytest.mark.parametrize("seed", range(4))
def test_nor_do_they_for_another_objective(seed):
    assert soak.judge(soak.draw_scenario(Random(seed), has_objective=True))[1] == []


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
    planned = draw_planned_faults(Random(5), network)
    run, faults = soak.emulate(emulator.load("lossy", keys), planned)
    result, again = run.finish(), emulator.run(emulator.load("lossy", keys | {"fault": faults}))
    assert len(faults) == len(planned) > 1 and result.time_s != emulator.run(emulator.load("lossy", keys)).time_s
    assert (again.messages, again.time_s) == (result.messages, pytest.approx(result.time_s))


def test_the_soak_notices_a_run_that_does_not_converge():
    run, _ = soak.emulate(emulator.build({"reference": {"solver": "fast"}, "stop": {"max_iterations": 2}}))
    assert soak.violations(run)[1]


def test_a_run_that_its_deadline_stops_is_counted_apart_from_one_that_fails():
    stops = [{"deadline": "1 ms"}, {"deadline": "1 min", "max_iterations": 2}, {"deadline": "1 min"}]
    runs = [soak.emulate(emulator.load("lossy", {"reference.solver": "fast", "stop": stop}))[0] for stop in stops]
    statuses, found = zip(*map(soak.violations, runs), strict=True)
    assert [bool(each) for each in found] == [False, True, False]
    assert soak.outcome_rows({"kind": ["lossy"], "status": status} for status in statuses) == [
        ["lossy", "1 `not_converged`, 1 `converged`", "1 `not_converged`"]
    ]


@pytest.mark.parametrize(("topology", "victim"), [("complete", 2), ("ring", 2), ("star", 3)])
def test_a_tx_that_restarts_during_the_proof_of_infeasibility_joins_it_again(topology, victim):
    keys = {"system": {"pairs": 4, "antennas": 2, "sinr_target": "15 dB"}, "reference.solver": "fast"}
    keys |= {"network": {"topology": topology, "latency": "10 ms"}}
    end = emulator.run(emulator.build(keys)).time_s
    fault = {"kind": "crash", "node": victim, "at": f"{end - 0.05} s", "until": f"{end + 1} s"}
    run, _ = soak.emulate(emulator.build(keys | {"fault": [fault]}))
    assert soak.violations(run) == ("infeasible", [])


def test_a_soak_goes_on_from_its_record_and_tries_its_failures_again(tmp_path, monkeypatch, capsys):
    record, tried, broken = tmp_path / "record", [], {1}

    def outcome(seed):
        tried.append(seed)
        found = ["hang"] * (seed in broken)
        return {"seed": seed, "kind": ["convex", "resilient"], "status": "converged", "violations": found, "seconds": 1}

    monkeypatch.setattr(soak, "soak", outcome)
    monkeypatch.setattr(soak, "ProcessPoolExecutor", lambda workers, initializer: ThreadPoolExecutor(1))
    assert soak.main(3, record=record) is True
    broken.clear()
    assert soak.main(4, record=record) is False
    assert tried == [0, 1, 2, 1, 3] and "4 `converged`" in capsys.readouterr().out
