from dataclasses import replace

import numpy as np
import pytest

from emulator.memo import Memo
from solvers.fast import FastCentral, central_program
from solvers.links import links_of
from solvers.problem import Problem, Receiver
from solvers.scaling import CentralScaling
from tests.helpers import some_channels


def drawn(pairs, antennas, seed):
    """Some links are absent, and on some the error can cancel the channel."""
    random, channels = np.random.default_rng(seed), some_channels(pairs, pairs, antennas, seed=seed)
    radii = random.uniform(0.01, 0.05, (pairs, pairs))
    if pairs > 1 and seed % 3 == 1:
        channels[0, 1] *= 1e-3
    if pairs > 2 and seed % 3 == 2:
        channels[2, 0], radii[2, 0] = 0, 0
    receivers = tuple(Receiver(*random.uniform(0.1, 0.9, 5)) for _ in range(pairs))
    return Problem(channels, radii, receivers)


@pytest.mark.parametrize(("pairs", "antennas"), [(1, 1), (2, 4), (3, 2), (4, 4), (5, 3), (6, 8)])
def test_a_program_written_over_an_earlier_one_equals_one_built_anew(pairs, antennas):
    remember = Memo(is_on=True).remember
    for seed in range(9):
        problem = drawn(pairs, antennas, seed)
        links = links_of(replace(problem, radii=0 * problem.radii) if seed > 6 else problem)
        scaling = CentralScaling.of(links)
        written, rows = central_program.central_program(links, scaling, remember)
        built, built_rows = central_program.central_program(links, scaling)
        assert all(map(np.array_equal, (*written, rows), (*built, built_rows)))
        FastCentral(links, scaling, remember).solve()  # which must leave the template alone
    assert remember(central_program._Template).cache_info().hits >= 9
