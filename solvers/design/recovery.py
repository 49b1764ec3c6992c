"""From one Tx's matrix to beam directions: the eigenvector, Gaussian candidates, and rank-one refinement."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from solvers.base import Complexes, Verdict
from solvers.channels import complex_gaussian
from solvers.interfaces import CentralSolver
from solvers.matrices import exact_beam, has_one_beam, is_rank_one

Source = Literal["eigenvector", "gaussian", "refinement"]
Method = Literal["best", "eigenvector", "gaussian", "refinement"]

_FIRST_WEIGHT = 0.05
_LARGEST_WEIGHT = 1e3
_FULL_GROUP, _LARGEST_DRAWING_GROUP = 64, 512
_CENTRAL_GROWTH, _CENTRAL_SOLVES, _SETTLED = 1.3, 60, 1e-5


def sources_of(method: Method, may_draw: bool = True) -> tuple[Source, ...]:
    """Where a method looks for directions, in order, when the eigenvectors leave power on the table."""
    if method == "best":
        return ("gaussian", "refinement") if may_draw else ("refinement",)
    return () if method == "eigenvector" else (method,)


def best_draws_for(pairs: int) -> bool:
    """Whether `best` draws any candidates for a group of this size."""
    return pairs <= _LARGEST_DRAWING_GROUP


def candidates_for(method: Method, candidates: int, pairs: int, most_served: int = 1) -> int:
    """Each candidate costs a power control over the whole group, and a joint draw that suits hundreds of Tx at
    once does not occur. So `best` draws fewer for large groups and cells, and none for the largest; `gaussian` always
    draws them all."""
    if method == "gaussian":
        return candidates
    if not best_draws_for(pairs):
        return 0
    return max(1, int(candidates * min(_FULL_GROUP / pairs, 1 / most_served) ** 2))


def beam_sets(factors: Complexes, seed: int, count: int) -> Complexes:
    """candidate x beam x dimension: `count` draws with the matrices' own powers, or the one set of single columns.

    A longer draw starts with a shorter one, so the seed and an index are enough to find a candidate again.
    """
    if factors.shape[2] == 1:
        return factors[None, :, :, 0]
    drawn = np.einsum(
        "uab,kub->kua", factors, complex_gaussian(np.random.default_rng(seed), count, *factors.shape[::2])
    )
    lengths = np.linalg.norm(factors, axis=(1, 2)) / np.maximum(np.linalg.norm(drawn, axis=2), 1e-150)
    return np.asarray(drawn * lengths[..., None])


class Refinement:
    """Adds mu (tr W - u^H W u) to a Tx's cost, u its last principal eigenvector, while mu grows to rank one.

    The term is zero for a rank-one W along u, so a fixed point is a stationary point of the true problem.
    """

    def __init__(self, growth: float) -> None:
        self._growth = growth
        self._weight = 0.0
        self._each: list[Refinement] = []  # for a stack

    def cost(self, matrix: Complexes) -> Complexes:
        if matrix.ndim == 3:
            self._each = self._each or [Refinement(self._growth) for _ in matrix]
            return np.array([each.cost(own) for each, own in zip(self._each, matrix, strict=True)])
        if (beam := exact_beam(matrix)) is None:
            strengths, vectors = np.linalg.eigh(matrix)
            beam = vectors[:, -1]
            if not has_one_beam(strengths.tolist()):
                self._weight = min(max(_FIRST_WEIGHT, self._weight * self._growth), _LARGEST_WEIGHT)
        cost: Complexes = beam[:, None] * (-self._weight * beam.conj())
        cost.flat[:: len(cost) + 1] += 1 + self._weight
        return cost


def refined(solver: CentralSolver, matrices: Sequence[Complexes], slowness: int = 1) -> Sequence[Complexes]:
    """Where a central solver arrives under every Tx's Refinement."""
    refinements = [Refinement(_CENTRAL_GROWTH ** (1 / slowness)) for _ in matrices]
    last_power = np.inf
    for _ in range(slowness * _CENTRAL_SOLVES):
        outcome = solver.solve([each.cost(matrix) for each, matrix in zip(refinements, matrices, strict=True)])
        if outcome.verdict is not Verdict.SOLVED:
            break
        matrices = outcome.matrices
        if abs(outcome.power / last_power - 1) < _SETTLED and all(map(is_rank_one, matrices)):
            break
        last_power = outcome.power
    return matrices
