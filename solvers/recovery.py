"""From one Tx's matrix to beam directions: the eigenvector, Gaussian candidates, and rank-one refinement."""

from typing import Literal

import numpy as np

from solvers.channels import complex_gaussian
from solvers.problem import Complexes

Source = Literal["eigenvector", "gaussian", "refinement"]
Method = Literal["best", "eigenvector", "gaussian", "refinement"]

_RANK_ONE = 1e-5  # the share of the power outside the principal direction
_FIRST_WEIGHT = 0.05
_LARGEST_WEIGHT = 1e3
_FULL_GROUP = 64


def sources_of(method: Method) -> tuple[Source, ...]:
    """Where a method looks for directions, in order, when the eigenvectors leave power on the table."""
    if method == "best":
        return ("gaussian", "refinement")
    return () if method == "eigenvector" else (method,)


def candidates_for(method: Method, candidates: int, pairs: int) -> int:
    """Each candidate costs a power control over the whole group, and a joint draw that suits hundreds of Tx at
    once does not occur. So `best` draws fewer for large groups; `gaussian` always draws them all."""
    if method == "gaussian" or pairs <= _FULL_GROUP:
        return candidates
    return max(1, int(candidates * (_FULL_GROUP / pairs) ** 2))


def is_rank_one(matrix: Complexes) -> bool:
    strengths = np.linalg.eigvalsh(matrix)
    return bool(strengths[-1] >= (1 - _RANK_ONE) * strengths.sum())


def factor_of(matrix: Complexes, full: bool) -> Complexes:
    """F with W = F F^H, strongest column first. Only that column unless `full` and the rank is above one."""
    strengths, vectors = np.linalg.eigh(matrix)
    factor = (vectors * np.sqrt(np.maximum(strengths, 1e-300)))[:, ::-1]
    return np.ascontiguousarray(factor if full and not is_rank_one(matrix) else factor[:, :1])


def directions(factor: Complexes, seed: int, count: int) -> Complexes:
    """Unit rows: `count` draws from CN(0, F F^H), or the one direction of a single column.

    A longer draw starts with a shorter one, so the seed and an index are enough to find a candidate again.
    """
    drawn = factor.T
    if len(drawn) > 1:
        drawn = complex_gaussian(np.random.default_rng(seed), count, len(drawn)) @ drawn
    return np.asarray(drawn / np.linalg.norm(drawn, axis=1, keepdims=True))


class Refinement:
    """Adds mu (tr W - u^H W u) to a Tx's cost, u its last principal eigenvector, while mu grows to rank one.

    The term is zero for a rank-one W along u, so a fixed point is a stationary point of the true problem.
    """

    def __init__(self, growth: float) -> None:
        self._growth = growth
        self._weight = 0.0

    def cost(self, matrix: Complexes) -> Complexes:
        if not is_rank_one(matrix):
            self._weight = min(max(_FIRST_WEIGHT, self._weight * self._growth), _LARGEST_WEIGHT)
        principal = np.linalg.eigh(matrix).eigenvectors[:, -1]
        off_axis = np.eye(len(matrix)) - np.outer(principal, principal.conj())
        return np.asarray(np.eye(len(matrix)) + self._weight * off_axis)
