"""Channel models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.problem import Complexes, Floats


def complex_gaussian(random: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) entries."""
    return np.asarray(random.standard_normal((*shape, 2)).view(np.complex128)[..., 0] / np.sqrt(2))


@dataclass(frozen=True)
class Propagation:
    """Log-distance path loss with Rician fading, from half-wavelength linear arrays. Distances in metres."""

    reference_gain: float  # at 1 m, and nearer
    exponent: float
    rician_factor: float
    interference_range: float

    def channels(self, random: np.random.Generator, tx: Floats, rx: Floats, antennas: int) -> Complexes:
        """h = sqrt(gain d^-exponent) (sqrt(k) line of sight + scatter) / sqrt(1 + k), and 0 out of range."""
        offsets = rx[:, None] - tx[None, :]
        distances = np.linalg.norm(offsets, axis=2)
        coupled = (distances <= self.interference_range) | np.eye(len(tx), dtype=bool)
        sines = np.sin(np.arctan2(offsets[coupled][:, 1], offsets[coupled][:, 0]))
        line_of_sight = np.exp(1j * np.pi * sines[:, None] * np.arange(antennas))
        fading = np.sqrt(self.rician_factor) * line_of_sight + complex_gaussian(random, len(sines), antennas)
        gains = self.reference_gain * np.maximum(distances[coupled], 1.0) ** -self.exponent
        channels = np.zeros((len(rx), len(tx), antennas), dtype=np.complex128)
        channels[coupled] = np.sqrt(gains / (1 + self.rician_factor))[:, None] * fading
        return channels


def far_links(tx: Floats, rx: Floats, interference_range: float) -> NDArray[np.bool_]:
    """The links beyond the range, but for the shortest ones that it takes to join all pairs into one group."""
    distances = np.linalg.norm(rx[:, None] - tx[None, :], axis=2)
    far = (distances > interference_range) & ~np.eye(len(tx), dtype=bool)
    if far.any():
        from scipy.sparse.csgraph import minimum_spanning_tree

        # Adding 1 keeps a distance of zero from counting as no edge.
        for a, b in zip(*minimum_spanning_tree(np.minimum(distances, distances.T) + 1).nonzero(), strict=True):
            if far[a, b] and far[b, a]:
                far[(a, b) if distances[a, b] <= distances[b, a] else (b, a)] = False
    return np.asarray(far)


def draw_sites(random: np.random.Generator, pairs: int, spacing: float) -> Floats:
    """A square grid with each site moved by up to a quarter of the spacing, so density is the same at any K."""
    columns = int(np.ceil(np.sqrt(pairs)))
    grid = np.column_stack(np.divmod(np.arange(pairs), columns)[::-1])
    return np.asarray(spacing * (grid + random.uniform(-0.25, 0.25, (pairs, 2))))


def draw_receivers(random: np.random.Generator, sites: Floats, nearest: float, farthest: float) -> Floats:
    """Each receiver uniformly in a ring around its Tx."""
    distances = np.sqrt(random.uniform(nearest**2, farthest**2, len(sites)))
    angles = random.uniform(0, 2 * np.pi, len(sites))
    return np.asarray(sites + distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
