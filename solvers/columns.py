"""What a Tx's beams do to each receiver in the worst case, with no channel in it.

A Tx's beams share one error, so their worst cases do not add up beam by beam. But a worst case of a sum is never worse
than the sum of the worst cases. So a Tx describes a few sets of powers along the same directions, the columns, and any
sum of multiples of them does at least what their numbers add up to.
"""

import numpy as np

from solvers.base import Complexes, Floats
from solvers.links import Links
from solvers.residuals import ball_maximum

_NUDGE = 0.2
_ROUNDING = 2e-15  # of a quadratic form, as a share of its matrix


def column_shares(served: int, nudge: float = _NUDGE) -> Floats:
    """Of each beam's power in each column: all as they are, each one a little stronger, and each one alone."""
    if served == 1:
        return np.array([[1.0]])
    return np.vstack([np.ones(served), 1 + nudge * np.eye(served), np.eye(served)])


def columns_of(links: Links, sets: Complexes, shares: Floats) -> Floats:
    """candidate x column x the numbers of `effects`."""
    if sets.shape[1] == 1:
        return _single_beams(links, sets[:, 0])[:, None] * shares
    matrices = np.einsum("cu,kua,kub->kcuab", shares, sets, sets.conj())
    return np.array([effects(links, each) for each in matrices])


def _single_beams(links: Links, beams: Complexes) -> Floats:
    """`effects` in closed form."""
    (least, largest), antennas = links.worst_gains(beams), np.abs(beams) ** 2
    surplus = np.column_stack([least[:, 0] / (links.view.receiver.sinr or np.inf), -largest[:, 1:]])
    return np.column_stack([surplus, least, antennas.sum(axis=1), antennas[:, : 0 if links.view.may_reduce else None]])


def effects(links: Links, matrices: Complexes) -> Floats:
    """For each stack of matrices: the surplus at each receiver reached, the intake at each, and the power.

    The surplus is signal / gamma - interference. With a cap on the antennas, the power of each follows.
    """
    view, total = links.view, matrices.sum(axis=1)
    own, reached = len(view.served), len(links.radii)
    sinr = np.array([rx.sinr for rx in view.receivers])
    forms = np.repeat(np.stack([-total, total], axis=1), reached, axis=1)
    forms[:, :own] += matrices * (1 + 1 / np.where(sinr > 0, sinr, np.inf))[:, None, None]
    maps = np.tile([links.error_map(link) for link in range(reached)], (2, 1, 1))
    channels, adjoints = np.tile(links.channels, (2, 1)), maps.conj().swapaxes(1, 2)
    curvatures, vectors = np.linalg.eigh(adjoints @ forms @ maps)
    pushed = forms @ channels[..., None]
    slopes = np.abs(vectors.conj().swapaxes(2, 3) @ (adjoints @ pushed))[..., 0] ** 2
    drop = ball_maximum(-curvatures.reshape(-1, links.dimension), slopes.reshape(-1, links.dimension))
    least = np.einsum("la,kla->kl", channels.conj(), pushed[..., 0]).real - drop.reshape(len(total), -1)
    # A surplus that is only rounding must not count: enough power would turn it into a design.
    least -= _ROUNDING * np.linalg.norm(forms, axis=(2, 3))
    least[:, reached:] = np.maximum(least[:, reached:], 0)
    antennas = np.einsum("kaa->ka", total).real
    return np.column_stack(
        [least * np.tile(links.gains, 2), antennas.sum(axis=1), antennas[:, : 0 if view.may_reduce else None]]
    )
