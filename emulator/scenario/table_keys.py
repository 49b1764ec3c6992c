"""The four keys that every table takes. Their names begin with that of the key which names the file."""

from typing import Annotated, Any

from pydantic import PlainValidator

from emulator import limits
from emulator.errors import InputError
from emulator.scenario.fields import WRITTEN, Table

_NAMES = ("columns", "rows", "missing", "skip")
_MOST_VALUES = 1000
_Cell = str | int | float


def _cells(given: object) -> Any:
    each = given if isinstance(given, list) else [given]
    if len(each) > _MOST_VALUES or not all(isinstance(cell, _Cell) for cell in each):
        raise ValueError(f'expected what a cell holds, such as 9999 or "n/a", or a list of up to {_MOST_VALUES} such')
    return given


def _columns(given: object) -> dict[str, str]:
    if not isinstance(given, dict) or not all(isinstance(heading, str) for heading in given.values()):
        raise ValueError(
            'expected columns, each with the heading to read it as, such as { "50%" = "rtt_ms", 3 = "ignore" }'
        )
    return {str(name): heading for name, heading in given.items()}


def _rows(given: object) -> dict[str, object]:
    if not isinstance(given, dict) or [] in given.values():
        raise ValueError("expected columns, each with the value of the rows to keep, such as { freq_mhz = 915 }")
    return {str(name): _cells(values) for name, values in given.items()}


def _skip(given: object) -> Any:
    each = given if isinstance(given, list) else [given]
    least = -limits.TEXT_LINES if isinstance(given, list) else 0
    if not all(type(line) is int and least <= line <= limits.TEXT_LINES for line in each) or (least and 0 in each):
        raise ValueError("expected the number of lines at the top, or a list of lines from 1, in which -1 is the last")
    return given


Columns = Annotated[dict[str, str], PlainValidator(_columns), WRITTEN] | None
Rows = Annotated[dict[str, Any], PlainValidator(_rows), WRITTEN] | None
Missing = Annotated[_Cell | list[_Cell], PlainValidator(_cells), WRITTEN] | None
Skip = Annotated[int | list[int], PlainValidator(_skip), WRITTEN] | None


def keys_of(file_key: str) -> tuple[str, ...]:
    return tuple(f"{file_key}_{name}" for name in _NAMES)


def check_has_file(keys: Table, where: str, file_key: str) -> None:
    for key in keys_of(file_key):
        if getattr(keys, key) is not None and not isinstance(getattr(keys, file_key), str):
            raise InputError(
                f"{where}.{key}: this describes a table; name one in {where}.{file_key}, or remove this key"
            )


def table_hints(keys: Table, where: str, file_key: str) -> dict[str, Any]:
    def texts(given: object) -> tuple[str, ...]:
        return tuple(map(str, given if isinstance(given, list) else [given]))

    columns, rows, missing, skip = (getattr(keys, key) for key in keys_of(file_key))
    return {
        "prefix": f"{where}.{file_key}_",
        "columns": tuple((columns or {}).items()),
        "rows": tuple((name, texts(values)) for name, values in (rows or {}).items()),
        "missing": None if missing is None else texts(missing),
        "skip": tuple(skip if isinstance(skip, list) else range(1, (skip or 0) + 1)),
    }
