"""Lines of CSV in which users' text stays text."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable

from emulator.errors import printable

_HARMLESS = re.compile(r"[-+]?[0-9.]+(e[-+]?[0-9]+)? ?[A-Za-z%]{0,4}")  # a number, or a quantity such as -5 dBm


def cell(value: object) -> str:
    """A spreadsheet must not take text for a formula."""
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)
    if value is None:
        return ""
    text = printable(value) if isinstance(value, str) else json.dumps(value, default=str)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) and not _HARMLESS.fullmatch(text) else text


def line(values: Iterable[object]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(cell, values))
    return buffer.getvalue().encode()
