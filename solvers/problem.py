"""The system to be designed, and the part of it that one Tx knows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.base import Complexes, Floats, Ints
from solvers.objectives.base import LeastPower, Objective
from solvers.receiver import Harvester as Harvester  # released from here
from solvers.receiver import Receiver as Receiver


@dataclass(frozen=True, eq=False)
class FarLinks:
    """One Tx's links to the receivers that it reaches, but does not iterate with. Their errors are spheres."""

    channels: Complexes  # a row for every receiver, zero where the link is not far
    radii: Floats
    transmitters: int = 0  # in the whole system

    def delivered(self, beams: Complexes) -> Floats:
        """The most and the least that these rows deliver over each: (|B h| +- r |B|)^2, which is exact for one."""
        nominal = np.linalg.norm(self.channels @ beams.conj().T, axis=1)
        swing = self.radii * np.linalg.norm(beams, 2)
        return np.square([nominal + swing, np.maximum(nominal - swing, 0)])

    def interference(self, beam: Complexes) -> Floats:
        return np.asarray(self.delivered(beam[None])[0])


CAPS = ("max_power", "max_antenna_power", "max_total_power")


@dataclass(frozen=True)
class Hardware:
    """What one Tx and its receivers' splitters can do."""

    max_power: float = inf
    max_antenna_power: float = inf
    split_range: tuple[float, float] = (0.0, 1.0)  # a receiver with only one of the two targets has no splitter
    max_total_power: float = inf  # of all Tx together: the sum of each one's power over its own value here is at most 1

    @property
    def is_capped(self) -> bool:
        return min(self.max_power, self.max_antenna_power, self.max_total_power) < inf

    def most_power(self, antennas: int) -> float:
        return min(self.max_power, antennas * self.max_antenna_power, self.max_total_power)

    def with_caps_times(self, factor: float) -> "Hardware":
        return replace(self, **{cap: factor * getattr(self, cap) for cap in CAPS})


_UNLIMITED = Hardware()


def is_pair(receivers: Sequence[Receiver], hardware: Hardware) -> bool:
    """The paper's shape of a Tx: one receiver, which decodes, and no cap or split range."""
    return len(receivers) == 1 and receivers[0].sinr > 0 and hardware == _UNLIMITED


@dataclass(frozen=True, eq=False)
class LocalView:
    """All that one Tx knows: the channels out of it, its own receivers, and who is coupled with it.

    Without the keywords it is a pair: Tx i serves Rx i alone, with any power.
    """

    index: int
    receiver: Receiver  # the first that it serves
    victims: tuple[int, ...]  # the other receivers that it reaches
    channels: Complexes  # to its own receivers, then to each victim
    radii: Floats
    shapes: Complexes | None
    sources: Mapping[int, tuple[int, ...]]  # for each receiver that it reaches, the Tx that interfere there
    far: FarLinks | None = None
    _: KW_ONLY
    served: tuple[int, ...] = ()
    receivers: tuple[Receiver, ...] = ()  # those
    owners: Mapping[int, int] = field(default_factory=dict)  # the Tx of each victim
    hardware: Hardware = _UNLIMITED
    carriers: int = 0  # how many of the last own receivers only stand for energy beams
    objective: Objective = field(default_factory=LeastPower)  # with its own weights alone

    def __post_init__(self) -> None:
        filled: dict[str, object] = {
            "served": self.served or (self.index,),
            "owners": self.owners or {rx: rx for rx in self.victims},
        }
        filled |= (
            {"receivers": (self.receiver,)} if self.is_pair or not self.receivers else {"receiver": self.receivers[0]}
        )
        for name, value in filled.items():
            object.__setattr__(self, name, value)

    @property
    def is_pair(self) -> bool:
        """Whether the solvers use the quicker kernels of the paper's model, and give one matrix and not a stack."""
        return len(self.receivers) < 2 and is_pair([self.receiver], self.hardware)

    @property
    def interferers(self) -> tuple[int, ...]:
        return tuple(sorted({tx for rx in self.served for tx in self.sources[rx]}))

    @property
    def peers(self) -> tuple[int, ...]:
        return tuple(sorted({*self.owners.values(), *self.interferers}))

    @property
    def edges(self) -> list[tuple[int, int]]:
        """The receiver and the peer of each link that it shares: to its victims, then into each own receiver."""
        return [
            *((rx, self.owners[rx]) for rx in self.victims),
            *((rx, tx) for rx in self.served for tx in self.sources[rx]),
        ]

    @property
    def own_receivers(self) -> tuple[Receiver, ...]:
        return self.receivers

    @property
    def reached(self) -> tuple[int, ...]:
        """The receiver of each channel."""
        return (*self.served, *self.victims)

    @property
    def may_reduce(self) -> bool:
        """Whether its beams may as well lie in the span of its channels."""
        return self.hardware.max_antenna_power == inf

    def over_every_link(self) -> Self:
        """With the receivers of its far links as further victims. It still knows only its near peers."""
        if self.far is None:
            return self
        far = np.flatnonzero(self.far.channels.any(axis=1))
        channels, radii = np.vstack([self.channels, self.far.channels[far]]), np.append(self.radii, self.far.radii[far])
        return replace(self, victims=(*self.victims, *far.tolist()), channels=channels, radii=radii, far=None)

    def with_receivers(self, receivers: Iterable[Receiver]) -> Self:
        changed = tuple(receivers)
        return replace(self, receiver=changed[0], receivers=changed)

    def as_cell(self) -> "CellView":
        return CellView(**vars(self))


class CellView(LocalView):
    """Its matrices come as a stack even where it has the shape of a pair, as they do beside true cells."""

    is_pair = False


@dataclass(frozen=True, eq=False)
class Problem:
    """K Tx and their receivers. `channels[i, j]` leads from Tx j to Rx i, and a beam w has the gain |h^H w|^2.

    The true channel is within `radii[i, j]` of the estimate. With `shapes`, its error e obeys
    e^H B e <= 1 instead, and `radii` holds each ellipsoid's longest semi-axis.

    Nobody iterates over the links marked in `far`. They count through sums and prices: see `solvers.design.far`.

    In the paper's model Tx i serves Rx i, with any power. The fields from `serving` on go beyond it.
    A Tx that serves nobody is idle, unless it may send energy beams.
    """

    channels: Complexes
    radii: Floats
    receivers: tuple[Receiver, ...]
    shapes: Complexes | None = None
    far: NDArray[np.bool_] | None = None
    serving: tuple[int, ...] | None = None  # the Tx of each receiver
    hardware: tuple[Hardware, ...] | None = None  # of each Tx
    harvester: Harvester | None = None  # with it, a receiver's efficiency is that at its target
    energy_beams: bool = False  # whether a Tx may also send beams that carry no data
    carriers: int = 0  # how many of the last receivers only stand for those; see `solvers.carriers`
    objective: Objective = field(default_factory=LeastPower)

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
        is_plain = not self.energy_beams and set(self.hardware or ()) <= {_UNLIMITED}
        return is_plain and self.is_paired and all(rx.sinr for rx in self.receivers)

    @cached_property
    def active(self) -> list[int]:
        """The Tx that are not idle."""
        return list(range(self.pairs)) if self.energy_beams else sorted(set(self.owners.tolist()))

    def without_idle(self) -> "Problem":
        """With the other Tx numbered anew."""
        if len(active := self.active) == self.pairs:
            return self
        return replace(
            self,
            channels=self.channels[:, active],
            radii=self.radii[:, active],
            shapes=None if self.shapes is None else self.shapes[:, active],
            far=None if self.far is None else self.far[:, active],
            serving=tuple(np.searchsorted(active, self.owners).tolist()),
            hardware=self.hardware and tuple(self.hardware[tx] for tx in active),
            objective=self.objective.for_part(active, range(len(self.receivers))),
        )

    @property
    def is_capped(self) -> bool:
        return any(each.is_capped for each in self.hardware or ())

    @property
    def has_total_cap(self) -> bool:
        return bool(self.hardware and self.hardware[0].max_total_power < inf)

    @property
    def antennas(self) -> int:
        return int(self.channels.shape[2])

    @cached_property
    def interferes(self) -> NDArray[np.bool_]:
        """As `is_heard`. Where all Tx must decide together, a silent link joins each separate group to Rx 0."""
        if not (self.objective.is_maximised or self.has_total_cap):
            return self.is_heard
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        (rx, tx), joined = np.nonzero(self.is_heard), self.is_heard.copy()
        graph = coo_array((np.ones(len(rx)), (self.owners[rx], tx)), shape=(self.pairs, self.pairs))
        groups = connected_components(graph, directed=False)[1]
        firsts = {groups[each]: each for each in reversed(self.active) if groups[each] != groups[self.owners[0]]}
        joined[0, list(firsts.values())] = True
        return joined

    @cached_property
    def is_heard(self) -> NDArray[np.bool_]:
        """Whether Tx j can be heard at an Rx i that it does not serve, over a link that is not far."""
        reaches: NDArray[np.bool_] = self.channels.any(axis=2) | (self.radii > 0)
        reaches[np.arange(len(reaches)), self.owners] = False
        if len(self.active) < self.pairs:
            reaches &= np.isin(np.arange(self.pairs), self.active)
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
        served, victims = (each.nonzero()[0].tolist() for each in (self.owners == tx, self.interferes[:, tx]))
        reached = [*served, *victims]
        return (LocalView if self.is_papers else CellView)(
            index=tx,
            receiver=self.receivers[served[0]],
            victims=tuple(victims),
            channels=self.channels[reached, tx],
            radii=self.radii[reached, tx],
            shapes=None if self.shapes is None else self.shapes[reached, tx],
            sources={rx: self._sources[rx] for rx in reached},
            far=self._far_links(tx),
            served=tuple(served),
            receivers=tuple([self.receivers[rx] for rx in served]),
            owners=dict(zip(victims, self.owners[victims].tolist(), strict=True)),
            hardware=self.hardware[tx] if self.hardware else _UNLIMITED,
            carriers=sum(rx >= len(self.receivers) - self.carriers for rx in served),
            objective=self.objective.for_part([tx], served),
        )

    def cell_view(self, tx: int) -> CellView:
        return replace(self.view(tx), far=None).as_cell()

    def _far_links(self, tx: int) -> FarLinks | None:
        if self.far is None:
            return None
        return FarLinks(
            self.channels[:, tx] * self.far[:, tx, None], self.radii[:, tx] * self.far[:, tx], len(self.active)
        )


@dataclass(frozen=True, eq=False)
class Design:
    """A beam for each receiver, in square roots of mW, and the share of its power that it decodes."""

    beams: Complexes
    split_ratios: Floats
    energy_beams: Complexes | None = None  # rows that carry no data, and interfere like any other
    energy_tx: tuple[int, ...] = ()  # of each

    @property
    def all_beams(self) -> Complexes:
        return self.beams if self.energy_beams is None else np.vstack([self.beams, self.energy_beams])

    def pruned(self) -> "Design":
        """Without the energy beams that are only a solver's noise."""
        powers = np.sum(np.abs(self.all_beams) ** 2, axis=1)
        kept = np.flatnonzero(powers[len(self.beams) :] > 1e-9 * powers[powers > 0].sum() / len(powers) ** 2)
        energy = self.all_beams[len(self.beams) + kept]
        return replace(self, energy_beams=energy, energy_tx=tuple(self.energy_tx[each] for each in kept))

    def senders(self, problem: Problem) -> Ints:
        """The Tx of each of `all_beams`."""
        return np.append(problem.owners, self.energy_tx).astype(np.int64)

    def powers(self, problem: Problem) -> Floats:
        """Of each Tx."""
        return np.asarray(
            np.bincount(self.senders(problem), np.sum(np.abs(self.all_beams) ** 2, 1), problem.pairs), float
        )

    @property
    def power(self) -> float:
        return float((np.abs(self.all_beams) ** 2).sum())
