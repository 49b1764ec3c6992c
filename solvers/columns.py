"""What a Tx's beams do to each receiver in the worst case, with no channel in it.

A Tx's beams share one error, so their worst cases do not add up beam by beam. But a worst case of a sum is never worse
than the sum of the worst cases. So a Tx describes a few sets of powers along the same directions, the columns, and any
sum of multiples of them does at least what their numbers add up to.
"""

from dataclasses import replace

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.links import Links
from solvers.residuals import ball_maximum

NUDGE = 0.2
LINES, _KNOTS = 4, np.array([0, 1 / 1.3, 1, 1.3])  # in times the present 1 / gamma
_ROUNDING = 2e-15  # of a quadratic form, as a share of its matrix


def column_shares(served: int, nudge: float = NUDGE) -> Floats:
    """Of each beam's power in each column: all as they are, each one a little stronger, and each one alone."""
    if served == 1:
        return np.array([[1.0]])
    return np.vstack([np.ones(served), 1 + nudge * np.eye(served), np.eye(served)])


def columns_of(links: Links, sets: Complexes, shares: Floats) -> Floats:
    """candidate x column x the numbers of `effects`."""
    if sets.shape[1] == 1:
        return _single_beams(links, sets[:, 0])[:, None] * shares
    return np.array([effects(*_in_their_span(links, beams, shares)) for beams in sets])


def _in_their_span(links: Links, beams: Complexes, shares: Floats) -> tuple[Links, Complexes]:
    """The links and each column's matrices. Of a spherical error, only the part in the span of the beams counts."""
    if links.axes is None and links.view.may_reduce and len(beams) < links.dimension:
        span, factor = np.linalg.qr(beams.T)
        links, beams = replace(links, basis=links.basis @ span, channels=links.channels @ span.conj()), factor.T
    return links, shares[:, :, None, None] * (beams[:, :, None] * beams[:, None].conj())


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
    least = _least(links, forms, np.tile(np.arange(reached), 2))
    least[:, reached:] = np.maximum(least[:, reached:], 0)
    antennas = np.einsum("kaa->ka", total).real
    return np.column_stack(
        [least * np.tile(links.gains, 2), antennas.sum(axis=1), antennas[:, : 0 if view.may_reduce else None]]
    )


def surplus_lines(links: Links, matrices: Complexes) -> Floats:
    """stack x own receiver x line x (a, b). At any SINR target, that receiver's surplus is at least min(a / gamma + b).

    The worst case of signal / gamma - interference is concave in 1 / gamma, so its chords lie below it. Past the last
    of them it rises by at least the weakest signal. They meet it at the present target.
    """
    own = np.arange(matrices.shape[1])
    others, knots = (
        matrices.sum(axis=1, keepdims=True) - matrices,
        np.outer([1 / (rx.sinr or 1) for rx in links.view.receivers], _KNOTS),
    )
    at_knots = knots[:, :, None, None] * matrices[:, :, None] - others[:, :, None]
    forms = np.concatenate([at_knots, matrices[:, :, None]], axis=2)
    least = _least(links, forms.reshape(len(matrices), -1, *forms.shape[3:]), own.repeat(LINES + 1))
    least = least.reshape(forms.shape[:3]) * links.gains[own, None]
    values = least[..., :-1]
    slopes = np.concatenate([np.diff(values) / np.diff(knots), least[..., -1:]], axis=2)
    return np.stack([slopes, values - slopes * knots], axis=3)


def _least(links: Links, forms: Complexes, over: Ints) -> Floats:
    """Of quadratic forms, as stack x form, over the errors of the link that `over` names for each. In its gain."""
    maps = np.array([links.error_map(link) for link in range(over.max() + 1)])[over]
    channels, adjoints = links.channels[over], maps.conj().swapaxes(1, 2)
    curvatures, vectors = np.linalg.eigh(adjoints @ forms @ maps)
    pushed = forms @ channels[..., None]
    slopes = np.abs(vectors.conj().swapaxes(2, 3) @ (adjoints @ pushed))[..., 0] ** 2
    drop = ball_maximum(-curvatures.reshape(-1, links.dimension), slopes.reshape(-1, links.dimension))
    least = np.einsum("la,kla->kl", channels.conj(), pushed[..., 0]).real - drop.reshape(len(forms), -1)
    # A surplus that is only rounding must not count: enough power would turn it into a design.
    return np.asarray(least - _ROUNDING * np.linalg.norm(forms, axis=(2, 3)))
