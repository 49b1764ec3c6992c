"""Rows of cells from text with any common separator, as spreadsheets and scripts write it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from emulator import limits
from emulator.errors import InputError
from emulator.formats.text import check_lines

_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": None, "\u03bc": "u"})
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_UNIT = re.compile(
    r"(?i)[kmgunp]?(s|sec|m|w|v|a|hz|ohms?|\u03a9|b|bytes?|bit/s|b[p/]s)|db[mwi]?|%|\u00b0.?|deg(rees)?|ft|mi"
)
_SAMPLED_LINES = 50
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "infinity", "-", "--", "\u2014", "*", "-1", "-1.0"}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's #DIV/0! or #N/A is not."""
        return self.cell(0).startswith(("#", "%")) and not re.fullmatch(r"#[A-Z/0]+[!?]?", self.cells[0])

    def complaint(self, text: str) -> InputError:
        return InputError(f"line {self.line}: {text}")


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # without empty ones
    separator: str


def read_table(text: str, separator: str | None = None) -> Table:
    """Cells are trimmed, and a row ends at its last filled cell."""
    check_lines(text)
    text = plain(text)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = separator or (declared[1] if declared and declared[1] in ",;\t|" else _separator(text))
    if separator == " ":
        # MATLAB shows complex numbers as 1.5 - 2i.
        text = re.sub(r"(?<=\d) ([-+]) (?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)", r"\1", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS:
                raise InputError(
                    f"line {reader.line_num}: is past the limit of {limits.COLUMNS} columns; add line ends"
                )
            cells = [cell.strip().removeprefix("'") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith("--") and re.fullmatch("-{3,}", "".join(cells))):  # an underline
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; check its quotes and separators") from None
    return Table(_with_units_joined(rows), separator)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def _with_units_joined(rows: list[Row]) -> list[Row]:
    """A row of units, between headings and numbers, becomes a part of those headings."""
    for place, (above, row, below) in enumerate(zip(rows[:_SAMPLED_LINES], rows[1:], rows[2:], strict=False)):
        units = [cell.strip("[]()-") for cell in row.cells]
        if (
            len(units) <= len(above.cells)
            and all(_UNIT.fullmatch(unit) for unit in units if unit)
            and any(unit and is_number(below.cell(column)) for column, unit in enumerate(units))
            and not any(map(is_number, above.cells))
        ):
            cells = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(above.cells, units)]
            return [*rows[:place], Row(above.line, cells), *rows[place + 2 :]]
    return rows


def _separator(text: str) -> str:
    """The first that most of the last lines hold: titles come first, and commas may be decimal ones."""
    lines = [line for line in text[-100_000:].split("\n") if line.strip() and line[0] not in "#%"][-_SAMPLED_LINES:]
    bare = [re.sub(r'"[^"]*"', "_", line).strip() for line in lines]
    for separator in ";\t|,":
        holding = [line for line in bare if separator in line]
        # In `0 1 2,5` the comma is a decimal one.
        if separator == "," and all(re.search(r"(^| )\d+ +-?\d", line) for line in holding):
            break
        if 2 * len(holding) > len(bare):
            return separator
    return " "


def pointed(cell: str) -> str:
    """With a decimal comma as a point."""
    return cell if "." in cell else cell.replace(",", ".")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(pointed(cell)))


def whole_number(cell: str) -> int | None:
    """Also as numpy.savetxt writes one: 3.000000e+00."""
    if cell.isascii() and cell.isdigit():
        return int(cell) if len(cell) <= 18 else None
    number = float(pointed(cell)) if is_number(cell) else -1.0
    return int(number) if 0 <= number < 1e15 and number.is_integer() else None


def check_decimal_marks(rows: Sequence[Row], columns: Iterable[int], separator: str) -> None:
    """Refuses numbers in these columns whose comma or point could group thousands."""
    places = list(columns)
    if not any("," in cell for row in rows for cell in row.cells):
        return
    numbers = [(row, cell) for row in rows for place in places if is_number(cell := row.cell(place))]
    with_comma = [(row, cell) for row, cell in numbers if "," in cell]
    grouped = [(row, cell) for row, cell in with_comma if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell)]
    with_point = [(row, cell) for row, cell in numbers if "." in cell]
    if len(grouped) < len(with_comma):
        doubtful = [(row, cell) for row, cell in with_point if re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", cell)]
    else:
        is_european = separator == ";" or (separator != "," and len(grouped) == len(numbers))
        doubtful = grouped if with_point or not is_european else []
    for row, cell in doubtful[:1]:
        raise row.complaint(f"{cell} may have a thousands separator; write decimals with a point, and no separator")


def words(heading: str) -> list[str]:
    """ "Delay (ms)", "delay_ms" and "delayMs" all give delay, ms. Accents are dropped, and micro is u."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading[:200])).replace("\u03bc", "_u")
    return re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())
