import tracemalloc

import networkx as nx
import pytest

import emulator
from emulator.network.topology import named_edges


async def ticker(node):
    """Node 0 sends node 1 the time, every 10 ms for a second. Node 1 gives each packet's (sent, delay)."""
    seen = []
    for tick in range(100) if node.index == 0 else ():
        node.send(1, str(tick / 100).encode())
        await node.sleep(0.01)
    while packet := await node.receive(2):
        seen.append((float(packet.payload), round(node.now() - float(packet.payload), 6)))
    return seen


def watch(network, *faults):
    result = emulator.run_agents(ticker, 2, network=network, faults=faults)
    messages = result.messages
    assert (
        messages.sent + messages.duplicated == messages.delivered + sum(messages.dropped.values()) + messages.in_flight
    )
    return dict(result.returned[1]), messages


RING = {"topology": "ring", "nodes": 5, "placement": [0, 2], "latency": "1 ms", "reroute_delay": "100 ms"}


def test_delay_adds_up_hop_by_hop_along_the_shortest_route():
    assert set(watch(RING)[0].values()) == {0.002}


def test_loss_strikes_on_every_hop():
    network = {"topology": "line", "placement": [0, 3], "loss": 0.2}
    delivered = sum(emulator.run_agents(ticker, 2, network=network, seed=seed).messages.delivered for seed in range(30))
    assert delivered / 3000 == pytest.approx(0.8**3, abs=0.03)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"kind": "link_down", "between": [1, 2]}, "link_down"), ({"kind": "crash", "node": 1}, "node_down")],
)
def test_routes_go_round_a_fault_after_their_delay_and_come_back(fault, cause):
    delays, messages = watch(RING, fault | {"at": "205 ms", "until": "605 ms"})
    assert messages.dropped[cause] == 10
    assert [delays.get(time) for time in (0.2, 0.3, 0.31, 0.7, 0.71)] == [0.002, None, 0.003, 0.003, 0.002]


def test_a_fault_or_an_impairment_in_one_direction_spares_the_other():
    assert len(watch({}, {"kind": "link_down", "from": 1, "to": 0})[0]) == 100
    assert len(watch({"link": [{"from": 1, "to": 0, "loss": 1}]})[0]) == 100
    assert watch({"link": [{"from": 0, "to": 1, "loss": 1}]})[1].dropped["loss"] == 100


def test_a_partition_is_not_bridged_by_a_relay():
    assert watch(RING, {"kind": "partition", "groups": [[0], [2]], "until": "495 ms"})[1].dropped["partition"] == 50


def test_overlapping_faults_hold_until_the_last_one_ends():
    down = {"kind": "link_down", "between": [0, 1]}
    assert min(watch({}, down | {"until": "305 ms"}, down | {"at": "100 ms", "until": "205 ms"})[0]) == 0.31


def test_duplicates_are_counted_and_do_not_multiply():
    messages = watch(RING | {"duplicate": 1})[1]
    assert (messages.duplicated, messages.delivered) == (200, 300)


@pytest.mark.parametrize(("preset", "low", "high"), [("fibre", 5, 10), ("dsl", 15, 60), ("wireless", 5, 35)])
def test_presets_span_their_range(preset, low, high):
    delays = [1e3 * delay for delay in watch({"preset": preset})[0].values()]
    assert low <= min(delays) < low + (high - low) / 10 and high - (high - low) / 10 < max(delays) <= high + 0.01


def test_named_topologies_are_the_textbook_graphs():
    known = {
        "complete": nx.complete_graph(9),
        "ring": nx.cycle_graph(9),
        "line": nx.path_graph(9),
        "star": nx.star_graph(8),
        "grid": nx.grid_2d_graph(3, 3),
        "tree": nx.full_rary_tree(2, 9),
    }
    for shape, graph in known.items():
        assert nx.is_isomorphic(nx.Graph(named_edges(shape, 9)), graph)
        assert named_edges(shape, 1) == []


def test_memory_does_not_grow_with_the_messages():
    def peak(rounds):
        async def ping_pong(node):
            for _ in range(rounds):
                node.send(1 - node.index, b"x")
                await node.receive(timeout=500)

        tracemalloc.start()
        emulator.run_agents(ping_pong, 2, network={"latency": "1 ms"})
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(10_000) < peak(500) + 50_000
