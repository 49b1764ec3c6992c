"""Where everything lies in a Program."""

from typing import NamedTuple

import numpy as np

from solvers.base import Ints
from solvers.fast import program as at
from solvers.fast.lanes import WIDTH
from solvers.fast.skyline import envelope

Blocks = tuple[tuple[int, int, bool], ...]  # the cones of each, their size, and whether it has a beam
Cells = tuple[tuple[int, int], ...]  # the beams of each, and the matrices that they mix


class Layout(NamedTuple):
    """No solve changes these tables, so programs may share them."""

    packs: Ints
    beams: Ints
    cells: Ints
    entries: Ints
    by_cone: Ints  # the order of the terms among the entries
    dense: Ints
    band: Ints
    x_size: int
    factors_size: int
    columns_size: int


def layout_of(blocks: Blocks, cells: Cells, terms: bytes, rows: int) -> Layout:
    """`terms` has the cone of each term, and then the row of each."""
    entries = np.frombuffer(terms, np.int64).reshape(2, -1).T
    by_cone = np.argsort(entries[:, at.T_INDEX], kind="stable")
    entries = np.ascontiguousarray(entries[by_cone])
    packs, beams, x_size, hessian_size = _tables(blocks, entries[:, at.T_INDEX])
    table, x_size, hessian_size = _cell_table(cells, beams, x_size, hessian_size)
    owners = np.repeat(np.arange(len(table)), [count for count, _ in cells]) if cells else np.arange(len(beams))
    band, band_size = envelope(_first_columns(entries, np.append(owners, -1)[packs[:, at.BEAM]], rows))
    table[:, at.HESSIAN_START] += band_size
    beams[:, at.HESSIAN_START] += band_size
    order = int(table[:, at.ORDER].max(initial=(packs[:, at.SIZE].max() - 1) ** 2))
    most_entries = int(np.bincount(owners, beams[:, at.END_ENTRY] - beams[:, at.FIRST_ENTRY]).max(initial=0))
    dense, sizes = envelope(np.zeros(order, dtype=np.int64))[0], (x_size, band_size + hessian_size)
    return Layout(packs, beams, table, entries, by_cone, dense, band, *sizes, most_entries * order)


def _tables(blocks: Blocks, entry_cones: Ints) -> tuple[Ints, Ints, int, int]:
    packs: list[tuple[int, int, int]] = []
    beams: list[tuple[int, ...]] = []
    offset, x_size, hessian_size = 0, 2 * sum(cones for cones, _, _ in blocks), 0
    for cones, size, has_beam in blocks:
        start = len(packs) * at.PACK_SCALARS
        for _ in range(cones // WIDTH):
            packs.append((size, offset, len(beams) if has_beam else -1))
            offset += size**2 * 2 * WIDTH
        if has_beam:
            order = (size - 1) ** 2
            beams.append((order, x_size, hessian_size, start, len(packs) * at.PACK_SCALARS))
            x_size += order
            hessian_size += order * (order + 1) // 2
    table = np.array(beams, dtype=np.int64).reshape(-1, 5)
    table[:, at.FIRST_ENTRY :] = np.searchsorted(entry_cones, table[:, at.FIRST_ENTRY :])
    return np.array(packs, dtype=np.int64), table, x_size, hessian_size


def _cell_table(mixes: Cells, beams: Ints, x_size: int, hessian_size: int) -> tuple[Ints, int, int]:
    cells, first = [], 0
    for count, mixed in mixes:
        size = mixed * int(beams[first, at.ORDER])
        cells.append((size, x_size, hessian_size, first, first + count))
        x_size, hessian_size, first = x_size + size, hessian_size + size * (size + 1) // 2, first + count
    return np.array(cells, dtype=np.int64).reshape(-1, 5), x_size, hessian_size


def _first_columns(entries: Ints, owners: Ints, count: int) -> Ints:
    """Two rows meet in the Schur complement where they share a cone, or a pack's owner: a beam or a cell."""
    cones, rows = entries.T
    owner = owners[cones // at.PACK_SCALARS]
    groups = np.where(owner >= 0, owner, len(owners) + cones)
    lowest = np.full(groups.max() + 1, count)
    np.minimum.at(lowest, groups, rows)
    first = np.arange(count)
    np.minimum.at(first, rows, lowest[groups])
    return first
