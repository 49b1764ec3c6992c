"""Links beyond the interference range: drawn, and counted by the design, though nobody iterates over them."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.testbed.split import part_in, write_parts
from emulator.scenario.loading import read_table
from solvers.backends import Backend
from solvers.certificate import certify
from solvers.far import FarPowerControl
from solvers.interfaces import Coupling
from solvers.links import Links
from solvers.prices.far import central_bound
from solvers.problem import Receiver
from solvers.proof import proved_bound
from tests.helpers import QUICK, ROOT, run
from tests.support.instances import PAPER
from tests.support.ordinary import draw_case, draw_layouts

SMALL = QUICK | {"system.pairs": 9, "channel.interference_range": "22 m"}


def worst_sinr_db(setup, design):
    """From every link of a draw whose range covers them all, and with no code of the product."""
    channels = emulator.build(setup.scenario.as_written() | {"channel.interference_range": "9 km"}).problem.channels
    nominal = np.abs(np.einsum("ijn,jn->ij", channels.conj(), design.beams))
    swing = 0.05 * np.linalg.norm(channels, axis=2) * np.linalg.norm(design.beams, axis=1)
    largest = (nominal + swing) ** 2
    noise = largest.sum(axis=1) - largest.diagonal() + 1e-7 + 1e-5 / design.split_ratios
    return 10 * np.log10((nominal - swing).diagonal() ** 2 / noise)


def test_every_link_is_drawn_whatever_the_range():
    near, wide = (emulator.load("campus", {"channel.interference_range": each}).problem for each in ("22 m", "1 km"))
    assert (near.channels == wide.channels).all() and near.channels.all() and wide.far is None
    assert near.interferes.sum() < wide.interferes.sum() / 5


@pytest.mark.parametrize("find", [emulator.run, emulator.solve])
@pytest.mark.parametrize("keys", [{}, {"system.sinr_target": "8 dB", "system.pairs": 25, "seed": 1}])
def test_a_campus_design_meets_its_target_over_all_links(find, keys):
    setup = emulator.load("campus", QUICK | keys)
    result = find(setup)
    assert result.status == "converged" and any("count in the design" in note for note in result.notes)
    assert worst_sinr_db(setup, result.design).min() >= 10 * np.log10(setup.problem.receivers[0].sinr) - 1e-5


FAULTS = ROOT / "tests" / "scenarios" / "faults"
RANGE = {"channel.interference_range": "34 m"}


def outcome(way, scenario, keys):
    if way == "solve":
        return emulator.solve(emulator.load(scenario, QUICK | keys))
    return emulator.run(emulator.load(scenario, QUICK | keys | {"agents.algorithm": way}))


@pytest.mark.parametrize("way", ["solve", "resilient", "prices", "gather"])
@pytest.mark.parametrize("keys", [{}, RANGE])
@pytest.mark.parametrize(
    ("name", "optimum"), [("far-stall", 1.5008), ("far-no-design", 1.33345), ("far-false-proof", 291689)]
)
def test_designs_and_bounds_are_those_of_the_whole_problem(name, optimum, keys, way):
    result = outcome(way, FAULTS / f"{name}.toml", keys)
    assert result.status == "converged" and result.reference.power_mw == pytest.approx(optimum, rel=1e-5)
    assert result.design.power_mw == pytest.approx(optimum, rel=0.02 if keys and way == "resilient" else 1e-3)
    assert (result.proof.bound_mw or 0) <= result.reference.power_mw * (1 + 1e-6)


def test_without_a_range_up_to_32_tx_iterate_over_every_link():
    def built(pairs, **keys):
        return emulator.build({"system.pairs": pairs, "channel": {"model": "geometric"} | keys})

    assert built(32).problem.far is None and built(32).summary["coupled_links"] == 32 * 31
    assert built(33).problem.far.any() and built(33).scenario.channel.interference_range.written == "34 m"
    assert built(33, spacing="100 m").scenario.channel.interference_range.written == "170 m"
    assert (
        built(9, far_links="absent").problem.channels
        == built(9, far_links="absent", interference_range="34 m").problem.channels
    ).all()


@pytest.fixture
def too_large(monkeypatch):
    """Nine Tx stand for a group that is beyond both price coordination and a central solve."""
    monkeypatch.setattr("emulator.problems.beamforming.agents.admm.decider.MOST_TRANSMITTERS", 3)
    return lambda: monkeypatch.setattr("solvers.central._MOST_LINKS", 3)


MODELS = {
    "pairs": {},
    "cells": {"system.receivers_per_tx": 2, "system.antennas": 6, "system.sinr_target": "0 dB"},
    "caps": {"system.max_power": "2 W", "system.split_range": [0.01, 0.9]},
    "an idle Tx": {"system.serving": [0, 1, 2, 3, 5, 6, 7, 8]},
    "a beacon": {"system.serving": [0, 1, 2, 3, 5, 6, 7, 8], "system.energy_beams": True},
}


@pytest.mark.parametrize("way", ["solve", "resilient", "gather"])
@pytest.mark.parametrize("model", MODELS)
def test_sums_and_prices_alone_come_near_the_whole_optimum_and_prove_it(too_large, model, way):
    keys = SMALL | MODELS[model]
    optimum = outcome("solve", "campus", keys).reference.power_mw
    too_large()
    result = outcome(way, "campus", keys)
    assert result.status == "converged" and result.reference.power_mw is None
    assert result.design.power_mw == pytest.approx(optimum, rel=0.01)
    if way != "gather":
        checked = proved_bound(emulator.load("campus", keys).problem, result.proof.witnesses)
        assert 0.9 * optimum < result.proof.bound_mw <= checked <= optimum and result.design.excess == result.proof.gap


def test_what_far_links_feed_counts(too_large):
    """With one antenna and little to decode, the harvest is all that matters."""
    keys = SMALL | {"system.antennas": 1, "system.sinr_target": "-20 dB", "channel.path_loss_exponent": 1.5}
    result, problem = outcome("resilient", "campus", keys), emulator.load("campus", keys).problem
    near_only = replace(
        problem, channels=problem.channels * ~problem.far[..., None], radii=problem.radii * ~problem.far
    )
    assert result.design.excess < 0.01 and not certify(near_only, result.design.as_design).holds


def test_a_cap_that_only_far_links_make_up_for():
    result = emulator.run(draw_case(100122, draw_layouts).setup())
    assert result.status == "converged" and result.design.excess < 0.02 and "price coordination" in result.notes[-1]


def test_a_group_of_over_64_has_a_proof():
    result = outcome("resilient", "campus", {"system.pairs": 70, "channel.far_links": "absent"})
    assert 0.98 * result.reference.power_mw < result.proof.bound_mw <= result.reference.power_mw


def test_absent_links_are_a_note():
    result = emulator.run(emulator.load("campus", SMALL | {"channel.far_links": "absent"}))
    assert result.status == "converged" and "not certified against their interference" in result.notes[0]


def test_pairs_out_of_everybodys_range_still_join_the_group():
    setup = emulator.load("campus", SMALL | {"channel.interference_range": "1 m"})
    assert nx.is_connected(graph := nx.Graph(setup.problem.coupled_pairs())) and len(graph) == 9 and graph.size() < 14
    assert worst_sinr_db(setup, emulator.run(setup).design).min() > 5 - 1e-5


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("victim", [0, 4])
@pytest.mark.parametrize("share", [0.5, 0.7, 0.9])
def test_a_crash_while_far_links_are_summed(schedule, victim, share):
    keys = {key.replace(".", "__"): value for key, value in SMALL.items()} | {"agents__schedule": schedule}
    undisturbed = run("campus", **keys, system__sinr_target="7 dB")
    at = share * undisturbed.time_s
    fault = {"kind": "crash", "node": victim, "at": f"{at:.4f} s", "until": f"{at + 0.1:.4f} s"}
    result = run("campus", **keys, system__sinr_target="7 dB", fault=[fault])
    assert result.status == "converged" and result.design.power_mw < 1.05 * undisturbed.design.power_mw


def test_a_tx_knows_its_own_far_links_only_and_split_keeps_them(tmp_path):
    setup = emulator.load("campus", SMALL)
    write_parts(setup, tmp_path, "run")
    far, problem = part_in(*read_table(str(tmp_path / "tx3.toml")), 3, {}).view.far, setup.problem
    assert (far.channels == problem.channels[:, 3] * problem.far[:, 3, None]).all() and far.radii.any()
    assert not np.shares_memory(problem.view(3).far.channels, problem.channels)


@pytest.mark.parametrize("solver", ["fast", "clarabel"])
def test_outside_interference_is_noise_to_the_power_control(solver):
    decoder = type(PAPER)(sinr=2.0, harvest=0.0, efficiency=1.0, antenna_noise=1.0, circuit_noise=3.0)
    control = Backend(solver).power(Coupling.of([decoder], [[0]]))
    assert control.solve(np.array([0.5]), np.array([1.0]), np.array([6.0])) == pytest.approx(2 * (1 + 3 + 6), rel=1e-5)


@pytest.mark.parametrize(("far_gain", "has_design"), [(0.5, True), (0.97, True), (1.01, False), (3, False)])
def test_sums_end_early_where_the_far_links_leave_no_surplus(far_gain, has_design):
    """Two pairs with unit gains and a target of 0 dB have a design exactly if their far gains are below 1."""
    coupling = Coupling.of([Receiver(1.0, 0.0, 1.0, 1.0, 1.0)] * 2, [[0], [1]])
    control = FarPowerControl(coupling, [(np.ones((1, 1)),) * 2] * 2, Backend("fast"), 0.0, np.array([2.0, 2.0]))
    sums = 0
    while control.trial:
        control.hear(far_gain * control.trial.powers[::-1])
        sums += 1
    if has_design:
        assert control.found.powers == pytest.approx([2 / (1 - far_gain)] * 2, rel=1e-6)
    else:
        assert (control.found, sums) == (None, 3)


def test_beams_steer_away_from_far_receivers(too_large):
    """Allowing for their sums alone would cost over a tenth more here."""
    keys = SMALL | {"system.antennas": 8, "system.sinr_target": "13 dB"}
    optimum = outcome("solve", "campus", keys).reference.power_mw
    too_large()
    assert outcome("solve", "campus", keys).design.power_mw == pytest.approx(optimum, rel=0.02)


def test_witnesses_of_the_near_links_alone_prove_nothing():
    problem = emulator.load("campus", SMALL).problem
    witnesses = outcome("resilient", "campus", SMALL | {"channel.far_links": "absent"}).proof.witnesses
    assert proved_bound(emulator.load("campus", SMALL | {"channel.far_links": "absent"}).problem, witnesses) > 0
    assert proved_bound(problem, witnesses) == 0


@pytest.mark.parametrize("factors", [(0.5, 0.5), (1, 8)], ids=["prices too low", "a harvest priced too high"])
def test_levelling_mends_prices_that_are_off(factors):
    problem = emulator.load("campus", SMALL).problem
    result = outcome("prices", "campus", SMALL)
    links = [Links.of(problem.view(tx)) for tx in range(problem.pairs)]
    prices = np.array([result.proof.witnesses[tx].prices[:, 0] for tx in range(problem.pairs)]).T
    prices[:, :3] *= np.array(factors)[:, None]
    bound, _ = central_bound(links, prices, result.design.as_design.beams)
    assert 0.97 * result.reference.power_mw < bound <= result.reference.power_mw
