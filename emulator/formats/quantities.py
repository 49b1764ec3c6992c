"""Units as files spell them, in a heading or after a number. Only whole words count."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from emulator.formats.table import NUMBER, pointed, words


def _spellings(factor: float, *names: str) -> dict[str, float]:
    return {name + plural: factor for name in names for plural in ("", "s") if len(name) > 2 or not plural}


# "min" is left out: in a heading it nearly always means the minimum.
SECONDS = {
    **_spellings(1e-9, "ns", "nsec", "nano", "nanosec", "nanosecond"),
    **_spellings(1e-6, "us", "usec", "micro", "microsec", "microsecond"),
    **_spellings(1e-3, "ms", "msec", "milli", "millisec", "millisecond"),
    **_spellings(1.0, "s", "sec", "second"),
}
METRES = {
    **_spellings(1.0, "m", "meter", "metre"),
    **_spellings(1e3, "km", "kilometer", "kilometre"),
    **_spellings(1609.344, "mi", "mile"),
    **_spellings(0.3048, "ft", "feet"),
}
ONE_WAY = {"delay", "delays", "latency", "latencies", "owd", "latenz", "latence", "latencia", "latenza", "verzogerung"}
ROUND_TRIP = {"rtt", "rtts", "roundtrip"}
JITTER = {"jitter", "ipdv", "pdv"}
CLOCK = {"timestamp", "ts", "epoch", "date", "datetime", "clock", "at", "start", "sent", "unix", "utc"}
# Beside a word for delay, these make it something else.
NO_DELAY = JITTER | {"std", "stdev", "stddev", "dev", "mdev", "sd", "var", "variance", "variation", "sigma", "diff"}
NO_DELAY |= {"budget", "bound", "limit", "threshold", "id", "seq", "count", "index", "no", "number", "loss", "size"}

_KNOWN = "|".join(sorted(ONE_WAY | ROUND_TRIP | {"jitter", "ping", "length", "distance", "dist"}, reverse=True))
_RUN_TOGETHER = re.compile(rf"(avg|mean|min|max|link|prop)?({_KNOWN})({'|'.join([*SECONDS, 'km'])})?")
_QUANTITY = re.compile(rf"({NUMBER.pattern})\s*([A-Za-z%][A-Za-z/]*)", re.ASCII)
_RATE = re.compile(r"(?<![A-Za-z])([kmgt]?)(i?)(bits?(?:[/_p]s(?:ec)?)?|b[/p]s)(?![A-Za-z])", re.IGNORECASE)


def heading_words(heading: str) -> list[str]:
    """As `words`, and "delayms" gives delay, ms. "Round trip" is one word, and "one way" none."""
    joined = re.sub(r"\bround trip(?: time)?\b", "roundtrip", " ".join(words(heading)))
    parts: list[str] = []
    for word in re.sub(r"\bone ?way\b", "", joined).split():
        together = _RUN_TOGETHER.fullmatch(word)
        parts += filter(None, together.groups()) if together else [word]
    return parts


def may_be_pinged(heading: str, headings: Sequence[str]) -> bool:
    """Whether a delay stands among the columns of a ping, which measures round trips, and does not say one way."""
    has_sign = re.search(
        r"\b(ttl|time to live|icmp|ping)\b", " ".join(word for each in headings for word in words(each))
    )
    return bool(has_sign) and not re.search(r"\b(owd|one ?way)\b", " ".join(words(heading)))


def unit_among(parts: Sequence[str], factors: Mapping[str, float]) -> float | None:
    return next((factors[word] for word in reversed(parts) if word in factors), None)


def split_quantity(cell: str) -> tuple[float, str] | None:
    """The number and the unit of a cell such as 2.5ms."""
    match = _QUANTITY.fullmatch(pointed(unicodedata.normalize("NFKC", cell).replace("\u03bc", "u").strip()))
    return (float(match[1]), match[2]) if match else None


def seconds_in(cell: str) -> float | None:
    number, unit = split_quantity(cell) or (0.0, "")
    factor = (SECONDS | {"min": 60.0, "h": 3600.0}).get(unit.lower())
    return None if factor is None else number * factor


def rate_unit(text: str) -> float | None:
    """In bit/s. MBps and MB/s are bytes, where the case of the letters tells so."""
    match = _RATE.search(re.sub(r"(?<=[a-z]{2})(?=[KMGT])", " ", text[:200]))
    if match is None:
        return None
    prefix = (1024.0 if match[2] else 1e3) ** " kmgt".index(match[1].lower() or " ")
    return float(prefix * (8 if match[3] in ("Bps", "B/s") else 1))


def rate_in(cell: str) -> float | None:
    number, unit = split_quantity(cell) or (0.0, "")
    factor = rate_unit(unit)
    return None if factor is None else number * factor
