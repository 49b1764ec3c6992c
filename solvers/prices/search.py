"""A Tx's best single beam at given prices, by a local search that costs a few eigenvectors.

With a = |h^H w| and b = |R^H w|, a link's least and largest gains are (a -+ b)^2. For any s > 0 the least is at least
(1 - s) a^2 + (1 - 1/s) b^2 and the largest at most (1 + s) a^2 + (1 + 1/s) b^2, with equality at s = b / a. So each
step takes s from the last beam and the top eigenvector of the weighted sum, and never earns less.
"""

import numpy as np

from solvers.links import Links
from solvers.problem import Complexes, Floats

_MOST_STEPS, _SETTLED = 40, 1e-7
_LARGEST_RATIO = 1e6


def best_beam(
    links: Links, weights: Floats, charge: Complexes | None, start: Complexes | None
) -> tuple[Complexes, Complexes]:
    """A unit beam, and its worst errors laid out as in a Witness.

    `weights` is (surplus, intake) x link: on the least gain where positive, and on the largest where negative.
    """
    channels, signs = links.channels, np.where(weights > 0, -1.0, 1.0)
    spheres = np.asarray(links.radii[:, None, None] ** 2 * (1 if links.axes is None else links.axes @ links.axes))
    beam, value, ratio = start, -np.inf, np.ones(len(channels))
    on_channel, on_error = weights.sum(axis=0), np.zeros(len(channels))
    for _ in range(_MOST_STEPS):
        if beam is not None:
            nominal, _, swing = _parts(links, spheres, beam)
            ratio = np.minimum(np.maximum(swing / (np.abs(nominal) + 1e-150), 1 / _LARGEST_RATIO**2), _LARGEST_RATIO)
            counted = weights * ((signs > 0) | (ratio < 1))
            on_channel, on_error = (
                (counted * (1 + signs * ratio)).sum(axis=0),
                (counted * (1 + signs / ratio)).sum(axis=0),
            )
        earned = (channels.T * on_channel) @ channels.conj()
        lost = (on_error @ spheres.reshape(len(spheres), -1)).reshape(spheres.shape[1:])
        earned += lost * np.eye(len(earned)) if links.axes is None else lost
        values, vectors = np.linalg.eigh(earned if charge is None else earned - charge)
        has_settled = beam is not None and abs(values[-1] - value) <= _SETTLED * max(abs(value), 1e-3 * weights.max())
        beam, value = vectors[:, -1], values[-1]
        if has_settled:
            break
    assert beam is not None
    return beam, _worst_errors(links, spheres, beam, signs, ratio)


def _parts(links: Links, spheres: Complexes, beam: Complexes) -> tuple[Complexes, Complexes, Floats]:
    """For each link: h^H w, R R^H w and b."""
    pushed = spheres[:, 0] * beam if links.axes is None else spheres @ beam
    return links.channels.conj() @ beam, pushed, np.sqrt(np.maximum((pushed @ beam.conj()).real, 0))


def _worst_errors(links: Links, spheres: Complexes, beam: Complexes, signs: Floats, ratio: Floats) -> Complexes:
    """They lie along R R^H w. On a link that the beam nulls every phase is as bad, and the last s tells their mean."""
    nominal, pushed, swing = _parts(links, spheres, beam)
    swing = np.maximum(swing, 1e-150)
    is_nulled = (signs > 0) & (np.abs(nominal) < 0.03 * swing)
    lengths = np.minimum(
        np.where(is_nulled, ratio * np.abs(nominal) / swing, np.where(signs > 0, 1, np.abs(nominal) / swing)), 1
    )
    mean = signs * lengths * np.exp(-1j * np.angle(nominal))
    spread = np.sqrt(1 - lengths**2) * (signs > 0)
    return np.asarray(np.stack([mean, spread], axis=2)[..., None] * (pushed / swing[:, None])[:, None, :])
