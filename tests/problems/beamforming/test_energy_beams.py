"""Energy beams, idle Tx and power beacons, and the rules for who serves whom."""

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.testbed.split import part_in, write_parts
from emulator.scenario.loading import read_table
from solvers.proof import proved_bound
from tests.helpers import QUICK, cli, complaint, some_channels

LARGE_ERRORS = QUICK | {"seed": 2, "system.pairs": 3, "system.sinr_target": "-10 dB", "channel.error_radius": 0.7}
WITH = {"system.energy_beams": True}
WAYS = ["solve", "resilient", "classic", "prices", "gather"]


def outcome(way, keys, **arrays):
    if way == "solve":
        return emulator.solve(emulator.build(keys, **arrays))
    classic = {"agents.penalty": 10.0, "agents.schedule": "lockstep"} if way == "classic" else {}
    return emulator.run(emulator.build(keys | classic | {"agents.algorithm": way, "network.loss": "10%"}, **arrays))


@pytest.mark.parametrize("way", WAYS)
def test_they_reach_the_bound_that_one_beam_a_receiver_misses(way):
    result = outcome(way, LARGE_ERRORS | WITH)
    design = result.design
    assert result.status == "converged" and design.power_mw == pytest.approx(2.8318, rel=1e-3)
    assert design.beams.shape == (3, 4) and len(design.energy_beams) == len(design.energy_tx) > 0
    assert design.power_mw == pytest.approx(np.sum(np.abs(np.vstack([design.beams, design.energy_beams])) ** 2))
    if result.proof.witnesses:
        problem = emulator.build(LARGE_ERRORS | WITH).problem
        assert proved_bound(problem, result.proof.witnesses) == pytest.approx(2.8318, rel=1e-3)


def test_a_note_tells_what_they_would_save():
    result = outcome("solve", LARGE_ERRORS)
    assert result.design.power_mw > 3.7 and result.design.energy_tx is None
    assert any("energy_beams = true" in note and "2.832 mW" in note for note in result.notes)
    assert not any("energy_beams" in note for note in outcome("solve", QUICK | {"system.pairs": 4}).notes)


def test_the_certificate_counts_one_as_intake_and_as_interference():
    """One antenna with h = 1 and an error of 0.1, so all gains are 0.81 or 1.21 at once."""
    keys = {"system.antenna_noise": "0 mW", "system.circuit_noise": "1 mW", "system.harvest_efficiency": 1.0}
    setup = emulator.build(keys | {"system.max_power": "12 mW"}, channels=np.ones((1, 1, 1), dtype=complex))
    found = emulator.certify(setup, [[3.0]], 0.5, energy_beams=[[2.0]], energy_tx=[0])
    assert 10 ** (found.worst_harvest_dbm / 10) == pytest.approx(0.5 * 0.81 * 13)
    assert 10 ** (found.worst_sinr_db / 10) == pytest.approx(0.81 * 9 / (0.81 * 4 + 2))
    assert found.power_mw == 13 and not found.holds
    assert emulator.certify(setup, [[3.4]], 0.5, energy_beams=[[0.6]], energy_tx=[0]).holds
    assert not emulator.certify(setup, [[3.4]], 0.5, energy_beams=[[0.7]], energy_tx=[0]).holds, "past the cap"
    with pytest.raises(emulator.InputError, match="energy_tx"):
        emulator.certify(setup, [[3.0]], energy_beams=[[2.0]])


BEACON = QUICK | {"system.serving": [0], "system.sinr_target": "none", "system.harvest_target": "1 mW"}
BEACON |= {"system.harvest_efficiency": 1.0, "system.antenna_noise": "0 mW", "channel.error_radius": 0.1}
NEAR_THE_BEACON = np.array([[[0.3, 0.4j], [1.2, -1.6]]])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("keys", "amplitude"), [({}, 0.4), (WITH, 1.9)])
def test_a_tx_with_no_receiver_is_idle_or_a_beacon(way, keys, amplitude):
    result = outcome(way, BEACON | keys, channels=NEAR_THE_BEACON)
    assert result.status == "converged" and result.design.power_mw == pytest.approx(amplitude**-2, rel=1e-3)
    assert result.design.beams.shape == (1, 2) and any("serves no receiver" in note for note in result.notes)
    assert (result.proof.bound_mw or 0) <= amplitude**-2 * (1 + 1e-6)
    assert keys or any("0.277 mW" in note for note in result.notes)


def test_they_are_stored_drawn_and_split(tmp_path):
    setup = emulator.build(LARGE_ERRORS | WITH)
    result = emulator.run(setup, out=tmp_path / "out")
    stored = emulator.load_result(tmp_path / "out").design
    assert (stored.energy_beams == result.design.energy_beams).all()
    assert np.load(tmp_path / "out" / "design.npz")["energy_tx"].tolist() == stored.energy_tx
    assert cli("report", tmp_path / "out").returncode == 0
    write_parts(setup, tmp_path, "run")
    assert part_in(*read_table(str(tmp_path / "tx1.toml")), None, {}).view.carriers == 2


def test_an_idle_tx_may_crash_and_runs_on_sockets():
    keys = QUICK | {"system.transmitters": 3, "system.serving": [0, 2]}
    fault = [{"kind": "crash", "node": 1, "at": "1 ms", "until": "20 ms"}]
    assert emulator.run(emulator.build(keys | {"fault": fault})).status == "converged"
    assert emulator.run(emulator.build(keys), transport="udp").status == "converged"


def test_receivers_join_the_nearest_or_the_strongest_tx():
    places = {"tx_positions": [[0, 0], [30, 0], [90, 0]], "rx_positions": [[28, 3], [4, 4], [16, 0], [33, 1]]}
    near = emulator.build({"system.serving": "nearest", "channel": places | {"model": "geometric"}})
    assert near.problem.serving == (1, 0, 1, 1) and near.problem.active == [0, 1]
    channels = some_channels(5, 3, 2)
    strong = emulator.build({"system.serving": "strongest"}, channels=channels)
    assert strong.problem.owners.tolist() == np.linalg.norm(channels, axis=2).argmax(axis=1).tolist()
    assert '"nearest" needs positions' in complaint({"system.serving": "nearest"})
    assert "count from 0" in complaint({"system.serving": [1, 2]})
