"""Groups in which the decision travels in parts."""

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.agents.admm.far import rounded_up
from tests.helpers import QUICK

CAMPUS = QUICK | {"system.pairs": 20, "network.loss": 0, "design.method": "eigenvector"}
GROUPS = {
    "async": ("campus", CAMPUS),
    "lockstep": ("campus", CAMPUS | {"agents.schedule": "lockstep", "channel.far_links": "absent"}),
    "gather": ("campus", CAMPUS | {"agents.algorithm": "gather"}),
    "prices": ("campus", CAMPUS | {"agents.algorithm": "prices", "channel.far_links": "absent"}),
    "convex": ("dispatch", {"problem.options": {"agents": 17, "hours": 2}, "network.loss": 0}),
}


async def start(emulate, name):
    scenario, keys = GROUPS[name]
    return await emulate(scenario, keys, seed=0)


async def test_most_tx_get_only_a_few_shares(emulate):
    run = await emulate("campus", CAMPUS | {"system.pairs": 49}, seed=0)
    result = await run.end()
    run.assert_converged()
    decisions = [tx.commit.decision for tx in run.tx]
    assert len(decisions[0].shares) == 49 and np.median([len(each.shares) for each in decisions]) < 49 / 3
    assert [each.power for each in decisions] == pytest.approx([result.design.power_mw] * 49)


async def crash_for_a_while(run, victims):
    for victim in victims:
        run.crash(victim)
    await run.until(f"{run.now + 0.5} s")
    accepted = sum(each.activity == "accepted" for each in run.agents)
    for victim in victims:
        run.restart(victim)
    return accepted


@pytest.mark.parametrize(("name", "spared"), list(zip(GROUPS, (0, 0, 0, 0, -1), strict=True)))
async def test_a_decision_of_which_a_part_never_arrived_is_given_up_for_a_new_one(emulate, name, spared):
    """The root crashes with its proposals on their way, and so do its peers, but for one with a small subtree."""
    run = await start(emulate, name)
    await run.until(lambda: run.agents[0].activity == "accepted")
    await run.until(f"{run.now + 0.001} s")
    victims = list(emulator.load(*GROUPS[name]).plan.neighbours[0])
    del victims[spared]
    assert 0 < await crash_for_a_while(run, (0, *victims)) < len(run.agents) - 1 - len(victims)
    await run.end()
    run.assert_converged()
    assert {each.commit.decision.identity[1] > 0 for each in run.agents} == {True}


@pytest.mark.parametrize("victims", [(0,), (7,), (0, 1), (6, 7)])
async def test_those_who_crash_after_a_commit_get_their_shares_back(emulate, victims):
    run = await start(emulate, "async")
    await run.until(lambda: run.agents[0].commit)
    first = run.agents[0].commit.decision
    await crash_for_a_while(run, victims)
    result = await run.end()
    run.assert_converged()
    assert {each.commit.decision.identity for each in run.agents} == {first.identity}
    assert result.design.power_mw == pytest.approx(first.power, rel=1e-12)


@pytest.mark.parametrize("scale", [0.0, 1e-60, 1.0, 1e60])
def test_sums_in_single_precision_are_never_understated(scale):
    sums = scale * 10 ** np.random.default_rng(0).uniform(-50, 0, 1000)
    unit, data = rounded_up(sums)
    told = unit * np.frombuffer(data, np.float32).astype(float)
    assert (sums <= told).all() and (told <= sums * (1 + 3e-7) + 1e-44 * unit).all()


@pytest.mark.parametrize("job", [emulator.run, emulator.solve])
def test_the_largest_groups_go_from_the_eigenvectors_straight_to_refinement(job, monkeypatch):
    monkeypatch.setattr("solvers.design.recovery._LARGEST_DRAWING_GROUP", 3)
    monkeypatch.setattr("solvers.design.recovery.complex_gaussian", None)
    result = job(emulator.load("lossy", QUICK | {"seed": 3}))
    assert (result.status, result.design.source) == ("converged", "refinement")
    assert any(note.startswith("Fewer Gaussian candidates") for note in result.notes)
