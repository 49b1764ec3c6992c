"""Gaussian errors: the radius that keeps an outage rare, and the outage that sampling finds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import betainccinv, gammainccinv

from solvers.base import Floats, Ints
from solvers.certificate import promised
from solvers.channels import complex_gaussian
from solvers.problem import Design, Problem

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_ENTRIES = 20_000, 1000, 2 * 10**7
_CHUNK_ENTRIES = 10**6
CONFIDENCE = 0.99
_MISSES, _FEWEST_MISSES, _ENTRIES_TO_CONFIRM = 3000, 300, 3 * 10**7  # at the allowed outage, in a confirmation
_BISECTIONS, _NEAR = 9, 0.9


def radii_for(variances: Floats, antennas: int | Ints, outage: float) -> Floats:
    """A receiver's L links err independently, so each may leave its ball with the chance 1 - (1 - outage)^(1/L).

    The squared norm of an error of variance v on each of N entries is v times a Gamma(N) variable. Only its part
    in the span of a Tx's beams matters, so `antennas` may be the number of those, for each Tx.
    """
    links = np.maximum(np.count_nonzero(variances, axis=1, keepdims=True), 1)
    return np.asarray(np.sqrt(variances * gammainccinv(antennas, -np.expm1(np.log1p(-outage) / links))))


def least_sampled(receivers: int) -> float:
    """The rarest outage that sampling can confirm."""
    return _FEWEST_MISSES / _most_draws(receivers)


def draws_to_confirm(outage: float, receivers: int) -> int:
    return int(min(max(_MISSES / outage, _MOST_DRAWS), _most_draws(receivers)))


def _most_draws(receivers: int) -> int:
    return max(_ENTRIES_TO_CONFIRM // max(receivers, 3) ** 2, _FEWEST_DRAWS)


def upper_limit(shares: Floats, draws: int) -> float:
    """With the chance CONFIDENCE no receiver's outage is higher: Clopper and Pearson's limit, for all at once."""
    misses = round(shares.max() * draws)
    return float(betainccinv(misses + 1, draws - misses, (1 - CONFIDENCE) / len(shares))) if misses < draws else 1.0


def tightest_scale(problem: Problem, outage: float, design_for: Callable[[Problem], Design | None], seed: int) -> float:
    """The factor on the radii at which the worst receiver's outage is just far enough below `outage` to be confirmed.

    The radii must be those of `radii_for` in the span of each Tx's beams. It is 1 where no smaller factor serves.
    """
    spans = np.bincount(problem.owners, minlength=problem.pairs).clip(1, problem.antennas)
    has_error = (problem.radii > 0).astype(float)
    variances = (problem.radii / np.maximum(radii_for(has_error, spans, outage), 1e-300)) ** 2
    draws = draws_to_confirm(outage, len(problem.receivers) - problem.carriers)
    # The confirmation adds its own width to fresh draws, which may also be unluckier than these.
    aim = outage - 2 * (upper_limit(np.full(len(problem.receivers), outage), draws) - outage)
    low, high, best = 0.0, 1.0, 1.0
    for _ in range(_BISECTIONS):
        scale = (low + high) / 2
        design = design_for(scaled := replace(problem, radii=scale * problem.radii))
        random = np.random.default_rng(seed)
        worst = 0.0 if design is None else sampled_outage(scaled, variances, design, random, draws)[0].max()
        low, high = (scale, high) if worst > aim else (low, scale)
        best = scale if design and worst <= aim else best
        if _NEAR * aim <= worst <= aim:
            break
    return best


def sampled_outage(
    problem: Problem, variances: Floats, design: Design, random: np.random.Generator, draws: int | None = None
) -> tuple[Floats, int]:
    """For each receiver the share of draws in which it misses either target, and the number of draws.

    Where an objective raises the targets, they are those at which the design is certified.
    """
    count, senders, beams = len(problem.receivers), design.senders(problem), design.all_beams
    draws = draws or int(np.clip(_MOST_ENTRIES // count**2, _FEWEST_DRAWS, _MOST_DRAWS))
    nominal = np.einsum("ibn,bn->ib", problem.channels[:, senders].conj(), beams)
    # e^H w over a Tx's beams is Gaussian with their Gram matrix, so its factor stands in for all the antennas.
    mixing = np.zeros((len(beams), len(beams)), dtype=complex)
    for tx in np.unique(senders):
        own = np.flatnonzero(senders == tx)
        factor = np.linalg.qr(beams[own].T, mode="r")
        mixing[np.ix_(own[: len(factor)], own)] = factor
    spread, split = np.sqrt(variances[:, senders]), design.split_ratios
    sinr, needed, antenna_noise, circuit_noise = np.array(
        [(rx.sinr, rx.harvest_input, rx.antenna_noise, rx.circuit_noise) for rx in promised(problem, design)]
    ).T
    missed, chunk = np.zeros(count), max(1, _CHUNK_ENTRIES // count**2)
    for start in range(0, draws, chunk):
        errors = complex_gaussian(random, min(chunk, draws - start), count, len(beams))
        errors = errors * np.diag(mixing) if len(set(senders)) == len(beams) else errors @ mixing
        gains = np.abs(nominal + spread * errors) ** 2
        signal, total = np.diagonal(gains, axis1=1, axis2=2), gains.sum(axis=2) + antenna_noise
        decodes = split * signal >= sinr * (split * (total - signal) + circuit_noise)
        missed += np.sum(~(decodes & ((1 - split) * total >= needed)), axis=0)
    return missed / draws, draws
