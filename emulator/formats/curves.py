"""A harvester's measured curve from a table: input power against output power or efficiency."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.formats.table import Row, check_decimal_marks, is_number, pointed, read_table, words
from emulator.formats.wording import counted, listed, passed_over

Powers = NDArray[np.float64]
_Meaning = Literal["input", "output", "efficiency"]

_TO_MW: dict[str, Callable[[Powers], Powers]] = {
    "dbm": lambda level: 10 ** (level / 10),
    "dbw": lambda level: 10 ** (level / 10 + 3),
    "w": lambda power: 1e3 * power,
    "mw": lambda power: power,
    "uw": lambda power: 1e-3 * power,
    "nw": lambda power: 1e-6 * power,
}
_SPELLINGS = {"watt": "w", "milliwatt": "mw", "microwatt": "uw", "nanowatt": "nw", "dbmw": "dbm"}
_UNIT = re.compile(rf"(?<![a-z])({'|'.join([*_SPELLINGS, *_TO_MW])})(?:(?<=watt)s)?(?![a-z])")
_NAMES: dict[_Meaning, set[str]] = {  # the first that fits counts: "RF-DC efficiency" has words of all three
    "efficiency": {"efficiency", "eff", "pce", "eta", "effizienz", "wirkungsgrad", "rendement"},
    "output": {"out", "output", "pout", "dc", "pdc", "harvested", "harvest", "rectified"},
    "input": {"in", "input", "pin", "rf", "prf", "incident", "received"},
}
_HEADER = "give it a header such as input_dBm,output_uW or input_mW,efficiency_%"
_LARGEST_LEVEL = 200.0


@dataclass(frozen=True, eq=False)
class Curve:
    inputs: Powers  # in mW, rising
    outputs: Powers  # in mW, never falling
    columns: tuple[str, str]
    notes: tuple[str, ...]


def read_curve(text: str, column: str | None = None) -> Curve:
    """`column` is the heading of the output or the efficiency, where there are several."""
    table = read_table(text)
    header = next((row for row in table.rows[:50] if _is_header(row)), None)
    if header is None:
        raise InputError(f"has no header that names the input power and its unit; {_HEADER}")
    places = _columns(header, column)
    rows = [row for row in table.rows if row.line > header.line and not row.is_comment and row.cells != header.cells]
    if len(rows) < 2:
        raise InputError(f"has {counted(len(rows), 'row')} of numbers; a curve needs at least two")
    check_decimal_marks(rows, places, table.separator)
    first, second = (header.cells[place] for place in places)
    inputs, values = _powers(rows, header, places[0]), places[1]
    outputs = (
        inputs * _shares(rows, header, values) if _meaning(second) == "efficiency" else _powers(rows, header, values)
    )
    for place in np.flatnonzero(outputs > inputs * (1 + 1e-9))[:1]:
        raise rows[place].complaint(
            f"{outputs[place]:.3g} mW out of {inputs[place]:.3g} mW is above 100%; check the units in the header"
        )
    order = np.argsort(inputs, kind="stable")
    for place in order[1:][np.diff(inputs[order]) == 0][:1]:
        raise rows[place].complaint(
            "its input power stands on an earlier line too; keep one curve, with each input once"
        )
    inputs, outputs = inputs[order], outputs[order]
    # A design may get any power above its worst case, so only the least output from there on can be promised.
    floor = np.minimum.accumulate(outputs[::-1])[::-1]
    if not floor[-1]:
        raise rows[order[-1]].complaint("the output at the largest input is zero; end the curve before it falls")
    notes = (
        *passed_over("line", (row.line for row in table.rows if row.line < header.line and not row.is_comment)),
        *passed_over("column", (cell or place + 1 for place, cell in enumerate(header.cells) if place not in places)),
        *["the output falls in places, so each point was lowered to the least output after it"]
        * bool(np.any(floor < outputs)),
    )
    return Curve(inputs, floor, (first, second), notes)


def _meaning(heading: str) -> _Meaning | None:
    # In "power in dBm" the word is no name.
    found = set(words(re.sub(r"(?i)(?<=\w) in (?=\w+$|%)", " ", heading[:200])))
    if "\u03b7" in heading:
        return "efficiency"
    return next((meaning for meaning, names in _NAMES.items() if found & names), None)


def _unit(heading: str) -> str | None:
    """A density, such as mW/cm2, is no power."""
    text = heading[:200].replace("\u03bc", "u").lower()
    text = re.sub(r"(?<![a-z])([mun]|milli|micro|nano)[ _-]+(?=w(atts?)?(?![a-z]))", r"\1", text)  # "m W" is no watt
    found = _UNIT.search(text)
    is_density = found and re.match(r" ?/ ?c?m", text[found.end() :])
    return _SPELLINGS.get(found[1], found[1]) if found and not is_density else None


def _is_header(row: Row) -> bool:
    return len(row.cells) > 1 and any(_meaning(cell) == "input" and _unit(cell) for cell in row.cells)


def _columns(header: Row, column: str | None) -> tuple[int, int]:
    def having(meaning: _Meaning) -> list[int]:
        return [
            place
            for place, cell in enumerate(header.cells)
            if _meaning(cell) == meaning and (meaning == "efficiency" or _unit(cell))
        ]

    inputs, outputs, shares = having("input"), having("output"), having("efficiency")
    if len(inputs) > 1 and len({_unit(header.cells[place]) for place in inputs}) < len(inputs):
        raise header.complaint(f"{listed(header.cells[place] for place in inputs)} are all inputs; keep one")
    offered = listed(f'"{header.cells[place]}"' for place in outputs + shares)
    if not offered:
        raise header.complaint(f"no column is an output power with its unit, or an efficiency; {_HEADER}")
    if column is not None:
        chosen = [place for place in outputs + shares if words(header.cells[place]) == words(column)]
    else:
        chosen = outputs if outputs and len(shares) <= 1 else outputs + shares
    if len(chosen) != 1:
        raise header.complaint(f"the curves here are {offered}; name one of them in system.harvester.column")
    return inputs[0], chosen[0]


def _numbers(rows: list[Row], header: Row, place: int, suffix: str = "") -> Powers:
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise row.complaint(
                f"{len(row.cells)} cells stand under {len(header.cells)} headings; quote or remove some"
            )
        if not is_number(row.cell(place).removesuffix(suffix).strip()):
            raise row.complaint(
                f'its {header.cells[place][:40]} "{row.cell(place)[:40]}" is no number; write it like -12.5, or '
                "remove the line"
            )
    return np.array([float(pointed(row.cell(place).removesuffix(suffix))) for row in rows])


def _powers(rows: list[Row], header: Row, place: int) -> Powers:
    heading, numbers = header.cells[place], _numbers(rows, header, place)
    unit = _unit(heading) or ""
    is_valid = np.abs(numbers) <= _LARGEST_LEVEL if unit.startswith("db") else (numbers >= 0) & (numbers <= 1e15)
    for row in np.flatnonzero(~is_valid)[:1]:
        raise rows[row].complaint(f"{numbers[row]:g} is no power for {heading[:40]}; correct it, or the unit")
    return _TO_MW[unit](numbers)


def _shares(rows: list[Row], header: Row, place: int) -> Powers:
    heading, numbers = header.cells[place], _numbers(rows, header, place, "%")
    marked = [row.cell(place).endswith("%") for row in rows]
    in_percent = "%" in heading or bool({"percent", "pct"} & set(words(heading))) or all(marked)
    if not in_percent and (numbers.max() > 1 or any(marked)):
        raise header.complaint(f"{heading[:40]} is not a fraction from 0 to 1; if it is in percent, add % to it")
    if in_percent and numbers.max() <= 1 and not all(marked):
        raise header.complaint(f"{heading[:40]} never passes 1%; if these are fractions, take the percent out of it")
    for row in np.flatnonzero(numbers < 0)[:1]:
        raise rows[row].complaint(f"its {heading[:40]} is negative; write 0")
    return np.minimum(numbers, 1e15) / (100 if in_percent else 1)
