"""The objectives over a network that fails, at a deadline, and with a Tx that cheats."""

from dataclasses import replace
from math import inf

import pytest

import emulator
from emulator.problems.beamforming.agents.committed import Committed
from emulator.protocol.events import Proved
from tests.support.ordinary import LOGISTIC, draw_case, draw_objectives
from tests.support.tampering import with_events

LEVELS = [(each, way) for each in ("max_min_sinr", "max_min_harvest") for way in ("prices", "resilient", "gather")]
SUMS = [(each, way) for each in ("sum_harvest", "sum_rate") for way in ("prices", "gather")]
FAULTS = [
    {"kind": "crash", "tx": 0, "at": "60 ms", "until": "300 ms"},
    {"kind": "partition", "groups": [[0], [1, 2]], "at": "350 ms", "until": "1 s"},
    {"kind": "crash", "tx": 2, "at": "1.1 s", "until": "1.3 s"},
]


def three_pairs(objective, algorithm, **more):
    keys = {"system.pairs": 3, "system.objective": objective, "agents.algorithm": algorithm, "design.baselines": []}
    return emulator.load("fair", keys | more)


@pytest.mark.parametrize(("objective", "algorithm"), LEVELS + SUMS)
def test_crashes_and_a_partition_change_nothing_but_the_time(objective, algorithm):
    setup = three_pairs(objective, algorithm, fault=FAULTS)
    result, central = emulator.run(setup), emulator.solve(setup)
    assert result.status == "converged" and result.time_s > 0.3
    assert result.objective == pytest.approx(central.objective, rel=2e-3 if objective.startswith("max") else 0.02)
    assert (result.objective_bound is None) == ("a local optimum" in result.reason) == objective.startswith("sum")


@pytest.mark.parametrize("objective", ["max_min_sinr", "max_min_harvest", "sum_harvest", "sum_rate"])
def test_a_deadline_commits_the_best_design_so_far(objective):
    whole = emulator.run(three_pairs(objective, "prices"))
    early = emulator.run(three_pairs(objective, "prices", **{"stop.deadline": f"{whole.anytime.first_s + 0.01} s"}))
    assert early.status == "feasible" and early.time_s < whole.time_s and early.objective < whole.objective
    values = [value for _, value, _ in whole.anytime.steps if value is not None]
    assert values == sorted(values) and values[-1] == pytest.approx(whole.objective, rel=1e-3)


@pytest.mark.parametrize(("objective", "algorithm"), LEVELS + SUMS)
def test_a_value_is_never_taken_on_trust(objective, algorithm):
    def scaled(share):
        return lambda event: [replace(event, beam=share * event.beam) if isinstance(event, Committed) else event]

    setup = three_pairs(objective, algorithm, **{"system.pairs": 2})
    honest, weak, strong = (with_events(setup, scaled(share)) for share in (1, 0.9, 30))
    assert (strong.status, strong.design, strong.objective) == ("solver_failure", None, None)
    assert honest.status == "converged" and weak.status != "converged"
    assert weak.design is None or weak.objective < honest.objective


@pytest.mark.parametrize("factor", [0.5, -inf])
@pytest.mark.parametrize(("objective", "algorithm"), LEVELS)
def test_a_false_bound_on_the_level_never_reaches_the_result(objective, algorithm, factor):
    setup, keys = three_pairs(objective, algorithm, **{"system.pairs": 2}), [None]
    optimum = emulator.solve(setup).objective

    def boasting(event):
        keys.append(event.key if isinstance(event, Proved) else keys[-1])
        claim = Proved(frozenset({0, 1}), factor * 10 ** (optimum / 10), keys[-1])
        return [event, *[claim] * isinstance(event, Committed)]

    result = with_events(setup, boasting)
    bounds = [result.objective_bound, *(bound for _, _, bound in result.anytime.steps)]
    assert all(each is None or each >= optimum - 1e-5 for each in bounds) and not result.proof.infeasible
    assert result.status == "not_converged" and any("claimed a better bound" in note for note in result.notes)


@pytest.mark.parametrize(("objective", "algorithm"), [("max_min_sinr", "resilient"), ("sum_rate", "prices")])
def test_an_algorithm_that_is_left_out_is_one_that_can(objective, algorithm, tmp_path):
    keys = {"system.objective": objective, "system.max_power": "10 mW", "system.pairs": 2}
    result = emulator.run(emulator.load("lossy", keys), out=tmp_path)
    assert emulator.run(tmp_path / "scenario.toml").to_json() == result.to_json()
    chosen = [note for note in result.notes if "agents.algorithm was left out" in note]
    assert result.status == "converged" and len(chosen) == (algorithm == "prices")


@pytest.mark.parametrize("algorithm", ["resilient", "prices", "gather"])
def test_a_cap_on_the_total_binds_a_weighted_power(algorithm):
    keys = {"system.weights": [1, 30], "agents.algorithm": algorithm, "reference.solver": "clarabel", "seed": 1}
    free, least = (emulator.solve(emulator.build(keys | more)) for more in ({}, {"system.weights": [1, 1]}))
    cap = (free.design.power_mw + least.design.power_mw) / 2
    result = emulator.run(emulator.build(keys | {"system.max_total_power": f"{cap} mW"}))
    assert result.status == "converged" and least.design.power_mw < 0.99 * cap
    assert result.design.power_mw == pytest.approx(cap, rel=0.01) and result.design.power_mw <= cap * (1 + 1e-6)
    assert free.objective < result.objective == pytest.approx(result.reference.power_mw, rel=2e-3)


@pytest.mark.parametrize("objective", ["max_min_harvest", "sum_harvest"])
@pytest.mark.parametrize(
    "model", [{"system.harvester": LOGISTIC}, {"channel.error_variance": 0.002}, {"system.energy_beams": True}], ids=str
)
def test_curves_gaussian_errors_and_energy_beams_take_an_objective(objective, model):
    setup = three_pairs(objective, "prices", **{"system.pairs": 2} | model)
    result, central = emulator.run(setup), emulator.solve(setup)
    assert result.status == "converged" and result.objective == pytest.approx(central.objective, rel=0.01)
    assert result.outage is None or result.outage.highest <= result.outage.allowed


@pytest.mark.parametrize("seed", [60, 161])
def test_a_tx_whose_receivers_have_no_floor_does_not_spoil_the_first_master(seed):
    """Both are max-min harvests where the first beams miss an SINR target, and some Tx serves only harvesters."""
    result = emulator.solve(draw_case(seed, draw_objectives).setup())
    assert result.status == "converged" and result.objective_bound - result.objective < 0.02
