import numpy as np
import pytest

from solvers.channels import complex_gaussian
from solvers.links import Links
from solvers.prices.search import best_beam
from tests.support.instances import varied_problem


def earnings(links, weights, charge, beams):
    """In the worst case, from its definition."""
    nominal = np.abs(beams @ links.channels.conj().T)
    swing = np.column_stack(
        [np.linalg.norm(beams @ links.error_map(k).conj(), axis=1) for k in range(len(links.gains))]
    )
    gains = np.where(weights[:, None] > 0, np.maximum(nominal - swing, 0) ** 2, (nominal + swing) ** 2)
    return (weights[:, None] * gains).sum(axis=(0, 2)) - np.einsum("ka,ab,kb->k", beams.conj(), charge, beams).real


def test_no_beam_near_the_one_it_finds_earns_more():
    kinds = set()
    for seed in range(60):
        links, random = Links.of(varied_problem(seed, 5, 5).view(0)), np.random.default_rng(seed)
        weights = random.uniform(0, 0.3, (2, len(links.gains))) * [[-1], [1]]
        weights[0, 0] = 3
        root = 0.2 * complex_gaussian(random, links.dimension, links.dimension)
        charge = root @ root.conj().T
        beam, _ = best_beam(links, weights, charge, None)
        near = beam + 0.003 * complex_gaussian(random, 200, links.dimension)
        found, *others = earnings(
            links, weights, charge, np.vstack([beam, near / np.linalg.norm(near, axis=1)[:, None]])
        )
        assert np.linalg.norm(beam) == pytest.approx(1)
        assert max(others) <= found + 1e-6, seed
        kinds.add((links.axes is None, links.dimension > 1))
    assert kinds >= {(True, True), (False, True)}
