"""Channel models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.base import Complexes, Floats, Ints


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

    def channels(
        self, random: np.random.Generator, tx: Floats, rx: Floats, antennas: int, owners: Ints | None = None
    ) -> Complexes:
        gains = self.gains(tx, rx, owners)
        return faded(random, tx, rx, antennas, gains, np.full(gains.shape, self.rician_factor))

    def gains(self, tx: Floats, rx: Floats, owners: Ints | None = None) -> Floats:
        """d^-exponent, and 0 out of range."""
        gains = self.reference_gain * np.maximum(ground_distances(tx, rx), 1.0) ** -self.exponent
        return np.asarray(gains * in_range(tx, rx, self.interference_range, owners))


def ground_distances(tx: Floats, rx: Floats) -> Floats:
    return np.asarray(np.linalg.norm(rx[:, None] - tx[None, :], axis=2))


def in_range(tx: Floats, rx: Floats, interference_range: float, owners: Ints | None = None) -> NDArray[np.bool_]:
    """A receiver's link from its own Tx, which by default has its number, is so at any distance."""
    near = ground_distances(tx, rx) <= interference_range
    near[np.arange(len(rx)), np.arange(len(rx)) if owners is None else owners] = True
    return near


def faded(
    random: np.random.Generator, tx: Floats, rx: Floats, antennas: int, gains: Floats, rician_factors: Floats
) -> Complexes:
    """h = sqrt(gain) (sqrt(k) line of sight + scatter) / sqrt(1 + k). A link with no gain takes no draw."""
    present = gains > 0
    offsets, factors = (rx[:, None] - tx[None, :])[present], rician_factors[present][:, None]
    fading = np.sqrt(factors) * line_of_sight(offsets, antennas) + complex_gaussian(random, len(offsets), antennas)
    channels = np.zeros((len(rx), len(tx), antennas), dtype=np.complex128)
    channels[present] = np.sqrt(gains[present][:, None] / (1 + factors)) * fading
    return channels


def line_of_sight(offsets: Floats, antennas: int) -> Complexes:
    """Towards receivers that lie this far from the array, in x and y."""
    sines = np.sin(np.arctan2(offsets[..., 1], offsets[..., 0]))
    return np.asarray(np.exp(1j * np.pi * sines[..., None] * np.arange(antennas)))


def far_links(
    tx: Floats, rx: Floats, interference_range: float, owners: Ints | None = None, active: Sequence[int] | None = None
) -> NDArray[np.bool_]:
    """The links of the active Tx beyond the range. Two kinds are not far, however long: each receiver's link from its
    nearest interferer, through which ADMM finds its prices, and the shortest that it takes to join all Tx."""
    owners = np.arange(len(rx)) if owners is None else owners
    distances = ground_distances(tx, rx)
    distances[np.arange(len(rx)), owners] = np.inf
    if active is not None:
        distances[:, np.setdiff1d(np.arange(len(tx)), active)] = np.inf
    far = (distances > interference_range) & (distances < np.inf)
    far[np.arange(len(rx)), distances.argmin(axis=1)] = False
    if far.any():
        from scipy.sparse.csgraph import minimum_spanning_tree

        between = np.full((len(tx), len(tx)), np.inf)
        np.minimum.at(between, owners, distances)
        # Adding 1 keeps a distance of zero from counting as no edge.
        lengths = np.nan_to_num(np.minimum(between, between.T) + 1, posinf=0.0)
        for a, b in zip(*minimum_spanning_tree(lengths).nonzero(), strict=True):
            serving, interferer = (a, b) if between[a, b] <= between[b, a] else (b, a)
            far[np.where(owners == serving, distances[:, interferer], np.inf).argmin(), interferer] = False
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
