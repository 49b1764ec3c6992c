"""The step that all tables share: their header, an index column, the rows that the user picks, and rows of totals."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from emulator.errors import InputError
from emulator.formats.hints import TableHints, is_among
from emulator.formats.table import MISSING, Row, Table, check_decimal_marks, is_number, pointed, read_table, words
from emulator.formats.wording import listed, passed_over

RowTest = Callable[[Row], bool]
_MOST_TITLES = 1000
_INDEX = {"id", "index", "idx", "no", "nr", "number", "unnamed", "0"}
_TOTAL = re.compile(
    r"(?i)(?:grand |sub ?)?(?:totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median|min(?:imum)?|max(?:imum)?"
    r"|std(?: ?dev)?|count|summary|(?-i:All)):?"
)
_NUMBER_OR_TIME = re.compile(r"[-+\d.,:/ TZ]*\d[-+\d.,:/ TZ]*(?:[AP]M)?")
_LEAST_FOR_A_SUM = 5  # fewer values of a lone column add up to the next by chance


def has_number(row: Row) -> bool:
    return not row.is_comment and any(map(is_number, row.cells))


def is_index(heading: str) -> bool:
    return set(words(heading)) <= _INDEX


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def known_header(rows: Sequence[Row], hints: TableHints, is_known: RowTest, is_data: RowTest) -> Row | None:
    """The last row above the data with headings that the reader knows, or that the user names."""
    named, found = [name for name, _ in (*hints.columns, *hints.rows) if not name.isdigit()], None
    for row in rows[:_MOST_TITLES]:
        if found and is_data(row):
            break
        if is_known(row) or any(is_among(cell, named) for cell in row.cells):
            found = row
    return found


def find_header(table: Table, hints: TableHints, is_known: RowTest, is_data: RowTest = has_number) -> Row:
    """Failing a known one, the last row of words above the data. It has no cells if that is a title, or absent."""
    rows = [row for row in table.rows[:_MOST_TITLES] if not row.is_comment]
    start = next((place for place, row in enumerate(rows) if is_data(row)), 0)
    above = rows[start - 1] if start else Row(0, [])
    unknown = above if start and len(above.cells) >= len(rows[start].cells) - 1 > 0 else Row(above.line, [])
    return known_header(table.rows, hints, is_known, is_data) or unknown


class Sheet:
    """The rows under a header. `names` are the file's own headings, and `headings` those to read the columns by."""

    def __init__(self, table: Table, header: Row, hints: TableHints) -> None:
        self.hints, self.header, self._separator = hints, header, table.separator
        rows = [row for row in table.rows if not row.is_comment and row.cells != header.cells]
        self.titles = [row for row in rows if row.line <= header.line]
        self.rows = self.unpicked = rows = rows[len(self.titles) :]
        own = _headings(header, rows, table.separator) or [""] * max((len(row.cells) for row in rows), default=1)
        self.names = [each if 0 < len(each) <= 60 and own.count(each) == 1 else str(n) for n, each in enumerate(own, 1)]
        self._own, self._totals = own, list[int]()
        self.renamed = {self.place_of(name, "columns"): heading for name, heading in hints.columns}
        self._settled = {place for place, heading in self.renamed.items() if heading == "ignore"}
        for name, values in hints.rows:
            place = self.place_of(name, "rows")
            if not (picked := [row for row in self.rows if is_among(row.cell(place), values)]) and self.rows:
                held = listed(dict.fromkeys(self.cells(place)))
                raise InputError(
                    f"no row has {listed(values)} as its {name[:40]}, only {held}; correct {hints.prefix}rows"
                )
            self.rows, self._settled = picked, self._settled | {place}
        if header.cells and len(own) > 2 and is_index(own[0]) and all(map(str.isdigit, self.cells(0)[:1])):
            self._settled |= {0} - self.renamed.keys()
        self.headings = [self.renamed.get(place, each) for place, each in enumerate(own)]
        self.headings = ["" if each == "ignore" else each for each in self.headings]

    @classmethod
    def read(cls, text: str, hints: TableHints, is_known: RowTest, is_data: RowTest = has_number) -> "Sheet":
        table = without_pandas_numbers(read_table(hints.kept(text)))
        return cls(table, find_header(table, hints, is_known, is_data), hints)

    @property
    def holds(self) -> str:
        return f"its columns are {listed(self.names)}" if self.header.cells else "has no header"

    def place_of(self, name: str, key: str) -> int:
        """By its heading, or else by its number."""
        found = [place for place, each in enumerate(self._own) if each == name]
        found = found or [place for place, each in enumerate(self._own) if is_among(each, [name])]
        found = found or [place for place in range(len(self._own)) if name == str(place + 1)]
        if len(found) != 1:
            raise InputError(
                f'{self.holds}, and "{name[:40]}" names no one column; in {self.hints.prefix}{key} give its heading, '
                f"or its number from 1 to {len(self._own)}"
            )
        return found[0]

    def having(self, fits: Callable[[str], object]) -> list[int]:
        """The columns with such a heading. Those that the user has named go before all others."""
        found = [place for place, heading in enumerate(self.headings) if heading and fits(heading)]
        return [place for place in found if place in self.renamed] or found

    def cells(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.rows]

    def idle(self, used: Iterable[int | None] = ()) -> list[int]:
        """The columns of which neither the reader nor the user has said anything."""
        return sorted(set(range(len(self.names))) - self._settled - set(used))

    def with_numbers(self) -> list[int]:
        return [place for place in self.idle() if any(map(is_number, self.cells(place)))]

    def renaming(self, headings: dict[int, str]) -> str:
        return self.hints.renaming({self.names[place]: heading for place, heading in headings.items()})

    def ask_to_pick(self, place: int, values: list[str], noun: str, may_join: bool = True) -> None:
        name, joining = self.names[place], f", or take all rows as one with {self.renaming({place: 'ignore'})}"
        fix = f"pick one, as in {self.hints.picking(name, values[0])}{joining * may_join}"
        self.hints.ask(f"holds a {noun} for each {name} of {listed(values)}; {fix}")

    def keep_measurements(self, columns: Sequence[int], totals: set[int] | None = None) -> None:
        """Drops the lines of totals, and checks that the others have numbers in these columns that read in one way."""
        totals = totals_among(self.rows, columns) if totals is None else totals
        self.rows, self._totals = [row for row in self.rows if row.line not in totals], sorted(totals)
        for row in self.rows:
            if len(row.cells) > len(self.names):
                fault = f"{len(row.cells)} cells stand under {len(self.names)} headings; quote or remove some"
                raise self.hints.bad_line(row, fault)
        check_decimal_marks(self.rows, columns, self._separator)

    def drop_incomplete(self, columns: Sequence[int]) -> None:
        self.rows = [row for row in self.rows if not any(self.hints.is_missing(row.cell(each)) for each in columns)]

    def number(self, row: Row, place: int, suffix: str = "") -> float:
        if not is_number(cell := row.cell(place).removesuffix(suffix).strip()):
            fix = self.hints.mending(row.cell(place), "-12.5", "a row to leave out")
            raise row.complaint(f'its {self.names[place]} "{cell[:40]}" is no number; {fix}')
        return float(pointed(cell))

    def notes(self, used: Iterable[int | None]) -> list[str]:
        return [
            *passed_over("column", (self.names[place] for place in self.idle(used))),
            *passed_over("line", (row.line for row in self.titles)),
            *[f"the summary in line {listed(self._totals)} was passed over"] * bool(self._totals),
        ]


def _headings(header: Row, rows: list[Row], separator: str) -> list[str]:
    cells = [header.cell(0).lstrip("#% "), *header.cells[1:]] if header.is_comment else header.cells
    if separator == " ":  # RTT (ms) is one heading
        cells = re.split(r"\n(?![(\[])", "\n".join(cells).strip()) if cells else []
    is_from_r = separator != "," and all(len(row.cells) == len(cells) + 1 for row in rows)  # it names no row numbers
    has_numbers = [row.cells[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    return [""] * bool(cells and rows and is_from_r and has_numbers) + [each.replace("\n", " ") for each in cells]


def without_pandas_numbers(table: Table) -> Table:
    """Given no names, pandas numbers the columns and the rows."""
    rows = table.rows
    if len(rows) > 1 and len(rows[0].cells) > 2 and rows[0].cells == ["", *map(str, range(len(rows[0].cells) - 1))]:
        return Table([Row(row.line, row.cells[1:] or [""]) for row in rows[1:]], table.separator)
    return table


def totals_among(rows: Sequence[Row], columns: Sequence[int], has_names: bool = True) -> set[int]:
    """The lines of totals and means, in any language. Where rows may bear names, Max alone is one."""
    labels = {row.line: cell.lower() for row in rows for cell in row.cells if is_total(cell)}
    is_name = (has_names and set(labels.values()) in ({"max"}, {"min"})) or len(labels) == len(rows)
    kept = [row for row in rows if is_name or row.line not in labels]
    # Where every row starts with a number or a time, last rows that start with a word are of another kind.
    end = len(kept)
    while not has_names and 0 not in columns and end and _is_word(kept[end - 1].cells[0]):
        end -= 1
    if end >= len(kept) / 2 and all(_NUMBER_OR_TIME.fullmatch(row.cells[0]) for row in kept[:end]):
        kept = kept[:end]
    is_summed = len(kept) > 2 and bool(columns) and all(_sums_up(kept, column, len(columns)) for column in columns)
    return {row.line for row in rows} - {row.line for row in kept[: len(kept) - is_summed]}


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not re.search(r"\d", re.sub(r"^p\d\d$", "", cell))


def _sums_up(rows: list[Row], column: int, columns: int) -> bool:
    """Whether the last row holds the sum of those above, or their mean if it alone has no label."""
    last, values = rows[-1], [float(pointed(row.cell(column))) for row in rows if is_number(row.cell(column))]
    if len(values) < 2 or not is_number(last.cell(column)) or not values[-1]:
        return False
    total, is_unlabelled = math.fsum(values[:-1]), not last.cells[0] and all(row.cells[0] for row in rows[:-1])
    has_own_word = _is_word(last.cells[0]) and all(row.cells[0] != last.cells[0] for row in rows[:-1])
    stands_out = columns > 1 and len(values) > 3 and has_own_word and values[-1] > max(values[:-1])
    if is_unlabelled or stands_out or (len(values) > _LEAST_FOR_A_SUM and len(last.cells) == 1):
        is_mean = is_unlabelled and math.isclose(values[-1], total / (len(values) - 1), rel_tol=1e-2)
        return is_mean or math.isclose(values[-1], total, rel_tol=1e-6)
    return False
