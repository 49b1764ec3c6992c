"""The rank and the factors of a Tx's matrices. A pair's one matrix counts as a stack of one."""

import numpy as np

from solvers.base import Complexes

_RANK_ONE = 1e-5  # the share of the power outside the principal direction


def stack_of(matrices: Complexes) -> Complexes:
    return matrices.reshape(-1, *matrices.shape[-2:])


def is_rank_one(matrix: Complexes) -> bool:
    """Of a stack, whether each is."""
    if matrix.ndim == 2 and exact_beam(matrix) is not None:
        return True
    strengths = np.linalg.eigvalsh(matrix)
    return all(map(has_one_beam, strengths.reshape(-1, strengths.shape[-1]).tolist()))


def exact_beam(matrix: Complexes) -> Complexes | None:
    """Its unit eigenvector, at a fraction of the cost, where |W|^2 = (tr W)^2 shows rank one to rounding."""
    powers = matrix.diagonal().real.tolist()
    total, largest = sum(powers), max(powers)
    if not (total > 1e-100 and np.vdot(matrix, matrix).real >= (1 - 1e-13) * total**2):
        return None
    beam: Complexes = matrix[:, powers.index(largest)] / (largest * total) ** 0.5
    return beam


def has_one_beam(strengths: list[float]) -> bool:
    return strengths[-1] >= (1 - _RANK_ONE) * sum(strengths)


def factors_of(matrices: Complexes, full: bool) -> Complexes:
    """F with W = F F^H for each matrix, strongest column first. Only that one unless `full` and the rank is higher."""
    strengths, vectors = np.linalg.eigh(stack_of(matrices))
    factors = (vectors * np.sqrt(np.maximum(strengths, 0))[:, None, :])[:, :, ::-1]
    return np.ascontiguousarray(factors if full and not is_rank_one(matrices) else factors[:, :, :1])
