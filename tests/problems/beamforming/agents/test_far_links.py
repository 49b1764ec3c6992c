"""Links beyond the interference range: drawn, and counted by the design, though nobody iterates over them."""

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.testbed.split import part_in, write_parts
from emulator.scenario.loading import read_table
from solvers.backends import Backend
from solvers.central import find_reference
from solvers.far import FarPowerControl
from solvers.interfaces import Coupling
from solvers.problem import Receiver
from tests.helpers import QUICK, run
from tests.support.instances import PAPER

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


def test_the_design_is_near_the_optimum_of_the_whole_problem():
    setup = emulator.load("campus", SMALL)
    whole = find_reference(emulator.load("campus", SMALL | {"channel.interference_range": "1 km"}).problem, "fast")
    assert whole.power < emulator.run(setup).design.power_mw < 1.1 * whole.power


def test_absent_links_are_a_note():
    result = emulator.run(emulator.load("campus", SMALL | {"channel.far_links": "absent"}))
    assert result.status == "converged" and "not certified against their interference" in result.notes[0]


def test_pairs_out_of_everybodys_range_still_join_the_group():
    setup = emulator.load("campus", SMALL | {"channel.interference_range": "1 m"})
    assert len(setup.problem.coupled_pairs()) == 8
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
