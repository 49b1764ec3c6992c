"""Released names, kept for users' programs."""

import numpy as np

from solvers.base import Complexes
from solvers.design.recovery import (
    Method,
    Refinement,
    Source,
    beam_sets,
    best_draws_for,
    candidates_for,
    refined,
    sources_of,
)
from solvers.matrices import factors_of, is_rank_one

__all__ = [
    "Method",
    "Refinement",
    "Source",
    "best_draws_for",
    "candidates_for",
    "directions",
    "factor_of",
    "is_rank_one",
    "refined",
    "sources_of",
]


def factor_of(matrix: Complexes, full: bool) -> Complexes:
    return np.asarray(factors_of(matrix, full)[0])


def directions(factor: Complexes, seed: int, count: int) -> Complexes:
    drawn = beam_sets(factor[None], seed, count)[:, 0]
    return np.asarray(drawn / np.linalg.norm(drawn, axis=1, keepdims=True))
