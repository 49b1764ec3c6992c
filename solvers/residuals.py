"""How well matrices of any rank meet the targets, judged without the solver that found them."""

from collections.abc import Sequence

import numpy as np

from solvers.base import Complexes, Floats
from solvers.interfaces import Coupling
from solvers.links import Links

_MOST_STEPS = 40


def matrix_gains(links: Links, matrix: Complexes) -> tuple[Floats, Floats]:
    """The least and the largest h^H W h over each link's errors."""
    # Over a strong cross link, a solver's tiny negative eigenvalue would cancel real interference.
    strengths, axes = np.linalg.eigh(matrix)
    matrix = (axes * strengths.clip(0)) @ axes.conj().T
    maps = np.array([links.error_map(link) for link in range(len(links.radii))])
    adjoints = maps.conj().swapaxes(1, 2)
    curvatures, vectors = np.linalg.eigh(adjoints @ matrix @ maps)
    pushed = links.channels @ matrix.T
    slopes = np.abs(np.einsum("kab,ka->kb", vectors.conj(), (adjoints @ pushed[..., None])[..., 0])) ** 2
    nominal = np.einsum("ka,ka->k", links.channels.conj(), pushed).real
    least = nominal - ball_maximum(-np.maximum(curvatures, 0), slopes)
    return links.gains * np.maximum(least, 0), links.gains * (nominal + ball_maximum(curvatures, slopes))


def ball_maximum(curvatures: Floats, slopes: Floats) -> Floats:
    """max of sum a |u|^2 + 2 Re(b* u) over |u| <= 1, by its dual: min m + sum |b|^2 / (m - a)."""
    edge = np.maximum(curvatures.max(axis=1), 0)
    distances = edge[:, None] - curvatures
    # Newton's method on 1 / |u(m)| - 1 rises to the root from below, and every m gives a safe value.
    roots = np.sqrt(slopes)
    above = np.maximum((roots - distances).max(axis=1), 1e-13 * (roots.max(axis=1) + edge) + 1e-100)
    for _ in range(_MOST_STEPS):
        gaps = above[:, None] + distances
        parts = (roots / gaps) ** 2
        squared = parts.sum(axis=1)
        step = np.maximum(np.sqrt(squared) - 1, 0) * squared / (np.sum(parts / gaps, axis=1) + 1e-300)
        above = above + step
        if np.all(step <= 1e-7 * above):
            break
    return np.asarray(edge + above + np.sum(slopes / (above[:, None] + distances), axis=1))


def shortfall(links: Sequence[Links], matrices: Sequence[Complexes]) -> float:
    """The least share by which all signals must grow, at the same interference, to meet every target."""
    coupling = Coupling.of_links(links)
    gains = [matrix_gains(each, matrix) for each, matrix in zip(links, matrices, strict=True)]
    least, largest = np.concatenate(gains, axis=1)
    own = coupling.tx == coupling.rx
    noise = coupling.per_receiver("antenna_noise")
    signal = least[own] / coupling.per_receiver("sinr")
    floor = coupling.summed(largest * ~own) + noise
    intake = coupling.summed(least)
    if signal.min() <= 0:
        return np.inf
    growth = least_scale(
        signal, floor, intake, noise, coupling.per_receiver("circuit_noise"), coupling.per_receiver("harvest_input")
    )
    return float(growth.max()) - 1


def least_scale(a: Floats, a0: Floats, b: Floats, b0: Floats, decode: Floats, harvest: Floats) -> Floats:
    """The least s with decode / (s a - a0) + harvest / (s b + b0) <= 1: a quadratic's larger root."""
    decode_alone, harvest_alone = (a0 + decode) / a, (harvest - b0) / b
    spread = np.sqrt((decode_alone - harvest_alone) ** 2 + 4 * (decode / a) * (harvest / b))
    return np.asarray((decode_alone + harvest_alone + spread) / 2)
