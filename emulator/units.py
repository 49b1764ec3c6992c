"""Quantities as people write them. A spelling that could mean two things is refused, never guessed."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u03bc": "u"})


class Quantity(float):
    """A value in base units that remembers how it was written, so that a saved scenario gives the same bits."""

    written: str | float

    def __new__(cls, value: float, written: str | float = "") -> "Quantity":
        quantity = super().__new__(cls, value)
        quantity.written = written
        return quantity

    @property
    def is_per_hertz(self) -> bool:
        return str(self.written).strip().lower().endswith("/hz")


def _decibels(offset: float) -> Callable[[float], float]:
    return lambda number: 10 ** ((number + offset) / 10)


@dataclass(frozen=True)
class Kind:
    """Units in `exact` must match in case, since another case is another unit; those in `loose` need not."""

    name: str
    usual_unit: str
    example: str
    loose: Mapping[str, float | Callable[[float], float]]
    exact: Mapping[str, float]
    bare: Callable[[float], bool]  # which numbers cannot be misread without a unit

    def parse(self, given: object) -> Quantity:
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise ValueError(f'expected {self.name} such as "{self.example}"')
        text = unicodedata.normalize("NFKC", str(given)).translate(_LOOKALIKES).strip()
        match = _QUANTITY.fullmatch(text)
        if not match:
            raise ValueError(f'cannot read {shown(given)} as {self.name}; write it like "{self.example}"')
        number, unit = float(match[1]), match[2]
        if re.match(r",\d", unit):
            raise ValueError(f"{shown(given)} has a comma; write decimals with a point, and no thousands separator")
        if not unit and not self.bare(number):
            raise ValueError(f'{shown(given)} needs a unit; write "{match[1]}{self.usual_unit}" if that is meant')
        factor = self.exact.get(unit) or self.loose.get(unit.lower()) if unit else 1.0
        if factor is None:
            units = ", ".join([*self.exact, *(_SPELLING.get(each, each) for each in self.loose if each[-3:] != "bit")])
            raise ValueError(f"{shown(unit)} is not a unit that {self.name} takes, or is ambiguous; use one of {units}")
        try:
            value = factor(number) if callable(factor) else number * factor
        except OverflowError:
            value = math.inf
        if not math.isfinite(value):
            raise ValueError(f'{shown(given)} is too large; write something like "{self.example}"')
        return Quantity(value, given)


def shown(given: object) -> str:
    text = f'"{given}"' if isinstance(given, str) else str(given).lower()
    return text if len(text) <= 60 else f"{text[:57]}..."


def _zero(number: float) -> bool:
    return number == 0


_SPELLING = {"db": "dB", "dbm": "dBm", "dbw": "dBW", "w": "W", "mbit/s": "Mbit/s", "gbit/s": "Gbit/s"}
_SPELLING |= {"bit/s/hz": "bit/s/Hz", "bps/hz": "bps/Hz", "dbi": "dBi", "dbm/hz": "dBm/Hz"}
_SPELLING |= {"hz": "Hz", "khz": "kHz", "ghz": "GHz", "/w": "/W", "1/w": "1/W"}
_RATES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}

POWER = Kind(
    "a power",
    " dBm",
    "-5 dBm",
    {"dbm": _decibels(0), "dbw": _decibels(30), "w": 1e3},
    {"mW": 1.0, "uW": 1e-3, "nW": 1e-6, "pW": 1e-9, "fW": 1e-12},
    lambda number: False,
)
RATIO = Kind("a ratio", " dB", "5 dB", {"db": _decibels(0), "linear": 1.0}, {}, lambda number: False)
NOISE = replace(POWER, loose={**POWER.loose, "dbm/hz": _decibels(0)})
ANTENNA_GAIN = replace(RATIO, loose={**RATIO.loose, "dbi": _decibels(0)})
TIME = Kind(
    "a time", " ms", "10 ms", {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}, {}, _zero
)
FRACTION = Kind("a fraction", "%", "20%", {"%": lambda number: number / 100}, {}, lambda number: number <= 1)
LENGTH = Kind("a length", " m", "20 m", {"cm": 0.01, "m": 1.0, "km": 1e3}, {}, _zero)
FREQUENCY = Kind(
    "a frequency",
    " MHz",
    "915 MHz",
    {"hz": 1.0, "khz": 1e3, "ghz": 1e9},
    {"MHz": 1e6, "Mhz": 1e6},
    lambda number: False,
)
SPEED = Kind("a speed", " m/s", "1 m/s", {"m/s": 1.0, "km/h": 1 / 3.6}, {}, _zero)
DOPPLER = replace(FREQUENCY, usual_unit=" Hz", example="3 Hz", bare=_zero)
PER_POWER = Kind(
    "a steepness",
    " /W",
    "150 /W",
    {"/w": 1e-3, "1/w": 1e-3},
    {"/mW": 1.0, "1/mW": 1.0, "/uW": 1e3},
    lambda number: False,
)
BANDWIDTH = Kind(
    "a bandwidth",
    " Mbit/s",
    "1 Mbit/s",
    {f"{prefix}bit{per}": rate for prefix, rate in _RATES.items() for per in ("/s", "")},
    {"bps": 1.0, "kbps": 1e3, "Kbps": 1e3, "Mbps": 1e6, "Gbps": 1e9, "kB/s": 8e3, "MB/s": 8e6},
    lambda number: False,
)
BYTES = Kind(
    "a size", " B", "64 kB", {"bytes": 1.0}, {"B": 1.0, "kB": 1e3, "KiB": 1024.0, "MB": 1e6, "MiB": 2.0**20}, _zero
)
