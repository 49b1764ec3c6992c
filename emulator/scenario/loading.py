"""From a path or a bundled name, and overrides, to the table of a scenario."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from emulator import limits
from emulator.errors import InputError, given_by
from emulator.formats.text import read_text
from emulator.scenario.bundled import bundled_scenarios
from emulator.scenario.complaints import explain, suggestion, tables_of
from emulator.scenario.schema import Scenario

_Scenario = TypeVar("_Scenario", bound=Scenario)

# Overriding one of these replaces the others, so that a scenario's choice can be changed from outside.
_ALTERNATIVES = {
    "system": ({"pairs", "transmitters"}, {"receivers_per_tx", "serving"}),
    "system.harvester": ({"model", "file"},),
    "channel": (
        {"error_radius", "relative_error", "error_shape", "error_variance", "relative_variance"},
        {"model", "file"},
        {"doppler", "speed"},
    ),
    "network": ({"topology", "edges", "file"},),
}


def read_table(name: str) -> tuple[dict[str, Any], Path]:
    """With the folder that its paths start from: the working one for a bundled name."""
    path = locate(name)
    return _parse(read_text(path, limits.SCENARIO_BYTES)), Path(name).parent


def apply_overrides(table: dict[str, Any], overrides: Mapping[str, object] | None) -> dict[str, Any]:
    for key, value in (overrides or {}).items():
        _override(table, key, _plain(value))
    return table


def validate_as(keys: type[_Scenario], table: dict[str, Any]) -> _Scenario:
    try:
        return keys.model_validate(table)
    except ValidationError as error:
        raise InputError(*explain(error, tables_of(keys))) from None


def _plain(value: object) -> object:
    """A copy in TOML's own types."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def locate(name: str) -> Path:
    bundled = bundled_scenarios()
    # A folder of results is often named after its scenario, and must not hide it.
    if name in bundled and not os.path.isfile(name):
        return bundled[name]
    if os.path.isdir(name) and not os.path.isfile(f"{name}.toml"):
        raise InputError("is a folder; name a scenario file, such as the scenario.toml in a folder of results")
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    near = f"{name}.toml" if os.path.isfile(f"{name}.toml") else suggestion(Path(name).stem, bundled)
    raise InputError(
        "no such file or bundled scenario; "
        + (f"did you mean {near}?" if near else f"the bundled ones are {', '.join(bundled)}")
    )


def parse_assignment(assignment: str) -> tuple[str, object]:
    """KEY=VALUE, with a TOML value or bare text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals):
        raise InputError(given_by("set", assignment) + ": expected KEY=VALUE, such as --set network.loss=20%")
    try:
        return key, _parse(f"value = {text}")["value"]
    except InputError:
        if text.startswith(("[", "{")) and not key.endswith(("file", "trace", "column")):
            raise InputError(
                given_by("set", key[:60])
                + f": this is no TOML list or table; put quantities and text in quotes, and the whole in "
                f"single ones: --set '{key[:60]}={_quoted(text)[:120]}'"
            ) from None
        return key, text


def _quoted(text: str) -> str:
    """With quotes around each entry of a list or table that is no TOML value."""

    def quote(match: re.Match[str]) -> str:
        return match[0] if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?|true|false", match[2]) else f'{match[1]}"{match[2]}"'

    return re.sub(r"""((?<=[\[,=]) *+)([^\[\]{},="']+?)(?= *[,\]}])""", quote, text[:400])


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(f"nests deeper than the limit of {limits.NESTING} levels")
    # tomllib takes quadratic time over a long dotted key.
    if re.search(rf"""^[\[ \t]*+(?:[\w"' \t-]++\.){{{limits.NESTING}}}""", text, re.MULTILINE):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, str(error))}") from None
    level: list[object] = [table]
    for _ in range(limits.NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [value for values in inner for value in values]
    if level:
        raise too_deep
    return table


def _advice(text: str, message: str) -> str:
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()[:80]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        fix = 'use straight quotes (")'
    elif "\\" in line:
        fix = "write a Windows path with forward slashes or in single quotes"
    elif re.search("[\u00a0\u200b\u202f]", line):
        fix = "it holds a non-breaking or invisible space; retype it"
    elif re.search(r"= *-?\d+,\d+ *$", line):
        fix = "write decimals with a point"
    elif re.search(r"= *\[", line) and _quoted(line) != line:
        fix = f"put quantities and text in quotes: {_quoted(line)}"
    elif "overwrite" in message or "twice" in message:
        fix = "give each key and [header] once"
    else:
        fix = 'write key = value, with text and quantities in quotes, such as latency = "10 ms"'
    return f" in `{line}`; {fix}"


def _override(table: dict[str, Any], key: str, value: object) -> None:
    *path, last = parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if parts[:2] == ["sweep", "grid"] and len(parts) > 2:
        path, last = parts[:2], ".".join(parts[2:]).strip("\"'")
    if len(parts) > limits.NESTING:
        raise InputError(given_by("set", key[:60]) + f": nests deeper than the limit of {limits.NESTING} levels")
    place: Any = table
    for part in path:
        if isinstance(place, list):
            place = place[_position(place, part, key)]
        else:
            if not isinstance(place.get(part), dict | list):
                place[part] = {}
            place = place[part]
        if not isinstance(place, dict | list):
            raise InputError(given_by("set", key) + f": {part} is a single value; set it as a whole")
    if isinstance(place, list):
        place[_position(place, last, key)] = value
        return
    for group in _ALTERNATIVES.get(".".join(path), ()):
        for other in group if last in group else ():
            place.pop(other, None)
    place[last] = value


def _position(entries: list[object], part: str, key: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", part) or int(part) >= len(entries):
        raise InputError(
            given_by("set", key) + f": this list has {len(entries)} entries; name one from 0, as in fault.0.at"
        )
    return int(part)
