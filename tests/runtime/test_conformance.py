"""One suite for both runtimes. Real time is only ever bounded from below, or very loosely."""

import asyncio

import numpy as np
import pytest

import emulator
from emulator.runtime.randomness import random_stream
from tests.runtime import agents

both = pytest.mark.parametrize("transport", ["sim", "udp"])


@both
def test_every_method_of_a_node(transport):
    result = emulator.run_agents(agents.tour, 2, compute_time="30 ms", seed=7, transport=transport)
    for index, facts in result.returned.items():
        assert facts["neighbours"] == (1 - index,)
        assert facts["draw"] == random_stream(7, f"node/{index}").random()
        assert facts["silence"] == (None, None) and facts["waited"] >= 0.049
        assert facts["packets"] == [(1 - index, payload) for payload in (b"", b"small", agents.LARGE)]
        assert facts["computed"] == 42 and facts["took"] >= 0.059
        assert facts["refused"] == ["TypeError", "ValueError", "ValueError"]
    assert sorted((event.node, event.what) for event in result.events) == [(0, "done"), (1, "done")]


@both
@pytest.mark.parametrize("kind", ["crash", "pause"])
def test_a_crash_forgets_and_a_pause_remembers(transport, kind):
    fault = {"kind": kind, "node": 1, "at": "500 ms", "until": "1 s"}
    result = emulator.run_agents(agents.heartbeat, 2, faults=[fault], max_time="2 s", transport=transport)
    times, counts, processes = np.array(result.returned[0]).T
    assert np.diff(times).max() > 0.3 and times[0] < 0.5 and times[-1] > 1
    assert (np.diff(counts) < 0).sum() == (kind == "crash")
    assert len(set(processes)) == (2 if (transport, kind) == ("udp", "crash") else 1)


@both
def test_impairments_apply(transport):
    delayed = emulator.run_agents(
        agents.heartbeat, 2, network={"latency": "200 ms"}, max_time="1.9 s", transport=transport
    )
    assert delayed.returned[0][0][0] >= 0.2
    lost = emulator.run_agents(agents.heartbeat, 2, network={"loss": 1}, max_time="300 ms", transport=transport)
    assert lost.messages.dropped["loss"] == lost.messages.sent > 0 and not lost.returned


@both
def test_an_agents_own_error_reaches_the_caller(transport):
    with pytest.raises(Exception, match="a bug of mine"):
        emulator.run_agents(agents.broken, 1, transport=transport)


def test_a_real_computation_does_not_block_the_socket():
    assert 0.2 <= emulator.run_agents(agents.busy, 2, transport="udp").returned[0] < 1.0


def test_a_local_function_cannot_go_to_another_process():
    async def local(node):
        pass

    with pytest.raises(RuntimeError, match="top level of a module"):
        emulator.run_agents(local, 1, transport="udp")


async def sleeper(node):
    await asyncio.sleep(1)


def test_awaiting_asyncio_in_emulated_time_is_explained():
    with pytest.raises(RuntimeError, match=r"asyncio\.sleep; await only node"):
        emulator.run_agents(sleeper, 1)


async def test_and_so_it_is_inside_a_running_loop():
    test_awaiting_asyncio_in_emulated_time_is_explained()


def test_slow_nodes_and_random_compute_times():
    async def worker(node):
        for _ in range(2000):
            await node.compute(int)
        return node.now() / 2000

    times = ["2 ms", {"mean": "5 ms", "jitter": "2 ms", "distribution": "normal"}]
    result = emulator.run_agents(worker, 2, compute_time=times, faults=[{"kind": "slow", "node": 0, "factor": 4}])
    assert list(result.returned.values()) == pytest.approx([0.008, 0.005], rel=0.03)
