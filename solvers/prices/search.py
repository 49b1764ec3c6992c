"""A Tx's best single beam at given prices, by a local search that costs a few eigenvectors.

With a = |h^H w| and b = |R^H w|, a link's least and largest gains are (a -+ b)^2. For any s > 0 the least is at least
(1 - s) a^2 + (1 - 1/s) b^2 and the largest at most (1 + s) a^2 + (1 + 1/s) b^2, with equality at s = b / a. So each
step takes s from the last beam and the top eigenvector of the weighted sum, and never earns less.
"""

import math

import numpy as np

from solvers.base import Complexes, Floats
from solvers.compiled import compiled
from solvers.links import Links

_MOST_STEPS, _SETTLED = 40, 1e-7
_LARGEST_RATIO = 1e6


def best_beam(
    links: Links, weights: Floats, charge: Complexes | None, start: Complexes | None
) -> tuple[Complexes, Complexes]:
    """A unit beam, and its worst errors laid out as in a Witness.

    `weights` is (surplus, intake) x link: on the least gain where positive, and on the largest where negative.
    """
    channels, weights = np.asarray(links.channels, np.complex128), np.asarray(weights, float)
    shapes = 1 if links.axes is None else links.axes @ links.axes
    spheres = np.asarray(links.radii[:, None, None] ** 2 * shapes, np.complex128)
    beam = None if start is None else np.asarray(start, np.complex128)
    value, least, ratio = -np.inf, 1e-3 * weights.max(), np.ones(len(channels))
    factors = np.array([weights.sum(axis=0), np.zeros(len(channels))])
    for _ in range(_MOST_STEPS):
        if beam is not None:
            _weigh(channels, spheres, weights, beam, ratio, factors)
        earned = np.zeros((links.dimension,) * 2, complex) if charge is None else np.negative(charge, dtype=complex)
        _add_earnings(channels, spheres, factors, earned)
        values, vectors = np.linalg.eigh(earned)
        has_settled = beam is not None and abs(values[-1] - value) <= _SETTLED * max(abs(value), least)
        beam, value = vectors[:, -1], values[-1]
        if has_settled:
            break
    assert beam is not None
    return beam, _worst_errors(links, spheres, beam, np.where(weights > 0, -1.0, 1.0), ratio)


@compiled("void(c16[:, :], c16[:, :, :], f8[:, :], c16[:], f8[::1], f8[:, ::1])")
def _weigh(
    channels: Complexes, spheres: Complexes, weights: Floats, beam: Complexes, ratio: Floats, factors: Floats
) -> None:
    """Sets each link's s, and its factors on a^2 and on b^2. `spheres` holds R R^H, or r^2 for balls."""
    for link in range(len(channels)):
        nominal, swing = 0j, 0.0
        for i in range(len(beam)):
            nominal += channels[link, i].conjugate() * beam[i]
            if spheres.shape[2] == 1:
                pushed = spheres[link, 0, 0] * beam[i]
            else:
                pushed = 0j
                for j in range(len(beam)):
                    pushed += spheres[link, i, j] * beam[j]
            swing += (beam[i].conjugate() * pushed).real
        s = math.sqrt(max(swing, 0.0)) / (abs(nominal) + 1e-150)
        s = ratio[link] = min(max(s, 1 / _LARGEST_RATIO**2), _LARGEST_RATIO)
        surplus, intake = weights[0, link], weights[1, link]
        on_largest, on_least = min(surplus, 0.0) + min(intake, 0.0), (max(surplus, 0.0) + max(intake, 0.0)) * (s < 1)
        factors[0, link] = on_largest * (1 + s) + on_least * (1 - s)
        factors[1, link] = on_largest * (1 + 1 / s) + on_least * (1 - 1 / s)


@compiled("void(c16[:, :], c16[:, :, :], f8[:, ::1], c16[:, :])")
def _add_earnings(channels: Complexes, spheres: Complexes, factors: Floats, earned: Complexes) -> None:
    """Adds each link's h h^H and R R^H, with their factors, to the lower triangle."""
    for link in range(len(channels)):
        for i in range(len(earned)):
            scaled = factors[0, link] * channels[link, i]
            for j in range(i + 1):
                earned[i, j] += scaled * channels[link, j].conjugate()
            if spheres.shape[2] == 1:
                earned[i, i] += factors[1, link] * spheres[link, 0, 0]
            else:
                for j in range(i + 1):
                    earned[i, j] += factors[1, link] * spheres[link, i, j]


def _worst_errors(links: Links, spheres: Complexes, beam: Complexes, signs: Floats, ratio: Floats) -> Complexes:
    """They lie along R R^H w. On a link that the beam nulls every phase is as bad, and the last s tells their mean."""
    nominal, pushed = links.channels.conj() @ beam, spheres[:, 0] * beam if links.axes is None else spheres @ beam
    swing = np.sqrt(np.maximum((pushed @ beam.conj()).real, 1e-300))
    is_nulled = (signs > 0) & (np.abs(nominal) < 0.03 * swing)
    lengths = np.minimum(
        np.where(is_nulled, ratio * np.abs(nominal) / swing, np.where(signs > 0, 1, np.abs(nominal) / swing)), 1
    )
    mean = signs * lengths * np.exp(-1j * np.angle(nominal))
    spread = np.sqrt(1 - lengths**2) * (signs > 0)
    return np.asarray(np.stack([mean, spread], axis=2)[..., None] * (pushed / swing[:, None])[:, None, :])
