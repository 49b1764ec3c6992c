"""What a group ends with, and what the verdict makes of it, when a stage or a Tx fails."""

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.agents.aborts import no_design
from emulator.problems.beamforming.agents.bounds.pool import ColumnPool
from emulator.protocol.agreement import Agreement
from emulator.protocol.iteration import Iteration
from emulator.protocol.messages import Abort
from solvers.admm import Resilient
from solvers.base import SolverError
from solvers.design.recovery import best_draws_for
from tests.helpers import QUICK, REFERENCE, reference_setup

SCHEDULES = ["async", "lockstep"]
LINE = QUICK | {"system.pairs": 3, "network.topology": "line", "network.loss": 0}


class FailsInRefinement(Resilient):
    is_broken = False

    def step(self, cost=None):
        self.is_broken |= cost is not None and 0 in self.peers
        if self.is_broken:
            raise SolverError
        super().step(cost)


class ClaimsAgreement(Resilient):
    """It stands still after its first solve, at a residual that passes the first level and no higher one."""

    def step(self, cost=None):
        if not self._solves:
            super().step(cost)

    def residuals(self, resolution=0.0):
        return np.full(len(self.peers), 5e-5)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_solver_that_fails_in_refinement_leaves_the_design_found_before(schedule):
    keys = QUICK | {"agents.schedule": schedule, "network.loss": 0.2}
    result = emulator.run(reference_setup("two_pairs_high_rank", keys), algorithm=FailsInRefinement)
    assert (result.status, result.design.source) == ("converged", "gaussian")
    assert result.notes == ["The search for a cheaper design was cut short, since a Tx could not go on."]


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("reference", ["none", "fast"])
def test_a_timeout_is_not_settled_but_keeps_its_design(schedule, reference):
    setup = emulator.build({"channel.error_radius": 0, "agents.schedule": schedule, "reference.solver": reference})
    result = emulator.run(setup, algorithm=ClaimsAgreement)
    assert result.status == "not_converged" and "had to stop before more accuracy" in result.reason
    assert result.design is not None and result.relaxed.iterations < 10 and result.solver.solves > 400


@pytest.fixture
def forgetful_tx_gives_up(monkeypatch):
    """Tx 2 gives up at once in its second life."""
    review = Iteration.review

    def giving_up(self):
        review(self)
        if self.tree.index == 2 and self.boot:
            self.abort = self.abort or Abort("not_converged", "it has had enough")

    monkeypatch.setattr(Iteration, "review", giving_up)


@pytest.mark.usefixtures("forgetful_tx_gives_up")
@pytest.mark.parametrize("schedule", SCHEDULES)
async def test_a_tx_that_has_accepted_outlasts_an_abort(emulate, schedule):
    run = await emulate("lossy", LINE | {"agents.schedule": schedule}, seed=2)
    await run.until(lambda: run.tx[2].activity == "accepted")
    run.cut(0, 1, one_way=True)
    await run.until(lambda: run.tx[0].commit)
    run.crash(2)
    run.restart(2)
    await run.until(f"{run.now + 5} s")
    assert run.tx[1].activity == "accepted" and not run.tx[2].commit
    run.heal()
    await run.end()
    run.assert_converged()


@pytest.mark.usefixtures("forgetful_tx_gives_up")
@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("heals", [True, False])
async def test_a_tx_that_gave_up_learns_of_the_commit_or_the_reason_names_who_has_it(emulate, schedule, heals):
    run = await emulate("lossy", LINE | {"agents.schedule": schedule}, seed=2)
    await run.until(lambda: run.tx[0].commit)
    run.partition([0, 1], [2])
    run.crash(2)
    await run.until(f"{run.now + 0.1} s")  # a copy of the proposal may still be on its way
    run.restart(2)
    await run.until("1 min")
    assert [tx.activity for tx in run.tx] == ["committed", "committed", "gave up"]
    if heals:
        run.heal()
    result = await run.end()
    assert result.status == ("converged" if heals else "not_converged")
    assert heals or result.reason == "It has had enough; only Tx 0, Tx 1 committed; Tx 2 could not be reached."


async def crash_after_the_first_commit(emulate, crashed):
    run = await emulate(REFERENCE / "two_pairs.toml", QUICK | {"network.latency": "10 ms"})
    await run.until(lambda: run.tx[1].activity == "accepted")
    run.cut(0, 1, one_way=True)
    await run.until(lambda: run.tx[0].commit)
    for verb in (run.crash, run.restart):
        for node in crashed:
            verb(node)
    run.heal()
    return await run.end()


async def test_a_restarted_root_commits_the_same_design_again(emulate):
    result = await crash_after_the_first_commit(emulate, [0])
    assert (result.status, result.reason) == ("converged", "Every Tx committed the same certified design.")


async def test_a_second_design_is_converged_if_every_tx_lost_the_first(emulate):
    result = await crash_after_the_first_commit(emulate, [0, 1])
    assert result.status == "converged" and "afresh after crashes" in result.reason


async def test_a_second_design_that_crashes_do_not_explain_is_never_converged(emulate, monkeypatch):
    follow = Agreement._follow

    def forgetting(self, ballot):
        if ballot > self._ballot:
            self.accepted = None
        return follow(self, ballot)

    monkeypatch.setattr(Agreement, "_follow", forgetting)
    result = await crash_after_the_first_commit(emulate, [0])
    assert (result.status, result.design) == ("solver_failure", None) and "no crash explains it" in result.reason


def remedies_in(reason):
    return {key for key in ("design.method", "design.candidates", "system.sinr_target") if key in reason}


@pytest.mark.parametrize("algorithm", ["resilient", "gather", None])
@pytest.mark.parametrize(
    ("method", "remedies"),
    [
        ("best", {"design.candidates"}),
        ("gaussian", {"design.method", "design.candidates"}),
        ("refinement", {"design.method"}),
        ("eigenvector", {"design.method"}),
    ],
)
def test_no_design_advises_only_what_would_widen_the_search(algorithm, method, remedies):
    """The relaxation needs 3.5 mW in all, and single beams 6 mW."""
    keys = {"seed": 2, "system": {"antennas": 2, "sinr_target": "-10 dB", "max_power": "2.7 mW"}}
    keys |= {"channel.error_radius": 0.5}
    setup = emulator.build(QUICK | keys | {"design.method": method, "agents.algorithm": algorithm or "gather"})
    result = emulator.run(setup) if algorithm else emulator.solve(setup)
    assert result.status == "no_design" and remedies_in(result.reason) == {*remedies, "system.sinr_target"}


@pytest.mark.parametrize(("method", "remedies"), [("best", ()), ("gaussian", ()), ("eigenvector", ("design.method",))])
def test_prices_advise_no_candidates(monkeypatch, method, remedies):
    monkeypatch.setattr(ColumnPool, "design", lambda self, order: None)
    result = emulator.run(emulator.load("lossy", QUICK | {"agents.algorithm": "prices", "design.method": method}))
    assert result.status == "no_design" and remedies_in(result.reason) == {*remedies, "system.sinr_target"}


@pytest.mark.parametrize("method", ["best", "refinement"])
def test_a_group_too_large_to_draw_is_advised_no_candidates(method):
    assert remedies_in(no_design(method, best_draws_for(640)).reason) == {"system.sinr_target"}
