"""Pydantic's findings in words that name the key and the fix."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from pydantic import ValidationError

from emulator.scenario import schema
from emulator.scenario.fields import Table
from emulator.units import shown
from emulator.wording import slip_for

Tables = dict[str, type[Table]]  # by their dotted keys

_INNER_TABLES: Tables = {
    "network.loss": schema.BurstLoss,
    "network.link": schema.Link,
    "network.link.loss": schema.BurstLoss,
    "agents.solve_time": schema.RandomTime,
}
_SYNONYMS = {"k": "pairs", "users": "receivers_per_tx", "n": "antennas", "delay": "latency", "rate": "bandwidth"}
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": 'a list in square brackets, such as ["a", "b"] (for tables, a header such as [[fault]])',
    "dict_type": "a table in braces, such as {{ key = value }}",
    "model_type": "a table of keys under a [header]",
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}, which is the limit",
    "too_short": "a list of {min_length}",
    "too_long": "a list of at most {max_length}",
    "literal_error": "{expected}",
}
_MOST_COMPLAINTS = 30


def tables_of(scenario: type[schema.Scenario]) -> Tables:
    tables: Tables = {"": scenario}
    for name in dict.fromkeys([*scenario.order, *scenario.model_fields]):
        for table in _tables_in(scenario, name):
            tables[name] = table
            tables |= {f"{name}.{key}": inner for key in table.model_fields for inner in _tables_in(table, key)}
    return tables | _INNER_TABLES


def _tables_in(table: type[Table], key: str) -> list[type[Table]]:
    annotation = table.model_fields[key].annotation
    return [kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, type) and issubclass(kind, Table)]


def keys_of(table: type[Table]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def suggestion(word: str, choices: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word.lower()[:100], list(choices), n=1)), None)


def explain(error: ValidationError, tables: Tables) -> list[str]:
    findings = error.errors()
    complaints = [f"{_dotted(each['loc'])}: {_describe(each, tables)}" for each in findings[:_MOST_COMPLAINTS]]
    return complaints + [f"and {len(findings) - _MOST_COMPLAINTS} more"] * (len(findings) > _MOST_COMPLAINTS)


def _dotted(location: tuple[int | str, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in location).removeprefix(".")


def _describe(finding: Mapping[str, Any], tables: Tables) -> str:
    kind, given = finding["type"], finding["input"]
    if kind == "value_error":
        return str(finding["ctx"]["error"])
    if kind == "missing":
        return "this key is required; add it"
    if kind == "extra_forbidden":
        *path, key = (part for part in finding["loc"] if isinstance(part, str))
        return _unknown_key(".".join(path), key, tables)
    if kind not in _EXPECTED:
        return str(finding["msg"])
    expected = _EXPECTED[kind].format(**finding.get("ctx", {})).replace("'", '"')
    near = slip_for(given, expected.split('"')[1::2]) if kind == "literal_error" and isinstance(given, str) else None
    return f"expected {expected}, not {shown(given)}" + (f'; did you mean "{near}"?' if near else "")


def _unknown_key(path: str, key: str, tables: Tables) -> str:
    if (path, key) == ("", "tx"):
        return "this file is one Tx's, from split; start it with the command agent"
    key = _SYNONYMS.get(key.lower(), key)
    siblings = keys_of(tables[path])
    homes = [home for home, table in tables.items() if key in keys_of(table)]
    if homes and path not in homes:
        where = f"under [{homes[0]}]" if homes[0] else "at the top of the file, above every [header]"
        return f"unknown key here; {key} belongs {where}"
    near = suggestion(key, siblings)
    return f"unknown key; did you mean {near}?" if near else f"unknown key; the keys here are {', '.join(siblings)}"
