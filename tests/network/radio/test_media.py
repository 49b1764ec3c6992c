"""The media against their standards' timings and their closed forms."""

import numpy as np
import pytest

import emulator
from emulator.network.radio.media import MEDIA
from tests.support.radio import medium, saturated


def frames_of(keys, hosts, act, seconds=1, **more):
    """The network, and each frame's node, kind, start, end and whether it collided."""
    frames = []

    def log(time, event, **details):
        if event == "air":
            frames.append((details["node"], details["kind"], details["since"], time, details["collided"]))

    clock, network = medium(keys, hosts, log=log, **more)
    act(network)
    clock.run(seconds)
    return network, frames


@pytest.mark.parametrize(
    ("keys", "size", "microseconds"),
    [
        ({"medium": "802.11a"}, 1500, (2072, 16, 44)),
        ({"medium": "802.11a", "bandwidth": "54 Mbit/s"}, 1500, (248, 16, 28)),
        ({"medium": "802.15.4"}, 116, (133 * 32, 192, 352)),
    ],
)
def test_a_frame_and_its_acknowledgement_last_as_the_standard_says(keys, size, microseconds):
    network, (data, ack) = frames_of(keys | {"latency": "5 ms"}, 2, lambda network: network.send(0, 1, bytes(size)))
    assert 1e6 * np.diff([*data[2:4], *ack[2:4]]) == pytest.approx(microseconds)
    assert network.hosts[1].arrivals[0][0] == pytest.approx(data[3] + 0.005)
    assert network.channel.airtime == pytest.approx(sum(microseconds[::2]) / 1e6)


@pytest.mark.parametrize(("name", "tries"), [("802.11a", 7), ("802.15.4", 4), ("tdma", 4), ("aloha", 8)])
def test_a_unicast_is_repeated_and_a_broadcast_is_not(name, tries):
    keys = {"medium": name, "loss": "100%"}
    network, frames = frames_of(keys, 3, lambda network: network.send(0, 1, b"a"))
    assert (len(frames), network.dropped) == (tries, {"loss": 1})
    network, frames = frames_of(keys, 3, lambda network: network.broadcast(0, {1: b"a", 2: b"a"}))
    assert (len(frames), network.dropped, network.bytes) == (1, {"loss": 2}, 1)


def test_a_message_whose_acknowledgements_are_lost_arrives_once():
    keys = {"medium": "802.15.4", "link": [{"from": 1, "to": 0, "loss": "100%"}]}
    network, frames = frames_of(keys, 2, lambda network: network.send(0, 1, b"a"))
    assert (len(frames), network.delivered, network.dropped) == (8, 1, {})


def test_a_long_message_goes_in_fragments_over_each_hop():
    keys = {"medium": "802.15.4", "topology": "line"}
    network, frames = frames_of(keys, 3, lambda network: network.send(0, 2, bytes(300)))
    clean = [(node, round((end - start) / 32e-6) - 17) for node, kind, start, end, hit in frames if kind == "frame"]
    assert clean == [(node, size) for node in (0, 1) for size in (116, 116, 83)]
    assert network.hosts[2].arrivals[0][1:] == (0, bytes(300))


@pytest.mark.parametrize(("topology", "heard"), [("line", 0), ("complete", 2)])
def test_nodes_that_cannot_hear_each_other_collide(topology, heard):
    def both(network):
        for sender in (0, 2):
            network.broadcast(sender, {1: bytes(1000)})

    network, _ = frames_of({"medium": "802.11a", "topology": topology}, 3, both)
    assert (network.delivered, network.dropped["collision"]) == (heard, 2 - heard)


def test_a_node_cannot_hear_while_it_sends():
    def both(network):
        for sender in (0, 1):
            network.broadcast(sender, {1 - sender: b"a"})

    assert frames_of({"medium": "aloha", "persistence": 1}, 2, both)[0].dropped == {"collision": 2}


@pytest.mark.parametrize(("rate", "senders", "bianchi"), [(6, 10, 4.3453), (54, 5, 29.8324), (54, 50, 23.5618)])
def test_saturated_802_11a_has_bianchis_throughput(rate, senders, bianchi):
    keys, seconds = {"medium": "802.11a", "bandwidth": f"{rate} Mbit/s", "tries": 1000}, 60 / rate
    assert saturated(keys, senders, 1500, seconds).delivered * 0.012 / seconds == pytest.approx(bianchi, rel=0.03)


def test_saturated_slots_deliver_their_closed_forms():
    slot, slots = 8 * (16 + 128 + 8) / 1e6, 6000
    aloha = saturated({"medium": "aloha", "persistence": 0.3}, 4, 128, slots * slot)
    assert aloha.delivered / slots == pytest.approx(4 * 0.3 * 0.7**3, abs=0.02)
    tdma = saturated({"medium": "tdma"}, 4, 128, slots * slot)
    assert tdma.delivered == pytest.approx(slots * 4 / 5, abs=2) and not tdma.channel.collisions


@pytest.mark.parametrize("name", MEDIA)
@pytest.mark.parametrize("seed", range(4))
def test_random_traffic_keeps_the_rules_of_the_air(name, seed):
    """Packets add up, no node sends two frames at once or past its duty cycle, and overlaps are the collisions."""
    random = np.random.default_rng(seed)
    keys = {"medium": name, "topology": ["ring", "grid", "star", "line"][seed], "loss": 0.1, "duplicate": 0.1}
    keys |= {"duty_cycle": [1, 0.2][seed % 2], "queue": 6}
    faults = [{"kind": "crash", "node": 1, "at": "200 ms", "until": "600 ms"}]

    def act(network):
        for at, sender, other, size in random.integers([0, 0, 1, 0], [100, 6, 6, 400], (80, 4)).tolist():
            everyone = dict.fromkeys(network.plan.neighbours[sender], bytes(size))
            network._after(
                at / 100,
                lambda given: network.send(*given) if len(given) == 3 else network.broadcast(*given),
                (sender, (sender + other) % 6, bytes(size)) if size % 2 else (sender, everyone),
            )

    network, frames = frames_of(keys, 6, act, 100, faults=faults)
    assert network.in_flight == 0 and network.delivered > 10
    assert network.sent + network.duplicated == network.delivered + network.dropped.total()
    assert (len(frames), sum(each[4] for each in frames)) == (network.channel.frames, network.channel.collisions)
    for node in range(6):
        starts, ends = np.array([each[2:4] for each in frames if each[0] == node]).T
        assert np.all(starts[1:] >= ends[:-1] - 1e-9)
        assert np.all(np.cumsum(ends - starts) <= keys["duty_cycle"] * ends + 3 * 4.3e-3)
    for frame in (each for each in frames if each[4]):
        assert any(other is not frame and other[2] < frame[3] and frame[2] < other[3] for other in frames)
    assert bool(network.channel.collisions) == (name != "tdma")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duty_cycle": 0.1}, "network.duty_cycle: it needs network.medium"),
        ({"medium": "tdma", "duty_cycle": 0}, "network.duty_cycle: with 0"),
        ({"medium": "tdma", "persistence": 0.5}, 'network.persistence: it needs network.medium = "aloha"'),
        ({"medium": "802.11a", "slot": "64 B"}, "network.slot"),
        ({"medium": "802.11a", "bandwidth": "5 Mbit/s"}, "network.bandwidth: 802.11a has the rates 6, 9"),
        ({"medium": "802.15.4", "bandwidth": "1 Mbit/s"}, "network.bandwidth: 802.15.4 has"),
        ({"medium": "aloha", "preset": "fibre"}, "network.preset"),
        ({"medium": "aloha", "link": [{"between": [0, 1], "bandwidth": "1 Mbit/s"}]}, r"network.link\[0\].bandwidth"),
    ],
)
def test_a_key_that_contradicts_the_medium_is_refused(keys, words):
    with pytest.raises(emulator.InputError, match=words):
        emulator.build({"network": keys})
