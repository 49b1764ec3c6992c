import numpy as np
import pytest

import emulator
from emulator.events import Committed
from emulator.results.verdict import EVIDENCE_ONLY
from emulator.running import Run
from solvers.proof import proved_bound
from tests.helpers import EXPECTED, QUICK, cli, complaint, reference_setup, run
from tests.problems.beamforming.test_cell_optima import FEASIBLE, LOSSY, OPTIMA, assert_meets_every_limit, load
from tools import soak

ALL = ["prices", "resilient", "gather"]


@pytest.mark.parametrize("name", FEASIBLE)
def test_prices_bracket_the_stored_optimum_of_every_model(name):
    setup = load(name, LOSSY | {"agents.algorithm": "prices", "reference.solver": "none"})
    result = emulator.run(setup)
    assert result.status == "converged" and result.proof.gap < 5e-4
    assert result.proof.bound_mw <= OPTIMA[name] * (1 + 3e-6) <= result.design.power_mw * (1 + 6e-6)
    assert_meets_every_limit(setup.problem, result.design)


@pytest.mark.parametrize("algorithm", ["prices", "resilient"])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_bound_lies_just_below_the_stored_optimum(name, algorithm):
    result = emulator.run(reference_setup(name, {"agents.algorithm": algorithm, "reference.solver": "none"}))
    if optimum := EXPECTED[name]["relaxed_power_mw"]:
        assert result.status == "converged" and 0.99 * optimum < result.proof.bound_mw <= optimum * (1 + 3e-6)
    else:
        assert result.status == "infeasible" and result.proof.infeasible and not result.notes


@pytest.mark.parametrize("algorithm", ["prices", "resilient"])
def test_a_cap_that_is_too_low_is_proved_so(algorithm):
    setup = load("cap_too_low", LOSSY | {"agents.algorithm": algorithm, "reference.solver": "none"})
    result = emulator.run(setup)
    assert result.status == "infeasible" and proved_bound(setup.problem, result.proof.witnesses) == np.inf


def test_a_verdict_without_a_proof_says_so(monkeypatch):
    keys = {"system__sinr_target": "25 dB", "reference__solver": "none"}
    assert "no independent check" in run(agents__algorithm="gather", **keys).notes[-1]
    monkeypatch.setattr("emulator.problems.beamforming.agents.admm.proof.MOST_TRANSMITTERS", 3)
    result = run(**keys)
    assert result.status == "infeasible" and not result.proof.infeasible and "no proof" in result.notes[-1]


def test_a_bound_that_the_tx_overstate_is_not_reported(monkeypatch):
    from solvers.prices.master import Group

    honest = Group.bound
    monkeypatch.setattr(Group, "bound", lambda *arguments: 1.2 * honest(*arguments))
    result = run(agents__algorithm="prices")
    assert result.proof.bound_mw < result.reference.power_mw and result.status != "converged"


def test_prices_in_lockstep_give_one_design_whatever_the_network_does():
    keys = {"agents__algorithm": "prices", "agents__schedule": "lockstep"}
    perfect, bad = run(network__loss=0, **keys), run(network__loss="50%", network__topology="line", **keys)
    assert (perfect.design.beams == bad.design.beams).all() and bad.time_s > 3 * perfect.time_s


@pytest.mark.parametrize("algorithm", ALL)
def test_sparse_coupling_and_separate_groups_need_relays_and_a_bound_each(algorithm):
    sites = [[x, 0] for x in (40, 0, 60, 20, 80, 500, 520)]
    channel = {"model": "geometric", "tx_positions": sites, "interference_range": "28 m", "far_links": "absent"}
    keys = QUICK | LOSSY | {"channel": channel, "system.harvest_target": "-30 dBm", "agents.algorithm": algorithm}
    result = emulator.run(emulator.build(keys))
    assert result.status == "converged" and result.design.excess < 1e-3 and result.anytime.first_s
    assert algorithm == "gather" or 0.99 < result.proof.bound_mw / result.reference.power_mw <= 1 + 1e-6


@pytest.mark.parametrize("algorithm", ["prices", "gather"])
@pytest.mark.parametrize("scenario", ["crash", "partition", "bursty", "multihop", "straggler"])
def test_the_bundled_faults_are_survived(scenario, algorithm):
    assert run(scenario, agents__algorithm=algorithm).status == "converged"


@pytest.mark.parametrize("algorithm", ["prices", "gather"])
@pytest.mark.parametrize("tx", [0, 2])
def test_a_crash_at_any_moment_ends_in_one_design(algorithm, tx):
    end = run(agents__algorithm=algorithm).time_s
    for share in (0.1, 0.4, 0.8, 0.9, 0.97):
        crash = {"kind": "crash", "tx": tx, "at": f"{share * end} s", "until": f"{share * end + 0.3} s"}
        result = run(agents__algorithm=algorithm, fault=[crash])
        assert result.status == "converged" and result.design.excess < 5e-4


@pytest.mark.parametrize("algorithm", ["prices", "gather"])
def test_far_links_count(algorithm):
    result = run("campus", system__pairs=9, agents__algorithm=algorithm)
    assert result.status == "converged" and result.design.excess < 0.03


@pytest.mark.parametrize(("algorithm", "deadline"), [("prices", 0.2), ("resilient", 0.9)])
@pytest.mark.parametrize("schedule", ["async", "lockstep"])
def test_a_deadline_commits_the_best_design_so_far(algorithm, deadline, schedule):
    keys = {"agents__algorithm": algorithm, "agents__schedule": schedule, "network__loss": "5%"}
    result = run(stop__deadline=f"{deadline} s", **keys)
    times, powers, bounds = result.bracket.T
    assert result.status == "feasible" and deadline < result.time_s < deadline + 0.3
    assert result.design.power_mw == pytest.approx(np.nanmin(powers)) and result.anytime.first_s == times[powers > 0][0]
    assert np.nanmax(bounds) <= result.reference.power_mw < result.design.power_mw
    late = run(stop__deadline="1 min", **keys)
    assert late.status == "converged" and late.design.excess < 5e-4


@pytest.mark.parametrize("algorithm", ALL)
def test_a_deadline_before_any_design_is_no_success(algorithm):
    result = run(agents__algorithm=algorithm, stop__deadline="3 ms")
    assert (result.status, result.design) == ("not_converged", None) and "stop.deadline" in result.reason


def test_a_deadline_holds_against_far_links():
    result = run("campus", system__pairs=12, stop__deadline="1.2 s")
    assert result.status == "feasible"


def test_prices_that_run_out_of_rounds_keep_their_design_but_did_not_converge():
    result = run(agents__algorithm="prices", stop__max_iterations=6)
    assert result.status == "not_converged" and result.design and "stop.max_iterations" in result.notes[0]


def test_prices_refine_matrices_of_higher_rank_as_well_as_the_central_solver():
    setups = (emulator.load("lossy", QUICK | {"seed": seed, "design.method": "refinement"}) for seed in range(30))
    central = [each for each in map(emulator.solve, setups) if each.reference.rank_one is False][:3]
    for each in central:
        result = run(seed=each.seed, agents__algorithm="prices")
        assert result.status == "converged" and result.design.power_mw < 1.001 * each.design.power_mw
    assert len(central) == 3


def test_a_large_matrix_is_answered_by_the_search_and_needs_no_reference():
    result = run(
        system__pairs=24,
        system__antennas=24,
        system__sinr_target="0 dB",
        agents__algorithm="prices",
        reference__solver="auto",
    )
    assert result.status == "converged" and result.proof.gap < 0.01 and "reference was left out" in result.notes[-1]


@pytest.mark.parametrize("algorithm", ALL)
def test_channels_leave_their_tx_only_under_gather(algorithm):
    each = Run(emulator.load("lossy", QUICK | {"agents.algorithm": algorithm}))
    sent, send = [], each.engine.network.send
    each.engine.network.send = lambda *packet: (sent.append(packet[2]), send(*packet))[1]
    notes, secret = each.complete().notes, each.setup.problem.channels[0, 1].tobytes()
    assert (
        any(secret in payload for payload in sent)
        == any("channels leave" in note for note in notes)
        == (algorithm == "gather")
    )
    assert all(isinstance(commit, Committed) for _, commit in each.observer.commits)


def test_gathering_costs_emulated_time_that_grows_with_the_group():
    small, large = (
        run("ideal", agents__algorithm="gather", system__pairs=pairs, system__antennas=8, system__sinr_target="0 dB")
        for pairs in (2, 6)
    )
    assert large.anytime.first_s > 2.5 * small.anytime.first_s > 0


@pytest.mark.parametrize("algorithm", ["prices", "gather"])
def test_on_real_sockets(algorithm):
    result = emulator.run(emulator.load("lossy", QUICK | {"agents.algorithm": algorithm}), transport="udp")
    assert result.status == "converged" and (algorithm == "gather" or result.proof.gap < 5e-4)


def test_the_relaxation_of_resilient_can_be_set():
    plain, damped = run(), run(agents__relaxation=0.2)
    assert damped.status == "converged" and damped.relaxed.iterations > 1.3 * plain.relaxed.iterations


def test_what_cannot_be_done_is_refused():
    assert "limit of 64 Tx" in complaint({"agents.algorithm": "prices", "system.pairs": 65})
    assert "is for beamforming" in complaint({"problem.name": "lasso", "agents.algorithm": "prices"})


def test_a_stored_proof_can_be_checked_again(tmp_path):
    done = cli("run", "lossy", "--set=agents.algorithm=prices", "--set=stop.deadline=0.3s", "--out", tmp_path)
    stored = emulator.load_result(tmp_path)
    assert (done.returncode, stored.status) == (0, "feasible")
    problem = emulator.load(tmp_path / "scenario.toml").problem
    assert proved_bound(problem, stored.proof.witnesses) == pytest.approx(stored.proof.bound_mw)
    (tmp_path / "proof.npz").write_bytes(b"PK")
    with pytest.raises(emulator.InputError, match="damaged"):
        emulator.load_result(tmp_path)


def test_prices_that_grow_with_no_proof_end_before_they_overflow(monkeypatch):
    monkeypatch.setattr("solvers.prices.master.Group.bound", lambda *_: 0.0)
    keys = {"system": {"pairs": 3, "antennas": 1, "sinr_target": "20 dB"}, "reference.solver": "none"}
    result = emulator.run(emulator.build(keys | {"agents.algorithm": "prices"}))
    assert result.status == "infeasible" and "grew without bound" in result.reason
    assert not result.proof.infeasible and EVIDENCE_ONLY in result.notes


def test_a_master_that_buys_more_than_a_design_costs_is_solved_exactly():
    result = emulator.run(soak.draw_case(5730).setup())
    assert result.status == "converged" and result.design.excess < 1e-5 and result.proof.gap < 5e-4


def test_a_master_that_settles_with_no_design_leaves_more_room_under_the_caps():
    result = emulator.run(soak.draw_case(11480).setup())
    assert result.status == "converged" and result.design.excess < 5e-4
