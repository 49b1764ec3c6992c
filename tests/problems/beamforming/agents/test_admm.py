import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from msgspec.structs import replace

import emulator
from emulator.network.fabric import Network
from emulator.problems.beamforming.agents import offers
from emulator.protocol.connection import Connection
from emulator.protocol.precision import Precision
from emulator.scenario.bundled import bundled_scenarios
from solvers.matrices import factors_of
from tests.helpers import EXPECTED, QUICK, REFERENCE, reference_setup, run, some_channels


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_cases_at_20_percent_loss(name):
    result = run(REFERENCE / f"{name}.toml", network__loss="20%")
    optimum, rank_one = EXPECTED[name].values()
    if optimum is None:
        assert (result.status, result.design) == ("infeasible", None)
    else:
        assert result.status == "converged"
        assert -1e-5 < result.design.power_mw / optimum - 1 < (1e-3 if rank_one else 1e-2)


@pytest.mark.parametrize(
    "name",
    [name for name, path in bundled_scenarios().items() if not re.search(r"\[sweep|\[tracking", path.read_text())],
)
def test_bundled_scenarios_end_as_they_say(name):
    assert run(name).status == ("biased" if name == "stale" else "converged")


def test_local_solves_through_clarabel():
    result = run(system__pairs=2, agents__solver="clarabel")
    assert (result.status, result.solver.local) == ("converged", "clarabel")


@pytest.mark.parametrize("name", ["two_pairs_high_rank", "infeasible"])
def test_the_run_is_the_same_without_the_reference(name):
    watched, blind = (
        run(REFERENCE / f"{name}.toml", network__loss=0.2, reference__solver=each) for each in ("fast", "none")
    )
    assert (blind.status, blind.time_s, blind.messages) == (watched.status, watched.time_s, watched.messages)
    assert (blind.trace["tx_power_mw"] == watched.trace["tx_power_mw"]).all()
    assert blind.reference.power_mw is None and blind.relaxed.gap is None


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("algorithm", ["resilient", "classic"])
def test_a_run_ends_when_everything_is_lost(algorithm, schedule):
    result = run(system__pairs=2, network__loss="100%", agents={"algorithm": algorithm, "schedule": schedule})
    assert (result.status, result.design, result.time_s) == ("not_converged", None, 600)
    assert "Tx 1 could not be reached" in result.reason and result.messages.delivered == 0


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
def test_the_iteration_limit_ends_a_run(schedule):
    result = run(stop__max_iterations=5, agents__schedule=schedule)
    assert (result.status, result.relaxed.iterations) == ("not_converged", 5) and "max_iterations" in result.reason


@pytest.mark.parametrize("network", [{"latency": "300 ms", "loss": 0.2}, {"bandwidth": "16 kbit/s"}])
def test_the_tx_pace_themselves_on_long_and_on_narrow_links(network):
    result = run(seed=3, network=network)
    assert result.status == "converged" and result.relaxed.iterations < 500


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
def test_a_drawn_channel_within_its_error_is_infeasible(schedule):
    keys = {"channel__error_radius": 1.6, "agents__schedule": schedule}
    for reference in ("fast", "none"):
        result = run(reference__solver=reference, **keys)
        assert result.status == "infeasible" and "can cancel the whole" in result.reason and result.time_s < 5


def test_uncoupled_groups_need_no_path_and_no_message_between_them():
    channels = some_channels(5, 5, 3) * np.equal.outer(*[[0, 1, 0, 1, 2]] * 2)[..., None]
    keys = QUICK | {"channel.relative_error": 0.05, "network": {"edges": [[0, 2], [1, 3]], "loss": 0.2}}
    assert emulator.run(emulator.build(keys, channels=channels)).status == "converged"


@pytest.mark.parametrize("find", [emulator.run, emulator.solve])
def test_each_method_improves_on_the_eigenvector_and_best_on_all(find):
    methods = ("eigenvector", "gaussian", "refinement", "best")
    designs = [
        find(reference_setup("four_pairs_high_rank", QUICK | {"design.method": each})).design for each in methods
    ]
    eigenvector, gaussian, refinement, best = (design.excess for design in designs)
    assert [design.source for design in designs[:3]] == list(methods[:3])
    assert 0 < best <= gaussian < eigenvector and best == pytest.approx(refinement, abs=2e-4)


def test_neither_a_channel_nor_a_direction_travels_in_the_clear(monkeypatch):
    wire, secrets, send = [], [], Network.send
    monkeypatch.setattr(Network, "send", lambda *arguments: wire.append(arguments[-1]) or send(*arguments))
    monkeypatch.setattr(
        offers, "factors_of", lambda *given, **more: secrets.append(factors_of(*given, **more)) or secrets[-1]
    )
    setup = reference_setup("ellipsoids", QUICK)
    assert emulator.run(setup).status == "converged" and len(secrets) == 3
    numbers = np.concatenate([each.ravel() for each in (setup.problem.channels, *secrets)]).view(float)
    traffic = b"".join(wire)
    assert not any(
        number.tobytes() in traffic or number.byteswap().tobytes() in traffic for number in numbers[numbers != 0]
    )


def test_a_view_holds_copies_of_its_own_channels_only():
    problem = emulator.load("lossy").problem
    view = problem.view(2)
    assert (view.channels == problem.channels[[2, 0, 1, 3], 2]).all()
    assert not np.shares_memory(view.channels, problem.channels)


def test_traffic_of_a_tx_does_not_grow_with_the_network():
    small, large = (run("campus", system__pairs=pairs, design__method="eigenvector") for pairs in (25, 100))
    assert large.messages.sent / 100 < 2 * small.messages.sent / 25


def test_fewer_bits_cost_fewer_bytes_a_message(tmp_path):
    results, sizes = [], []
    for each in ("float64", "float32", "float16", 10):
        keys = QUICK | {"agents.precision": each, "design.method": "eigenvector"}
        results.append(emulator.run(emulator.load("lossy", keys), seed=3, out=tmp_path, overwrite=True, events=True))
        events = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
        sizes.append(np.median([event["bytes"] for event in events if event["event"] == "send"]))
    assert sizes == sorted(sizes, reverse=True) and sizes[0] - sizes[2] == pytest.approx(12 * 8 - (12 * 2 + 6), abs=8)
    assert results[1].status == "converged" and results[3].relaxed.gap > results[0].relaxed.gap


@given(arrays(float, (3, 4), elements=st.floats(-1e300, 1e300, allow_subnormal=False)), st.integers(8, 32))
def test_rounding_stays_within_the_resolution(table, bits):
    precision = Precision(bits)
    packed = precision.pack(table)
    error = np.abs(precision.unpack(packed, 3) - table)
    may_be_deep = (table != 0) & (np.abs(table) < 2.0**-28 * np.abs(table).max(axis=1, keepdims=True))
    assert 0 <= len(packed) - 6 - -(-12 * bits // 8) <= 2 * may_be_deep.sum()
    assert (error <= precision.resolution * np.abs(table)).all()


def test_sixteen_bits_round_as_ieee_half_precision_does():
    table = np.random.default_rng(0).uniform(0.01, 100, (3, 4))
    assert (Precision(16).unpack(Precision(16).pack(table), 3) == table.astype(np.float16)).all()


def test_only_its_parent_hears_that_a_tx_is_ready_and_nothing_else(monkeypatch):
    publish, last, told = Connection.publish, {}, []

    def watch(connection, update):
        before, last[connection] = last.get(connection), update
        if before and (before.solves, replace(before.beacon, ready=True)) == (update.solves, update.beacon):
            told.append(connection._peer == update.beacon.parent)
        publish(connection, update)

    monkeypatch.setattr(Connection, "publish", watch)
    assert run("campus", system__pairs=12, design__method="eigenvector").status == "converged"
    assert told and all(told)
