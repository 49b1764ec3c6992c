"""The system to be designed, and the part of it that one Tx knows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from solvers.base import Complexes, Floats, Ints


class Harvester(Protocol):
    """Its output never falls as its input grows. Powers are in mW."""

    def output(self, power: Floats) -> Floats: ...

    def input_for(self, output: float) -> float:
        """The least that gives this much; infinite where none does."""
        ...


@dataclass(frozen=True)
class Receiver:
    """One receiver's targets and hardware, in linear units."""

    sinr: float  # gamma; 0 for a receiver that only harvests
    harvest: float  # eta
    efficiency: float  # zeta
    antenna_noise: float  # sigma^2
    circuit_noise: float  # delta^2

    @property
    def harvest_input(self) -> float:
        """The power that must enter the harvester: eta / zeta. Infinite for a target beyond its reach."""
        return self.harvest / self.efficiency if self.efficiency else inf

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
        return np.asarray((np.abs(self.channels @ beam.conj()) + self.radii * np.linalg.norm(beam)) ** 2)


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

    @property
    def own_receivers(self) -> tuple[Receiver, ...]:
        return (self.receiver,)

    @property
    def reached(self) -> tuple[int, ...]:
        """The receiver of each channel."""
        return (self.index, *self.victims)

    @property
    def may_reduce(self) -> bool:
        """Whether its beams may as well lie in the span of its channels."""
        return True

    def as_cell(self) -> "CellView":
        owners = {rx: rx for rx in self.victims}
        return CellView(
            **vars(self), served=(self.index,), receivers=(self.receiver,), owners=owners, hardware=Hardware()
        )


@dataclass(frozen=True)
class Hardware:
    """What one Tx and its receivers' splitters can do."""

    max_power: float = inf
    max_antenna_power: float = inf
    split_range: tuple[float, float] = (0.0, 1.0)  # a receiver with only one of the two targets has no splitter

    @property
    def is_capped(self) -> bool:
        return min(self.max_power, self.max_antenna_power) < inf

    def with_caps_times(self, factor: float) -> "Hardware":
        return replace(self, max_power=factor * self.max_power, max_antenna_power=factor * self.max_antenna_power)


@dataclass(frozen=True, eq=False, kw_only=True)
class CellView(LocalView):
    """The view of a Tx beyond the paper's model. Its channels lead to its own receivers, and then to each victim."""

    served: tuple[int, ...]
    receivers: tuple[Receiver, ...]  # those; `receiver` is the first
    owners: Mapping[int, int]  # the Tx of each victim
    hardware: Hardware

    @property
    def interferers(self) -> tuple[int, ...]:
        return tuple(sorted({tx for rx in self.served for tx in self.sources[rx]}))

    @property
    def own_receivers(self) -> tuple[Receiver, ...]:
        return self.receivers

    @property
    def peers(self) -> tuple[int, ...]:
        return tuple(sorted({*self.owners.values(), *self.interferers}))

    @property
    def reached(self) -> tuple[int, ...]:
        return (*self.served, *self.victims)

    @property
    def may_reduce(self) -> bool:
        return self.hardware.max_antenna_power == inf

    def as_cell(self) -> "CellView":
        return self


@dataclass(frozen=True, eq=False)
class Problem:
    """K Tx and their receivers. `channels[i, j]` leads from Tx j to Rx i, and a beam w has the gain |h^H w|^2.

    The true channel is within `radii[i, j]` of the estimate. With `shapes`, its error e obeys
    e^H B e <= 1 instead, and `radii` holds each ellipsoid's longest semi-axis.

    The relaxation and ADMM leave out the links marked in `far`. The power control and the certificate count them.

    In the paper's model Tx i serves Rx i, with any power. `serving` and `hardware` go beyond it, without far links.
    """

    channels: Complexes
    radii: Floats
    receivers: tuple[Receiver, ...]
    shapes: Complexes | None = None
    far: NDArray[np.bool_] | None = None
    serving: tuple[int, ...] | None = None  # the Tx of each receiver
    hardware: tuple[Hardware, ...] | None = None  # of each Tx
    harvester: Harvester | None = None  # with it, a receiver's efficiency is that at its target

    @classmethod
    def with_ellipsoids(cls, channels: Complexes, shapes: Complexes, receivers: tuple[Receiver, ...]) -> "Problem":
        return cls(channels, np.linalg.eigvalsh(shapes)[..., 0] ** -0.5, receivers, shapes)

    @property
    def pairs(self) -> int:
        """The number of Tx."""
        return int(self.channels.shape[1])

    @cached_property
    def owners(self) -> Ints:
        """The Tx of each receiver."""
        return np.arange(len(self.receivers)) if self.serving is None else np.array(self.serving)

    @cached_property
    def is_paired(self) -> bool:
        """Whether Tx i serves Rx i alone."""
        return bool(self.owners.tolist() == list(range(self.pairs)))

    @cached_property
    def is_papers(self) -> bool:
        """Whether it is the paper's model, for which there are closed forms and quicker solvers."""
        return self.is_paired and all(rx.sinr for rx in self.receivers) and set(self.hardware or ()) <= {Hardware()}

    @property
    def is_capped(self) -> bool:
        return any(each.is_capped for each in self.hardware or ())

    @property
    def antennas(self) -> int:
        return int(self.channels.shape[2])

    @cached_property
    def interferes(self) -> NDArray[np.bool_]:
        """Whether Tx j can be heard at an Rx i that it does not serve, over a link that is not far."""
        reaches: NDArray[np.bool_] = self.channels.any(axis=2) | (self.radii > 0)
        reaches[np.arange(len(reaches)), self.owners] = False
        return reaches if self.far is None else reaches & ~self.far

    def coupled_pairs(self) -> list[tuple[int, int]]:
        """The Tx of which at least one can be heard at a receiver of the other."""
        rx, tx = np.nonzero(self.interferes)
        heard = zip(self.owners[rx].tolist(), tx.tolist(), strict=True)
        return sorted({(a, b) if a < b else (b, a) for a, b in heard})

    @cached_property
    def _sources(self) -> list[tuple[int, ...]]:
        return [tuple(row.nonzero()[0].tolist()) for row in self.interferes]

    def view(self, tx: int) -> LocalView:
        """Copies, so that no array leads back to the other channels."""
        if not self.is_papers:
            return self.cell_view(tx)
        victims = self.interferes[:, tx].nonzero()[0].tolist()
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

    def cell_view(self, tx: int) -> CellView:
        served, victims = (np.flatnonzero(each).tolist() for each in (self.owners == tx, self.interferes[:, tx]))
        reached = [*served, *victims]
        return CellView(
            index=tx,
            receiver=self.receivers[served[0]],
            victims=tuple(victims),
            channels=self.channels[reached, tx],
            radii=self.radii[reached, tx],
            shapes=None if self.shapes is None else self.shapes[reached, tx],
            sources={rx: self._sources[rx] for rx in reached},
            served=tuple(served),
            receivers=tuple(self.receivers[rx] for rx in served),
            owners={rx: int(self.owners[rx]) for rx in victims},
            hardware=self.hardware[tx] if self.hardware else Hardware(),
        )

    def _far_links(self, tx: int) -> FarLinks | None:
        if self.far is None:
            return None
        return FarLinks(self.channels[:, tx] * self.far[:, tx, None], self.radii[:, tx] * self.far[:, tx])


@dataclass(frozen=True, eq=False)
class Design:
    """A beam for each receiver, in square roots of mW, and the share of its power that it decodes."""

    beams: Complexes
    split_ratios: Floats

    @property
    def power(self) -> float:
        return float((np.abs(self.beams) ** 2).sum())
