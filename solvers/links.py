"""One Tx's outgoing links as the solvers want them: in few dimensions, and of size about one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solvers.base import Complexes, Floats
from solvers.matrices import stack_of
from solvers.problem import LocalView, Problem

_RANK_TOLERANCE = 1e-12
FAR_ORDER = 16
_SILENT = 1e-3  # the unit of a link that carries nothing, over the Tx's strongest


@dataclass(frozen=True, eq=False)
class Links:
    """The first links lead to the Tx's own receivers. The true channel of link k is

        sqrt(gains[k]) * basis @ (channels[k] + radii[k] * axes[k] @ u),   |u| <= 1,

    with `axes` the identity when it is None.
    """

    view: LocalView
    basis: Complexes
    channels: Complexes
    radii: Floats
    axes: Complexes | None
    gains: Floats
    has_floor: NDArray[np.bool_]  # False where the error can cancel the channel: the least gain is then 0

    @classmethod
    def of(cls, view: LocalView, beams: Complexes | None = None) -> "Links":
        """The basis holds any given unit beams too."""
        amplitudes = row_norms(view.channels) + view.radii
        amplitudes[amplitudes == 0] = _SILENT * amplitudes.max() or 1.0
        channels, radii, axes = (
            view.channels / amplitudes[:, None],
            view.radii / amplitudes,
            ellipsoid_axes(view.shapes),
        )
        if axes is None and view.may_reduce:
            # Projecting W onto the channels' span lowers its trace and worsens no bound.
            basis = span_of(np.vstack([channels, *([] if beams is None else [beams]), *_strongest_far(view)]))
            channels = channels @ basis.conj()
        else:
            basis = np.eye(channels.shape[1], dtype=np.complex128)
        clearance = row_norms(
            channels if axes is None else np.asarray(np.linalg.solve(axes, channels[..., None]))[..., 0]
        )
        return cls(
            view, basis, channels.astype(np.complex128, copy=False), radii, axes, amplitudes**2, clearance > radii
        )

    @property
    def dimension(self) -> int:
        return int(self.basis.shape[1])

    @property
    def receivers(self) -> tuple[int, ...]:
        return self.view.reached

    @cached_property
    def lone_power(self) -> float:
        """About what this Tx would spend with nobody else on the air."""
        return sum(rx.demand / float(gain) for rx, gain in zip(self.view.receivers, self.gains, strict=False))

    @property
    def swallowed(self) -> list[int]:
        """Its own receivers that must decode, and whose whole channel the error can cancel."""
        own = zip(self.receivers, self.view.receivers, self.has_floor, strict=False)
        return [index for index, rx, has_floor in own if rx.sinr and not has_floor]

    @property
    def saturated(self) -> list[int]:
        """Its own receivers whose harvester cannot give the target at any input."""
        return [index for index, rx in zip(self.receivers, self.view.receivers, strict=False) if not rx.efficiency]

    def factors(self, matrices: Complexes) -> Complexes:
        """For one W or a stack, a stack of F with W = F F^H on the antennas."""
        strengths, axes = np.linalg.eigh(stack_of(matrices))
        return np.asarray(self.basis @ (axes * np.sqrt(np.maximum(strengths, 0))[:, None, :])[:, :, ::-1])

    def error_map(self, link: int) -> Complexes:
        """R, which maps the unit ball onto the link's errors."""
        axes = np.eye(self.dimension) if self.axes is None else self.axes[link]
        return np.asarray(self.radii[link] * axes, dtype=np.complex128)

    def worst_gains(self, directions: Complexes) -> tuple[Floats, Floats]:
        """The least and the largest physical gain, (|h^H w| -+ |R^H w|)^2, as direction x link."""
        nominal = np.abs(directions @ self.channels.conj().T)
        if self.axes is None:
            swing = row_norms(directions)[:, None] * self.radii
        else:
            swing = np.linalg.norm(np.einsum("kab,da->dkb", self.axes.conj(), directions), axis=2) * self.radii
        return self.gains * np.maximum(nominal - swing, 0) ** 2, self.gains * (nominal + swing) ** 2


def _strongest_far(view: LocalView) -> list[Complexes]:
    """Unit rows. A beam can spare a far receiver only within the span, which may grow to FAR_ORDER for that."""
    if view.far is None:
        return []
    norms = row_norms(view.far.channels)
    chosen = np.argsort(-norms)[: max(0, min(FAR_ORDER - len(view.radii), np.count_nonzero(norms)))]
    return [view.far.channels[chosen] / norms[chosen, None]]


def row_norms(rows: Complexes) -> Floats:
    """As np.linalg.norm, whose checks take longer than a small table does."""
    return np.asarray(np.sqrt(np.add.reduce((rows.conj() * rows).real, axis=1)))


def span_of(channels: Complexes) -> Complexes:
    """An orthonormal basis of these rows, as columns."""
    vectors, strengths, _ = np.linalg.svd(channels.T, full_matrices=False)
    rank = max(1, np.count_nonzero(strengths > _RANK_TOLERANCE * strengths[0]))
    return np.asarray(vectors[:, :rank], dtype=np.complex128)


def ellipsoid_axes(shapes: Complexes | None) -> Complexes | None:
    """B^(-1/2) over its longest semi-axis, or None where every error set is a sphere."""
    if shapes is None:
        return None
    curvatures, vectors = np.linalg.eigh(shapes)
    lengths = np.sqrt(curvatures[:, :1] / curvatures)
    if lengths.min() > 1 - _RANK_TOLERANCE:
        return None
    return np.asarray((vectors * lengths[:, None, :]) @ vectors.conj().swapaxes(1, 2), dtype=np.complex128)


def links_of(problem: Problem) -> list[Links]:
    """Of each Tx that is not idle, numbered anew."""
    problem = problem.without_idle()
    return [Links.of(problem.view(tx)) for tx in range(problem.pairs)]
