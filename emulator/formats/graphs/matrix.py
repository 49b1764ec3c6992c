"""Adjacency and delay matrices: full or triangular, with or without the names of their nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from emulator import limits
from emulator.errors import InputError
from emulator.formats.graphs.graph import Edge, Graph, Hints, check_size
from emulator.formats.hints import is_among
from emulator.formats.quantities import METRES, ROUND_TRIP, SECONDS, heading_words, seconds_in
from emulator.formats.sheet import Sheet, has_number, is_total, totals_among
from emulator.formats.table import MISSING, Row, Table, check_decimal_marks, is_number, pointed, whole_number
from emulator.formats.wording import passed_over

MATRIX_LAYOUTS = ("adjacency", "delays", "round_trips")
_MOST_TITLES = 20
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True, eq=False)
class Matrix:
    values: NDArray[np.float64]  # NaN where an entry is missing
    names: Sequence[str] = ()
    title: str = ""  # all the text about it, which may tell its unit
    in_seconds: bool = False  # its cells had their own units
    skipped: tuple[int, ...] = ()  # the lines of titles
    is_bare: bool = True  # a full square with nothing round it

    @property
    def has_blank_diagonal(self) -> bool:
        return not _is_link(np.diag(self.values)).any()

    @property
    def has_least_diagonal(self) -> bool:
        """As a delay within a site is."""
        others = np.where(np.eye(len(self.values), dtype=bool) | ~_is_link(self.values), np.inf, self.values)
        return bool((np.diag(self.values) <= others.min(axis=1)).all())

    @property
    def is_symmetric(self) -> bool:
        return np.array_equal(self.values, self.values.T, equal_nan=True)

    def graph(self, hints: Hints) -> Graph:
        """An entry of 0 or -1, or a missing one, is no link."""
        size, values = len(self.values), self.values
        if hints.layout not in (None, *MATRIX_LAYOUTS):
            raise InputError(f"is a {size} x {size} matrix; remove {hints.prefix}layout")
        hints.refuse("a matrix", "rows")
        linked = np.isfinite(values) & (values != 0) if hints.layout == "adjacency" else _is_link(values)
        linked &= ~np.isin(values, [float(pointed(each)) for each in hints.missing or () if is_number(each)])
        notes = ["the diagonal was passed over"] * bool(np.diag(linked).any())
        linked &= ~np.eye(size, dtype=bool)
        check_size(size, int((linked | linked.T).sum()) // 2)
        if not linked.any() and (values[~np.eye(size, dtype=bool)] == -1).any():
            raise InputError(f"has only 0 and -1 off its diagonal; for a Laplacian, set {hints.as_layout('adjacency')}")
        heading = self._meaning(values[linked], hints, notes)
        names = list(self.names or map(str, range(size)))
        edges: list[Edge] = [
            (names[a], names[b], {heading: float(values[a, b])} if heading else {})
            for a, b in np.argwhere(linked).tolist()
        ]
        is_triangle = not (np.triu(linked).any() and np.tril(linked).any())
        named = {name: each for name, each in hints.columns if name == heading}  # as a later complaint may advise
        notes = [*passed_over("line", self.skipped), *notes]
        return Graph({name: {} for name in names}, edges, "matrix", not is_triangle, tuple(notes), named)

    def _meaning(self, entries: NDArray[np.float64], hints: Hints, notes: list[str]) -> str:
        """The heading that a column of these entries would have."""
        parts = heading_words(self.title)
        stated = "s" if self.in_seconds else next((word for word in parts[::-1] if word in SECONDS), "")
        metres = "" if stated else next((word for word in parts[::-1] if word in METRES), "")
        is_plain = bool((entries == 1).all())
        if hints.layout == "adjacency" or (is_plain and not (hints.layout or hints.unit or stated or metres)):
            notes += ["the entries were taken only as links, and their sizes passed over"] * (not is_plain)
            return ""
        if not (stated or metres or hints.unit):
            raise InputError(
                f"is a {len(self.values)} x {len(self.values)} matrix whose entries have no unit; say which with "
                + hints.advice("unit", "ms")
                + f", or take only its links with {hints.as_layout('adjacency')}" * (not hints.layout)
            )
        if metres or (not stated and hints.unit in METRES):
            return f"length_{metres}".rstrip("_")
        is_round_trip = hints.layout == "round_trips" or (not hints.layout and bool({*ROUND_TRIP, "ping"} & set(parts)))
        if not is_round_trip and not hints.layout:
            notes.append(f"the entries were taken as one-way delays; {hints.as_layout('round_trips')} halves them")
        return f"{'rtt' if is_round_trip else 'delay'}_{stated}".rstrip("_")


def _is_link(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    linked: NDArray[np.bool_] = np.isfinite(values) & (values != 0) & (values != -1)
    return linked


def find_matrix(table: Table, comments: list[str], hints: Hints) -> Matrix | None:
    """As the table stands, or else without its index column, its totals and the columns that are to be ignored."""
    if not 2 <= len(table.rows) <= limits.NODES + _MOST_TITLES:
        return None
    if texts := [each for each in hints.missing or () if each and not is_number(each)]:
        rows = [Row(line, ["nan" if is_among(cell, texts) else cell for cell in cells]) for line, cells in table.rows]
        table = Table(rows, table.separator)
    matrix, totals = _last_square(table, comments, hints), totals_among(table.rows[1:], [])
    if (matrix and not totals) or has_number(table.rows[0]):
        return matrix
    ignored = tuple(each for each in hints.columns if each[0] in table.rows[0].cells and each[1] == "ignore")
    sheet = Sheet(table, table.rows[0], replace(hints, columns=ignored))
    kept = [place for place in sheet.idle() if not is_total(sheet.headings[place])]
    rows = [Row(row.line, [*map(row.cell, kept)]) for row in table.rows if row.line not in totals]
    inner = _last_square(Table(rows, table.separator), comments, hints) if kept else None
    return replace(inner, skipped=tuple(sorted(totals))) if inner and inner.names else None


def _last_square(table: Table, comments: list[str], hints: Hints) -> Matrix | None:
    """The square that the last rows form, if they do, with every row above it a title, its size or its header."""
    rows = table.rows
    for start in range(min(len(rows) - 1, _MOST_TITLES)):
        matrix = _with_header(rows[start], rows[start + 1 :]) or _without_header(rows[start:])
        if matrix:
            size = len(matrix.values)
            titles = [row for row in rows[:start] if not all(map(is_number, row.cells))]
            for row in rows[:start]:
                if row not in titles and set(map(whole_number, row.cells)) != {size}:
                    if matrix.has_blank_diagonal and size > 3:
                        raise hints.bad_line(row, f"the matrix below has {size} rows and columns; correct this")
                    return None
            check_decimal_marks(rows[-size:], range(size + 1), table.separator)
            title = " ".join([*comments, *(cell for row in titles for cell in row.cells), matrix.title])
            is_bare = matrix.is_bare and (not start or (bool(titles) and not matrix.has_blank_diagonal))
            if start and size <= 3 and not matrix.names and not (matrix.has_blank_diagonal and matrix.is_symmetric):
                return None  # a short list of links under its header or its counts
            return replace(matrix, title=title, skipped=tuple(row.line for row in titles), is_bare=is_bare)
        if len(rows[start].cells) > 2 and all(map(_is_entry, rows[start].cells[1:])):
            break
    return None


def refuse_broken_matrix(table: Table, hints: Hints) -> None:
    """Headings that come again in a column are a matrix's names, whatever else is wrong with it."""
    for place, header in enumerate(table.rows[:_MOST_TITLES]):
        names, rows = {cell for cell in header.cells if not _is_entry(cell)}, table.rows[place + 1 :]
        for column in range(len(header.cells) if 2 < len(names) >= len(rows) / 2 else 0):
            beside = [row for row in rows if row.cell(column) in names and row.cells != header.cells]
            entries = sum(_is_entry(cell) for row in beside for cell in row.cells)
            if len({row.cell(column) for row in beside}) < max(3, len(names) / 2) or entries < 2 * len(beside):
                continue
            known = {header.cells[column], *(row.cell(column) for row in rows)}
            others, fault = {cell: "ignore" for cell in header.cells if cell not in known}, "this is a row of a matrix"
            for row in rows:
                if row.cell(column) not in names:
                    raise hints.bad_line(row, f"{fault}, but its name is not in the header; correct it")
                cells = (cell for at, cell in enumerate(row.cells) if at != column and header.cell(at) not in others)
                for odd in (cell for cell in cells if not _is_entry(cell)):
                    fix = hints.mending(odd, "12.5", "no link")
                    raise row.complaint(f'{fault}, but "{odd[:40]}" is no number; {fix}')
            raise header.complaint(
                "it names the nodes of a matrix, but that is not square with the same names in its first column; "
                "complete it" + f", or leave columns out with {hints.renaming(others)}" * (0 < len(others) < 9)
            )


def _with_header(header: Row, rows: list[Row]) -> Matrix | None:
    size = len(rows)
    if size < 2 or len(header.cells) not in (size, size + 1):
        return None
    corner, names, firsts = header.cells[:-size], header.cells[-size:], [row.cells[0] for row in rows]
    if len(set(names)) < size or not all(names):
        return None
    if corner and firsts[1:] == names[:-1] and firsts[0] not in names and not rows[1].cell(1):  # a pivoted triangle
        rows = [*(Row(line, [cells[0], "", *cells[1:]]) for line, cells in rows), Row(0, names[-1:])]
        return _with_header(Row(header.line, [*corner, firsts[0], *names]), rows)
    if set(firsts) == set(names) and (corner or not any(map(_is_entry, names)) or len(rows[0].cells) > size):
        square = _square([rows[firsts.index(name)].cells[1:] for name in names] if firsts != names else None, rows)
        if square and corner and _is_first_row(header, rows):
            return None
        if square and size <= 3 and all(map(is_number, names)) and not square.has_blank_diagonal:
            return None  # a list of links, with the numbers that pandas gives its rows and columns
        return square and replace(square, names=names, title=" ".join(corner), is_bare=False)
    square = None if corner else _square([row.cells for row in rows], rows)
    if square is None or not (square.has_blank_diagonal or (size > 3 and square.has_least_diagonal)):
        return None
    # Numbers above a square are its header only as pandas writes them.
    if any(map(_is_entry, names)) and (names != list(map(str, range(size))) or (size < 3 and not square.is_symmetric)):
        return None
    is_list_header = size <= 3 and not square.is_symmetric and bool({"source", "from", "src", "u"} & set(names))
    return None if is_list_header else replace(square, names=names, is_bare=False)


def _is_first_row(header: Row, rows: list[Row]) -> bool:
    """The first row of a symmetric matrix is also its first column, as names would be."""
    corner, *names = header.cells
    if not all(map(_is_entry, header.cells)) or (names[0] == "0" and not corner):
        return False
    is_like_diagonal = all(row.cell(place) == corner for place, row in enumerate(rows, 1))
    if is_like_diagonal and not is_number(corner) and names == [str(place + 1) for place in range(len(names))]:
        raise header.complaint("it can number the nodes, or be the first row; start it with a word, or else with 0")
    return is_like_diagonal or is_number(corner)


def _without_header(rows: list[Row]) -> Matrix | None:
    firsts = [row.cells[0] for row in rows]
    if rows[0].cells == ["", *map(str, range(len(rows) - 1))] and firsts == rows[0].cells:
        return None  # pandas' numbers
    if any(map(_is_entry, firsts)):
        return _square([row.cells for row in rows], rows)
    square = _square(None, rows) if len(set(firsts)) == len(rows) else None
    return square and replace(square, names=firsts, is_bare=False)


def _square(cells: list[list[str]] | None, rows: list[Row]) -> Matrix | None:
    """By default the rows without their first cells. A row may end early if that leaves a triangle, or the diagonal."""
    cells = [row.cells[1:] for row in rows] if cells is None else cells
    size, widths = len(cells), [len(row) for row in cells]
    is_full = all(width == size for width in widths[:-1]) and widths[-1] in (size - 1, size)
    is_lower = widths in (list(range(size)), list(range(1, size + 1))) and size > 2
    has_blanks = (
        max(widths) == size and size > 2 and all(not any(row[place : place + 1]) for place, row in enumerate(cells))
    )
    is_named = not _is_entry(rows[0].cells[0]) and max(widths) == size
    if not (is_full or is_lower or has_blanks or is_named):
        return None
    distinct = {cell for row in cells for cell in row}
    if not all(map(_is_entry, distinct)):
        return None
    value_of = {cell: _value(cell) for cell in distinct}
    timed = [not is_number(cell) and cell.lower() not in _TRUTH for cell, value in value_of.items() if value > 0]
    if any(timed) and not all(timed):
        return None
    values = np.full((size, size), np.nan)
    for place, row in enumerate(cells):
        values[place, : len(row)] = [value_of[cell] for cell in row]
    matrix = Matrix(values, in_seconds=any(timed), is_bare=is_full)
    return matrix if widths[-1] == size == min(widths) or matrix.has_blank_diagonal or is_named else None


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell.lower() in MISSING or cell.lower() in _TRUTH or seconds_in(cell) is not None


def _value(cell: str) -> float:
    if is_number(cell):
        return float(pointed(cell))
    seconds = seconds_in(cell)
    return _TRUTH.get(cell.lower(), math.nan) if seconds is None else seconds
