"""Lays out the centralized relaxation: one block for each Tx, coupled through three rows for each receiver."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.base import Floats, Ints, Remember
from solvers.fast import program as at
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder, copy_of
from solvers.fast.lanes import WIDTH
from solvers.fast.ordering import first_rows
from solvers.fast.program import Program
from solvers.links import Links
from solvers.scaling import CentralScaling

_MOST_LINKS_KEPT, _LARGEST_ORDER_KEPT = 36, 8


def central_program(
    links: Sequence[Links], scaling: CentralScaling, remember: Remember | None = None
) -> tuple[Program, Ints]:
    """With each receiver's first row.

    A small one takes longer to build than to solve, so a study writes it over a copy of an earlier one of its shape.
    """
    order = links[0].dimension
    is_small = len(scaling.shares) <= _MOST_LINKS_KEPT and order <= _LARGEST_ORDER_KEPT
    if remember and is_small and all(each.axes is None and each.dimension == order for each in links):
        shape = order, tuple((each.receivers, each.has_floor.tobytes()) for each in links)
        template = remember(_Template)(_Example(shape, links, scaling))
        return template.filled(links, scaling), template.plan.rows
    plan = _Plan(links, scaling)
    return plan.builder.build(), plan.rows


class _Plan:
    def __init__(self, links: Sequence[Links], scaling: CentralScaling) -> None:
        coupling = scaling.coupling
        self._own = own = coupling.tx == coupling.rx
        self._floored = floored = np.concatenate([each.has_floor for each in links])
        self.builder = builder = Builder()
        upper, lower = map(np.concatenate, zip(*map(builder.add_beam, links), strict=True))
        self.rows = rows = first_rows(coupling)
        builder.add_receivers(rows, scaling.needs, scalars=0)
        signal, interference, intake = self.coefficients(scaling)
        builder.add_terms(lower[own[floored]], rows + SURPLUS_ROW, signal)
        builder.add_terms(upper, rows[coupling.rx[~own]] + SURPLUS_ROW, interference)
        builder.add_terms(lower, rows[coupling.rx[floored]] + INTAKE_ROW, intake)
        self.bounds = np.concatenate([upper, lower])  # cones
        self.bounded = np.concatenate([np.flatnonzero(~own), np.flatnonzero(floored)])  # their links

    def coefficients(self, scaling: CentralScaling) -> tuple[Floats, Floats, Floats]:
        """Of the bounds in A = signal / gamma - interference and in B = intake."""
        share = scaling.shares
        return share[self._own] / scaling.coupling.per_receiver("sinr"), -share[~self._own], share[self._floored]


@dataclass(frozen=True)
class _Example:
    """Equal for problems whose programs differ in their numbers alone."""

    shape: Hashable
    links: Sequence[Links] = field(compare=False)
    scaling: CentralScaling = field(compare=False)


class _Template:
    """A program, and the places of its numbers. In a pack's matrix, part p of entry (i, j) starts at
    (2 (i size + j) + p) WIDTH."""

    def __init__(self, example: _Example) -> None:
        self.plan = plan = _Plan(example.links, example.scaling)
        self._program = program = plan.builder.build()
        pack, lane = np.divmod(plan.bounds, at.PACK_SCALARS)
        self._radii = pack, at.RADIUS * WIDTH + lane
        first_row = WIDTH * np.arange(2 * example.links[0].dimension)
        self._channels = np.add.outer(program.packs[pack, at.OFFSET] + lane, first_row)
        pack, lane = np.divmod(np.arange(2 * len(plan.rows)), WIDTH)
        receivers = program.packs[program.packs[:, at.BEAM] < 0]
        self._off_diagonals = np.add.outer([2 * WIDTH, 4 * WIDTH], receivers[pack, at.OFFSET] + lane)
        self._terms = plan.builder.term_positions()[-len(plan.rows) - len(plan.bounds) :]
        self._surplus_rows, self._intake_rows = plan.rows + SURPLUS_ROW, plan.rows + INTAKE_ROW

    def filled(self, links: Sequence[Links], scaling: CentralScaling) -> Program:
        program, bounded, (noise, decode, harvest) = copy_of(self._program), self.plan.bounded, scaling.needs
        channels = np.concatenate([each.channels for each in links], dtype=np.complex128).take(bounded, axis=0)
        program.matrices[at.LINK][self._channels] = channels.view(np.float64)
        program.lanes[self._radii] = np.concatenate([each.radii for each in links])[bounded]
        program.matrices[at.CONSTANT][self._off_diagonals] = np.sqrt(np.concatenate([decode, harvest]))
        program.coefficients[at.ON_T][self._terms] = np.concatenate(self.plan.coefficients(scaling))
        right_side = program.row_vectors[at.RIGHT_SIDE]
        right_side[self._surplus_rows], right_side[self._intake_rows] = noise, -noise
        return program
