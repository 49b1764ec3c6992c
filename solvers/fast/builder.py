"""Lays cones and rows out as a Program."""

from ctypes import addressof, c_char
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.base import Complexes, Floats, Ints
from solvers.fast import program as at
from solvers.fast.lanes import WIDTH
from solvers.fast.layout import layout_of
from solvers.fast.program import Program
from solvers.links import Links
from solvers.scaling import Needs

ROWS_PER_RECEIVER = 3
SURPLUS_ROW, INTAKE_ROW, SPLIT_ROW = range(ROWS_PER_RECEIVER)


@dataclass(frozen=True, eq=False)
class Block:
    """Whole packs of one size and beam. Spare lanes hold the idle cone I >= 0."""

    matrices: Complexes  # cone x (CONSTANT, MULTIPLIER, LINK) x size x size
    lanes: Floats  # cone x (SIGN, RADIUS, CORNER)
    has_beam: bool

    @classmethod
    def idle(cls, cones: int, size: int, has_beam: bool) -> "Block":
        padded = -(-cones // WIDTH) * WIDTH
        matrices = np.zeros((padded, 3, size, size), dtype=np.complex128)
        matrices.reshape(padded, -1)[cones:, : size**2 : size + 1] = 1  # the diagonal of CONSTANT
        return cls(matrices, np.zeros((padded, 3)), has_beam)


class Builder:
    """Add the beams first, then the receivers. Cones are known by the index of their t in x."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []
        self._cones = 0
        self._indices: list[Ints] = []
        self._rows: list[Ints] = []
        self._coefficients: list[Floats] = []
        self._right_side = np.zeros(0)
        self._mixes: list[list[Floats]] = []  # by cell and beam

    def _append(self, block: Block, used: int) -> Ints:
        cones = self._cones + np.arange(used)
        self._blocks.append(block)
        self._cones += len(block.lanes)
        return cones + cones // WIDTH * WIDTH

    def add_beam(self, links: Links) -> tuple[Ints, Ints]:
        """Adds W >= 0 and its bounds: upper ones for the victims, lower ones for the links with a floor.

        The S-lemma's m >= 0 is left out: with m < 0 a lower bound's LMI proves only t <= 0, which is true.
        """
        victims, order = len(links.radii) - 1, links.dimension
        bounded = np.concatenate([np.arange(1, victims + 1), links.has_floor.nonzero()[0]])
        count = len(bounded)
        block = Block.idle(count + 1, order + 1, has_beam=True)
        # With G = [radius * I, h], an ellipsoid's shape moves into M = diag((axes axes^H)^-1, -1).
        shape = np.eye(order) if links.axes is None else np.linalg.inv(links.axes @ links.axes)[bounded]
        block.matrices[:count, at.MULTIPLIER, :order, :order] = shape
        block.matrices[:count, at.MULTIPLIER, order, order] = -1
        block.matrices[:count, at.LINK, 0, :order] = links.channels[bounded]
        block.lanes[:victims] = -1, 0, 1
        block.lanes[victims:count] = 1, 0, -1
        block.lanes[:count, at.RADIUS] = links.radii[bounded]
        # W >= 0 is the cone diag(W, 1).
        block.matrices[count, at.CONSTANT, order, order] = 1
        block.lanes[count] = 1, 1, 0
        indices = self._append(block, count)
        return indices[:victims], indices[victims:]

    def add_receivers(self, rows: Ints, needs: Needs, scalars: int) -> Ints:
        """Adds each receiver's constraints from the given row on, and some scalars t >= 0, which it returns.

            [rho, delta; delta, A - sigma^2] >= 0      [1 - rho, sqrt(e); sqrt(e), B + sigma^2] >= 0

        The caller adds the terms of A to the surplus row and those of B to the intake row.
        """
        count, (noise, decode, harvest) = len(rows), needs
        block = Block.idle(2 * count + scalars, 2, has_beam=False)
        constants = block.matrices[:, at.CONSTANT]
        constants[: 2 * count, 0, 1] = constants[: 2 * count, 1, 0] = np.sqrt(np.concatenate([decode, harvest]))
        constants[2 * count :, 0, 0] = 1
        block.matrices[: 2 * count, at.MULTIPLIER, 0, 0] = 1
        block.lanes[: 2 * count + scalars, at.CORNER] = 1
        indices = self._append(block, 2 * count + scalars)
        own = indices[: 2 * count]
        self.add_terms(own, np.concatenate([rows + SURPLUS_ROW, rows + INTAKE_ROW]), -1.0)
        self.add_terms(own, np.concatenate([rows, rows]) + SPLIT_ROW, 1.0, on=at.ON_M)
        self._right_side = np.ones(ROWS_PER_RECEIVER * count)
        self._right_side[rows + SURPLUS_ROW] = noise
        self._right_side[rows + INTAKE_ROW] = -noise
        return indices[2 * count :]

    def add_terms(self, cones: Ints, rows: Ints, coefficients: ArrayLike, on: int = at.ON_T) -> None:
        table = np.zeros((4, len(cones)))
        table[on] = coefficients
        self._indices.append(cones)
        self._rows.append(rows)
        self._coefficients.append(table)

    def term_positions(self) -> Ints:
        """Where each term, in the order added, stands in the Program's coefficients."""
        return np.argsort(np.argsort(np.concatenate(self._indices), kind="stable"))

    def build(self) -> Program:
        blocks = tuple((len(each.lanes), each.matrices.shape[-1], each.has_beam) for each in self._blocks)
        cells = tuple((len(mixes), len(mixes[0])) for mixes in self._mixes)
        terms = np.concatenate([*self._indices, *self._rows], dtype=np.int64).tobytes()
        layout = layout_of(blocks, cells, terms, len(self._right_side))
        packs, largest = layout.packs, max(size for _, size, _ in blocks)
        order = (largest - 1) ** 2

        constants = np.concatenate([_side_by_side(block.matrices) for block in self._blocks], axis=1)
        matrices, scratch, lanes, vectors = _aligned_zeros(
            (at.MATRICES, constants.shape[1]),
            (at.SCRATCHES, largest**2 * 2 * WIDTH),
            (len(packs), (at.COLUMNS + 2 * order) * WIDTH),
            (at.VECTORS, -(-layout.x_size // WIDTH) * WIDTH),
        )
        matrices[:3] = constants
        settings = np.concatenate([block.lanes for block in self._blocks]).reshape(-1, WIDTH, 3).swapaxes(1, 2)
        lanes[:, : 3 * WIDTH] = settings.reshape(len(packs), -1)
        # A scalar that enters no cone gets a curvature, which pins it at zero.
        unused = vectors[at.CURVATURE, : len(packs) * at.PACK_SCALARS].reshape(-1, 2, WIDTH)
        unused[:, at.T] = settings[:, at.CORNER] == 0
        has_multiplier = np.concatenate([block.matrices[:, at.MULTIPLIER, 0, 0] for block in self._blocks])
        unused[:, at.M] = has_multiplier.reshape(-1, WIDTH) == 0
        row_vectors = np.zeros((at.ROW_VECTORS, len(self._right_side)))
        row_vectors[at.RIGHT_SIDE] = self._right_side
        mixed = [mix for each in self._mixes for mix in each]
        mixes = np.zeros((len(mixed), max(map(len, mixed), default=0)))
        for row, mix in zip(mixes, mixed, strict=True):
            row[: len(mix)] = mix
        return Program(
            packs=packs,
            beams=layout.beams,
            cells=layout.cells,
            mixes=mixes,
            matrices=matrices,
            scratch=scratch,
            lanes=lanes,
            vectors=vectors,
            entries=layout.entries,
            coefficients=np.ascontiguousarray(np.concatenate(self._coefficients, axis=1)[:, layout.by_cone]),
            row_vectors=row_vectors,
            dense=layout.dense,
            band=layout.band,
            factors=np.zeros(layout.factors_size),
            columns=np.zeros(layout.columns_size),
        )


def copy_of(program: Program) -> Program:
    """It shares only what no solve changes."""
    given = program.matrices, program.scratch, program.lanes, program.vectors
    matrices, scratch, lanes, vectors = _aligned_zeros(*[each.shape for each in given])
    matrices[:], lanes[:], vectors[:] = program.matrices, program.lanes, program.vectors
    return program._replace(
        matrices=matrices,
        scratch=scratch,
        lanes=lanes,
        vectors=vectors,
        coefficients=program.coefficients.copy(),
        row_vectors=program.row_vectors.copy(),
        factors=program.factors.copy(),
        columns=program.columns.copy(),
    )


def _side_by_side(matrices: Complexes) -> Floats:
    """cone x kind x i x j, complex, to kind x (pack, i, j, part, lane)."""
    parts = matrices.view(np.float64).reshape(len(matrices) // WIDTH, WIDTH, 3, -1)
    return parts.transpose(2, 0, 3, 1).reshape(3, -1)


def _aligned_zeros(*shapes: tuple[int, ...]) -> list[Floats]:
    """Tables that start on cache lines, so that no vector load straddles two. Their widths are multiples of WIDTH."""
    memory = np.zeros(sum([rows * columns for rows, columns in shapes]) + WIDTH)
    end, tables = -addressof(c_char.from_buffer(memory.data)) // 8 % WIDTH, []
    for rows, columns in shapes:
        tables.append(memory[end : (end := end + rows * columns)].reshape(rows, columns))
    return tables
