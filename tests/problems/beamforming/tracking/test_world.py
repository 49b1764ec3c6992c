"""Channels that move, what a Tx senses of them, and what is refused."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import j0

import emulator
from tests.helpers import cli, complaint, some_channels
from tests.support.moving import FOLLOWED

MOVING = {"channel.doppler": "10 Hz", "tracking.duration": "1 s"}


@pytest.mark.parametrize("start", [0, 0.4])
def test_rayleigh_fading_has_the_correlation_j0_from_any_time_on(start):
    setup = emulator.build(MOVING | {"system": {"pairs": 32, "antennas": 8}})
    first, lags = setup.channels_at(start), np.array([0, 0.005, 0.02, 0.04, 0.06, 0.11, 0.3])
    found = [np.mean(setup.channels_at(start + lag) * first.conj()) for lag in lags]
    assert found == pytest.approx(j0(2 * np.pi * 10 * lags), abs=0.04)


@pytest.mark.parametrize("convention", ["hermitian", "transpose"])
def test_geometric_fading_starts_at_the_still_channels_and_keeps_its_line_of_sight(convention):
    channel = {"model": "geometric", "tx_positions": [[0, 0]], "rx_positions": [[4, 3]], "convention": convention}
    still = emulator.build({"channel": channel, "system.antennas": 64})
    setup = emulator.build(
        {
            "channel": channel | {"speed": "3.6 km/h", "frequency": "3 GHz"},
            "system.antennas": 64,
            "tracking.duration": "1 s",
        }
    )
    series = np.array([setup.channels_at(time)[0, 0] for time in np.arange(0, 10, 0.02)]) / (1e-3 * 5**-2.5) ** 0.5
    share = 10**0.5 / (1 + 10**0.5)
    towards = share**0.5 * np.exp(1j * np.pi * 0.6 * np.arange(64) * (1 if convention == "hermitian" else -1))
    scatter = series - towards
    assert setup.channels_at(0) == pytest.approx(still.problem.channels) and np.mean(
        abs(scatter) ** 2
    ) == pytest.approx(1 - share, rel=0.1)
    assert np.mean(scatter[1:] * scatter[:-1].conj()) / (1 - share) == pytest.approx(
        j0(2 * np.pi * 10 * 0.02), abs=0.08
    )


def test_an_estimate_is_the_channel_of_its_moment_and_holds_until_the_next():
    setup = emulator.build(MOVING | {"channel": {"doppler": "10 Hz", "estimate_every": "10 ms", "relative_error": 0.2}})
    estimate = setup.sensors()[1](0.0299)
    assert (estimate.number, estimate.next_at) == (2, pytest.approx(0.03))
    assert np.array_equal(estimate.channels, setup.channels_at(0.02)[:, 1])
    assert estimate.radii == pytest.approx(0.2 * np.linalg.norm(estimate.channels, axis=1))
    assert np.array_equal(setup.channels_at(0.0224), setup.channels_at(0.02))


def test_a_gaussian_error_is_drawn_anew_for_each_estimate():
    setup = emulator.build(MOVING | {"channel.error_variance": 0.01})
    errors = np.array(
        [setup.sensors()[0](time).channels - setup.channels_at(time)[:, 0] for time in np.arange(400) * 0.0025]
    )
    assert (
        np.mean(abs(errors) ** 2) == pytest.approx(0.01, rel=0.06)
        and abs(np.mean(errors[1:] * errors[:-1].conj())) < 1e-3
    )


def test_a_file_is_followed_to_its_end_and_stored_whole(tmp_path):
    series = some_channels(2, 4, 2, 12) * [1 + 0.01 * step for step in range(12)]
    savemat(tmp_path / "h.mat", {"H": series})
    channel = {
        "file": tmp_path / "h.mat",
        "axes": ["rx", "antenna", "tx", "time"],
        "time_step": "1 ms",
        "convention": "transpose",
    }
    setup = emulator.build({"channel": channel, "tracking": {}, "agents.algorithm": "fixed_budgets"})
    assert np.array_equal(setup.channels_at(0.007), series[..., 7].swapaxes(1, 2).conj())
    result = emulator.run(setup, out=tmp_path / "run")
    assert result.time_s == pytest.approx(0.012) and len(result.tracking.steps["time_s"]) == 12
    assert emulator.run(tmp_path / "run" / "scenario.toml").to_json() == result.to_json()


def test_check_says_when_estimates_age_out_of_their_error_set():
    assert "too small for the ageing" in cli("check", "walking", "--set=channel.speed=5 m/s").stdout
    assert not emulator.load("walking", {"channel.speed": "5 m/s", "tracking.widening": 5}).notes
    jumping = emulator.build(FOLLOWED, channels=some_channels(9, 2, 2, 4))
    assert "too small for the ageing" in jumping.notes[0]
    assert "channel.doppler has no effect without" in emulator.build({"channel.doppler": "3 Hz"}).notes[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tracking": {}}, "tracking.duration: only a file"),
        (MOVING | {"channel.speed": "1 m/s"}, "add channel.frequency"),
        ({"channel": {"doppler": "1 Hz", "speed": "1 m/s", "frequency": "1 GHz"}}, "keep one"),
        ({"channel.doppler": 3}, "needs a unit"),
        (MOVING | {"tracking.duration": "100 h"}, "past the limit"),
        (MOVING | {"system": {"objective": "sum_rate", "max_power": "1 W"}}, "system.objective: [tracking] keeps"),
        (MOVING | {"tracking.widening": 0.5}, "at least 1"),
    ],
)
def test_mistakes_are_named(keys, words):
    assert words in complaint(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"channel.axes": FOLLOWED["channel.axes"], "tracking": {}}, "channel.time_step: the file does not say"),
        ({"channel.axes": FOLLOWED["channel.axes"]}, "or follow it with channel.time_step"),
        (FOLLOWED | {"tracking.duration": "1 s"}, "9 steps end at 22.5 ms"),
        (FOLLOWED | {"channel.doppler": "1 Hz"}, "a file moves along its axis"),
    ],
)
def test_and_those_with_a_file(keys, words):
    with pytest.raises(emulator.InputError, match=words):
        emulator.build(keys, channels=some_channels(9, 2, 2, 4))


def test_what_cannot_track_is_refused(tmp_path):
    for words, arguments in {
        "add [tracking]": ["run", "lossy", "--set=agents.algorithm=budgets"],
        "no moving channels": ["split", "walking", "--out", tmp_path],
    }.items():
        done = cli(*arguments)
        assert done.returncode == 2 and words in done.stderr
    changed = emulator.build(MOVING)
    changed.problem.channels[:] *= 2
    with pytest.raises(emulator.InputError, match="its channels were changed"):
        emulator.run(changed)
