"""A table with a column of delays. Its heading, or the user, tells the unit and whether they are round trips."""

import math
import re
from itertools import pairwise

from emulator import limits
from emulator.errors import InputError
from emulator.formats import quantities
from emulator.formats.hints import is_among
from emulator.formats.quantities import CLOCK, SECONDS, heading_words, seconds_in, split_quantity, unit_among
from emulator.formats.sheet import Sheet, find_header, totals_among
from emulator.formats.table import MISSING, Row, is_number, pointed, read_table, whole_number, words
from emulator.formats.traces.probes import Delays, Hints, Probes, bounded
from emulator.formats.wording import counted, listed

_DELAY_WORDS = quantities.ROUND_TRIP | quantities.ONE_WAY
_PLAIN = _DELAY_WORDS | {"ping", "time", "in", "value", "measured", *SECONDS}
_FAILED = {"lost", "loss", "timeout", "timedout", "timed out", "dropped", "fail", "failed", "error", "unreachable"}
_LOST = MISSING | _FAILED
_YES, _NO = {"1", "true", "yes", "wahr", "vrai"}, {"0", "false", "no", "falsch", "faux"}
_PATHS = {"host", "target", "dst", "dest", "destination", "server", "ip", "address", "peer", "node", "site", "link"}


def read_delay_table(text: str, hints: Hints) -> Probes:
    sheet = _sheet(re.sub(r'(?m)^""$', "lost", text), hints)  # how pandas writes a missing value in a lone column
    column = _delay_column(sheet, hints)
    name = sheet.names[column]
    sheet.keep_measurements([column], totals_among(sheet.rows, [column], has_names=False))
    if sheet.rows and not any(sheet.cells(column)):
        raise InputError(f"its column {name} is empty; fill it in, and write lost for a lost probe")
    unit, is_round_trip = _meaning(sheet, column, hints)
    counter, flags = next(iter(sheet.having(_counts_probes)), None), _loss_flags(sheet)
    failed = {row.line for row in sheet.rows for place, no in flags.items() if row.cell(place).lower() in no}
    _ask_for_one_path(sheet, column, failed)
    answers = (row.cell(column) for row in sheet.rows if row.line not in failed)
    hints.ask_about_none(answers, unit or 0.0, "a lost probe", zero_too=True)
    measured = [None if row.line in failed else _delay(row, column, unit, hints) for row in sheet.rows]
    notes, used = sheet.notes([column, counter, *flags]), [column, counter, *flags]
    if sheet.idle(used):
        notes[0] = (
            f"the column {name} was taken as {'round trips' if is_round_trip else 'one-way delays'}, and {notes[0]}"
        )
    if zeros := measured.count(0.0):
        notes.append(f"{counted(zeros, 'delay')} of 0 counted as instant, not as lost")
    delays = measured if counter is None else _with_gaps(measured, sheet, counter)
    return Probes(delays, "table", is_round_trip, name, tuple(notes))


def _sheet(text: str, hints: Hints) -> Sheet:
    def names_a_delay(row: Row) -> bool:
        named = [hints.column] if isinstance(hints.column, str) else []
        return any(
            is_among(cell.lstrip("#% "), named) or {*_DELAY_WORDS, "ping"} & set(heading_words(cell))
            for cell in row.cells
        )

    table = read_table(text)
    header = find_header(table, hints, names_a_delay, _is_probe)
    is_heading_split = table.separator == " " and all(
        _is_one_value(row) for row in table.rows if row.line > header.line
    )
    if header.line and (len(header.cells) == 1 or is_heading_split):
        # One column: its commas are decimal ones, and its spaces part of the heading.
        table = read_table(text, separator=table.separator if table.separator in ";\t|" else "\x1f")
        header = next(row for row in table.rows if row.line == header.line)
    return Sheet(table, header, hints)


def _is_one_value(row: Row) -> bool:
    return row.is_comment or len(row.cells) == 1 or split_quantity(" ".join(row.cells)) is not None


def _is_time(cell: str) -> bool:
    return is_number(cell) or seconds_in(cell) is not None


def _is_probe(row: Row) -> bool:
    return not row.is_comment and (any(map(_is_time, row.cells)) or row.cells[0].lower() in _LOST - {""})


def _delay_column(sheet: Sheet, hints: Hints) -> int:
    if hints.column is not None:
        return sheet.place_of(str(hints.column).strip(), "column")
    parts = [set(heading_words(each)) for each in sheet.headings]
    possible = [place for place, each in enumerate(parts) if not each & (quantities.NO_DELAY | CLOCK)]
    found = [place for place in possible if parts[place] & _DELAY_WORDS]
    found = found or [place for place in possible if "ping" in parts[place] and not _is_clock(sheet.cells(place))]
    found = [place for place in found if place in sheet.renamed] or found
    found = [place for place in found if parts[place] <= _PLAIN] or found
    if len(found) == 1 or (len(parts) == 1 and sheet.rows and all(map(_is_probe, sheet.rows))):
        return found[0] if found else 0
    likely = found or [place for place in possible if any(map(_is_time, sheet.cells(place)))][::-1]
    if not likely:
        raise InputError("is neither a log of ping, fping or irtt nor a table with a column of delays, such as rtt_ms")
    rivals = f"{listed(sheet.names[place] for place in found)} can each be the delay"
    example = max(likely, key=lambda place: (bool(parts[place] & {"avg", "mean"}), bool(parts[place] & SECONDS.keys())))
    unit = f", and its unit as in {hints.advice('unit', 'ms')}" * (not (hints.unit or parts[example] & SECONDS.keys()))
    raise InputError(
        f"{rivals if found else f'{sheet.holds}, and none is named as a delay'}; name the column, as in "
        f"{hints.advice('column', sheet.names[example])}{unit}"
    )


def _is_clock(cells: list[str]) -> bool:
    """A ping time that only ever rises tells when, not how long."""
    if not any(map(_is_time, cells)):
        return any(":" in cell for cell in cells)
    times = [float(pointed(cell)) for cell in cells if is_number(cell)]
    steps = [after - before for before, after in pairwise(times)]
    return len(steps) >= 2 and min(steps) > 0 and (len(steps) > 5 or times[0] == 0 or times[0] > 1e8)


def _meaning(sheet: Sheet, column: int, hints: Hints) -> tuple[float | None, bool]:
    """The unit of the cells that have none, and whether they are round trips."""
    heading, cells = sheet.headings[column], sheet.cells(column)
    parts = heading_words(heading)
    stated, given = unit_among(parts, SECONDS), SECONDS.get(hints.unit or "")
    if stated and given and stated != given:
        raise InputError(
            f"the heading {heading[:40]} states another unit; remove {hints.prefix}unit, or correct either"
        )
    is_round_trip = bool({*quantities.ROUND_TRIP, "ping"} & set(parts))
    needs = [hints.advice("unit", "ms")] * (
        not (stated or given) and any(is_number(cell) and cell not in _LOST for cell in cells)
    )
    lacks = ["no unit"] * bool(needs)
    is_doubted = hints.asks and column not in sheet.renamed and quantities.may_be_pinged(heading, sheet.headings)
    if not (hints.kind or is_round_trip or (quantities.ONE_WAY & set(parts) and not is_doubted)):
        lacks.append("nothing to tell round trips from one-way delays")
        needs.append(f'{hints.advice("kind", "round_trip")} or "one_way"')
    if needs:
        raise InputError(f"its column {sheet.names[column]} has {', and '.join(lacks)}; set {', and '.join(needs)}")
    return stated or given, hints.kind == "round_trip" if hints.kind else is_round_trip


def _delay(row: Row, column: int, unit: float | None, hints: Hints) -> float | None:
    cell = row.cell(column).rstrip(",")
    if not cell and not any(map(str.isdigit, "".join(row.cells))):
        raise hints.bad_line(row, "it holds neither a probe's number or time nor its delay; complete it")
    if cell.lower() in _LOST or hints.is_missing(cell):
        return None
    delay = float(pointed(cell)) * (unit or math.nan) if is_number(cell) else seconds_in(cell)
    if delay is None or not 0 <= delay <= limits.LONGEST_TIME:
        raise row.complaint(f'"{cell[:40]}" is no delay; {hints.mending(cell, "20.5", "a lost probe")}')
    return delay


def _counts_probes(heading: str) -> bool:
    return bool({"seq", "sequence", "seqno", "seqnum"} & set(words(heading)))


def _loss_flags(sheet: Sheet) -> dict[int, set[str]]:
    """The columns that tell whether a probe came back, each with its values for "no"."""
    flags = {}
    for place, heading in enumerate(sheet.headings):
        parts, cells = set(words(heading)) - {"is", "packet", "was"}, set(map(str.lower, sheet.cells(place))) - {""}
        if len(parts) == 1 and parts <= _FAILED and cells <= _YES | _NO | {"true_up", "true_down"}:
            flags[place] = cells - _NO
        elif len(parts) == 1 and parts <= {"success", "received", "ok", "reachable", "alive"} and cells <= _YES | _NO:
            flags[place] = _NO
        elif parts & {"status", "result", "state"} and cells & _FAILED:
            flags[place] = _FAILED
    return flags


def _with_gaps(measured: Delays, sheet: Sheet, counter: int) -> Delays:
    """As in a log, a number that no row has is a lost probe. Numbers that repeat belong to several runs."""
    numbers, of_all = list(map(whole_number, sheet.cells(counter))), [row.cell(counter) for row in sheet.unpicked]
    seen = {number for number in numbers if number is not None}
    is_one_run = len(seen) == len(numbers) - numbers.count(None)
    if len(set(of_all)) == len(of_all):  # one count goes through the rows that were not picked too
        seen |= {number for cell in of_all if (number := whole_number(cell)) is not None}
    delays: Delays = []
    last = None
    for delay, number in zip(measured, numbers, strict=True):
        if number is not None and last is not None:
            bounded(len(delays) + number - last)
            missing = [each for each in range(last + 1, number) if not is_one_run or each not in seen]
            seen.update(missing)
            delays += [None] * len(missing)
        last = (
            number if last is None or number is None or not is_one_run or last - number > 2**15 else max(last, number)
        )
        delays.append(delay)
    return delays


def _ask_for_one_path(sheet: Sheet, column: int, failed: set[int]) -> None:
    """The word of a failure may come from a router on the way, so only the answers count."""
    for place in (each for each in sheet.idle([column]) if _PATHS & set(words(sheet.headings[each]))):
        answers = (row for row in sheet.rows if row.line not in failed and _is_time(row.cell(column)))
        if len(paths := [path for path in dict.fromkeys(row.cell(place) for row in answers) if path]) > 1:
            sheet.ask_to_pick(place, paths, "trace")
