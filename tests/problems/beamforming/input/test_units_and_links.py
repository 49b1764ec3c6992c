"""Radio units, errors that differ by link, suggestions, and what `check` leaves out."""

import json
import tomllib

import numpy as np
import pytest

import emulator
from tests.helpers import QUICK, cli, complaint


def test_a_noise_density_is_taken_over_the_bandwidth():
    keys = {"antenna_noise": ["-174 dBm/Hz", "-90 dBm"], "circuit_noise": "-150 dbm/hz", "bandwidth": "10 MHz"}
    noises = [(rx.antenna_noise, rx.circuit_noise) for rx in emulator.build({"system": keys}).problem.receivers]
    assert 10 * np.log10(noises) == pytest.approx(np.array([[-104, -80], [-90, -80]]))
    assert "system.antenna_noise: a noise in dBm/Hz needs system.bandwidth" in complaint(
        {"system.antenna_noise": "-174 dBm/Hz"}
    )
    assert "not a unit" in complaint({"system.max_power": "-174 dBm/Hz"})
    assert "system.bandwidth has no effect" in emulator.build({"system.bandwidth": "1 MHz"}).notes[0]


def test_a_gain_in_dbi():
    first, second = (emulator.load("indoor", {"channel.antenna_gain": each}) for each in ("0 dB", "20 dBi"))
    assert second.problem.channels == pytest.approx(10 * first.problem.channels)


def test_an_error_may_differ_by_link(tmp_path):
    cells = QUICK | {"system.serving": [1, 0, 1], "system.sinr_target": "0 dB"}
    by_kind = emulator.build(cells | {"channel.relative_error": {"own": "2%", "cross": "10%"}})
    shares = by_kind.problem.radii / np.linalg.norm(by_kind.problem.channels, axis=2)
    assert shares == pytest.approx(np.array([[0.1, 0.02], [0.02, 0.1], [0.1, 0.02]]))
    listed = emulator.build(cells | {"channel.error_radius": by_kind.problem.radii})
    result = emulator.solve(by_kind, out=tmp_path)
    assert result.design.power_mw == pytest.approx(emulator.solve(listed).design.power_mw)
    assert emulator.solve(tmp_path / "scenario.toml").to_json() == result.to_json()
    gaussian = emulator.build({"channel.error_variance": [[0, 0.01], [0.04, 0]]})
    assert (
        gaussian.problem.radii[1, 0] == pytest.approx(2 * gaussian.problem.radii[0, 1])
        and not gaussian.problem.radii[0, 0]
    )


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([0.1, 0.2], "a row for each receiver"),
        ({"own": 0.1}, "own = ..., cross"),
        ([[0.1, 0.2]], "give 2 rows"),
        ([[-1]], "at least 0"),
    ],
)
def test_a_wrong_shape_of_errors_is_refused(value, words):
    assert words in complaint({"channel.error_radius": value})


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("design.baselines", ["bzf"], None),
        ("design.baselines", ["Cell-ZF"], "cell_zf"),
        ("channel.path_loss", "uma", None),
        ("channel.model", "rician", None),
        ("channel.model", "rayliegh", "rayleigh"),
        ("channel.model", "geometic", "geometric"),
        ("network.distribution", "lognormal", None),
        ("system.harvester.model", "nonlinear", None),
    ],
)
def test_a_suggestion_is_for_a_slip_and_never_another_model(key, value, meant):
    message = complaint({key: value})
    assert f'did you mean "{meant}"' in message if meant else "did you mean" not in message


def test_check_leaves_out_keys_that_are_not_used():
    shown, whole = cli("check", "sensors").stdout, json.loads(cli("check", "sensors", "--json").stdout)
    table = tomllib.loads(shown)
    assert "harvest_efficiency" not in table["system"] and "penalty" not in table["agents"]
    assert {"system.harvest_efficiency", "agents.penalty"} <= set(whole["unused"])
    classic = tomllib.loads(cli("check", "ideal", "--set=agents.algorithm=classic").stdout)
    assert "penalty" in classic["agents"] and "harvest_efficiency" in classic["system"]
