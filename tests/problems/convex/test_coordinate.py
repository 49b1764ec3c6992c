"""Convex problems in parts, against closed forms and against CVXPY's own solution of the joined problem."""

import cvxpy as cp
import numpy as np
import pytest

import emulator
from emulator import Part
from emulator.problems.convex.examples import dispatch, lasso
from solvers.admm import metric
from solvers.base import SolverError
from solvers.convex.proximal import ProximalSolver
from tests.helpers import ROOT
from tests.support.convex_problems import KINDS, draw, joined_by_cvxpy
from tools import grids, soak

LOSSY = {"network.loss": "20%", "network.latency": "10 ms", "network.jitter": "5 ms"}
GRIDS = ROOT.parent / "shared" / "grids"


def averaging(points):
    """All parts use one variable, and each still has its own copy."""
    x = cp.Variable(np.shape(points[0]), name="x", complex=np.iscomplexobj(points))
    return [Part(cp.Problem(cp.Minimize(cp.sum(cp.square(cp.abs(x - each))))), {"x": x}) for each in points]


def generators(slopes, demand, most=np.inf):
    """At the price p, a generator that costs a g^2 / 2 makes p / a."""
    made = [cp.Variable(name="made") for _ in slopes]
    parts = [
        Part(cp.Problem(cp.Minimize(a * g**2 / 2), [g <= most]), balances={"power": g})
        for a, g in zip(slopes, made, strict=True)
    ]
    return [*parts, Part(cp.Problem(cp.Minimize(0)), balances={"power": -demand})]


@pytest.mark.parametrize("schedule", ["async", "lockstep"])
@pytest.mark.parametrize("shape", [(), (3,), (2, 3)])
@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_scalars_vectors_and_matrices_agree_on_their_mean(schedule, shape, unit):
    points = unit * np.random.default_rng(0).normal(size=(4, *shape))
    result = emulator.coordinate(averaging(points), LOSSY | {"agents.schedule": schedule, "network.topology": "line"})
    assert result.status == "converged" and "certif" not in result.reason
    assert result.shared["x"].shape == shape and result.shared["x"] == pytest.approx(points.mean(axis=0), abs=1e-4)
    assert result.objective == pytest.approx(np.sum(np.abs(points - points.mean(axis=0)) ** 2), rel=1e-4)
    copies = np.array([each["x"] for each in result.values])
    assert result.mismatch == pytest.approx(np.linalg.norm(copies - copies.mean(axis=0)) * np.sqrt(4 / 3), abs=1e-8)


@pytest.mark.parametrize("how", [emulator.run, emulator.solve])
def test_a_balances_price_is_the_marginal_cost(how):
    result = how(emulator.build(LOSSY, parts=generators([1, 2, 4], 14)))
    assert result.prices["power"] == pytest.approx(8, rel=1e-4) and result.objective == pytest.approx(56, rel=1e-4)
    assert [each["made"] for each in result.values[:3]] == pytest.approx([8, 4, 2], rel=1e-4)


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_random_problems_reach_the_joined_optimum(seed):
    _, parts, keys = draw(seed, most_agents=4, sizes=[2, 5])
    result, optimum = emulator.coordinate(parts, keys), joined_by_cvxpy(parts).solve(cp.CLARABEL)
    assert result.status == "converged" and result.objective == pytest.approx(optimum, rel=1e-4)
    assert result.reference.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_objectives_unit_does_not_change_the_counts(scale):
    def solves(factor):
        parts = dispatch(np.random.default_rng(0), 3, 4)
        for part in parts:
            part.problem = cp.Problem(factor * part.problem.objective, part.problem.constraints)
        parts.append(Part(cp.Problem(cp.Minimize(0)), balances={"power": -np.full(4, 20)}))
        return emulator.coordinate(parts, LOSSY).iterations

    assert solves(scale) == pytest.approx(solves(1), rel=0.1)


def test_a_long_shared_vector_learns_a_diagonal_penalty():
    points = np.random.default_rng(0).normal(size=(3, metric.MOST_DENSE + 50))
    assert emulator.coordinate(averaging(points), LOSSY).shared["x"] == pytest.approx(points.mean(axis=0), abs=1e-4)


def test_optima_at_which_values_prices_or_the_objective_are_zero():
    silent = emulator.coordinate(lasso(np.random.default_rng(0), 3, 4, 4, weight=100))
    assert silent.status == "converged" and np.abs(silent.shared["x"]).max() < 1e-5
    for points in ([[1.0, 2.0]] * 3, [[0.0, 0.0]] * 3):
        result = emulator.coordinate(averaging(np.array(points)))
        assert result.status == "converged" and result.shared["x"] == pytest.approx(points[0], abs=1e-4)
    x = cp.Variable(name="x")
    feasible = emulator.coordinate([Part(cp.Problem(cp.Minimize(0), [each]), {"x": x}) for each in (x >= 3, x <= 4)])
    assert feasible.status == "converged" and 3 - 1e-4 <= feasible.shared["x"] <= 4


def test_parts_that_all_maximise_keep_their_sign():
    x = cp.Variable(name="x")
    parts = [Part(cp.Problem(cp.Maximize(10 - cp.square(x - at))), {"x": x}) for at in (0, 2)]
    assert emulator.coordinate(parts).objective == pytest.approx(18, rel=1e-4)


def test_groups_that_share_nothing_decide_apart():
    y = cp.Variable(name="y")
    parts = [*averaging([0.0, 2.0]), *generators([1], 2), Part(cp.Problem(cp.Minimize(cp.abs(y - 5) + 1)))]
    result = emulator.coordinate(parts, LOSSY)
    assert result.objective == pytest.approx(2 + 2 + 1, rel=1e-4) and result.values[4]["y"] == pytest.approx(5)


TOGETHER = "apart", "short", "downhill"  # no part alone shows it


def hopeless():
    x, y = cp.Variable(name="x"), cp.Variable(name="y")

    def part(cost, *limits):
        return Part(cp.Problem(cp.Minimize(cost), list(limits)), {"x": x})

    return {
        "apart": ("infeasible", [part(x**2, x >= 2), part(x**2, x <= 1)]),
        "short": ("infeasible", generators([1, 2], 14, most=5)),
        "alone": ("infeasible", [part(x**2), part(x, y >= 1, y <= 0)]),
        "downhill": ("unbounded", [part(x), part(-2 * x, x >= 0)]),
        "privately downhill": ("unbounded", [part(x**2), part(x**2 + y)]),
    }


@pytest.mark.parametrize("reference", ["auto", "none"])
@pytest.mark.parametrize("name", hopeless())
def test_infeasible_and_unbounded_problems_are_named(name, reference):
    status, parts = hopeless()[name]
    result = emulator.coordinate(parts, LOSSY | {"reference.solver": reference})
    assert (result.status, result.objective) == (status, None) and result.iterations < 500
    assert ("suspected" in result.reason) == ("grew" in result.reason) == (reference == "none" and name in TOGETHER)
    assert any("no proof" in note for note in result.notes) == ("grew" in result.reason)


def wrong_parts():
    x, n = cp.Variable(2, name="x"), cp.Variable(2, name="n", integer=True)
    good = cp.Problem(cp.Minimize(cp.sum_squares(x)))
    return {
        "part 1 is not convex by CVXPY's rules; rewrite its objective": Part(
            cp.Problem(cp.Minimize(cp.sum(cp.sqrt(x)))), {"x": x}
        ),
        "part 1 is not convex by CVXPY's rules: constraint 0": Part(
            cp.Problem(good.objective, [cp.norm(x) >= 1]), {"x": x}
        ),
        "n is an integer variable": Part(good, {"x": n}),
        "FiniteSet": Part(cp.Problem(good.objective, [cp.FiniteSet(x, [0, 1, 3])]), {"x": x}),
        "makes a choice discrete": Part(
            cp.Problem(cp.Minimize(cp.transforms.indicator([cp.FiniteSet(x, [0, 1, 3])]))), {"x": x}
        ),
        '"x" is not affine': Part(good, {"x": cp.square(x)}),
        '"x" has the shape (2,) in part 0, but () in part 1': Part(good, {"x": x[0]}),
        'only part 1 has "X"': Part(good, {"X": x}),
        'differ on whether "x" is shared or a balance': Part(good, balances={"x": x}),
        "has no value": Part(good, {"x": x + cp.Parameter(2)}),
        "expected a cvxpy.Problem": Part(good.objective, {"x": x}),
        "no CVXPY expression": Part(good, {"x": [x[0], x[1]]}),
        "NaN": Part(cp.Problem(cp.Minimize(np.array([1, np.nan]) @ x)), {"x": x}),
        "expected a list of emulator.Part": good,
    }


@pytest.mark.parametrize("words", wrong_parts())
def test_mistakes_in_a_part_are_clear_errors(words):
    with pytest.raises(emulator.InputError) as caught:
        emulator.coordinate([averaging(np.ones((1, 2)))[0], wrong_parts()[words]])
    assert words in str(caught.value)


def test_a_name_of_many_parts_travels_along_the_links():
    parts = averaging(np.arange(12.0))

    def peers(**network):
        return [view.peers for view in emulator.build({"network": network}, parts=parts).problem.views]

    assert peers(topology="ring") == [tuple(sorted([(n - 1) % 12, (n + 1) % 12])) for n in range(12)]
    assert peers(topology="line", nodes=23, placement=list(range(0, 23, 2)))[5] == (4, 6)
    assert max(map(len, peers(topology="complete"))) <= 5
    assert emulator.coordinate(parts, {"network.topology": "interference"}).shared["x"] == pytest.approx(5.5, rel=1e-4)


def test_an_agent_holds_and_sends_nothing_of_a_parts_data(monkeypatch):
    import pickle

    from emulator.network import Network

    wire, send = [], Network.send
    monkeypatch.setattr(Network, "send", lambda *arguments: wire.append(arguments[-1]) or send(*arguments))
    x, secrets = cp.Variable(name="x"), [np.pi, np.e]
    setup = emulator.build(
        parts=[Part(cp.Problem(cp.Minimize(x**2), [x <= each, x >= 1]), {"x": x}) for each in secrets]
    )
    held = [pickle.dumps(agent) for agent in setup.agents()[0]]
    assert [[np.float64(each).tobytes() in data for each in secrets] for data in held] == [[True, False], [False, True]]
    assert emulator.run(setup).status == "converged"
    assert not any(np.float64(each).tobytes() in b"".join(wire) for each in secrets)


def test_coarse_messages_still_end():
    result = emulator.coordinate(generators([1, 2, 4], 14), LOSSY | {"agents.precision": "float32"})
    assert result.status == "converged" and result.prices["power"] == pytest.approx(8, rel=1e-3)


def test_without_learning_the_safeguard_ends_in_plain_admm_with_one_penalty(monkeypatch):
    """A metric that learns nonsense, and targets that hardly move, stall the edge until it has lost some freedom."""
    random = np.random.default_rng(0)
    learn = metric.Metric.learn
    monkeypatch.setattr(
        metric.Metric, "learn", lambda self, move, step, sizes: learn(self, random.normal(size=move.shape), step, sizes)
    )
    monkeypatch.setattr("solvers.admm.convex._RELAXATION", 1e-4)
    result = emulator.coordinate(averaging(np.eye(2)), {"agents.schedule": "lockstep"})
    assert result.status == "converged" and result.iterations > 300


async def test_a_story_of_a_partition_and_a_crash_after_the_offers(emulate):
    run = await emulate(generators([1, 2, 4], 14), LOSSY, seed=1)
    await run.until("50 ms")
    run.partition([0, 1], [2, 3])
    await run.until("2 s")
    run.heal()
    await run.until(lambda: run.agents[1].activity == "accepted")
    run.crash(1)
    run.restart(1)
    result = await run.end()
    run.assert_converged()
    assert result.values[1]["made"] == pytest.approx(4, rel=1e-4) and "emulator.coordinate" in run.replay_command()


def test_an_agent_finds_its_variables_again_where_the_solver_stalls_at_the_first_penalty():
    assert soak.judge(soak.draw_case(7609))[:2] == ("converged", [])


@pytest.mark.parametrize(("failures", "status"), [(4, "converged"), (1000, "solver_failure")])
async def test_solves_that_fail_after_a_crash_in_the_agreement(emulate, monkeypatch, failures, status):
    solve, left = ProximalSolver.proximal, [failures]

    def stalling(self, *arguments):
        if left[0]:
            left[0] -= 1
            raise SolverError("stalled")
        return solve(self, *arguments)

    run = await emulate(generators([1, 2, 4], 14), LOSSY, seed=1)
    await run.until(lambda: run.agents[1].activity == "committed")
    monkeypatch.setattr(ProximalSolver, "proximal", stalling)
    run.crash(1)
    run.restart(1)
    result = await run.end()
    assert result.status == status
    if status == "converged":
        assert left == [0] and result.values[1]["made"] == pytest.approx(4, rel=1e-4)
    else:
        assert "Agent 1 could not commit" in result.reason and result.objective is None


def test_on_real_sockets():
    result = emulator.coordinate(generators([1, 2], 6), {"network.loss": "10%"}, transport="udp")
    assert result.status == "converged" and result.prices["power"] == pytest.approx(4, rel=1e-3)


@pytest.mark.skipif(not GRIDS.is_dir(), reason="the grids that other people published are absent")
def test_a_grid_meets_its_published_optimum():
    parts = grids.parts_of(dict(np.load(GRIDS / "case30_ieee.npz")))
    result = emulator.coordinate(parts, LOSSY)
    assert result.objective == pytest.approx(7472.8, rel=1e-4) and result.mismatch < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_an_optimum_at_a_kink_where_every_value_is_zero(seed):
    """Just above the largest correlation with the data, a lasso's weight makes zero optimal."""
    random = np.random.default_rng(seed)
    data, measured = random.normal(size=(6, 2, 2)), 10 ** random.uniform(-2, 2) * random.normal(size=(6, 2))
    weight, x = (1.5 + seed) * np.abs(np.einsum("kij,ki->j", data, measured)).max() / 6, cp.Variable(2)
    costs = (cp.sum_squares(a @ x - b) / 2 + weight * cp.norm1(x) for a, b in zip(data, measured, strict=True))
    parts = [Part(cp.Problem(cp.Minimize(cost)), {"x": x}) for cost in costs]
    result = emulator.coordinate(parts, {"network.topology": "line", "stop.max_iterations": 250})
    assert result.status == "converged" and result.objective == pytest.approx(np.sum(measured**2) / 2, rel=1e-6)
    assert np.abs(result.shared["x"]).max() < 1e-6 * np.abs(measured).max()


def test_ends_whose_penalties_drift_a_hundredfold_apart_do_not_blow_up():
    """On slow and unequal links, one end learns a stiff penalty long before the other."""
    result = emulator.run(soak.draw_case(789).setup())
    assert result.status == "converged" and result.gap < 1e-5


@pytest.mark.parametrize("seed", [5499, 14409])
def test_a_part_that_is_idle_at_the_optimum_settles(seed):
    """Its cost and its values are zero, and what it hears is the noise of its peers' solvers."""
    result = emulator.run(soak.draw_case(seed).setup())
    assert result.status == "converged" and result.gap < 1e-5
