"""End-to-end stories, told with the project's own pytest plugin."""

import shlex

import numpy as np
import pytest

from tests.helpers import QUICK, REFERENCE, cli, run

THREE = QUICK | {"system.pairs": 3, "network.topology": "line"}


async def test_a_partition_holds_back_convergence_until_it_heals(emulate):
    run = await emulate("lossy", QUICK, seed=3)
    await run.until("60 ms")
    run.partition([0, 1], [2, 3])
    await run.until("30 s")
    assert run.gap > 1e-3 and not any(tx.commit for tx in run.tx)
    assert max(tx.solves for tx in run.tx) < 300, "they rest instead of using up their iterations"
    run.heal()
    await run.end()
    run.assert_converged()


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("victim", [0, 2])
@pytest.mark.parametrize("moment", ["iterating", "offered", "accepted", "committed"])
async def test_a_crash_at_any_stage_leads_to_one_design(emulate, schedule, victim, moment):
    run = await emulate("lossy", THREE | {"agents.schedule": schedule}, seed=2)
    await run.until(lambda: any(tx.activity == moment for tx in run.tx))
    earlier = [tx.commit.decision for tx in run.tx if tx.commit]
    run.crash(victim)
    await run.until(f"{run.now + 0.3} s")
    run.restart(victim)
    await run.end()
    run.assert_converged()
    assert all(tx.commit.decision == decision for tx in run.tx for decision in [run.tx[0].commit.decision, *earlier])


async def test_a_tx_that_committed_and_forgot_finds_the_same_beam_again(emulate):
    run = await emulate(
        REFERENCE / "four_pairs_high_rank.toml", QUICK | {"design.method": "gaussian", "network.latency": "5 ms"}
    )
    await run.until(lambda: run.tx[0].commit)
    beam = run.tx[0].commit.beam
    run.crash(0)
    run.restart(0)
    result = await run.end()
    assert result.design.source == "gaussian" and (result.design.beams[0] == beam).all()


async def test_the_leader_crashes_during_refinement(emulate):
    run = await emulate(REFERENCE / "two_pairs_high_rank.toml", QUICK | {"network.loss": 0.2})
    await run.until(lambda: run.tx[1].activity == "refining")
    run.crash(0)
    run.restart(0)
    assert (await run.end()).design.source == "refinement"
    run.assert_converged()


async def test_the_last_messages_are_lost_and_the_others_still_commit_the_same(emulate):
    run = await emulate("lossy", QUICK | {"system.pairs": 2, "network.loss": 0})
    await run.until(lambda: run.tx[1].activity == "accepted")
    run.cut(0, 1, one_way=True)
    await run.until("20 s")
    assert run.tx[0].commit and not run.tx[1].commit
    run.heal()
    await run.end()
    run.assert_converged()


async def test_everybody_crashes_at_once(emulate):
    run = await emulate("lossy", THREE, seed=2)
    await run.until(lambda: run.tx[1].activity == "accepted")
    for verb in (run.crash, run.restart):
        for node in range(3):
            verb(node)
    await run.end()
    run.assert_converged()


@pytest.mark.parametrize(("strike", "named"), [("crash", "Tx 2"), ("pause", "Tx 2"), ("partition", "Tx 2, Tx 3")])
async def test_a_fault_that_never_ends_is_named(emulate, strike, named):
    run = await emulate("lossy", QUICK | {"stop.max_time": "1 min"}, seed=3)
    await run.until("100 ms")
    getattr(run, strike)(*([[0, 1], [2, 3]] if strike == "partition" else [2]))
    result = await run.end()
    assert (result.status, result.design) == ("not_converged", None)
    assert result.reason.endswith(f"; {named} could not be reached.")
    with pytest.raises(AssertionError, match="not_converged"):
        run.assert_converged()


async def test_the_replay_command_gives_the_same_bytes(emulate):
    run = await emulate("crash", QUICK | {"network.loss": {"p": "5%", "r": "25%"}}, seed=3)
    await run.until(lambda: run.gap < 0.2)
    run.slow(1, 30)
    run.cut(0, 3)
    await run.until("700 ms")
    run.heal()
    run.resume(1)
    result = await run.end()
    assert cli(*shlex.split(run.replay_command())[3:], "--json").stdout.encode() == result.to_json()


def test_a_failing_story_prints_its_seed_and_replay(pytester):
    pytester.makepyfile(
        """
        import pytest

        @pytest.mark.asyncio
        async def test_story(emulate):
            run = await emulate("ideal", {"reference.solver": "none"}, seed=11)
            await run.until("5 ms")
            run.crash(1)
            await run.until(lambda: False)
        """
    )
    outcome = pytester.runpytest_subprocess()
    outcome.assert_outcomes(failed=1)
    outcome.stdout.fnmatch_lines(
        ["*before the condition held*", "seed 11", "python -m emulator run ideal --seed 11 *crash*"]
    )


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("topology", ["line", "ring"])
def test_no_moment_of_a_crash_leaves_a_sparse_group_waiting(schedule, topology):
    keys = {"system__pairs": 5, "channel__interference_range": "20 m", "network__topology": topology}
    keys |= {"agents__schedule": schedule, "network__loss": 0}
    end = run("campus", **keys).time_s
    for number, at in enumerate(np.linspace(0.6 * end, end, 15)):
        fault = {"kind": "crash", "node": number % 5, "at": f"{at:.4f} s", "until": f"{at + 0.05:.4f} s"}
        assert run("campus", **keys, fault=[fault]).status == "converged", fault
