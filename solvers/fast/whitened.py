"""A local problem in coordinates where the bounds on links that a beam all but nulls are of size about one.

With W = T V T and T = (I + sum price_k h_k h_k^H)^(-1/2), the problem in V is again a local problem. Its channels are
T h, its errors lie in the ellipsoids T R u, and its cost is T C T. So the answer is the same, but is not lost in
rounding where a bound is 1e-8 of what the link could carry.
"""

from dataclasses import replace

import numpy as np

from solvers.fast.local import FastLocal
from solvers.interfaces import LocalSolution
from solvers.links import Links
from solvers.problem import Complexes, Floats


class WhitenedLocal:
    """Built anew for each solve, since T follows the prices."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._matrix: Complexes = np.zeros((links.dimension,) * 2, dtype=np.complex128)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        links = self._links
        # Only a price's order of magnitude matters, and the pull towards the centre has that.
        prices = (weights * np.abs(centres))[: len(links.view.victims)] * links.gains[1:]
        crossing = links.channels[1:]
        strengths, axes = np.linalg.eigh(np.eye(links.dimension) + (crossing.T * prices) @ crossing.conj())
        whitening = (axes / np.sqrt(np.maximum(strengths, 1))) @ axes.conj().T
        whitened = _seen_through(links, whitening)
        back = whitening @ whitened.basis
        solver = FastLocal(whitened)
        values, _ = solver.solve(weights, centres, back.conj().T @ (back if cost is None else cost @ back))
        self._matrix = back @ solver.matrix() @ back.conj().T
        return LocalSolution(values, float(np.trace(self._matrix).real))

    def matrix(self) -> Complexes:
        return self._matrix


def _seen_through(links: Links, whitening: Complexes) -> Links:
    amplitudes = np.sqrt(links.gains)
    view = replace(links.view, channels=amplitudes[:, None] * links.channels @ whitening.T)
    if not links.radii.all():
        return Links.of(view)
    maps = np.array([amplitude * whitening @ links.error_map(link) for link, amplitude in enumerate(amplitudes)])
    axes, lengths, _ = np.linalg.svd(maps)
    shapes = (axes / lengths[:, None, :] ** 2) @ axes.conj().swapaxes(1, 2)
    return Links.of(replace(view, radii=lengths[:, 0], shapes=shapes))
