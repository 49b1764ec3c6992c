"""Ordinary problems and networks, each of a kind on which a run can go wrong."""

import re
from pathlib import Path

import pytest

import emulator
from emulator.protocol.asynchronous import MOST_LEAD
from tests.helpers import REFERENCE, run
from tests.support import ordinary

FAULTS = Path(__file__).with_name("faults")
HIGH_RANK = REFERENCE / "four_pairs_high_rank.toml"
SCHEDULES = ["async", "lockstep"]


def run_fault(name, **keys):
    return run(FAULTS / f"{name}.toml", **keys)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("name", "optimum"), [("limit_cycle", 0.0029893), ("sinr_only_k4", 0.029846)])
def test_without_a_harvest_target_the_iterates_do_not_circle(name, optimum, schedule):
    result = run_fault(name, agents__schedule=schedule, reference__solver="none")
    assert result.status == "converged" and result.design.power_mw == pytest.approx(optimum, rel=3e-4)


@pytest.mark.parametrize("seed", range(200_000, 200_012))
def test_draws_from_the_ordinary_range(seed):
    case, standing = ordinary.draw_case(seed).standing()
    expected = "infeasible" if standing == ordinary.INFEASIBLE else "converged"
    assert emulator.run(case.setup()).status == expected


def test_a_drawn_case_is_saved_as_a_scenario_that_runs_the_same(tmp_path):
    case = next(each for each in map(ordinary.draw_case, range(200_000, 200_100)) if each.shapes is not None)
    case.save(tmp_path / "case.toml")
    assert emulator.run(tmp_path / "case.toml").to_json() == emulator.run(case.setup()).to_json()


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("until", "noticed_within"), [(60, 3), (3600, 15)])
def test_a_one_way_outage_costs_no_solves_and_few_messages(schedule, until, noticed_within):
    keys = {"agents__schedule": schedule, "stop__max_time": "2 h"}
    result = run_fault("one_way_outage", **keys, fault__0__until=f"{until} s")
    assert result.status == "converged" and until < result.time_s < until + noticed_within
    during = (result.trace["time_s"] > 0.2) & (result.trace["time_s"] < until)
    assert during.sum() <= 4 * (MOST_LEAD + 2) and result.relaxed.iterations < 100
    assert result.messages.sent < 2000 + 200 * until**0.5


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("slow", [0, 3])
def test_a_tx_3000_times_slower_than_the_rest(schedule, slow):
    result = run(agents__schedule=schedule, fault=[{"kind": "slow", "node": slow, "factor": 3000}])
    assert result.status == "converged" and result.relaxed.iterations < 150


def test_a_slow_tx_holds_back_those_far_from_it_too():
    fault = [{"kind": "slow", "node": 0, "factor": 3000}]
    result = run("campus", system__pairs=25, design__method="eigenvector", fault=fault, stop__max_time="1 h")
    assert result.status == "converged" and result.relaxed.iterations < 250


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("bandwidth", [4800, 9600])
def test_candidates_suit_a_narrow_link(schedule, bandwidth):
    result = run_fault("narrow_link", agents__schedule=schedule, network__bandwidth=f"{bandwidth} bit/s")
    wide = run_fault("narrow_link", agents__schedule=schedule, network__bandwidth="1 Gbit/s")
    assert result.status == "converged" and result.design.power_mw == pytest.approx(wide.design.power_mw, rel=1e-3)
    assert result.time_s < 4e5 / bandwidth and result.messages.dropped["queue"] == 0
    assert [note.startswith("Fewer Gaussian candidates") for note in result.notes] == [True] and wide.notes == []


def test_lockstep_repeats_next_to_nothing_on_a_narrow_link():
    result = run_fault("narrow_lockstep")
    needed = result.solver.solves * 3 * 130
    assert result.status == "converged" and result.messages.bytes < 1.4 * needed and result.time_s < 13


def test_a_large_offer_is_sent_again_only_when_it_was_lost():
    keys = {"design__method": "gaussian", "stop__max_time": "1 h", "network__bandwidth": "9.6 kbit/s"}
    plain, drawn = (run_fault("narrow_link", **keys, design__candidates=count) for count in (1, 500))
    high_rank_tx_at_most, offer_bytes = 3, 500 * 2 * 4 * 8
    assert drawn.notes == [] and drawn.design.source == "gaussian"
    assert offer_bytes < drawn.messages.bytes - plain.messages.bytes < 1.2 * high_rank_tx_at_most * offer_bytes


def test_a_route_that_hardly_ever_carries_an_answer_back_still_converges():
    result = run(seed=3, network__topology="line", network__loss="55%", agents__schedule="lockstep")
    assert result.status == "converged"


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_neither_limit_costs_the_design_that_optional_work_began_from(schedule, share):
    keys = {"network__latency": "10 ms", "agents__schedule": schedule}
    first, best = (run(HIGH_RANK, **keys, design__method=each) for each in ("eigenvector", "best"))
    solves = [int(each.trace["solves"].max()) for each in (first, best)]
    for limit in (
        {"stop__max_time": f"{first.time_s + share * (best.time_s - first.time_s):.3f} s"},
        {"stop__max_iterations": round(solves[0] + share * (solves[1] - solves[0]))},
    ):
        result = run(HIGH_RANK, **keys, **limit)
        assert result.status == "converged" and result.notes
        assert best.design.power_mw * (1 - 1e-3) < result.design.power_mw <= first.design.power_mw * (1 + 1e-9)


def test_classic_with_an_unsuitable_penalty_says_so_and_its_advice_works():
    result = run_fault("classic_false_stop", reference__solver="none")
    assert (result.status, result.design, result.relaxed.settled_s) == ("not_converged", None, None)
    advised = float(re.search(r"try agents.penalty = (\S+)\.$", result.reason)[1])
    mended = run_fault("classic_false_stop", reference__solver="none", agents__penalty=advised)
    assert mended.status == "converged" and mended.design.power_mw == pytest.approx(4.09e-5, rel=2e-3)


def test_the_papers_penalty_gets_no_advice_at_the_papers_settings():
    assert "penalty" not in run("ideal", stop__max_iterations=5).reason + run("stale").reason


def test_all_commit_after_faults_that_cut_the_group_at_the_commit():
    result = run_fault("split_outcome")
    assert result.status == "converged" and 70 < result.time_s < 73 and "afresh" not in result.reason


def test_a_root_that_crashes_at_its_commit_comes_to_no_second_design():
    result = run_fault("root_crashes_after_commit")
    assert (result.status, result.reason) == ("converged", "Every Tx committed the same certified design.")


def test_a_tx_with_a_millionth_of_the_power_does_not_wait_for_digits_that_its_peers_lack():
    result = emulator.run(ordinary.draw_case(102184).setup())
    assert result.status == "converged" and result.design.excess < 1e-4


def test_many_pairs_that_share_narrow_links_do_not_flood_them_before_the_first_answer():
    keys = {"network": {"topology": "ring", "bandwidth": "4.8 kbit/s", "loss": 0.08}, "stop__max_time": "10 min"}
    result = run(system={"pairs": 12, "antennas": 2, "sinr_target": "-15 dB"}, **keys)
    assert result.messages.dropped["queue"] == 0 and result.relaxed.iterations > 20


def test_a_reference_without_the_far_links_does_not_overrule_a_checked_proof():
    keys = {"system__pairs": 2, "system__antennas": 1, "channel__interference_range": "34 m"}
    result = run_fault("far-stall", seed=9, agents__algorithm="prices", **keys)
    assert result.status == "infeasible" and result.proof.infeasible


@pytest.mark.parametrize("algorithm", ["resilient", "prices", "gather"])
def test_two_users_with_one_channel_are_infeasible(algorithm):
    result = run_fault("twins", agents__algorithm=algorithm, reference__solver="none")
    assert result.status == "infeasible" and result.proof.infeasible == (algorithm != "gather")


@pytest.mark.parametrize("precision", ["float32", 24])
def test_fewer_bits_keep_the_numbers_of_a_receiver_that_is_60_db_weaker(precision):
    result = run_fault("cells-solver-failure", agents__precision=precision)
    assert result.status == "converged" and result.design.power_mw == pytest.approx(60_471_970, rel=3e-4)


@pytest.mark.parametrize("name", ["los-excess", "los-solver-failure"])
def test_solve_reaches_the_bound_that_prices_prove_where_beams_must_null_deeply(name):
    bound = run_fault(name, agents__algorithm="prices", reference__solver="none").proof.bound_mw
    solved = emulator.solve(FAULTS / f"{name}.toml")
    assert bound <= solved.design.power_mw <= 1.0005 * bound and abs(solved.design.excess) < 2e-5
