"""A link's delay, jitter, loss and bandwidth, from the attributes or columns that name them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from emulator import limits
from emulator.errors import InputError
from emulator.formats import quantities
from emulator.formats.graphs.graph import Edge, Hints
from emulator.formats.hints import is_among
from emulator.formats.quantities import (
    METRES,
    SECONDS,
    heading_words,
    may_be_pinged,
    rate_in,
    seconds_in,
    split_quantity,
    unit_among,
)
from emulator.formats.table import MISSING, is_number, pointed
from emulator.formats.wording import listed, passed_over

LIGHT_IN_FIBRE = 2e8  # m/s
Kind = Literal["delay", "round_trip", "length", "weight", "jitter", "loss", "bandwidth"]
_DELAY_SOURCES: tuple[Kind, ...] = ("delay", "round_trip", "length", "weight")  # the first that a link has counts

_SECONDS_PER = SECONDS | {unit: metres / LIGHT_IN_FIBRE for unit, metres in METRES.items()}
_LENGTHS = {"length", "distance", "dist", "len"}
_RATES = {"bandwidth", "bw", "capacity", "datarate", "bitrate", "rate", "speed", "throughput", "linkspeedraw"}
_LOSSES = {"loss", "packetloss", "plr", "per", "error", "errorrate", "lossrate", "drop"}
_PERCENT = {"percent", "pct", "percentage", "perc"}
_OF_LOSS = {"packet", "pkt", "link", "rate", "ratio", "prob", "probability", "fraction", "avg", "mean", *_PERCENT}
_NEUTRAL = {"link", "edge", "in", "time", "value", "avg", "mean", "average", "total"}
_KNOWN = _NEUTRAL | {"min", "max", "median", "prop", "propagation", "fwd", "forward"}
_NONE = MISSING - {"-1", "-1.0"}
_MIDDLES = {"median", "mean", "avg", "average", "50"}
_BOOKKEEPING = {"id", "key", "was_key", "label", "name"}


class LinkValues(NamedTuple):
    delay: float | None = None  # seconds, one way
    jitter: float | None = None
    loss: float | None = None
    bandwidth: float | None = None  # bit/s


@dataclass(frozen=True)
class _Column:
    name: str
    kind: Kind
    factor: float | None  # of the unit in its name
    is_qualified: bool = False  # as min_delay is, beside delay
    is_understood: bool = True


def _column(name: str, heading: str) -> _Column | None:
    parts = heading_words(heading)
    named, time = set(parts), unit_among(parts, SECONDS)
    if named & _LOSSES and named <= _LOSSES | _OF_LOSS and named != {"error"}:
        is_fraction = bool(named & {"fraction", "prob", "probability", "ratio"})
        return _Column(name, "loss", 0.01 if named & _PERCENT or "%" in heading else 1.0 if is_fraction else None)
    rate = 1.0 if "".join(parts) == "linkspeedraw" else quantities.rate_unit(heading)  # the Topology Zoo's
    if rate or (named & _RATES and named <= _RATES | _NEUTRAL | {"data", "bit"}):
        return _Column(name, "bandwidth", rate) if rate is None or not named & {"load", "traffic", "demand"} else None
    if named & quantities.JITTER:
        return _Column(name, "jitter", time, bool(named - quantities.JITTER - _NEUTRAL - SECONDS.keys()))
    if named & quantities.NO_DELAY:
        return None
    kinds: list[tuple[Kind, set[str]]] = [
        ("round_trip", {*quantities.ROUND_TRIP, "ping"}),
        ("delay", quantities.ONE_WAY | ({"lat", "prop", "propagation"} if time else set())),
        ("length", _LENGTHS),
        ("weight", {"weight"}),
    ]
    factor = unit_among(parts, _SECONDS_PER)
    for kind, spellings in kinds:
        if named & spellings:
            others = named - spellings - quantities.ONE_WAY - _SECONDS_PER.keys()
            last = max(place for place, word in enumerate(parts) if word in spellings)
            after = set(parts[last + 1 :]) - quantities.ONE_WAY - _SECONDS_PER.keys() - _KNOWN
            if after and kind in ("length", "weight"):
                return None
            return _Column(name, kind, factor, bool(others - _NEUTRAL), not after)
    if factor and named <= {"time", "in", *_SECONDS_PER} and named - {"s", "m"}:
        return _Column(name, "delay" if time else "length", factor, is_qualified=True)
    return None


class LinkReader:
    """Reads each edge's values, and remembers which attributes it has used."""

    def __init__(self, edges: Sequence[Edge], headings: Mapping[str, str] | None, hints: Hints) -> None:
        self._hints = hints
        self._void = [each for each in hints.missing or () if not is_among(each, ["0"])]  # no loss is a true one
        self._names = list(dict.fromkeys(str(name) for edge in edges for name in edge[2]))
        renamed = {name: heading for name, heading in hints.columns if name in self._names} | dict(headings or {})
        for name in (name for name, _ in hints.columns if name not in renamed and headings is None):
            raise InputError(
                f'has no attribute "{name[:40]}", only {listed(self._names)}; correct {hints.prefix}columns'
            )
        columns = {name: _column(name, renamed.get(name, name)) for name in self._names}
        for name in renamed.keys() & columns.keys():
            if columns[name] is None and renamed[name] != "ignore":
                raise InputError(
                    f'"{renamed[name][:40]}" in {hints.prefix}columns is no heading that is read; use such as '
                    '"delay_ms", "rtt_ms", "length_km", "jitter_ms", "loss_percent", "bandwidth_mbps" or "ignore"'
                )
        chosen = {_role(column) for name, column in columns.items() if column and name in renamed}
        self._columns = {
            name: column
            for name, column in columns.items()
            if column and (name in renamed or _role(column) not in chosen)
        }
        self._used: dict[str, _Column] = {}
        self._assumed: dict[str, None] = {}
        self.has_used_unit = False
        self._choose = cache(self._one_of_each_kind)
        self._delays = [column for column in self._columns.values() if column.kind in _DELAY_SOURCES]
        for column in self._delays:
            if factor := column.factor or _SECONDS_PER.get(hints.unit or ""):
                cells = [str(edge[2].get(column.name, "")) for edge in edges if column.kind != "length"]
                for cell in (each for each in cells if each.lower() in ("inf", "infinity") and hints.missing is None):
                    hints.ask(f"a link's delay is infinite; if that means no link, set {hints.as_missing(cell)}")
                hints.ask_about_none(cells, factor, "no link", zero_too=hints.repeats in ("mean", "median"))
        self._ask_about_delays(edges, renamed)

    def _ask_about_delays(self, edges: Sequence[Edge], renamed: dict[str, str]) -> None:
        """About a column that can hold them and would be passed over, or one of a ping that would count one way."""
        timed = [column for column in self._delays if column.kind in ("delay", "round_trip")]
        likely = [name for name in self._names if not (timed or name in self._columns) and _may_be_delay(name)]
        likely = [name for name in likely if any(is_number(str(edge[2].get(name, ""))) for edge in edges)]
        likely += [each.name for each in timed if each.kind == "delay" and may_be_pinged(each.name, self._names)]
        is_chosen = any(column.name in renamed for column in self._delays)
        if unsettled := [name for name in likely if name not in renamed and not is_chosen]:
            name = max(unsettled, key=lambda each: len(_MIDDLES & set(heading_words(each))))
            unit = next((word for word in heading_words(name) if word in SECONDS), self._hints.unit or "ms")
            trips, delays = (self._hints.renaming({name: f"{kind}_{unit}"}) for kind in ("rtt", "delay"))
            self._hints.ask(
                f"{listed(unsettled)} can hold the links' delays; with their true unit, set {trips} for round trips,"
                f" {delays} for one way, or else {self._hints.renaming(dict.fromkeys(unsettled, 'ignore'))}"
            )

    def is_absent(self, edge: Edge) -> bool:
        return any(self._hints.is_missing(str(edge[2].get(column.name, ""))) for column in self._delays)

    def values(self, edge: Edge) -> LinkValues:
        texts = {str(name): str(value).strip() for name, value in edge[2].items()}
        cells = {
            name: cell for name, cell in texts.items() if cell.lower() not in _NONE and not is_among(cell, self._void)
        }
        columns = self._choose(tuple(name for name in cells if name in self._columns))
        try:
            delays = (self._read(columns.get(kind), cells) for kind in _DELAY_SOURCES)
            delay = next((each for each in delays if each is not None), None)
            return LinkValues(
                delay, *(self._read(columns.get(kind), cells) for kind in ("jitter", "loss", "bandwidth"))
            )
        except ValueError as error:
            raise InputError(f"the link from {str(edge[0])[:40]} to {str(edge[1])[:40]}: {error}") from None

    def used(self) -> dict[str, str]:
        """What each attribute that counted was read as."""
        return {name: column.kind for name, column in self._used.items()}

    def notes(self) -> list[str]:
        idle = [name for name in self._names if name not in self._used and name.lower() not in _BOOKKEEPING]
        shown = (f"number {name}" if name.isdigit() else name for name in idle)
        halved = [name for name, column in self._used.items() if column.kind == "round_trip"]
        sources = [name for name, column in self._used.items() if column.kind in _DELAY_SOURCES]
        notes = [f"the round trips in {listed(halved)} were halved"] * bool(halved)
        took = f"the delays were taken from {listed(sources)}, and " * bool(sources)
        return [*notes, *self._assumed, *(took + note for note in passed_over("link attribute", shown))]

    def _one_of_each_kind(self, names: tuple[str, ...]) -> dict[str, _Column]:
        chosen: dict[str, _Column] = {}
        for kind in dict.fromkeys(self._columns[name].kind for name in names):
            found = [self._columns[name] for name in names if self._columns[name].kind == kind]
            found = [each for each in found if each.is_understood] or found
            found = [each for each in found if not each.is_qualified] or found
            if kind in ("length", "weight", "bandwidth"):
                found = [each for each in found if each.factor] or found[
                    : None if self._hints.unit and kind != "bandwidth" else 1
                ]
            if len(found) > 1:
                heading = {"round_trip": "rtt", "loss": "packet_loss"}.get(kind, kind)
                raise InputError(
                    f"{listed(each.name for each in found)} can each be a link's {kind.replace('_', ' ')}; leave out "
                    f"the others, as in {self._hints.renaming({found[-1].name: 'ignore'})}, or name one {heading}"
                )
            chosen[kind] = found[0]
        return chosen

    def _read(self, column: _Column | None, cells: dict[str, str]) -> float | None:
        if column is None:
            return None
        cell = cells[column.name]
        read = {"loss": self._loss, "bandwidth": self._bandwidth}.get(column.kind, self._time)
        value = read(column, cell)
        if value is None:
            return None
        if not 0 <= value <= {"loss": 1.0, "bandwidth": math.inf}.get(column.kind, limits.LONGEST_TIME):
            fix = f"correct it, or if it means none, set {self._hints.as_missing(cell)}"
            raise ValueError(f"its {column.name[:40]} = {cell[:40]} is negative or too large; {fix}")
        self._used[column.name] = column
        return value / 2 if column.kind == "round_trip" else value

    def _time(self, column: _Column, cell: str) -> float | None:
        """A length or weight without a unit could be anything, and is passed over."""
        hints, must_be_time = self._hints, column.kind not in ("length", "weight")
        what = f"its {column.name[:40]} = {cell[:40]}"
        if not is_number(cell):
            number, unit = split_quantity(cell) or (0.0, "")
            if (seconds := seconds_in(cell)) is not None:
                return seconds
            if unit.lower() in METRES and not must_be_time:
                return number * _SECONDS_PER[unit.lower()]
            if (must_be_time or column.factor) and column.is_understood:
                raise ValueError(f"{what} is no number; {hints.mending(cell, '1400.5', 'no link')}")
            return None
        if not column.is_understood:
            raise ValueError(f'{what} is not understood; set {hints.renaming({column.name: "delay_ms"})}, or "ignore"')
        factor = column.factor or _SECONDS_PER.get(hints.unit or "")
        if must_be_time and not column.factor and hints.unit not in SECONDS and float(pointed(cell)):
            heading = {"round_trip": "rtt"}.get(column.kind, column.kind)
            fix = hints.renaming({column.name: f"{heading}_ms"}) if hints.unit else hints.advice("unit", "ms")
            raise ValueError(f"{what} has no unit; say which with {fix}")
        if factor is None:
            return 0.0 if must_be_time else None
        self.has_used_unit |= not column.factor
        return float(pointed(cell)) * factor

    def _loss(self, column: _Column, cell: str) -> float:
        number, unit = split_quantity(cell) or (0.0, "")
        if unit == "%":
            return number / 100
        if not is_number(cell):
            raise ValueError(f"its {column.name[:40]} = {cell[:40]} is no share of packets; write it like 2%")
        number = float(pointed(cell))
        if column.factor is None and number:
            # Mininet gives per cent under the names bw and loss, and Shadow and ns-3 give fractions.
            is_bare = heading_words(column.name) == ["loss"]
            as_percent = self._hints.renaming({column.name: "loss_percent"})
            if number > 1 or (is_bare and (number == 1 or "bw" in self._names)):
                other = ', or "loss_fraction"' * (number <= 1)
                raise ValueError(f"its {column.name[:40]} = {cell[:40]} has no unit; set {as_percent}{other}")
            if is_bare:
                self._assumed[f"{column.name[:40]} was taken as a fraction; for per cent, set {as_percent}"] = None
        return number * (column.factor or 1.0)

    def _bandwidth(self, column: _Column, cell: str) -> float | None:
        """Without a unit, or at zero, it is passed over."""
        rate = float(pointed(cell)) * (column.factor or 0.0) if is_number(cell) else rate_in(cell)
        if rate and rate < 1:
            raise ValueError(f"its {column.name[:40]} = {cell[:40]} is below 1 bit/s; correct it")
        return rate or None


def _may_be_delay(heading: str) -> bool:
    """Such as median_ms, or mean alone. A column in seconds is more often a time of day."""
    parts = set(heading_words(heading))
    is_brief = (unit_among(list(parts), SECONDS) or 1) < 1
    is_middle = bool(parts & _MIDDLES) and parts <= {"p", *_MIDDLES, *SECONDS}
    return (is_brief or is_middle) and not parts & (quantities.NO_DELAY | quantities.CLOCK)


def _role(column: _Column) -> str:
    return "delay" if column.kind in _DELAY_SOURCES else column.kind
