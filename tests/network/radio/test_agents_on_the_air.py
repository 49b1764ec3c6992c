"""Our agents and users' own on a shared medium."""

import json

import pytest

import emulator
from emulator.network.radio.access import Radio
from emulator.network.radio.media import MEDIA
from emulator.runtime.turns import Manners, in_turns

QUICK = {"reference.solver": "fast"}


async def greeter(node):
    await node.sleep(0.1 * node.index)
    heard = set()
    for _ in range(2):  # on real sockets the first waits for a greeting
        node.broadcast(bytes([node.index]) * 1500)
        while packet := await node.receive(0.4):
            heard.add((packet.sender, set(packet.payload).pop(), len(packet.payload)))
    return heard


@pytest.mark.parametrize(("transport", "medium"), [("sim", None), ("sim", "802.11a"), ("udp", "tdma")])
def test_a_broadcast_reaches_the_neighbours_alone(transport, medium):
    network = {"topology": "line"} | ({"medium": medium} if medium else {})
    done = emulator.run_agents(greeter, 3, network=network, transport=transport)
    assert done.returned == {0: {(1, 1, 1500)}, 1: {(0, 0, 1500), (2, 2, 1500)}, 2: {(1, 1, 1500)}}
    if transport == "sim":
        assert (done.messages.sent, done.messages.frames) == (8, 6 if medium else None)
    else:
        assert done.messages.bytes < 7.9 * (1500 + 2 * 73)  # as it would be with a packet each


@pytest.mark.parametrize("medium", MEDIA)
@pytest.mark.parametrize(("algorithm", "topology"), [("resilient", "line"), ("prices", "ring"), ("gather", "complete")])
def test_each_algorithm_converges_on_each_medium(medium, algorithm, topology):
    keys = {"network.medium": medium, "network.topology": topology, "agents.algorithm": algorithm, "network.loss": 0.05}
    result = emulator.run(emulator.load("radio", QUICK | keys))
    messages = result.messages
    assert result.status == "converged" and messages.collisions < 0.6 * messages.frames
    assert messages.sent == messages.delivered + messages.in_flight + sum(messages.dropped.values())


def test_broadcasts_halve_the_airtime_of_classic():
    keys = QUICK | {"system": {"pairs": 8, "antennas": 8}, "agents.algorithm": "classic", "stop.max_iterations": 15}
    together, apart = (
        emulator.run(emulator.load("radio", keys | {"agents.broadcast": each})) for each in (True, False)
    )
    assert together.messages.airtime_s < apart.messages.airtime_s / 2


def test_classic_runs_in_lockstep_and_so_is_not_biased_by_collisions():
    keys = QUICK | {"system.pairs": 3, "agents": {"algorithm": "classic", "penalty": 2}}
    setup = emulator.load("radio", keys)
    result = emulator.run(setup, seed=1)
    assert setup.scenario.agents.schedule == "lockstep" and result.messages.dropped["collision"]
    assert result.status == "converged"


def test_resends_keep_hidden_nodes_from_losing_the_letters_of_a_round():
    keys = QUICK | {"system": {"pairs": 6, "antennas": 6}, "agents.algorithm": "classic", "network.topology": "line"}
    keys |= {"stop.max_time": "20 s"}
    usual, without = (emulator.run(emulator.load("radio", keys | each)) for each in ({}, {"agents.resends": 0}))
    assert usual.messages.dropped["collision"] < 0.01 * usual.messages.sent
    assert without.messages.dropped["collision"] > 0.05 * without.messages.sent
    assert usual.solver.solves > 1.5 * without.solver.solves


@pytest.mark.parametrize(
    ("name", "keys", "seconds"), [("radio", {}, 3600), ("radio", {"stop.max_time": "10 min"}, 600), ("ideal", {}, 600)]
)
def test_a_run_on_a_medium_has_an_hour_unless_it_is_told_otherwise(name, keys, seconds):
    scenario = emulator.load(name, keys).scenario
    assert scenario.stop.max_time == emulator.build(scenario.as_written()).scenario.stop.max_time == seconds


def test_a_sweep_over_media_leaves_the_time_limit_to_each_row():
    scenario = emulator.load("ideal", {"sweep.grid": {"network.medium": ["tdma"]}}).scenario
    assert "max_time" not in scenario.as_written()["stop"]


def test_letters_go_round_an_agent_that_is_paused():
    keys = {"network.topology": "line", "fault": [{"kind": "pause", "tx": 1, "at": "1 s"}], "stop.max_time": "30 s"}
    run = emulator.running.Run(emulator.load("radio", QUICK | keys))
    run.complete()
    assert run.engine.network.last_delivery[0, 3] > 1


def test_a_message_that_looks_like_a_bundle_arrives_as_it_is():
    async def agent(node):
        node.send(1 - node.index, b"\xc1 plain")
        return await node.receive(1)

    async def polite(node):
        found = await in_turns(node, agent, Manners(Radio("802.11a", 6e6), {}, True, False))
        return found.payload

    assert set(emulator.run_agents(polite, 2, network={"medium": "802.11a"}).returned.values()) == {b"\xc1 plain"}


def test_budgets_go_on_fitting_between_their_turns():
    keys = {"network": {"medium": "802.15.4"}, "fault": [], "tracking.duration": "0.5 s", "reference.solver": "none"}
    result = emulator.run(emulator.load("walking", keys))
    assert result.tracking.served > 0.95 and 0 < result.messages.airtime_s < 0.4


def test_the_air_is_in_the_result_the_timeline_and_a_sweep_only_with_a_medium(tmp_path):
    result = emulator.run(emulator.load("radio", QUICK), out=tmp_path / "run", events=True)
    spans = json.loads((tmp_path / "run" / "timeline.json").read_text())["traceEvents"]
    spans = [each for each in spans if each["pid"] == 3 and each["ph"] == "X"]
    assert sum(each["dur"] for each in spans) / 1e6 == pytest.approx(result.messages.airtime_s, rel=0.02)
    assert sum("collided" in each["name"] for each in spans) == result.messages.collisions > 0
    assert emulator.load_result(tmp_path / "run").messages == result.messages
    keys = QUICK | {"sweep.realizations": 1, "sweep.grid": {"network.medium": ["802.15.4", "tdma"]}}
    rows = emulator.run_sweep(emulator.load("radio", keys), tmp_path / "sweep", workers=1).rows
    assert list(rows["messages.collisions"]) == [result.messages.collisions, 0]
    plain = emulator.run(emulator.load("ideal", QUICK)).to_json()
    assert b"airtime" not in plain and b"collision" not in plain
