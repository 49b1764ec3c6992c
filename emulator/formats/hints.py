"""What a user can say about any table, and the advice that tells how. Each piece of advice is a line of TOML."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from emulator.errors import InputError
from emulator.formats.table import Row, is_number, plain, pointed

_LARGEST_INTEGERS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_OTHER_SPELLINGS = {
    r"[-+]?\d{1,3}([,.' ]\d{3})+([,.]\d+)?": "with no thousands separator",
    r"\([\d.,]+\)|[\d.,]+-": "with the sign of a negative number in front",
    r"[-+]?[\d.,]+ ?[A-Za-z%]{1,4}": "with its unit in the heading",
}


@dataclass(frozen=True, kw_only=True)
class TableHints:
    prefix: str = ""  # of these names, as the user writes them
    columns: tuple[tuple[str, str], ...] = ()  # a column's heading or number from 1, and the heading to read it as
    rows: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a column, and the values of the rows to keep
    missing: tuple[str, ...] | None = None  # the cells that mean "none"
    skip: tuple[int, ...] = ()  # lines from 1, or from the end if negative
    asks: bool = True  # a stored copy is read as it was when it ran, with no question

    def advice(self, name: str, value: object) -> str:
        return f"{self.prefix}{name} = {_toml(value)}"

    def renaming(self, headings: Mapping[str, str]) -> str:
        return self.advice("columns", dict(self.columns) | dict(headings))

    def picking(self, column: str, cell: str) -> str:
        picked = {name: _as_value(*cells) for name, cells in self.rows}
        return self.advice("rows", picked | {column: _as_value(cell)})

    def as_missing(self, cell: str) -> str:
        return self.advice("missing", _as_value(*self.missing or (), cell))

    def mending(self, cell: str, example: str, meaning: str) -> str:
        """For a cell that is no number. One that is only spelt in another way must not be taken for "none"."""
        for spelling, fix in _OTHER_SPELLINGS.items():
            if re.fullmatch(spelling, cell):
                return f"write it like {example}, {fix}"
        return f"write it like {example}, or if it means {meaning}, set {self.as_missing(cell)}"

    def bad_line(self, row: Row, fault: str) -> InputError:
        return row.complaint(f"{fault}, or leave the line out with {self.advice('skip', [*self.skip, row.line])}")

    def ask(self, question: str) -> None:
        if self.asks:
            raise InputError(question)

    def refuse(self, form: str, *names: str) -> None:
        for name in (each for each in names if getattr(self, each)):
            raise InputError(f"is {form}, to which {self.prefix}{name} does not apply; remove that key")

    def kept(self, text: str) -> str:
        """The lines to skip stay as empty ones, so that complaints count as the user's editor does."""
        lines = text.rstrip("\n").split("\n") if self.skip else [text]
        for line in self.skip:
            if abs(line) > len(lines):
                raise InputError(f"has only {len(lines)} lines; correct {self.prefix}skip")
            lines[line - (line > 0)] = ""
        return "\n".join(lines)

    def is_missing(self, cell: str) -> bool:
        return is_among(cell, self.missing or ())

    def ask_about_none(self, cells: Iterable[str], seconds: float, meaning: str, zero_too: bool = False) -> None:
        """About a delay that stands far apart from the others. `seconds` is their unit."""
        numbers = [float(pointed(cell)) for cell in cells if is_number(cell)] if self.missing is None else []
        sizes = sorted({number for number in numbers if number > 0})
        second, top = sizes[-2:] if len(sizes) > 1 else (1.0, 0.0)
        is_code = bool(re.fullmatch(r"9{3,}(\.9+)?", f"{top:.15g}")) or top in _LARGEST_INTEGERS
        is_cut_off = top * seconds >= 1 and (numbers.count(top) > 1 or top == float(f"{top:.0e}"))
        is_huge = (is_code and top >= 5 * second) or (is_cut_off and top >= 20 * second)
        if is_huge or (zero_too and sizes and 0 in numbers and sizes[0] * seconds >= 2e-3):
            odd = f"{top * is_huge:.15g}"
            self.ask(
                f"the delay {odd} is unlike all others; if it means {meaning}, set {self.as_missing(odd)}, and if it "
                f"is a true delay, {self.advice('missing', [])}"
            )


def is_among(cell: str, values: Iterable[str]) -> bool:
    """As text in any case, or as a number."""
    return any(
        plain(each).strip().casefold() == cell.casefold()
        or (is_number(each) and is_number(cell) and float(pointed(each)) == float(pointed(cell)))
        for each in values
    )


def _as_value(*cells: str) -> object:
    values = [json.loads(cell) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", cell) else cell[:200] for cell in cells]
    return values[0] if len(values) == 1 else values


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
