"""Graphs, arrays and tables from Python, in the place of files."""

import networkx as nx
import numpy as np
import pytest

import emulator
from tests.helpers import QUICK, complaint


def delays_of(setup):
    return {hop: round(link.delay.mean * 1e3, 9) for hop, link in setup.plan.links.items()}


def test_a_graph_keeps_its_numbers_labels_directions_and_attributes():
    graph = nx.Graph([(2, 0, {"delay_ms": np.float32(3)}), (np.int64(0), 1, {"weight": 5})])
    setup = emulator.build({"network": {"file": graph, "file_unit": "ms"}})
    assert delays_of(setup) == {(0, 2): 3, (2, 0): 3, (0, 1): 5, (1, 0): 5}
    both = nx.DiGraph([("Ulm", "Bonn", {"rtt_ms": 8}), ("Bonn", "Ulm", {"rtt_ms": 2})])
    setup = emulator.load("ideal", {"system.pairs": 2, "network.file": both, "network.placement": ["Bonn", "Ulm"]})
    assert setup.plan.placement == (1, 0) and delays_of(setup) == {(0, 1): 4, (1, 0): 1}
    assert len(emulator.build({"network.file": nx.grid_2d_graph(2, 3)}).plan.links) == 14


def test_arrays_need_their_units_as_a_file_would():
    matrix = {"network.file": np.array([[0, 1.5], [2.5, 0]])}
    assert "network.file_unit" in complaint(matrix)
    assert delays_of(emulator.build(matrix | {"network.file_unit": "ms"})) == {(0, 1): 1.5, (1, 0): 2.5}
    link = {"between": [0, 1], "trace": [4, None, np.nan], "trace_unit": "ms", "trace_kind": "one_way"}
    assert emulator.build({"network.link": [link]}).plan.links[0, 1].trace.delays == (0.004, None, None)
    curve = {"file": np.array([[-20, 10], [10, 50]])}
    assert "system.harvester.file_columns" in complaint({"system.harvester": curve})
    setup = emulator.build({"system.harvester": curve | {"file_columns": {1: "input_dBm", 2: "efficiency_%"}}})
    assert setup.problem.harvester.outputs == pytest.approx([0.001, 5])


def test_they_are_stored_with_a_result_and_a_sweep(tmp_path):
    keys = {
        "network.file": nx.path_graph(3),
        "network.trace": {"rtt_ms": np.array([20.0, 24.0])},
        "system.harvester.file": {"input_dBm": [-30, 0, 10], "efficiency": [0.1, 0.3, 0.5]},
        "system.harvest_target": "-25 dBm",
        "channel": {"model": "geometric", "tx_positions": {"x_km": [0, 0.03], "y_km": [0, 0]}},
        "channel.rx_positions": np.array([[3, 4], [28, 5]]),
    }
    setup = emulator.build(QUICK | keys | {"sweep.realizations": 1})
    result = emulator.run(setup, out=tmp_path / "run")
    assert result.status == "converged" and setup.layout.tx.tolist() == [[0, 0], [30, 0]]
    assert emulator.run(tmp_path / "run" / "scenario.toml").to_json() == result.to_json()
    assert emulator.run_sweep(setup, tmp_path / "sweep", workers=1).rows["time_s"][0] == result.time_s


def test_masks_count_and_so_do_a_frames_names_but_not_its_own_numbers():
    def delays(given, **keys):
        return emulator.build({"network": {"trace": given, **keys}}).plan.links[0, 1].trace.delays

    bare = {"trace_unit": "s", "trace_kind": "one_way"}
    assert delays(np.ma.masked_equal([2, 5, 3], 5), **bare) == (2, None, 3)
    pd = pytest.importorskip("pandas")
    assert delays(pd.DataFrame([2, 3]), **bare) == delays(pd.Series([2, 3], name="rtt_s")) == (2, 3)
    assert delays(pd.DataFrame({"seq": [1, 3], "rtt_s": [2, 3]}).set_index("seq")) == (2, None, 3)
    assert "total_seconds" in complaint({"network.trace": pd.DataFrame({"rtt": pd.to_timedelta([2], unit="ms")})})
    matrix = pd.DataFrame([[0, 2, 0], [2, 0, 3], [0, 3, 0]], index=[1, 2, 3], columns=[1, 2, 3])
    setup = emulator.build({"network.file": matrix, "network.file_unit": "ms"})
    assert delays_of(setup) == {(0, 1): 2, (1, 0): 2, (1, 2): 3, (2, 1): 3}


def test_own_agents_take_them_too():
    async def agent(node):
        return node.neighbours

    assert emulator.run_agents(agent, 3, network={"file": nx.star_graph(2)}).returned == {0: (1, 2), 1: (0,), 2: (0,)}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network.trace": []}, "network.trace: expected a list of values"),
        ({"network.file": [[0, 1], [1]]}, "equal rows"),
        ({"network.file": np.zeros((2, 2, 2))}, "equal rows"),
        ({"network.trace": {"rtt_ms": [1], "seq": [1, 2]}}, "columns of one length"),
        ({"channel.file": np.ones((2, 2))}, "build(channels=h)"),
    ],
    ids=range(5),
)
def test_other_shapes_are_refused(keys, words):
    assert words in complaint(keys)
