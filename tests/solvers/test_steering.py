import numpy as np
import pytest

from solvers.admm import Resilient
from solvers.admm.steering import STALLS_TO_FIX, WINDOW_SOLVES
from solvers.fast import FastLocal
from solvers.interfaces import LocalSolution
from solvers.links import Links
from tools.instances import paper_problem

VALUE, PRICE, PENALTY = range(3)
AS_CAUSE, AS_VICTIM = slice(0, 2), slice(2, 4)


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
    assert all(end.residuals().sum() < 1e-6 and end._steering.freedom.min() == 1 for end in ends)
