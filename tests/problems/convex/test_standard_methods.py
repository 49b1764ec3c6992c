"""The standard methods against their recursions in matrices, and users' own algorithms."""

import cvxpy as cp
import numpy as np
import pytest

import emulator
from emulator import Part
from emulator.problems.convex.examples import dispatch, lasso
from solvers.textbook import METHODS

RING = {"network": {"topology": "ring", "latency": "10 ms", "jitter": "5 ms", "loss": "20%"}}
WEIGHTS, POINTS = np.array([1.0, 2, 1.5, 1]), np.array([[1.0, 0], [3, 2], [-2, 5], [4, 1]])
MEAN = WEIGHTS @ POINTS / WEIGHTS.sum()


def squares(*rules):
    x = cp.Variable(2, name="x")
    costs = (weight * cp.sum_squares(x - point) / 2 for weight, point in zip(WEIGHTS, POINTS, strict=True))
    return [Part(cp.Problem(cp.Minimize(cost), [rule(x) for rule in rules]), {"x": x}) for cost in costs]


def by_matrices(name, step, rounds):
    mixing = (np.eye(4) + np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)) / 3

    def gradient(x):
        return WEIGHTS[:, None] * (x - POINTS)

    x = before = prices = np.zeros((4, 2))
    tracker = gradient(x)
    for number in range(rounds):
        if name == "dual_ascent":
            prices = prices + step * (mixing @ x - x)
            x = POINTS + prices / WEIGHTS[:, None]
        elif name == "gradient_tracking" and number:
            x, before = mixing @ x - step * tracker, x
            tracker = mixing @ tracker + gradient(x) - gradient(before)
        elif name == "extra" and number:
            x, before = x + mixing @ x - (before + mixing @ before) / 2 - step * (gradient(x) - gradient(before)), x
        elif name != "gradient_tracking":
            x = mixing @ x - step * gradient(x)
    return x


@pytest.mark.parametrize("name", ["dual_ascent", "dgd", "extra", "gradient_tracking"])
def test_in_lockstep_it_is_the_published_recursion_whatever_is_lost(name):
    agents = {"algorithm": name, "schedule": "lockstep", "options": {"step": 0.2}}
    result = emulator.coordinate(squares(), RING | {"agents": agents, "stop.max_iterations": 6})
    rounds = np.bincount(result.trace["agent"].astype(int))  # those who hear of the limit stop short of it
    wanted = np.array([by_matrices(name, 0.2, each)[agent] for agent, each in enumerate(rounds)])
    assert rounds.min() >= 4
    assert np.array([each["x"] for each in result.values]) == pytest.approx(wanted, abs=1e-6)
    assert result.trace["distance"][-1] == pytest.approx(np.linalg.norm(wanted - MEAN, axis=1).max() / np.hypot(*MEAN))
    assert 0 < result.trace["bytes"][-1] <= result.messages.bytes and np.all(np.diff(result.trace["bytes"]) >= 0)


@pytest.mark.parametrize("name", METHODS)
def test_the_default_step_works(name):
    result = emulator.coordinate(squares(), RING | {"agents.algorithm": name, "stop.max_iterations": 200})
    assert result.status == ("not_converged" if name == "dgd" else "converged") and "was set to" in result.notes[0]
    assert result.shared["x"] == pytest.approx(MEAN, abs=0.03 if name == "dgd" else 1e-3)


@pytest.mark.parametrize("reference", ["auto", "none"])
@pytest.mark.parametrize("name", ["admm", "dual_ascent", "extra", "gradient_tracking"])
def test_with_stale_messages_only_admm_is_called_converged(name, reference):
    keys = {"agents.algorithm": name, "agents.schedule": "async", "reference.solver": reference}
    assert (emulator.coordinate(squares(), RING | keys).status == "converged") == (name == "admm")


def test_dgd_projects_and_dual_ascent_prices_a_limit():
    keys = {"agents.algorithm": "dgd", "stop.max_iterations": 100}
    result = emulator.coordinate(squares(lambda x: x[0] <= 0.5), keys)
    assert result.shared["x"] == pytest.approx([0.5, MEAN[1]], abs=0.06)
    parts = squares()
    for part in parts:
        part.shared, part.limits = {}, {"cap": part.shared["x"] - np.array([1, 9])}
    result = emulator.coordinate(parts, RING | {"agents.algorithm": "dual_ascent"})
    assert result.prices["cap"] == pytest.approx([2 / (1 / WEIGHTS).sum(), 0], abs=1e-3)


def test_a_step_that_is_too_long_is_named():
    result = emulator.coordinate(squares(), {"agents.algorithm": "extra", "agents.options.step": 5})
    assert result.status == "not_converged" and "too long" in result.reason


def test_what_a_method_cannot_take_is_refused_by_name():
    random, x = np.random.default_rng(0), cp.Variable(2)
    linear = [*squares()[:2], Part(cp.Problem(cp.Minimize(cp.sum(x))), {"x": x})]
    for parts, agents, words in (
        (dispatch(random, 2, 2), {"algorithm": "dgd"}, "part 0, which has a balance"),
        (
            lasso(random, 2, 2),
            {"algorithm": "extra"},
            "part 0, which has an objective that is not smooth, for its norm1",
        ),
        (squares(lambda x: x >= 0), {"algorithm": "gradient_tracking"}, "part 0, which has constraints"),
        (linear, {"algorithm": "dual_ascent"}, "part 2, which has no quadratic term"),
        (linear, {"algorithm": "admm", "options": {"step": 1}}, "it takes penalty"),
        (linear, {"algorithm": "dgd", "options": {"step": "big"}}, "agents.options.step: expected a positive number"),
    ):
        with pytest.raises(emulator.InputError, match=words):
            emulator.coordinate(parts, {"agents": agents})


class Idle:
    def __init__(self, view, solver):
        self.peers = view.peers

    def take(self, peer, message):
        assert message == b"hi"

    def step(self):
        pass

    def message(self, peer):
        return b"hi"

    def residuals(self, resolution=0.0):
        return np.zeros(len(self.peers))


def test_an_algorithm_owns_its_iterate_and_one_with_none_is_no_success():
    class Oracle(Idle):
        iterate = MEAN

    setup = emulator.build({"reference.solver": "none"}, parts=squares())
    idle, oracle = (emulator.run(setup, algorithm=each) for each in (Idle, Oracle))
    assert idle.status == "not_converged" and "has no solution to report" in idle.reason and not idle.values
    assert oracle.status == "converged" and oracle.values[2]["x"] == pytest.approx(MEAN)
    Oracle.iterate = np.zeros(2)
    assert emulator.run(setup, algorithm=Oracle).status == "not_converged"


def test_one_call_draws_several_runs_against_iterations_time_and_bytes():
    keys = {"stop.max_iterations": 10, "agents.schedule": "lockstep"}
    runs = {name: emulator.coordinate(squares(), keys | {"agents.algorithm": name}) for name in ("admm", "extra")}
    figure = emulator.plot_gaps(runs, measure="distance", against=["iterations", "time", "bytes"])
    for axes, column in zip(figure.axes, ("solves", "time_s", "bytes"), strict=True):
        assert axes.lines[1].get_xydata()[-1].tolist() == [runs["extra"].trace[at][-1] for at in (column, "distance")]
    with pytest.raises(emulator.InputError, match="against"):
        emulator.plot_gaps(runs, against="watts")


def test_a_sweep_gives_each_method_its_schedule_and_counts_stopped_runs(tmp_path):
    grid = {"agents.algorithm": ["resilient", "dual_ascent"], "stop.deadline": ["100 ms", "9 min"]}
    keys = {"problem.options": {"agents": 3, "hours": 2}, "sweep": {"realizations": 1, "grid": grid}}
    study = emulator.run_sweep(emulator.load("dispatch", keys), tmp_path, workers=1)
    assert study.rows["status"] == ["stopped", "converged"] * 2
    reseeded = emulator.run(emulator.load("dispatch", keys | {"agents.algorithm": "dual_ascent"}), seed=5)
    assert reseeded.status == "converged"
