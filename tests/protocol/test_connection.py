"""Two ends of a connection, over a link of the emulated network."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emulator
from emulator.problems.beamforming.agents.admm.messages import CODEC
from emulator.protocol.delivery import Delivery
from emulator.protocol.messages import Abort, stamp_of

SETTINGS = emulator.build().settings[0]


def carry(size, network, faults=(), retransmit=0.02, max_time="1 h", seed=0):
    """Agent 0 posts one content of about that size. Gives when each life of agent 1 got it, and the run."""

    async def agent(node):
        delivery = Delivery(
            node, [1 - node.index], stamp_of(node.now()), replace(SETTINGS, retransmit=retransmit), CODEC
        )
        delivery.post([(1 - node.index, Abort("no_design", "x" * (1 if node.index else size)))])
        while True:
            delivery.send_due()
            packet = await node.receive(delivery.deadline - node.now())
            if packet and delivery.connections[packet.sender].hear(CODEC.decode(packet.payload)) and node.index:
                arrivals.append(node.now())

    arrivals = []
    return arrivals, emulator.run_agents(agent, 2, network=network, faults=faults, max_time=max_time, seed=seed)


@pytest.mark.parametrize("bandwidth", [4800, 64_000, 10**7])
def test_a_large_parcel_is_not_repeated_while_it_may_be_queued(bandwidth):
    arrivals, run = carry(32_000, {"bandwidth": f"{bandwidth} bit/s", "latency": "10 ms"})
    assert arrivals == [pytest.approx(8 * 32_000 / bandwidth + 0.01, rel=0.01)]
    assert run.messages.bytes < 1.25 * 32_000


@settings(max_examples=40)
@given(st.sampled_from([10, 1000, 20_000]), st.sampled_from([0, 0.3, 0.6]), st.integers(0, 300), st.integers(0, 999))
def test_a_parcel_arrives_once_in_each_life_and_then_the_link_is_silent(size, loss, latency, seed):
    network = {"loss": loss, "latency": f"{latency} ms", "jitter": f"{latency} ms", "duplicate": 0.2}
    faults = [{"kind": "crash", "node": 1, "at": "600 s", "until": "601 s"}]
    (arrivals, run), (_, longer) = (carry(size, network, faults, max_time=each, seed=seed) for each in ("1 h", "9 h"))
    assert len(arrivals) == 2 and arrivals[0] < 600 < arrivals[1]
    assert longer.messages.sent == run.messages.sent


def test_an_hours_outage_from_the_start_costs_few_tries_and_its_end_is_soon_seen():
    faults = [{"kind": "link_down", "between": [0, 1], "until": "1 h"}]
    arrivals, run = carry(100, {"latency": "10 ms"}, faults, max_time="2 h")
    assert 3600 < arrivals[0] < 3613 and run.messages.sent < 2 * 400
