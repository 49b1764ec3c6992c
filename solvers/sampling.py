"""What a design achieves under random draws of the channel errors."""

import numpy as np

from solvers.base import Complexes, Floats
from solvers.channels import complex_gaussian
from solvers.problem import Design, Problem


def true_channels(
    problem: Problem, random: np.random.Generator, draws: int | None = None, variances: Floats | None = None
) -> Complexes:
    """The estimates plus errors: uniform in each link's ball or ellipsoid, or Gaussian with `variances`.

    With `draws` there is a first axis of that length.
    """
    links = problem.radii.shape if draws is None else (draws, *problem.radii.shape)
    errors = complex_gaussian(random, *links, problem.antennas)
    if variances is not None:
        return np.asarray(problem.channels + np.sqrt(variances)[..., None] * errors)
    lengths = random.random((*links, 1)) ** (1 / (2 * problem.antennas))
    errors *= lengths / np.linalg.norm(errors, axis=-1, keepdims=True)
    if problem.shapes is None:
        return np.asarray(problem.channels + problem.radii[..., None] * errors)
    # With B = L L^H, e = L^-H u has e^H B e = |u|^2.
    upper = np.linalg.cholesky(problem.shapes).conj().swapaxes(2, 3)
    return np.asarray(problem.channels + np.linalg.solve(upper, errors[..., None])[..., 0])


def achieved(problem: Problem, channels: Complexes, design: Design) -> tuple[Floats, Floats]:
    """Each receiver's SINR and harvested power over these channels, which may have a first axis of draws."""
    senders, split = design.senders(problem), design.split_ratios
    gains = np.abs(np.einsum("...ibn,bn->...ib", channels[..., senders, :].conj(), design.all_beams)) ** 2
    efficiency, antenna_noise, circuit_noise = np.array(
        [(rx.efficiency, rx.antenna_noise, rx.circuit_noise) for rx in problem.receivers]
    ).T
    signal = np.diagonal(gains, axis1=-2, axis2=-1)
    against = np.sum(gains * (1 - np.eye(*gains.shape[-2:])), axis=-1) + antenna_noise
    fed = (1 - split) * (signal + against)
    harvest = problem.harvester.output(fed) if problem.harvester else efficiency * fed
    return split * signal / (split * against + circuit_noise), harvest
