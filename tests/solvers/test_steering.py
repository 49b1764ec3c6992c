import numpy as np
import pytest

from solvers.admm import Resilient
from solvers.admm.penalty import Penalties
from solvers.admm.steering import FREE_RELAXATION, STALLS_TO_FIX, WINDOW_SOLVES, Steering
from solvers.fast import FastLocal
from solvers.interfaces import LocalSolution
from solvers.links import Links
from solvers.problem import Receiver
from tests.support.instances import paper_problem

VALUE, PRICE, PENALTY = range(3)
AS_CAUSE, AS_VICTIM = slice(0, 2), slice(2, 4)
RECEIVER = Receiver(sinr=2.0, harvest=1.0, efficiency=0.5, antenna_noise=1e-3, circuit_noise=1e-2)


class Stubborn:
    """A local solver that never yields, so that no edge can make progress."""

    def __init__(self, value):
        self.value, self.weights = value, None

    def solve(self, weights, centres, cost=None):
        self.weights = weights
        return LocalSolution(np.full(len(weights), self.value), 1.0)


def exchange(ends, rounds):
    for _ in range(rounds):
        for end in ends:
            end.step()
        messages = [end.message(1 - tx) for tx, end in enumerate(ends)]
        for tx, end in enumerate(ends):
            end.take(1 - tx, messages[1 - tx])


def test_an_edge_that_makes_no_progress_ends_as_plain_admm():
    solvers = [Stubborn(1.0), Stubborn(2.0)]
    ends = [Resilient(paper_problem(0, 2).view(tx), solver) for tx, solver in enumerate(solvers)]
    exchange(ends, 60)
    assert solvers[0].weights[AS_CAUSE] != pytest.approx(solvers[1].weights[AS_VICTIM])
    for end in ends:
        end.residuals = lambda: np.ones(1)
    exchange(ends, (STALLS_TO_FIX + 2) * WINDOW_SOLVES)
    fixed = solvers[0].weights.copy()
    exchange(ends, WINDOW_SOLVES)
    assert (solvers[0].weights == fixed).all()
    assert fixed[AS_CAUSE] == pytest.approx(solvers[1].weights[AS_VICTIM], rel=1e-12)

    # Plain ADMM: z moves half the way to the peer's reflection 2 x - z, and z = x + g / c at either end.
    own, peer = ends[0].message(1)[:, AS_CAUSE], ends[1].message(0)[:, AS_VICTIM]
    penalty = fixed[AS_CAUSE]
    expected = (own[VALUE] + own[PRICE] / penalty + peer[VALUE] - peer[PRICE] / penalty) / 2
    ends[0].step()
    after = ends[0].message(1)[:, AS_CAUSE]
    assert after[VALUE] + after[PRICE] / penalty == pytest.approx(expected, rel=1e-9)


def test_an_edge_that_converges_keeps_its_freedom():
    views = [paper_problem(1, 2).view(tx) for tx in range(2)]
    ends = [Resilient(view, FastLocal(Links.of(view))) for view in views]
    exchange(ends, 4 * WINDOW_SOLVES)
    assert all(end.residuals().sum() < 1e-6 and end._outgoing.freedom.min() == 1 for end in ends)


def reviewed(harvest_price, intake=0.1, freedom=1.0):
    steering = Steering(Penalties(Links.of(paper_problem(0, 3).view(0))), 2, RECEIVER)
    steering.freedom[:] = freedom
    target = np.array([[[0.1, 0.1], [intake, intake]], [[1.0, 4.0], [-harvest_price, 0.0]]])
    for _ in range(80):
        steering.review(target, np.zeros(2), 45)
    return steering


@pytest.mark.parametrize(
    ("harvest_price", "intake", "power"),
    [
        (0.0, 0.1, 1),  # the rate alone binds
        (1e12, 0.1, 1),  # the harvest alone
        (0.1, 0.1, 1 / 2),  # odds of 0.05
        (2.0, 0.1, 1 / 21),  # even odds
        (2.0, 1e6, 1),  # a price on an intake that is ample
    ],
)
def test_the_ratio_of_the_two_ends_penalties_follows_which_targets_bind(harvest_price, intake, power):
    steering = reviewed(harvest_price, intake)
    assert steering.interferer_penalty / steering.victim_penalty == pytest.approx(np.full((2, 2), 0.15**power))
    assert steering.relaxation == pytest.approx(np.full((2, 2), FREE_RELAXATION))


def test_an_edge_without_freedom_runs_plain_admm():
    steering = reviewed(0.0, freedom=[0, 1])
    assert steering.interferer_penalty / steering.victim_penalty == pytest.approx(np.array([[1, 0.15]] * 2))
    assert steering.relaxation == pytest.approx(np.array([[0.5, FREE_RELAXATION]] * 2))
    assert np.ptp(steering.interferer_penalty * steering.victim_penalty, axis=1) == pytest.approx(0, abs=1e-9)
