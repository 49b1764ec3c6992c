"""What a design achieves under one random draw of the channel errors."""

from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats
from solvers.certificate import certify, has_one_beam_each, reception
from solvers.channels import complex_gaussian
from solvers.problem import Design, Problem


def true_channels(problem: Problem, random: np.random.Generator) -> Complexes:
    """The estimates plus errors drawn uniformly from each link's ball or ellipsoid."""
    errors = complex_gaussian(random, *problem.channels.shape)
    lengths = random.random((*problem.radii.shape, 1)) ** (1 / (2 * problem.antennas))
    errors *= lengths / np.linalg.norm(errors, axis=2, keepdims=True)
    if problem.shapes is None:
        return np.asarray(problem.channels + problem.radii[..., None] * errors)
    # With B = L L^H, e = L^-H u has e^H B e = |u|^2.
    upper = np.linalg.cholesky(problem.shapes).conj().swapaxes(2, 3)
    return np.asarray(problem.channels + np.linalg.solve(upper, errors[..., None])[..., 0])


def achieved(problem: Problem, channels: Complexes, design: Design) -> tuple[Floats, Floats]:
    """Each receiver's SINR and harvested power: the worst case of these channels with no error left."""
    if has_one_beam_each(problem, design):
        arriving = np.abs(np.einsum("ijn,jn->ij", channels.conj(), design.beams)) ** 2
        return reception(problem, design, arriving, arriving)
    exact = certify(replace(problem, channels=channels, radii=np.zeros_like(problem.radii), shapes=None), design)
    return exact.worst_sinr, exact.worst_harvest
