"""Problems as people write them: in any units, with limits, with zeros, and cut short."""

import cvxpy as cp
import numpy as np
import pytest

import emulator
from emulator import Part
from emulator.problems.convex.differences import Differences
from emulator.protocol.precision import Precision
from tests.support.convex_problems import MORE_KINDS, draw
from tests.support.disguises import DISGUISES, disguised

LOSSY = {"network.loss": "20%", "network.latency": "10 ms", "network.jitter": "5 ms"}


def wishes(cap, kind="limits"):
    """Three want 1, 2 and 3. Under a cap below 6, each gives up a third of the rest, at a price of twice that."""
    x, spare = cp.Variable(name="x"), cp.Variable(name="spare", nonneg=True)
    parts = [Part(cp.Problem(cp.Minimize((x - wish) ** 2 + 1)), **{kind: {"cap": x}}) for wish in (1, 2, 3)]
    return [*parts, Part(cp.Problem(cp.Minimize(0)), **{kind: {"cap": spare * (kind == "balances") - cap}})]


@pytest.mark.parametrize("seed", range(len(MORE_KINDS)))
def test_a_disguise_changes_neither_the_outcome_nor_much_the_count(seed):
    _, parts, keys = draw(seed, 3, [2, 3], MORE_KINDS)
    twins, factor = disguised(parts, DISGUISES[seed % len(DISGUISES)], np.random.default_rng(seed))
    plain, twin = emulator.coordinate(parts, keys), emulator.coordinate(twins, keys | {"reference.solver": "none"})
    assert twin.status == "converged" and twin.objective == pytest.approx(factor * plain.reference.objective, rel=1e-4)
    assert twin.iterations <= 2.5 * plain.iterations + 10


@pytest.mark.parametrize("how", [emulator.run, emulator.solve])
@pytest.mark.parametrize(("cap", "cut"), [(3, 1), (100, 0), (1e12, 0)])
def test_a_limit_has_a_price_only_where_it_binds(how, cap, cut):
    result = how(emulator.build(LOSSY, parts=wishes(cap)))
    assert result.status == "converged" and result.prices["cap"] == pytest.approx(2 * cut, abs=1e-3)
    assert [each["x"] for each in result.values[:3]] == pytest.approx(np.arange(1, 4) - cut, abs=1e-3)


def test_a_cap_that_does_not_bind_takes_no_longer_than_one_that_does():
    slack, tight = (emulator.coordinate(wishes(cap, "balances"), LOSSY) for cap in (100, 3))
    assert slack.status == "converged" and slack.iterations <= tight.iterations


def test_numbers_that_are_always_zero_do_not_travel():
    """The first link has two users, the second one, and the third none. The fourth is the first part's alone."""
    x = cp.Variable(name="x")
    loads = np.array([1, 0, 0, 1]) * x - [4, 1, 1, 9], np.array([1, 0, 0, 0]) * x, np.array([0, 1, 0, 0]) * x
    parts = [Part(cp.Problem(cp.Maximize(cp.log(x))), limits={"links": each}) for each in loads]
    setup = emulator.build(LOSSY, parts=parts)
    assert [view.origins.tolist() for view in setup.problem.views] == [[0, 1], [0], [1]]
    assert emulator.run(setup).prices["links"] == pytest.approx([0.5, 1, 0, 0], abs=1e-3)
    parts[0].limits["links"] = np.array([1, 0, 0, 1]) * x - [4, 1, 1, 1]
    assert emulator.coordinate(parts, LOSSY).prices["links"] == pytest.approx([1 / 3, 1, 0, 2 / 3], abs=1e-3)


def test_a_shared_zero_binds_the_others():
    x = cp.Variable(2, name="x")
    parts = [Part(cp.Problem(cp.Minimize(cp.sum_squares(x - 1))), {"x": cp.multiply(at, x)}) for at in ([1, 0], [1, 1])]
    assert emulator.coordinate(parts).shared["x"] == pytest.approx([1, 0], abs=1e-4)


def test_converged_means_the_tolerance_that_the_reason_states(monkeypatch):
    from emulator.problems.convex import setup

    real = setup.Optimum
    monkeypatch.setattr(setup, "Optimum", lambda value, floor: real(value * (1 + 2e-4), floor))
    assert emulator.coordinate(wishes(3)).status == "biased"
    loose = emulator.coordinate(wishes(3), {"stop.absolute_tolerance": 0.05})
    assert loose.status == "converged" and "an absolute gap of 0.05" in loose.reason
    assert loose.objective == pytest.approx(6, abs=0.05)


def test_a_gram_matrix_that_cvxpy_cannot_test(monkeypatch):
    def failing(*_):
        raise RuntimeError("ARPACK did not converge")

    monkeypatch.setattr(cp.Constant, "is_psd", failing)
    root, x = np.random.default_rng(0).normal(size=(4, 4)), cp.Variable(4)
    parts = [Part(cp.Problem(cp.Minimize(cp.quad_form(x, root.T @ root) / 2 - cp.sum(x))), {"x": x})] * 2
    assert emulator.coordinate(parts).objective == pytest.approx(-np.linalg.inv(root.T @ root).sum(), rel=1e-4)
    with pytest.raises(emulator.InputError, match="part 1 cannot be compiled \\(ARPACK"):
        emulator.coordinate([parts[0], Part(cp.Problem(cp.Minimize(cp.quad_form(x, root + root.T))), {"x": x})])


def test_a_run_that_times_out_names_its_long_lossy_routes():
    keys = {"network": {"topology": "line", "nodes": 22, "placement": [0, 7, 14, 21], "loss": "30%"}}
    result = emulator.coordinate(wishes(3), keys | {"stop.max_time": "3 s"})
    assert result.status == "not_converged" and "over 7 hops that deliver 8% of the messages" in result.reason


def test_fewer_bits_cost_fewer_bytes_at_the_same_accuracy():
    keys = {"problem.options": {"agents": 4, "features": 20}}
    runs = [emulator.run(emulator.load("lasso", keys | {"agents.precision": each})) for each in (64, 32, 16)]
    assert all(each.gap < 1e-5 for each in runs)
    assert runs[0].messages.bytes > runs[1].messages.bytes > runs[2].messages.bytes


@pytest.mark.parametrize("seed", range(5))
def test_differences_are_never_misread_through_loss_reordering_and_restarts(seed):
    class Wandering:
        peers, table, taken = (0,), np.full((2, 3), 1e3), None

        def message(self, peer):
            self.table = self.table + random.normal(size=(2, 3))
            return self.table

        def take(self, peer, table):
            self.taken = table

    random, errors = np.random.default_rng(seed), []
    algorithms, flying = [Wandering(), Wandering()], []
    ends = [Differences(each, Precision(16)) for each in algorithms]
    for _ in range(600):
        end = random.integers(2)
        flying.append((1 - end, ends[end].message(0), algorithms[end].table))
        if random.random() < 0.01:
            ends[end] = Differences(algorithms[end], Precision(16))
        if len(flying) > 3:
            end, message, table = flying.pop(random.integers(4))
            algorithms[end].taken = None
            if random.random() < 0.7:
                ends[end].take(0, message)
            errors += [] if algorithms[end].taken is None else [abs(algorithms[end].taken - table).max()]
    assert max(errors) <= 0.5 and np.median(errors) < 5e-3 and len(errors) > 300


@pytest.mark.parametrize(("seed", "disguise"), [(13009, "units"), (13041, "slack limits")])
def test_a_quiet_start_is_no_divergence_and_a_far_limit_no_error(seed, disguise):
    _, parts, keys = draw(seed, kinds=MORE_KINDS)
    twins, _ = disguised(parts, disguise, np.random.default_rng(seed))
    result = emulator.coordinate(twins, keys | {"reference.solver": "none"})
    assert result.status == "converged" and result.iterations < 100


@pytest.mark.parametrize("reference", ["auto", "none"])
@pytest.mark.parametrize("centre", [0, 3])
def test_a_huge_limit_hides_neither_a_disagreement_nor_a_gap(reference, centre):
    x, wants = cp.Variable(name="x"), centre + np.array([-2, -1, 3, 0])
    parts = [Part(cp.Problem(cp.Minimize((x - each) ** 2)), {"x": x}, limits={"cap": x - 1e12}) for each in wants]
    result = emulator.coordinate(parts, {"reference.solver": reference})
    assert result.status == "converged" and result.objective == pytest.approx(14, rel=1e-4)
    early = emulator.coordinate(parts, {"stop.deadline": "30 ms", "stop.absolute_tolerance": 1})
    assert early.gap == pytest.approx(abs(early.objective / 14 - 1))


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_fit_is_judged_by_an_absolute_gap(seed):
    random, x = np.random.default_rng(seed), cp.Variable(3, name="x")
    truth, loss = 10.0 ** (3 * seed - 3) * random.normal(size=3), (cp.sum_squares, cp.norm1, cp.norm)[seed]
    parts = [Part(cp.Problem(cp.Minimize(loss(a @ x - a @ truth))), {"x": x}) for a in random.normal(size=(3, 2, 3))]
    result = emulator.coordinate(parts)
    assert result.status == "converged" and "absolute" in result.reason
    assert result.shared["x"] == pytest.approx(truth, rel=1e-3)


def test_a_small_optimum_beside_a_huge_limit_is_not_taken_for_zero():
    x = cp.Variable(name="x")
    parts = [Part(cp.Problem(cp.Minimize((x - each) ** 2 + 1)), limits={"cap": x - 1e12}) for each in (1, 2)]
    assert "a tolerance of 0.0001" in emulator.coordinate(parts).reason


@pytest.mark.parametrize("algorithm", ["resilient", "admm", "dual_ascent", "dgd", "extra", "gradient_tracking"])
def test_a_part_that_shares_nothing(algorithm):
    x = cp.Variable(name="x")
    result = emulator.coordinate([Part(cp.Problem(cp.Minimize((x - 2) ** 2 + 1)))], {"agents.algorithm": algorithm})
    assert result.status == "converged" and result.values[0]["x"] == pytest.approx(2, abs=1e-5)


def test_a_logarithm_that_rises_without_end_has_no_optimum():
    x = cp.Variable(name="x")
    result = emulator.coordinate([Part(cp.Problem(cp.Maximize(cp.log(x))), {"x": x})] * 2, {"stop.max_iterations": 300})
    assert result.reference.status in ("suspected unbounded", "failed") and result.reference.objective is None
    assert result.status in ("not_converged", "unbounded")
