from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emulator
from solvers.budgets.fit import Fitter
from solvers.certificate import certify
from solvers.problem import Design
from tests.helpers import QUICK, some_channels
from tests.support.ordinary import draw_cells, draw_problem


def fitted(view, budget, interference, times=1):
    fitter = Fitter(view)
    budgets, against = np.full(len(view.victims), budget), [interference] * len(view.served)
    return [fitter.fit(view.channels, view.radii, budgets, against) for _ in range(times)][-1]


def test_alone_it_is_the_optimum_of_the_relaxation():
    setup = emulator.build(QUICK | {"system.circuit_noise": "-10 dBm"}, channels=some_channels(1, 1, 4))
    assert fitted(setup.problem.view(0), 0, 0).power == pytest.approx(emulator.solve(setup).design.power_mw, rel=1e-3)


def test_with_no_budget_and_no_error_it_is_zero_forcing():
    channels = some_channels(3, 3, 4, seed=1)
    problem = emulator.build({"channel.error_radius": 0, "system.harvest_target": "none"}, channels=channels).problem
    nulling = np.linalg.pinv(channels[:, 0].conj())[:, 0]
    fit = fitted(problem.view(0), 1e-9, 0.5)
    assert fit.power == pytest.approx(10**0.5 * (0.5 + 1e-5) * np.vdot(nulling, nulling).real, rel=1e-3)


def test_its_prices_are_the_slopes_of_its_power():
    view = emulator.build({"system.pairs": 4, "system.antennas": 8}).problem.view(0)
    fit, looser, noisier = (fitted(view, *each) for each in ((0.02, 0.6), (0.0202, 0.6), (0.02, 0.606)))
    assert fit.savings.sum() == pytest.approx(100 * (1 - looser.power / fit.power), rel=0.03)
    assert 0.6 * fit.costs[0] == pytest.approx(100 * (noisier.power / fit.power - 1), rel=0.03)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.floats(-4, 1))
def test_budgets_and_caps_are_always_kept_and_a_tx_that_fits_is_certified(seed, is_cells, tightness):
    random = np.random.default_rng(seed)
    problem = replace((draw_cells(random) if is_cells else draw_problem(random, 5)).setup().problem, far=None)
    budget = 10**tightness * min(rx.demand for rx in problem.receivers)
    beams, ratios, is_met = np.zeros_like(problem.channels[:, 0]), *np.zeros((2, len(problem.receivers)))
    for tx in problem.active:
        fit, own = fitted(problem.view(tx), budget, budget * (problem.pairs - 1), 3), problem.owners == tx
        beams[own], ratios[own], is_met[own] = fit.beams, fit.split_ratios, fit.is_met
    worst = certify(problem, Design(beams, ratios))
    targets = np.array([(rx.sinr, rx.harvest) for rx in problem.receivers]).T
    assert np.all((np.array([worst.worst_sinr, worst.worst_harvest]) >= targets * (1 - 1e-6)) | (is_met == 0))
    free = replace(
        problem,
        receivers=tuple(
            replace(rx, sinr=1e-300 * bool(rx.sinr), harvest=1e-300 * bool(rx.harvest)) for rx in problem.receivers
        ),
    )
    assert certify(free, Design(beams, ratios)).holds, "the caps and the split range"


@pytest.mark.parametrize("seed", range(4))
def test_of_many_victims_those_that_it_watches_give_the_optimum_over_all(seed):
    import cvxpy as cp

    keys = {"channel.error_radius": 0.05, "system.harvest_target": "none", "system.sinr_target": "0 dB"}
    view = emulator.build(keys, channels=some_channels(40, 40, 2, seed=seed)).problem.view(0)
    budgets = np.random.default_rng(seed).uniform(1, 2, 39) * (np.abs(view.channels[1:]) ** 2).sum(axis=1)
    beam, most = cp.Variable(2, complex=True), cp.Variable()
    swing = 0.05 * cp.norm(beam)
    kept = cp.abs(view.channels[1:].conj() @ beam) + swing <= np.sqrt(budgets)
    signal = cp.real(view.channels[0].conj() @ beam) - swing
    cp.Problem(cp.Maximize(most), [kept, signal >= most]).solve(cp.CLARABEL)
    interference = (0.995 * most.value) ** 2  # so near the most that some budgets bind
    least = cp.Problem(cp.Minimize(cp.norm(beam)), [kept, signal >= np.sqrt(interference + 1e-5)]).solve(cp.CLARABEL)
    fit = Fitter(view).fit(view.channels, view.radii, budgets, [interference])
    assert fit.is_met and fit.power == pytest.approx(least**2, rel=3e-3)


def test_a_tx_that_falls_short_still_feeds_its_harvester():
    keys = {"channel.error_radius": 0, "system.harvest_target": "0.1 mW", "system.harvest_efficiency": 1}
    view = emulator.build(keys, channels=np.ones((2, 2, 1))).problem.view(0)
    fit = fitted(view, 2.0, 1.0)  # the SINR would take a signal of 3.3 mW
    assert not fit.is_met and fit.power == pytest.approx(2, rel=1e-3)
    assert (1 - fit.split_ratios[0]) * fit.power == pytest.approx(0.1, rel=1e-3)
