"""Channels as text: a row a link, or a row a coefficient."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile

import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.formats.arrays.variables import ONLY, Array, Contents, Variable
from emulator.formats.hints import TableHints
from emulator.formats.quantities import SECONDS
from emulator.formats.sheet import Sheet
from emulator.formats.table import Row, is_number, pointed, words
from emulator.formats.wording import counted, listed

_INDEX_NAMES = {
    **dict.fromkeys(("rx", "receiver", "user", "ue", "i"), "rx"),
    **dict.fromkeys(("tx", "transmitter", "bs", "cell", "j"), "tx"),
    **dict.fromkeys(("antenna", "ant", "element", "n"), "antenna"),
    **dict.fromkeys(("time", "t", "step", "snapshot"), "time"),
}
_PARTS = {"re": 1, "real": 1, "mag": 1, "magnitude": 1, "abs": 1, "im": 1j, "imag": 1j, "imaginary": 1j}
_PARTS |= {"deg": -math.pi / 180, "rad": -1}  # a negative factor marks a phase
_VALUE_NAMES = {"h", "value", "channel", "coefficient", "coeff", "coef", "antenna", "ant", "a", "c", "part", "phase"}
_PAIRINGS = ([1], [1, 1j], [1j, 1], [1, _PARTS["deg"]], [1, _PARTS["rad"]])


@dataclass
class _Layout:
    indices: dict[str, int] = field(default_factory=dict)  # the column of each axis
    values: list[list[tuple[int, complex]]] = field(default_factory=list)  # for each coefficient: column, factor


def read_channel_csv(text: str, hints: TableHints | None = None) -> Contents:
    """rx x tx x antenna where rows have indices, from 0 or 1, and a link without a row is absent. Else the matrix."""
    sheet = Sheet.read(
        text, hints or TableHints(), _is_header, lambda row: all(map(_is_number, filter(None, row.cells)))
    )
    is_named = bool(sheet.renamed) or _is_header(sheet.header)
    if not any(_is_number(cell) for row in sheet.rows for cell in row.cells):
        raise InputError("has no rows of numbers; expected .mat, .npy, .npz, or CSV with a header such as rx,tx,h0,h1")
    for row in [*sheet.titles, *[sheet.header] * (not is_named)]:
        if len(row.cells) > 1 and 2 * sum(map(_is_number, row.cells)) >= len(sheet.names):
            raise sheet.hints.bad_line(row, "it is neither a title nor a whole row of numbers; correct it")
    layout = _named_layout(sheet) if is_named else _bare_layout(sheet)
    columns = [column for parts in layout.values for column, _ in parts]
    sheet.keep_measurements(columns)
    values = np.array([[_coefficient(sheet, row, parts) for parts in layout.values] for row in sheet.rows])
    values = values if values.imag.any() or len(columns) > len(layout.values) else values.real
    notes = sheet.notes([*columns, *layout.indices.values()])
    if not layout.indices:
        return Contents({ONLY: replace(Variable.holding(values), lists_links=True)}, tuple(notes))
    channels, absent = _placed(sheet, layout.indices, values)
    notes += [f"with no header, the whole numbers in front were taken as {listed(layout.indices)}"] * (not is_named)
    notes += [f"{counted(absent, 'link')} without a row counted as absent"] * bool(absent)
    axes = ("time", "rx", "tx", "antenna") * ("time" in layout.indices)
    return Contents({ONLY: Variable.holding(channels if axes else channels[0])}, tuple(notes), axes=axes)


def _complex(cell: str) -> complex:
    return complex(re.sub(r"(?<![a-z])i(?![a-z])", "j", pointed(cell).lower().replace(" ", "").replace("+-", "-")))


def _is_number(cell: str) -> bool:
    try:
        _complex(cell)
    except ValueError:
        return False
    return any(map(str.isdigit, cell))


def _coefficient(sheet: Sheet, row: Row, parts: list[tuple[int, complex]]) -> complex:
    values = [_value(sheet, row, column) * factor for column, factor in parts]
    return values[0] * complex(np.exp(-1j * values[1].real)) if parts[-1][1].real < 0 else sum(values)


def _value(sheet: Sheet, row: Row, column: int) -> complex:
    if sheet.hints.is_missing(cell := row.cell(column)):
        return 0j
    with suppress(ValueError):
        if not re.fullmatch(r"\([\d.,]+\)", cell):  # which may be a spreadsheet's negative number
            return _complex(cell)
    if not any(map(_is_number, row.cells)):
        raise sheet.hints.bad_line(row, "it holds no number; correct it")
    raise row.complaint(f'"{cell[:40]}" is not a number; {sheet.hints.mending(cell, "0.5-1.2i", "0")}')


def _axis_of(heading: str) -> str | None:
    parts = [word for word in words(heading) if word not in ("index", "idx", "id", "no", *SECONDS)]
    return _INDEX_NAMES.get(parts[-1]) if len(parts) == 1 or parts == ["tx", "antenna"] else None


def _is_header(row: Row) -> bool:
    """Without tx, as in user,antenna,re,im, there is one Tx."""
    axes = list(map(_axis_of, row.cells))
    return {"rx", "tx"} <= set(axes) or (len(axes) > 1 and axes.count("rx") == 1)


def _named_layout(sheet: Sheet) -> _Layout:
    layout, unknown = _Layout(), []
    groups: dict[tuple[int, ...], list[tuple[int, complex]]] = {}
    for column, heading in enumerate(sheet.headings):
        axis, parts = _axis_of(heading), words(heading)
        if axis and axis not in layout.indices and (axis != "time" or len(set(sheet.cells(column))) > 1):
            layout.indices[axis] = column
        elif parts and all(word in _PARTS or word in _VALUE_NAMES or word.isdigit() for word in parts):
            factor = next((_PARTS[word] for word in parts if word in _PARTS), 1)
            groups.setdefault(tuple(int(word) for word in parts if word.isdigit()), []).append((column, factor))
        elif column in sheet.idle() and any(map(_is_number, sheet.cells(column))):
            unknown.append(column)
    for column in unknown[: bool(groups)]:
        name, ignoring = sheet.names[column], sheet.renaming({column: "ignore"})
        fix = f"pick rows by it, as in {sheet.hints.picking(name, sheet.rows[0].cell(column))}, or set {ignoring}"
        raise InputError(f'the column "{name}" is not understood; {fix}')
    numbers = sorted(number[0] for number in groups if len(number) == 1)
    for before, after in pairwise(numbers):
        if after != before + 1:
            raise sheet.header.complaint(f"no column is numbered {before + 1}; number the antennas without a gap")
    layout.values = [groups[number] for number in sorted(groups)]
    paired = all([factor for _, factor in parts] in _PAIRINGS for parts in layout.values)
    parts_named = any(word in _PARTS for heading in sheet.headings for word in words(heading))
    if (
        not paired
        or (parts_named and any(len(parts) == 1 for parts in layout.values))
        or len(set(map(len, layout.values))) != 1
        or ("antenna" in layout.indices and len(groups) > 1)
    ):
        raise _unnamed(sheet, "each coefficient needs one complex column, or a real and an imaginary one")
    return layout


def _whole_columns(sheet: Sheet, places: list[int]) -> list[int]:
    return list(takewhile(lambda place: all(map(str.isdigit, sheet.cells(place))), places))


def _has_complex(sheet: Sheet) -> bool:
    return any(_is_number(cell) and not is_number(cell) for row in sheet.rows for cell in row.cells)


def _unnamed(sheet: Sheet, fault: str) -> InputError:
    places = [place for place in sheet.idle() if any(map(_is_number, sheet.cells(place)))]
    is_polar = bool(sheet.having(lambda each: {"phase", "angle", "arg"} & set(words(each))))
    kinds = ["h"] if _has_complex(sheet) else ["mag", "phase_deg"] if is_polar else ["re", "im"]
    example = dict(zip(_whole_columns(sheet, places[: -len(kinds)]), ("rx", "tx", "antenna"), strict=False))
    example |= {
        place: f"{kinds[n % len(kinds)]}{n // len(kinds)}" for n, place in enumerate(places[len(example) :][:32])
    }
    return InputError(f"{sheet.holds}, and {fault}; name the columns, as in {sheet.renaming(example)}")


def _bare_layout(sheet: Sheet) -> _Layout:
    """Without a header, whole numbers in front of complex ones are rx, tx and perhaps antenna."""
    places = sheet.idle()
    whole = _whole_columns(sheet, places)
    if not _has_complex(sheet):
        raise _unnamed(sheet, "only real numbers, so indices and imaginary parts cannot be told")
    if len(whole) not in (0, 2) and (len(whole), len(places)) != (3, 4):
        raise _unnamed(sheet, f"{counted(len(whole), 'column')} of whole numbers")
    return _Layout(dict(zip(("rx", "tx", "antenna"), whole, strict=False)), [[(at, 1)] for at in places[len(whole) :]])


def _indices(sheet: Sheet, axis: str, column: int | None) -> list[int]:
    """From 0. Without a column there is one entry, and of times only the order counts."""
    if column is None:
        return [0] * len(sheet.rows)
    numbers = [sheet.number(row, column) for row in sheet.rows]
    if axis == "time":
        return list(np.unique(numbers, return_inverse=True)[1])
    for row, number in zip(sheet.rows, numbers, strict=True):
        if not 0 <= number <= limits.PAIRS or number % 1:
            raise row.complaint(f'"{number:g}" is no index; use whole numbers up to the limit of {limits.PAIRS}')
    if (first := min(numbers)) > 1 and not sheet.hints.rows:
        raise InputError(f"its {axis} indices start at {first:g}; count from 0 or from 1")
    return [int(number - first) for number in numbers]


def _placed(sheet: Sheet, columns: dict[str, int], values: Array) -> tuple[Array, int]:
    """Time x rx x tx x antenna, with the number of links that have no row."""
    indices = np.array([_indices(sheet, axis, columns.get(axis)) for axis in ("time", "rx", "tx", "antenna")]).T
    lengths = (indices.max(axis=0) + 1).tolist()
    if math.prod(lengths) * values.shape[1] > limits.COEFFICIENTS:
        raise InputError(f"is past the limit of {limits.COEFFICIENTS} coefficients; use fewer pairs or antennas")
    filled = np.zeros(lengths, dtype=bool)
    for row, place in zip(sheet.rows, map(tuple, indices.tolist()), strict=True):
        if filled[place]:
            raise sheet.hints.bad_line(row, f"these {', '.join(columns)} came before; keep one row for each")
        filled[place] = True
    has_row = filled.any(axis=3)
    for row in np.flatnonzero(~filled[tuple(indices.T[:3])].all(axis=1))[:1]:
        raise sheet.rows[row].complaint(f"this link lacks some of the {lengths[3]} antennas; add their rows")
    channels = np.zeros((*lengths, values.shape[1]), dtype=values.dtype)
    channels[tuple(indices.T)] = values
    return channels.reshape(*lengths[:3], -1), int((~has_row).sum())
