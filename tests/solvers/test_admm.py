from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import emulator
from tests.helpers import QUICK, reference_setup, run
from tests.support import textbook
from tools.bench_convergence import rescaled


def paper_iteration(problem, rounds, c=1.0):
    """The paper's three updates, with its matrices E_i and no network. Gives each round's powers."""
    pairs = problem.pairs
    links = [(i, j) for i in range(pairs) for j in range(pairs) if i != j]
    selectors = []
    for tx in range(pairs):
        outgoing = np.array([[link == (rx, tx) for link in links] for rx in range(pairs) if rx != tx], dtype=float)
        incoming = np.array([[link[0] == tx for link in links]], dtype=float)
        selectors.append(np.vstack([np.kron(np.eye(2), outgoing), np.kron(np.eye(2), incoming)]))
    solvers = [textbook.LocalProblem(problem.view(tx), solver=cp.CLARABEL) for tx in range(pairs)]
    stacked = np.vstack(selectors)
    public, duals, powers = np.zeros(2 * len(links)), np.zeros((pairs, 2 * pairs)), []
    for _ in range(rounds):
        # p + c/2 |E t - t_i|^2 - beta . t_i, with the square completed.
        solved = [
            solver.solve(np.full(2 * pairs, c), selector @ public + beta / c)
            for solver, selector, beta in zip(solvers, selectors, duals, strict=True)
        ]
        local = np.array([values for values, _ in solved])
        public = np.linalg.lstsq(stacked, (local - duals / c).ravel())[0]
        duals = duals + c * ((stacked @ public).reshape(pairs, -1) - local)
        powers.append([power for _, power in solved])
    return np.array(powers)


def powers_by_round(result, pairs, rounds):
    return np.column_stack([result.trace["tx_power_mw"][result.trace["tx"] == tx][:rounds] for tx in range(pairs)])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_classic_in_lockstep_is_the_papers_iteration():
    setup = emulator.load("ideal", QUICK | {"system.pairs": 3, "system.antennas": 3, "seed": 1})
    assert powers_by_round(emulator.run(setup), 3, 15) == pytest.approx(paper_iteration(setup.problem, 15), abs=3e-4)


@pytest.mark.parametrize("algorithm", ["classic", "resilient"])
def test_lockstep_has_the_same_iterates_and_design_under_any_network(algorithm):
    keys = {"system__pairs": 3, "seed": 2, "agents__algorithm": algorithm}
    clean = run("ideal", **keys)
    rough = run("ideal", **keys, network={"loss": "40%", "latency": "9 ms", "jitter": "9 ms", "duplicate": "20%"})
    rounds = clean.relaxed.iterations
    assert (powers_by_round(clean, 3, rounds) == powers_by_round(rough, 3, rounds)).all()
    assert (rough.relaxed.iterations, rough.relaxed.iterations_to_1pct) == (rounds, clean.relaxed.iterations_to_1pct)
    assert (rough.design.beams == clean.design.beams).all()
    assert rough.time_s > 10 * clean.time_s and rough.messages.dropped["loss"] > 0


def test_classic_on_stale_messages_settles_on_the_wrong_answer_and_resilient_does_not():
    stale = run("stale")
    assert stale.status == "biased" and stale.relaxed.gap > 1e-3 and stale.trace["residual"][-1] < 1e-4
    assert run("stale", agents__algorithm="resilient").status == "converged"
    assert run("stale", agents__schedule="lockstep").status == "converged"


def test_classic_handles_pairs_that_are_not_all_coupled():
    setup = reference_setup("chain", QUICK | {"agents": {"algorithm": "classic", "schedule": "lockstep"}})
    assert emulator.run(setup).design.excess < 1e-3


@pytest.mark.parametrize("scale", [{"gains": 1e-10}, {"gains": 1e3}, {"powers": 1e-10}, {"powers": 1e3}])
def test_resilient_does_not_notice_physical_magnitudes(scale):
    setup = emulator.load("lossy", QUICK | {"seed": 3})
    plain, scaled = emulator.run(setup), emulator.run(replace(setup, problem=rescaled(setup.problem, **scale)))
    assert scaled.relaxed.iterations_to_1pct == plain.relaxed.iterations_to_1pct
    assert scaled.design.power_mw == pytest.approx(
        plain.design.power_mw * scale.get("powers", 1) / scale.get("gains", 1)
    )
