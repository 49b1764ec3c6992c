"""The certificate and the check of a proof have the last word, whatever a Tx commits or claims."""

from dataclasses import replace
from math import inf

import pytest

import emulator
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.judging.comparisons import Search
from emulator.protocol.events import Proved
from solvers.problem import Design
from tests.support.tampering import with_events

ALGORITHMS = ["resilient", "classic", "prices", "gather"]
REFERENCES = ["fast", "none"]


def system(algorithm, reference="fast", **more):
    agents = {"algorithm": algorithm, "schedule": "lockstep"} | ({"penalty": 10} if algorithm == "classic" else {})
    return emulator.build({"agents": agents, "reference.solver": reference} | more)


@pytest.fixture(scope="module")
def optimum():
    return emulator.solve(system("resilient")).reference.power_mw


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_tx_that_commits_nine_tenths_of_its_beam_leaves_no_design(algorithm, reference):
    def weakened(share):
        return lambda event: [replace(event, beam=share * event.beam) if isinstance(event, Committed) else event]

    assert with_events(system(algorithm, reference), weakened(1.0)).status == "converged"
    result = with_events(system(algorithm, reference), weakened(0.9))
    assert (result.status, result.design, result.anytime.first_s) == ("solver_failure", None, None)
    assert "fail the certificate" in result.reason and result.proof.gap is None


def test_nor_do_weak_beams_from_solve_a_baseline_or_given_directions(monkeypatch):
    setup = system("resilient", **{"design.baselines": ["zf"]})
    honest = emulator.solve(setup)
    weak = Design(0.9 * honest.design.beams, honest.design.split_ratios)
    monkeypatch.setattr(Search, "design", lambda *_: (weak, "eigenvector"))
    monkeypatch.setattr("solvers.design.baselines.design_along", lambda *_: weak)
    for result in (emulator.solve(setup), emulator.allocate(setup, weak.beams)):
        assert result.status != "converged" and result.design is None and result.baselines["zf"].power_mw is None
    assert honest.baselines["zf"].power_mw > 0


@pytest.mark.parametrize("factor", [2, inf])
@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_false_bound_never_reaches_the_result(algorithm, reference, factor, optimum):
    keys = [None]

    def boasting(event):
        keys.append(event.key if isinstance(event, Proved) else keys[-1])
        return [event, *[Proved(frozenset({0, 1}), factor * optimum, keys[-1])] * isinstance(event, Committed)]

    result = with_events(system(algorithm, reference), boasting)
    bounds = [result.proof.bound_mw, *(bound for _, _, bound in result.anytime.steps)]
    assert all(each is None or each <= optimum * (1 + 1e-6) for each in bounds) and not result.proof.infeasible
    assert result.design and any("claimed a better bound" in note for note in result.notes)
    assert result.status == ("not_converged" if algorithm in ("prices", "gather") else "converged")


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("algorithm", ALGORITHMS[:3])
def test_a_group_that_stops_on_a_false_proof_of_infeasibility_is_not_believed(monkeypatch, algorithm, reference):
    def refuting(pool):
        pool.bound = inf
        return True

    monkeypatch.setattr(ColumnPool, "review", refuting)
    monkeypatch.setattr("emulator.problems.beamforming.agents.admm.transmitter._DIVERGED_PRICES", 0.0)
    result = emulator.run(system(algorithm, reference))
    assert result.status == "not_converged" and "does not pass the check" in result.reason
    assert not result.proof.infeasible
