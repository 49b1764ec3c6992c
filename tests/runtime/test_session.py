import tracemalloc
from collections import deque

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.problems.beamforming.agents.admm.messages import CODEC, FarNoise, Trial, numbers_in
from emulator.problems.beamforming.agents.messages import Decision
from emulator.problems.convex import messages as convex
from emulator.protocol.messages import Beacon, Commit, Notice, Order, Proposal, Update
from emulator.protocol.precision import Precision
from emulator.protocol.vetting import Vetting
from emulator.runtime.udp.datagram import Datagram, unseal
from emulator.runtime.udp.session import Session

KEY = b"k" * 32


class Pair:
    """Two sessions that have met, and the datagrams between them."""

    def __init__(self):
        self.wire, self.history = deque(), []
        self.ends = [self.life(0), self.life(1)]
        self.ends[0].send(1, b"hello")
        assert self.flush() == [b"hello"]

    def life(self, index, key=KEY):
        return Session(index, [1 - index], key, lambda receiver, data: self.wire.append((receiver, data)))

    def flush(self):
        messages = []
        while self.wire:
            receiver, data = self.wire.popleft()
            self.history.append((receiver, data))
            if packet := self.ends[receiver].receive(data):
                messages.append(packet.payload)
        return messages


@given(st.binary(max_size=5000), st.randoms())
def test_a_message_survives_in_small_parts_in_any_order(message, random):
    pair = Pair()
    pair.ends[0].send(1, message)
    assert all(len(data) < 1200 for _, data in pair.wire)
    random.shuffle(pair.wire)
    assert pair.flush() == [message]


def test_sending_again_fills_in_lost_parts():
    pair = Pair()
    for lost in (0, 1):
        pair.ends[0].send(1, b"x" * 3000)
        del pair.wire[lost]
        assert pair.flush() == [b"x" * 3000] * lost


def test_replays_are_refused_in_this_life_a_later_one_and_another_run():
    pair = Pair()
    recorded = pair.history[-1]
    for cause, renew in (("replayed", ()), ("stale", (1,)), ("stale", (0, 1))):
        for index in renew:
            pair.ends[index] = pair.life(index)
        pair.wire.append(recorded)
        assert pair.flush() == [] and pair.ends[1].rejected[cause] == 1


@pytest.mark.parametrize("restarted", [0, 1])
def test_a_restarted_end_is_heard_again(restarted):
    pair = Pair()
    pair.ends[restarted] = pair.life(restarted)
    for message in (b"may be lost", b"arrives"):
        pair.ends[0].send(1, message)
        arrived = pair.flush()
    assert arrived == [b"arrives"]


def test_each_kind_of_bad_datagram_is_counted():
    pair = Pair()
    good = pair.history[-1][1]
    bad = {
        "malformed": b"",
        "oversized": good + bytes(1200),
        "other_version": good[:2] + b"\x09" + good[3:],
        "forged": unseal(good, KEY).seal(b"another key"),
        "misaddressed": unseal(good, KEY)._replace(sender=7).seal(KEY),
    }
    assert not any(map(pair.ends[1].receive, bad.values()))
    assert pair.ends[1].rejected == dict.fromkeys(bad, 1)


@given(st.data())
def test_no_change_to_a_datagram_gets_through(data):
    pair = Pair()
    pair.ends[0].send(1, b"payload")
    changed = bytearray(pair.wire[0][1])
    changed[data.draw(st.integers(0, len(changed) - 1))] ^= data.draw(st.integers(1, 255))
    cut = bytes(changed[: data.draw(st.integers(0, len(changed)))])
    assert not any(map(pair.ends[1].receive, (bytes(changed), cut, data.draw(st.binary()))))
    assert pair.ends[1].rejected.total() == 3


@given(
    st.lists(
        st.tuples(
            st.integers(0, 2**64 - 1), st.binary(max_size=8), st.integers(0, 3), st.integers(0, 65535), st.binary()
        )
    )
)
def test_authentic_nonsense_yields_no_message(fields):
    pair = Pair()
    met = unseal(pair.history[-1][1], KEY)
    assert not any(pair.ends[1].receive(Datagram(*met[:4], *each).seal(KEY)) for each in fields)


def test_unfinished_messages_take_bounded_memory():
    pair = Pair()
    met = unseal(pair.history[-1][1], KEY)
    tracemalloc.start()
    for number in range(10, 5000):
        pair.ends[1].receive(Datagram(*met[:4], number, number.to_bytes(8), 0, 9, bytes(1000)).seal(KEY))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 100_000


def update(table):
    return CODEC.encode(Update(0, 1, len(table), table.tobytes(), Beacon(Order(0, 0), 0, 0, 0, False, False)))


def refusal(payload, bits):
    return Vetting(CODEC, Precision(bits), lambda message: numbers_in(message, 0)).refusal(payload, (3, 4))


def test_a_tx_never_sees_an_update_that_is_not_finite_or_does_not_fit():
    tables = {None: np.ones((3, 4)), "non_finite": np.full((3, 4), np.nan), "malformed": np.ones((3, 5))}
    assert {refusal(update(table), 64) for table in tables.values()} == set(tables)


def test_a_tx_never_sees_a_decision_without_shares_or_prices_for_unknown_receivers():
    empty = Decision((0, 0), "eigenvector", 0, (), 2, 1.0)
    vetting = Vetting(CODEC, Precision(), lambda message: numbers_in(message, 2))
    verdicts = {
        "malformed": [Proposal((0, 0), empty), Commit((0, 0), empty), FarNoise((0, 0), 1, {}, bytes(24))],
        None: [Trial((0, 0), 1, empty), FarNoise((0, 0), 1, {1: (1.0, 0.5)}, bytes(16))],
    }
    for verdict, contents in verdicts.items():
        assert {vetting.refusal(CODEC.encode(Notice(0, 1, each)), (3, 4)) for each in contents} == {verdict}
    with pytest.raises(ValueError, match="do not fit"):
        convex.numbers_in(convex.Decision((0, 0), (), 0, True, 2, 0.0, 0.0))


atoms = st.none() | st.booleans() | st.integers(-5, 5) | st.floats() | st.binary(max_size=30) | st.text(max_size=3)


@given(
    st.binary() | st.recursive(atoms, st.lists).map(msgspec.msgpack.encode),
    st.integers(0, 120),
    st.sampled_from([11, 64]),
)
def test_the_decoder_gives_a_verdict_on_anything(noise, place, bits):
    valid = update(np.ones((3, 4)))
    for payload in (noise, valid[:place] + noise[:2] + valid[place + 2 :]):
        assert refusal(payload, bits) in (None, "malformed", "non_finite")
