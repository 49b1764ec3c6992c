"""What is refused, and the advice when the targets are out of reach."""

import re

import pytest

import emulator
from emulator.problems.beamforming.judging import advice
from tests.helpers import cli, complaint

CAPPED = {"system.max_power": "10 mW"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"system.objective": "sum_rate"}, "nothing bounds|system.max_power or system.max_total_power"),
        ({"system.objective": "max_min_sinr", "system.max_power": ["1 mW", "none"]}, "nothing bounds|Tx 1"),
        ({"system.objective": "sumrate"}, "system.objective|sum_rate"),
        (CAPPED | {"system.objective": "max_min_sinr", "system.weights": [1, 2]}, "system.weights|sinr_target"),
        (CAPPED | {"system.objective": "sum_rate", "system.weights": [1, 2, 3]}, "system.weights|receiver"),
        (CAPPED | {"system.objective": "sum_rate", "system.weights": [0, 0]}, "system.weights|raise one"),
        ({"system.weights": [1, 0]}, "system.weights|millionth"),
        ({"system.weights": [0, 0]}, "system.weights|millionth"),
        ({"system.weights": [1, -1]}, "system.weights"),
        ({"system.weights": [1, float("nan")]}, "system.weights"),
        ({"system.max_total_power": "0 mW"}, "system.max_total_power"),
        ({"system.sinr_target": "0 linear"}, "system.sinr_target|sum_rate"),
        (CAPPED | {"system.objective": "sum_harvest", "system.harvest_target": "none"}, "system.harvest_target"),
        (CAPPED | {"system.objective": "max_min_sinr", "system.pairs": 65}, "limit of 64"),
    ],
)
def test_bad_keys_name_the_fix(keys, words):
    message = complaint(keys)
    assert all(each in message for each in words.split("|")), message


@pytest.mark.parametrize(
    ("objective", "algorithm", "able"), [("sum_rate", "resilient", "prices"), ("max_min_sinr", "classic", "resilient")]
)
def test_an_algorithm_that_cannot_names_one_that_can(objective, algorithm, able):
    with pytest.raises(emulator.InputError, match=f'does not take .*; use "{able}"'):
        emulator.run(emulator.build(CAPPED | {"system.objective": objective, "agents.algorithm": algorithm}))


def test_the_command_line_refuses_an_objective_with_no_cap():
    done = cli("solve", "lossy", "--set", "system.objective=sum_harvest")
    assert done.returncode == 2 and "nothing bounds" in done.stderr and "Traceback" not in done.stderr


def test_a_rate_is_an_sinr():
    assert emulator.build({"system.sinr_target": "3 bit/s/Hz"}).problem.receivers[0].sinr == pytest.approx(7)


@pytest.mark.parametrize(
    ("keys", "kind", "start"),
    [
        ({"system.pairs": 4, "system.antennas": 2, "system.sinr_target": "15 dB"}, "SINR", 15),
        ({"system.max_power": "1 mW", "system.harvest_target": "5 dBm"}, "harvest", 5),
        (CAPPED | {"system.objective": "max_min_harvest", "system.sinr_target": "40 dB"}, "SINR", 40),
    ],
)
@pytest.mark.parametrize("way", [emulator.solve, emulator.run])
def test_the_targets_must_fall_as_far_as_the_reason_says_and_no_further(way, keys, kind, start):
    result = way(emulator.build(keys))
    fall = float(re.search(rf"the {kind} targets by ([\d.]+) dB", result.reason)[1])
    key, unit = ("system.sinr_target", "dB") if kind == "SINR" else ("system.harvest_target", "dBm")
    statuses = [
        emulator.solve(emulator.build(keys | {key: f"{start - fall + more} {unit}"})).status for more in (0, 0.3)
    ]
    assert [result.status, *statuses] == ["infeasible", "converged", "infeasible"]


def test_advice_costs_nothing_until_it_is_read_and_then_goes_everywhere(monkeypatch, tmp_path):
    calls, explained = [], advice._explained
    monkeypatch.setattr(advice, "_explained", lambda *arguments: calls.append(1) or explained(*arguments))
    keys = {"system.max_power": "0.01 mW"}
    first, second = (emulator.solve(emulator.build(keys)) for _ in range(2))
    grid = {"sweep.mode": "solve", "sweep.realizations": 2, "sweep.grid": {"system.antennas": [4]}}
    rows = emulator.run_sweep(emulator.build(keys | grid), tmp_path / "sweep", workers=1).rows
    assert list(rows["status"]) == ["infeasible"] * 2 and first.status == "infeasible" and not calls
    assert "would do" in first.reason and "would do" in first.reason and len(calls) == 1
    assert b"would do" in second.to_json()
    emulator.solve(emulator.build(keys), out=tmp_path / "solve")
    assert emulator.load_result(tmp_path / "solve").reason == first.reason
