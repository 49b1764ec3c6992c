"""Lays out cells, their caps and their receivers as a Program."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.cell import Cell, fixed_ratio
from solvers.fast import program as at
from solvers.fast.builder import Block, Builder
from solvers.fast.lanes import WIDTH
from solvers.fast.program import Program
from solvers.problem import Receiver

NONE = -1  # in the place of a cone or a row


class _Cone(NamedTuple):
    mix: tuple[float, ...]
    lanes: tuple[float, float, float]  # SIGN, RADIUS, CORNER
    channel: Complexes | None = None  # None for W >= 0
    shape: Complexes | None = None
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class Bounds:
    """Cones by link. Their t are in the link's gain times the cell's unit, or for a surplus the beam's."""

    surplus: Ints  # the least of W_r - gamma * (the others), at each own receiver
    upper: Ints  # the most of the sum, at each victim
    lower: Ints  # the least of the sum, at each receiver


class CellBuilder(Builder):
    """Add each cell, and then its receivers. Terms may be added to rows at any time before `build`."""

    def __init__(self) -> None:
        super().__init__()
        self._first_small = 0
        self._rights: list[float] = []
        self._small: list[tuple[float, bool]] = []  # cones [m, c; c, t], or with False only t >= 0
        self._terms: list[tuple[Ints, Ints, Floats, int]] = []

    def add_row(self, right_side: float) -> int:
        self._rights.append(right_side)
        return len(self._rights) - 1

    def add_scalar(self) -> int:
        """A t >= 0. Small cones get their places only in `build`, so until then they count down from -2."""
        return self._add_small(0.0, False)

    def add(self, cones: Ints | int, rows: Ints | int, coefficients: Floats | float, on: int = at.ON_T) -> None:
        """Terms without a cone or a row are left out."""
        cone, row, coefficient = np.broadcast_arrays(np.atleast_1d(cones), rows, coefficients)
        kept = (cone != NONE) & (row != NONE) & (coefficient != 0)
        self._terms.append((cone[kept], row[kept], coefficient[kept], on))

    def add_cell(self, cell: Cell, victims: Sequence[Receiver] | None) -> Bounds:
        """Where the victims' targets are known, it leaves out the bounds that they do not need."""
        links, view, count = cell.links, cell.view, len(cell.units)
        order, total = links.dimension, tuple(cell.units / cell.unit)
        shapes = [None] * len(links.radii) if links.axes is None else np.linalg.inv(links.axes @ links.axes)
        cones: list[_Cone] = []

        def bound(link: int, mix: tuple[float, ...], sign: int, is_needed: bool) -> int:
            if not is_needed:
                return NONE
            cones.append(_Cone(mix, (sign, links.radii[link], -sign), links.channels[link], shapes[link]))
            return len(cones) - 1

        surplus = [bound(own, tuple(cell.surplus_mix(own)), 1, rx.sinr > 0) for own, rx in enumerate(view.receivers)]
        needs = (
            [(True, True)] * len(view.victims) if victims is None else [(rx.sinr > 0, rx.harvest > 0) for rx in victims]
        )
        upper = [bound(link, total, -1, decodes) for link, (decodes, _) in enumerate(needs, count)]
        wanted = [*(rx.harvest > 0 for rx in view.receivers), *(harvests for _, harvests in needs)]
        lower = [bound(link, total, 1, bool(each and links.has_floor[link])) for link, each in enumerate(wanted)]
        cones += [_Cone(tuple(np.eye(count)[own]), (1, 1, 0), constant=1.0) for own in range(count)]
        axes = np.eye(order, dtype=complex) if cell.back is None else cell.back.conj()
        hardware, first_share = view.hardware, len(cones)
        if (cap := min(hardware.max_power, hardware.max_total_power)) < inf:
            # Each t is at least a diagonal entry's share of the cap.
            cones += [_Cone(total, (-1, 0, 1), axis * np.sqrt(cell.unit / cap)) for axis in axes]
        shares = slice(first_share, len(cones))
        if hardware.max_antenna_power < inf:
            size = np.sqrt(cell.unit / hardware.max_antenna_power)
            cones += [_Cone(total, (-1, 0, 0), axis * size, constant=1.0) for axis in axes]
        places = np.append(self._add_beams(cones, order), NONE)
        if hardware.max_power < inf:
            self.add(np.append(places[shares], self.add_scalar()), self.add_row(1.0), 1.0)
        if hardware.max_total_power < inf:
            self.add(places[shares], self._total_row, cap / hardware.max_total_power)
        return Bounds(*(places[np.array(each, dtype=int)] for each in (surplus, upper, lower)))

    def add_receiver(
        self, rx: Receiver, unit: float, split_range: Sequence[float], interference: float = 0.0, feed: float = 0.0
    ) -> tuple[int, int]:
        """Gives the rows for the terms of its surplus A and its intake B. With both targets:

        [rho, delta; delta, A - sigma^2] >= 0      [1 - rho, sqrt(e); sqrt(e), B + sigma^2] >= 0
        """
        noise, decode, harvest = rx.antenna_noise / unit, rx.circuit_noise / unit, rx.harvest_input / unit
        floor, noise = noise + interference / unit, noise + feed / unit
        if (fixed := fixed_ratio(rx, split_range)) is not None:
            return (
                self._add_floor(floor + decode / fixed) if rx.sinr else NONE,
                self._add_floor(harvest / (1 - fixed) - noise) if rx.harvest else NONE,
            )
        # Each m is a share of its largest value, so that a range of tiny ratios loses no digits.
        rows, largest = (self.add_row(floor), self.add_row(-noise)), np.array([split_range[1], 1 - split_range[0]])
        cones = np.array([self._add_small(each, True) for each in np.array([decode, harvest]) / largest])
        self.add(cones, np.array(rows), -1.0)
        self.add(cones, self.add_row(1.0), largest, on=at.ON_M)
        for cone in cones[largest < 1]:
            self.add(cone, self._add_floor(-1.0), -1.0, on=at.ON_M)
        return rows

    def build(self) -> Program:
        block = Block.idle(len(self._small), 2, has_beam=False)
        products, has_m = np.array(self._small).T
        used = block.matrices[: len(products)]
        used[:, at.CONSTANT, 0, 1] = used[:, at.CONSTANT, 1, 0] = np.sqrt(products)
        used[:, at.MULTIPLIER, 0, 0], used[:, at.CONSTANT, 0, 0] = has_m, 1 - has_m
        block.lanes[: len(products), at.CORNER] = 1
        self._first_small = self._cones
        self._append(block, len(products))
        self._right_side = np.array(self._rights)
        for cones, rows, coefficients, on in self._terms:
            self.add_terms(self.place(cones), rows, coefficients, on)
        return super().build()

    def place(self, cones: Ints) -> Ints:
        """In x, once it is built."""
        number = self._first_small - 2 - cones
        return np.where(cones < NONE, number + number // WIDTH * WIDTH, cones)

    @cached_property
    def _total_row(self) -> int:
        """For the cap on all cells together."""
        row = self.add_row(1.0)
        self.add(self.add_scalar(), row, 1.0)
        return row

    def _add_floor(self, least: float) -> int:
        """A row whose terms must add up to at least this."""
        row = self.add_row(least)
        self.add(self.add_scalar(), row, -1.0)
        return row

    def _add_small(self, product: float, has_m: bool) -> int:
        self._small.append((product, has_m))
        return -1 - len(self._small)

    def _add_beams(self, cones: list[_Cone], order: int) -> Ints:
        """A beam for each distinct mix. Gives each cone's place."""
        places = np.zeros(len(cones), dtype=np.int64)
        self._mixes.append([])
        for mix in dict.fromkeys(cone.mix for cone in cones):
            own = [number for number, cone in enumerate(cones) if cone.mix == mix]
            block = Block.idle(len(own), order + 1, has_beam=True)
            for matrices, lanes, cone in zip(
                block.matrices, block.lanes, (cones[number] for number in own), strict=False
            ):
                lanes[:], matrices[at.CONSTANT, order, order] = cone.lanes, cone.constant
                if cone.channel is not None:
                    matrices[at.MULTIPLIER, :order, :order] = np.eye(order) if cone.shape is None else cone.shape
                    matrices[at.MULTIPLIER, order, order], matrices[at.LINK, 0, :order] = -1, cone.channel
            places[own] = self._append(block, len(own))
            self._mixes[-1].append(np.array(mix))
        return places
