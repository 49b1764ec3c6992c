"""Each link model against its closed form."""

import itertools
from random import Random

import numpy as np
import pytest
from scipy import stats

from emulator.network import Delay, LinkModel, Loss
from emulator.network.link import Link
from emulator.network.replay import Trace

PACKETS = 100_000


def verdicts(seed=0, gaps=None, size=100, **model):
    link = Link(0, 1, LinkModel(**model), Random(seed))
    times = np.arange(PACKETS) if gaps is None else np.cumsum(gaps)
    return [link.verdict(time, size) for time in times.tolist()]


def burst_lengths(outcomes):
    return [len(list(run)) for lost, run in itertools.groupby(outcomes, lambda each: each == "loss") if lost]


@pytest.mark.parametrize(
    ("loss", "mean", "burst"),
    [(Loss(0.2), 0.2, 1 / 0.8), (Loss(p=0.05, r=0.25), 0.05 / 0.3, 4), (Loss(0.01, 0.5, 0.1, 0.3), 0.1325, None)],
)
def test_mean_loss_and_burst_length(loss, mean, burst):
    outcomes = verdicts(loss=loss)
    assert outcomes.count("loss") / PACKETS == pytest.approx(mean, abs=0.008)
    assert burst is None or np.mean(burst_lengths(outcomes)) == pytest.approx(burst, rel=0.04)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("constant", stats.uniform(0.02, 1e-12)),
        ("uniform", stats.uniform(0.016, 0.008)),
        ("normal", stats.norm(0.02, 0.004)),
        ("pareto", stats.pareto(3, loc=0.02 - 0.004 * 3**0.5, scale=0.008 / 3**0.5)),
    ],
)
def test_delay_quantiles(name, law):
    quantiles = [0.01, 0.1, 0.5, 0.9, 0.99]
    assert law.mean() == pytest.approx(0.02)
    delays = verdicts(delay=Delay(0.02, 0.004, name))
    assert np.quantile(delays, quantiles) == pytest.approx(law.ppf(quantiles), rel=0.02)


@pytest.mark.parametrize("reorder", [True, False])
def test_jitter_reorders_unless_told_not_to(reorder):
    gaps = np.full(1000, 0.001)
    arrivals = np.cumsum(gaps) + verdicts(gaps=gaps, delay=Delay(0.02, 0.01), reorder=reorder)
    assert (np.diff(arrivals) < 0).any() == reorder


def test_queue_delay_is_that_of_m_d_1():
    service, load = 0.001, 0.6
    gaps = np.random.default_rng(0).exponential(service / load, PACKETS)
    delays = verdicts(gaps=gaps, size=125, bandwidth=1e6)
    assert np.mean(delays) == pytest.approx(service * (1 + load / (2 * (1 - load))), rel=0.02)


def test_a_queue_of_one_blocks_as_erlang_says():
    gaps = np.random.default_rng(0).exponential(0.002, PACKETS)
    outcomes = verdicts(gaps=gaps, size=125, bandwidth=1e6, queue_packets=1)
    assert outcomes.count("queue") / PACKETS == pytest.approx(0.5 / 1.5, abs=0.006)


def test_a_queue_in_bytes_holds_what_fits():
    assert verdicts(gaps=np.zeros(4), bandwidth=800, queue_bytes=250) == [1, 2, "queue", "queue"]


def test_a_trace_keeps_its_bursts_halves_round_trips_and_is_not_in_step():
    trace = Trace((0.02,) * 46 + (None,) * 4, round_trip=True)
    first, second = verdicts(1, trace=trace), verdicts(2, trace=trace)
    assert set(burst_lengths(first)[1:-1]) == {4} and set(first) == {0.01, "loss"}
    assert first.count("loss") / PACKETS == pytest.approx(0.04, abs=0.003)
    phases = [{place % 50 for place, each in enumerate(outcomes) if each == "loss"} for outcomes in (first, second)]
    assert phases[0] != phases[1]
    assert verdicts(trace=Trace(trace.delays, round_trip=False)).count("loss") == 0.08 * PACKETS
