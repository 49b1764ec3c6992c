import numpy as np
import pytest

import emulator
from tests.helpers import FAULTY_FILES, QUICK, cli, complaint, some_channels


@pytest.mark.parametrize(
    ("keys", "owners"),
    [
        ({"transmitters": 3}, [0, 1, 2]),
        ({"receivers_per_tx": 2}, [0, 0, 1, 1]),
        ({"receivers_per_tx": [1, 2, 1]}, [0, 1, 1, 2]),
        ({"serving": [1, 0, 2, 0]}, [1, 0, 2, 0]),
        ({"pairs": 1, "receivers_per_tx": 3}, [0, 0, 0]),
    ],
)
@pytest.mark.parametrize("model", ["rayleigh", "geometric"])
def test_who_serves_whom(keys, owners, model):
    setup = emulator.build({"system": keys, "channel.model": model})
    assert setup.problem.owners.tolist() == owners and setup.summary["receivers"] == len(owners)
    if setup.layout:
        assert np.linalg.norm(setup.layout.rx - setup.layout.tx[owners], axis=1).max() <= 8


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"system": {"pairs": 2, "transmitters": 3}}, "system.transmitters: this is the same key"),
        ({"system": {"serving": [0, 1], "receivers_per_tx": 2}}, "keep one"),
        ({"system.serving": [1, 1, 2]}, "served by Tx 0; count from 0"),
        ({"system.serving": [0, 2], "system.pairs": 2}, "there is no Tx 2"),
        ({"system.serving": [10**9]}, "from 0 to 1999"),
        ({"system.receivers_per_tx": [1, 2], "system.pairs": 3}, "2 entries for 3 Tx"),
        ({"system.receivers_per_tx": 0}, "system.receivers_per_tx: expected a whole number"),
        ({"system.receivers_per_tx": []}, "0 entries for 2 Tx"),
        ({"system.receivers_per_tx": 1500}, "past the limit"),
        ({"system.receivers_per_tx": 15, "system.antennas": 64}, "past the limit of 4096"),
        ({"system.receivers_per_tx": 2, "system.sinr_target": ["1 dB", "2 dB"]}, "2 entries for 4 receivers"),
        ({"system.sinr_target": "none", "system.harvest_target": "0 mW"}, "Rx 0, Rx 1, with no harvest target"),
        ({"system.max_power": 30}, "needs a unit"),
        ({"system.max_power": "0 mW"}, "out of range"),
        ({"system.max_power": ["1 W"]}, "1 entries for 2 Tx"),
        ({"system.max_antenna_power": "1 W", "system.antennas": 64}, "no system.max_antenna_power"),
        ({"system.split_range": [0.9, 0.1]}, "the least and the largest"),
        ({"system.split_range": [1, 1]}, "room to decode and to harvest"),
        ({"system.harvester": {}}, 'either model = "logistic" or file'),
        ({"system.harvester.model": "logistic"}, "system.harvester.saturation: the logistic model needs it"),
        ({"system.harvester.steepnes": "1 /W"}, "did you mean steepness"),
        ({"system.harvester.steepness": 150}, 'write "150 /W"'),
        ({"system.harvester.file": "absent.csv"}, "system.harvester.file: absent.csv: no such file"),
        ({"channel.outage": "1%"}, "needs channel.error_variance"),
        ({"channel": {"error_variance": 0.1, "error_radius": 0.1}}, "keep one"),
        ({"channel.path_loss": "inh"}, "channel.frequency"),
        ({"channel.frequency": "1 GHz"}, "needs path_loss"),
        ({"channel": {"path_loss": "umi", "frequency": "915 Hz"}}, "500 MHz to 100 GHz"),
        ({"channel": {"path_loss": "umi", "frequency": "1 GHz", "rx_height": "1 m"}}, "more than 1 m"),
        ({"design.baselines": ["zff"]}, 'did you mean "zf"'),
    ],
)
def test_mistakes_are_named(keys, words):
    assert words in complaint(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"system": {"split_range": [0.1, 0.9], "harvest_target": ["0 mW", "1 mW"]}}, "has no splitter"),
        ({"system.harvester": {"model": "linear", "midpoint": "1 mW"}}, "system.harvester.midpoint has no effect"),
        ({"channel": {"path_loss": "umi", "frequency": "1 GHz"}}, "outside the 10 m to 5 km"),
        ({"channel": {"path_loss": "inh", "frequency": "1 GHz", "path_loss_exponent": 3}}, "exponent has no effect"),
    ],
)
def test_assumptions_are_noted(keys, words):
    assert words in " ".join(emulator.build(keys).notes)


def test_channels_with_more_receivers_than_tx_ask_who_serves_them():
    with pytest.raises(emulator.InputError, match=r"system\.receivers_per_tx = 2"):
        emulator.build(channels=some_channels(4, 2, 3))
    with pytest.raises(emulator.InputError, match=r"this makes 6 receivers, and .* gives 4"):
        emulator.build({"system.receivers_per_tx": 3}, channels=some_channels(4, 2, 3))


@pytest.mark.parametrize("name", ["antenna_by_user.mat", "antenna_by_user.csv"])
def test_one_station_runs_from_a_matrix_and_replays(name, tmp_path):
    channel = {"file": FAULTY_FILES / name, "axes": ["antenna", "rx"], "relative_error": "2%"}
    setup = emulator.build(QUICK | {"channel": channel})
    result = emulator.run(setup, out=tmp_path / "run")
    assert result.status == "converged" and setup.problem.pairs == 1 < len(result.design.beams)
    assert emulator.run(tmp_path / "run/scenario.toml").to_json() == result.to_json()
    assert cli("report", tmp_path / "run").returncode == 0


def test_a_tx_alone_reads_its_cell_from_its_own_file(tmp_path):
    from emulator.family import read_scenario
    from emulator.problems.beamforming.testbed.split import part_in, write_parts

    setup = emulator.build(
        {"system": {"serving": [1, 0, 1], "max_power": "1 W", "sinr_target": ["none", "1 dB", "2 dB"]}}
    )
    write_parts(setup, tmp_path, "run")
    read, view = part_in(*read_scenario(str(tmp_path / "tx1.toml")), None, {}).view, setup.problem.view(1)
    assert all(np.all(value == getattr(view, name)) for name, value in vars(read).items())


@pytest.mark.parametrize(("name", "least", "most"), [("cells", 100, 12_000), ("sensors", 10, 2000)])
def test_the_bundled_scenarios_spend_plausible_power(name, least, most):
    result = emulator.run(emulator.load(name, QUICK))
    assert result.status == "converged" and least < result.design.power_mw < most


def test_cells_run_on_real_sockets():
    result = emulator.run(emulator.load("sensors", QUICK), transport="udp")
    assert result.status == "converged" and result.design.excess < 1e-3
