"""The system to be designed, and the part of it that one Tx knows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Receiver:
    """One receiver's targets and hardware, in linear units."""

    sinr: float  # gamma
    harvest: float  # eta
    efficiency: float  # zeta
    antenna_noise: float  # sigma^2
    circuit_noise: float  # delta^2

    @property
    def harvest_input(self) -> float:
        """The power that must enter the harvester: eta / zeta."""
        return self.harvest / self.efficiency

    @property
    def demand(self) -> float:
        """About how much power must arrive here; the natural unit of this receiver's constraints."""
        return max(self.harvest_input, self.sinr * (self.antenna_noise + self.circuit_noise))


@dataclass(frozen=True, eq=False)
class FarLinks:
    """One Tx's links to the receivers that it reaches, but does not iterate with. Their errors are spheres."""

    channels: Complexes  # a row for every receiver, zero where the link is not far
    radii: Floats

    def interference(self, beam: Complexes) -> Floats:
        """The most that the beam can deliver over each."""
        return np.asarray((np.abs(self.channels.conj() @ beam) + self.radii * np.linalg.norm(beam)) ** 2)


@dataclass(frozen=True, eq=False)
class LocalView:
    """All that one Tx knows: the channels out of it, its own receiver, and who is coupled with it."""

    index: int
    receiver: Receiver
    victims: tuple[int, ...]  # the other receivers that it reaches
    channels: Complexes  # to its own receiver, then to each victim
    radii: Floats
    shapes: Complexes | None
    sources: Mapping[int, tuple[int, ...]]  # for each receiver that it reaches, the Tx that interfere there
    far: FarLinks | None = None

    @property
    def interferers(self) -> tuple[int, ...]:
        return self.sources[self.index]


@dataclass(frozen=True, eq=False)
class Problem:
    """K pairs. `channels[i, j]` leads from Tx j to Rx i, and a beam w has the gain |h^H w|^2.

    The true channel is within `radii[i, j]` of the estimate. With `shapes`, its error e obeys
    e^H B e <= 1 instead, and `radii` holds each ellipsoid's longest semi-axis.

    The relaxation and ADMM leave out the links marked in `far`. The power control and the certificate count them.
    """

    channels: Complexes
    radii: Floats
    receivers: tuple[Receiver, ...]
    shapes: Complexes | None = None
    far: NDArray[np.bool_] | None = None

    @classmethod
    def with_ellipsoids(cls, channels: Complexes, shapes: Complexes, receivers: tuple[Receiver, ...]) -> "Problem":
        return cls(channels, np.linalg.eigvalsh(shapes)[..., 0] ** -0.5, receivers, shapes)

    @property
    def pairs(self) -> int:
        return len(self.receivers)

    @property
    def antennas(self) -> int:
        return int(self.channels.shape[2])

    @cached_property
    def interferes(self) -> NDArray[np.bool_]:
        """Whether Tx j can be heard at Rx i, for i != j, over a link that is not far."""
        reaches: NDArray[np.bool_] = self.channels.any(axis=2) | (self.radii > 0)
        np.fill_diagonal(reaches, False)
        return reaches if self.far is None else reaches & ~self.far

    def coupled_pairs(self) -> list[tuple[int, int]]:
        """The Tx of which at least one can be heard at the other's receiver."""
        return [(a, b) for a, b in np.argwhere(np.triu(self.interferes | self.interferes.T)).tolist()]

    @cached_property
    def _sources(self) -> list[tuple[int, ...]]:
        return [tuple(np.flatnonzero(row).tolist()) for row in self.interferes]

    def view(self, tx: int) -> LocalView:
        """Copies, so that no array leads back to the other channels."""
        victims = np.flatnonzero(self.interferes[:, tx]).tolist()
        reached = [tx, *victims]
        return LocalView(
            index=tx,
            receiver=self.receivers[tx],
            victims=tuple(victims),
            channels=self.channels[reached, tx],
            radii=self.radii[reached, tx],
            shapes=None if self.shapes is None else self.shapes[reached, tx],
            sources={rx: self._sources[rx] for rx in reached},
            far=self._far_links(tx),
        )

    def _far_links(self, tx: int) -> FarLinks | None:
        if self.far is None:
            return None
        return FarLinks(self.channels[:, tx] * self.far[:, tx, None], self.radii[:, tx] * self.far[:, tx])


@dataclass(frozen=True, eq=False)
class Design:
    """K beams in square roots of mW, and the share of its power that each receiver decodes."""

    beams: Complexes
    split_ratios: Floats

    @property
    def power(self) -> float:
        return float(np.sum(np.abs(self.beams) ** 2))
