"""A harvester's measured curve from a table: input power against output power or efficiency."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.formats.hints import TableHints
from emulator.formats.sheet import Sheet
from emulator.formats.table import words
from emulator.formats.wording import counted, listed

Powers = NDArray[np.float64]
_Meaning = Literal["input", "output", "efficiency"]

_TO_MW: dict[str, Callable[[Powers], Powers]] = {
    "dbm": lambda level: 10 ** (level / 10),
    "dbw": lambda level: 10 ** (level / 10 + 3),
    "w": lambda power: 1e3 * power,
    "mw": lambda power: power,
    "uw": lambda power: 1e-3 * power,
    "nw": lambda power: 1e-6 * power,
    "pw": lambda power: 1e-9 * power,
}
_SPELLINGS = {"watt": "w", "milliwatt": "mw", "microwatt": "uw", "nanowatt": "nw", "dbmw": "dbm"}
_UNIT = re.compile(rf"(?<![a-z])({'|'.join([*_SPELLINGS, *_TO_MW])})(?:(?<=watt)s)?(?![a-z])")
_NAMES: dict[_Meaning, set[str]] = {  # the first that fits counts: "RF-DC efficiency" has words of all three
    "efficiency": {"efficiency", "eff", "pce", "eta", "effizienz", "wirkungsgrad", "rendement"},
    "output": {"out", "output", "pout", "dc", "pdc", "harvested", "harvest", "rectified"},
    "input": {"in", "input", "pin", "rf", "prf", "incident", "received"},
}
_TEST_BENCH = {"level_dbm": "input_dBm", "pwr_pw": "output_pW"}  # a generator's level, and what a meter reads
_LARGEST_LEVEL = 200.0


@dataclass(frozen=True, eq=False)
class Curve:
    inputs: Powers  # in mW, rising
    outputs: Powers  # in mW, never falling
    columns: tuple[str, str]
    notes: tuple[str, ...]


def read_curve(text: str, column: str | None = None, hints: TableHints | None = None) -> Curve:
    """`column` is the heading of the output or the efficiency, where there are several."""
    sheet = Sheet.read(text, hints or TableHints(), lambda row: len(row.cells) > 1 and any(map(_is_input, row.cells)))
    if not sheet.having(_is_input):
        sheet.headings = [_TEST_BENCH.get(each, each) for each in sheet.headings]
    first, second = places = _columns(sheet, column)
    sheet.keep_measurements(places)
    # In dB, -1 and 0 are ordinary inputs.
    is_level = str(_unit(sheet.headings[first])).startswith("db") and any(map(sheet.hints.is_missing, ("-1", "0")))
    sheet.drop_incomplete(places[is_level:])
    rows, bad_line = sheet.rows, sheet.hints.bad_line
    if len(rows) < 2:
        raise InputError(f"has {counted(len(rows), 'row')} of numbers; a curve needs at least two")
    inputs, is_share = _powers(sheet, first), _meaning(sheet.headings[second]) == "efficiency"
    _ask_for_one_curve(sheet, inputs, places)
    outputs = inputs * _shares(sheet, second) if is_share else _powers(sheet, second)
    for place in np.flatnonzero(outputs > inputs * (1 + 1e-9))[:1]:
        raise bad_line(
            rows[place], f"{outputs[place]:.3g} mW out of {inputs[place]:.3g} mW is above 100%; check the units"
        )
    order = np.argsort(inputs, kind="stable")
    for place in order[1:][np.diff(inputs[order]) == 0][:1]:
        raise bad_line(rows[place], "its input power stands on an earlier line too; give each input once")
    inputs, outputs = inputs[order], outputs[order]
    # A design may get any power above its worst case, so only the least output from there on can be promised.
    floor = np.minimum.accumulate(outputs[::-1])[::-1]
    if not floor[-1]:
        raise bad_line(rows[order[-1]], "the output at the largest input is zero; end the curve before it falls")
    lowered = ["the output falls in places, so each point was lowered to the least output after it"]
    notes = (*sheet.notes(places), *lowered * bool(np.any(floor < outputs)))
    return Curve(inputs, floor, (sheet.names[first], sheet.names[second]), notes)


def _ask_for_one_curve(sheet: Sheet, inputs: Powers, used: tuple[int, int]) -> None:
    """A column splits the table if its few values each go with a range of inputs, and those overlap."""
    for place in sheet.idle(used):
        groups: dict[str, list[float]] = {}
        for cell, power in zip(sheet.cells(place), inputs.tolist(), strict=True):
            groups.setdefault(cell, []).append(power)
        spans = sorted((min(powers), max(powers)) for powers in groups.values())
        if 2 * len(groups) <= len(inputs) and any(a[1] >= b[0] < b[1] for a, b in pairwise(spans)):
            sheet.ask_to_pick(place, list(groups), "curve", may_join=len(set(inputs)) == len(inputs))


def _meaning(heading: str) -> _Meaning | None:
    # In "power in dBm" the word is no name.
    found = set(words(re.sub(r"(?i)(?<=\w) in (?=\w+$|%)", " ", heading[:200])))
    if found & {"std", "stdev", "sd", "sigma", "err", "error", "uncertainty"}:
        return None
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


def _is_input(heading: str) -> bool:
    return _meaning(heading) == "input" and _unit(heading) is not None


def _columns(sheet: Sheet, column: str | None) -> tuple[int, int]:
    inputs, names = sheet.having(_is_input), sheet.names
    curves = sheet.having(lambda each: _meaning(each) == "efficiency" or (_meaning(each) == "output" and _unit(each)))
    if not (inputs and curves):
        raise _unnamed(sheet, inputs, curves)
    if len({_unit(sheet.headings[place]) for place in inputs}) < len(inputs):
        naming = sheet.renaming({inputs[0]: f"input_{_unit(sheet.headings[inputs[0]])}"})
        raise InputError(f"{listed(names[place] for place in inputs)} are all inputs; name one, as in {naming}")
    outputs = [place for place in curves if _meaning(sheet.headings[place]) == "output"]
    if column is not None:
        chosen = [place for place in curves if words(names[place]) == words(column)]
    else:
        chosen = outputs if outputs and len(curves) - len(outputs) <= 1 else curves
    if len(chosen) != 1:
        offered, example = listed(names[place] for place in curves), json.dumps(names[curves[0]], ensure_ascii=False)
        raise InputError(f"the curves here are {offered}; name one, as in system.harvester.column = {example}")
    return inputs[0], chosen[0]


def _unnamed(sheet: Sheet, inputs: list[int], curves: list[int]) -> InputError:
    """The example takes the likeliest columns, by their names and then by their units."""
    free = sorted(sheet.with_numbers(), key=lambda place: not _unit(sheet.headings[place]))
    free, example = [place for place in free if place not in (*inputs, *curves)], {}
    for meaning in ["input"] * (not inputs) + ["output"] * (not curves):
        if not free:
            return InputError(f"{sheet.holds}; a curve needs two columns of numbers, such as input_dBm,output_uW")
        place = next((each for each in free if _meaning(sheet.headings[each]) == meaning), free[0])
        is_level = any(cell.startswith("-") for cell in sheet.cells(place))
        example[place] = f"{meaning}_{_unit(sheet.headings[place]) or ('dBm' if is_level else 'mW')}"
        free.remove(place)
    fix = f'name the columns with their true units, as in {sheet.renaming(example)}; the output can be "efficiency_%"'
    return InputError(
        f"{sheet.holds}, and no column is an {'output' if inputs else 'input'} power with its unit; {fix}"
    )


def _powers(sheet: Sheet, place: int) -> Powers:
    numbers, unit = np.array([sheet.number(row, place) for row in sheet.rows]), _unit(sheet.headings[place]) or ""
    is_valid = np.abs(numbers) <= _LARGEST_LEVEL if unit.startswith("db") else (numbers >= 0) & (numbers <= 1e15)
    for row in (sheet.rows[each] for each in np.flatnonzero(~is_valid)[:1]):
        raise row.complaint(
            f"{row.cell(place)[:40]} is no power for {sheet.names[place]}; correct it or the unit, or leave such rows "
            f"out with {sheet.hints.as_missing(row.cell(place))}"
        )
    return _TO_MW[unit](numbers)


def _shares(sheet: Sheet, place: int) -> Powers:
    heading, numbers = sheet.headings[place], np.array([sheet.number(row, place, "%") for row in sheet.rows])
    name, marked = sheet.names[place], [cell.endswith("%") for cell in sheet.cells(place)]
    in_percent = "%" in heading or bool({"percent", "pct"} & set(words(heading))) or all(marked)
    if not in_percent and (numbers.max() > 1 or any(marked)):
        raise InputError(
            f"{name} is no fraction from 0 to 1; for percent, set {sheet.renaming({place: 'efficiency_%'})}"
        )
    if in_percent and numbers.max() <= 1 and not all(marked) and place not in sheet.renamed:
        fractions, percent = (sheet.renaming({place: each}) for each in ("efficiency", "efficiency_%"))
        raise InputError(f"{name} never passes 1%; if these are fractions, set {fractions}, and if not, {percent}")
    for row in np.flatnonzero(numbers < 0)[:1]:
        raise sheet.hints.bad_line(sheet.rows[row], f"its {name} is negative; write 0")
    shares: Powers = np.minimum(numbers, 1e15) / (100 if in_percent else 1)
    return shares
