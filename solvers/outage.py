"""Gaussian errors: the radius that keeps an outage rare, and the outage that sampling finds."""

import numpy as np
from scipy.special import gammainccinv

from solvers.base import Floats
from solvers.channels import complex_gaussian
from solvers.problem import Design, Problem

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_ENTRIES = 20_000, 1000, 2 * 10**7
_CHUNK_ENTRIES = 10**6


def radii_for(variances: Floats, antennas: int, outage: float) -> Floats:
    """A receiver's L links err independently, so each may leave its ball with the chance 1 - (1 - outage)^(1/L).

    The squared norm of an error of variance v on each of N entries is v times a Gamma(N) variable.
    """
    links = np.maximum(np.count_nonzero(variances, axis=1, keepdims=True), 1)
    return np.asarray(np.sqrt(variances * gammainccinv(antennas, -np.expm1(np.log1p(-outage) / links))))


def sampled_outage(
    problem: Problem, variances: Floats, design: Design, random: np.random.Generator
) -> tuple[Floats, int]:
    """For each receiver the share of draws in which it misses either target, and the number of draws."""
    count, owners = len(problem.receivers), problem.owners
    draws = int(np.clip(_MOST_ENTRIES // count**2, _FEWEST_DRAWS, _MOST_DRAWS))
    nominal = np.einsum("ibn,bn->ib", problem.channels[:, owners].conj(), design.beams)
    # e^H w over a Tx's beams is Gaussian with their Gram matrix, so its factor stands in for all the antennas.
    mixing = np.zeros((count, count), dtype=complex)
    for tx in range(problem.pairs):
        own = np.flatnonzero(owners == tx)
        factor = np.linalg.qr(design.beams[own].T, mode="r")
        mixing[np.ix_(own[: len(factor)], own)] = factor
    spread, split = np.sqrt(variances[:, owners]), design.split_ratios
    sinr, needed, antenna_noise, circuit_noise = np.array(
        [(rx.sinr, rx.harvest_input, rx.antenna_noise, rx.circuit_noise) for rx in problem.receivers]
    ).T
    missed, chunk = np.zeros(count), max(1, _CHUNK_ENTRIES // count**2)
    for start in range(0, draws, chunk):
        errors = complex_gaussian(random, min(chunk, draws - start), count, count)
        errors = errors * np.diag(mixing) if count == problem.pairs else errors @ mixing
        gains = np.abs(nominal + spread * errors) ** 2
        signal, total = np.diagonal(gains, axis1=1, axis2=2), gains.sum(axis=2) + antenna_noise
        decodes = split * signal >= sinr * (split * (total - signal) + circuit_noise)
        missed += np.sum(~(decodes & ((1 - split) * total >= needed)), axis=0)
    return missed / draws, draws
