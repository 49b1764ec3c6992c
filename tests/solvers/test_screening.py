import numpy as np
import pytest

from solvers.allocation import allocate, link_terms
from solvers.backends import Backend
from solvers.design import screening
from solvers.design.screening import Screen
from solvers.interfaces import Coupling
from solvers.problem import Receiver


def draw(seed, candidates=40):
    """Gains over many orders of magnitude, in a mix of cases where the rate, the harvest or both bind."""
    random = np.random.default_rng(seed)
    pairs = int(random.integers(1, 6))
    harvests = 10 ** random.uniform(-4, 0, pairs) * (random.random(pairs) < 0.8)
    receivers = [Receiver(2.0, each, 0.5, 1e-7, 10 ** random.uniform(-5, -1)) for each in harvests]
    coupling = Coupling.of(receivers, [[tx, *(rx for rx in range(pairs) if rx != tx)] for tx in range(pairs)])
    scales = 10 ** random.uniform(-4, 0, (pairs, 1, 1)) * np.append(1, np.full(pairs - 1, 0.3 / pairs))
    gains = [(0.9 * each, each) for each in scales * random.uniform(0.3, 1, (pairs, candidates, pairs))]
    return coupling, gains, 1e-3 * random.random(pairs) * (seed % 2)


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_is_above_the_power_and_a_candidates_own_prices_make_its_bound_tight(seed):
    coupling, gains, noise = draw(seed)
    surplus, intake = link_terms(coupling, gains)
    feasible = list(screening._feasible(coupling, surplus))
    screen, solver, powers = (
        Screen(coupling, surplus[feasible], intake[feasible], noise),
        Backend("fast").power(coupling),
        [],
    )
    for candidate in feasible:
        powers.append(solver.solve(surplus[candidate], intake[candidate], noise).sum())
        screen.learn(solver.intake_prices)
    assert len(powers) > 5 and (screen.bounds <= np.multiply(powers, 1 + 1e-6)).all()
    assert screen.bounds == pytest.approx(powers, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_candidate_is_that_of_trying_them_all(seed):
    coupling, gains, noise = draw(seed)
    alone = (allocate(coupling, [(a[[k]], b[[k]]) for a, b in gains], Backend("fast"), noise) for k in range(40))
    cheapest = min(each.power for each in alone if each)
    assert allocate(coupling, gains, Backend("fast"), noise).power == pytest.approx(cheapest, rel=1e-7)
