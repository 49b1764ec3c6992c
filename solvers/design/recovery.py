"""From one Tx's matrix to beam directions: the eigenvector, Gaussian candidates, and rank-one refinement."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from solvers.base import Complexes, Verdict
from solvers.channels import complex_gaussian
from solvers.interfaces import CentralSolver
from solvers.links import row_norms

Source = Literal["eigenvector", "gaussian", "refinement"]
Method = Literal["best", "eigenvector", "gaussian", "refinement"]

_RANK_ONE = 1e-5  # the share of the power outside the principal direction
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


def is_rank_one(matrix: Complexes) -> bool:
    """Of a stack, whether each is."""
    if matrix.ndim == 2 and _exact_beam(matrix) is not None:
        return True
    strengths = np.linalg.eigvalsh(matrix)
    return all(map(_has_one_beam, strengths.reshape(-1, strengths.shape[-1]).tolist()))


def _exact_beam(matrix: Complexes) -> Complexes | None:
    """Its unit eigenvector, at a fraction of the cost, where |W|^2 = (tr W)^2 shows rank one to rounding."""
    powers = matrix.diagonal().real.tolist()
    total, largest = sum(powers), max(powers)
    if not (total > 1e-100 and np.vdot(matrix, matrix).real >= (1 - 1e-13) * total**2):
        return None
    beam: Complexes = matrix[:, powers.index(largest)] / (largest * total) ** 0.5
    return beam


def _has_one_beam(strengths: list[float]) -> bool:
    return strengths[-1] >= (1 - _RANK_ONE) * sum(strengths)


def factor_of(matrix: Complexes, full: bool) -> Complexes:
    """F with W = F F^H, strongest column first. Only that column unless `full` and the rank is above one."""
    strengths, vectors = np.linalg.eigh(matrix)
    factor = (vectors * np.sqrt(np.maximum(strengths, 1e-300)))[:, ::-1]
    return np.ascontiguousarray(factor if full and not _has_one_beam(strengths.tolist()) else factor[:, :1])


def directions(factor: Complexes, seed: int, count: int) -> Complexes:
    """Unit rows: `count` draws from CN(0, F F^H), or the one direction of a single column.

    A longer draw starts with a shorter one, so the seed and an index are enough to find a candidate again.
    """
    drawn = factor.T
    if len(drawn) > 1:
        drawn = complex_gaussian(np.random.default_rng(seed), count, len(drawn)) @ drawn
    return np.asarray(drawn / row_norms(drawn)[:, None])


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
        if (beam := _exact_beam(matrix)) is None:
            strengths, vectors = np.linalg.eigh(matrix)
            beam = vectors[:, -1]
            if not _has_one_beam(strengths.tolist()):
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
