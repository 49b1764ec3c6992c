"""Reads a folder of results back."""

import warnings
from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np

from emulator.errors import InputError
from emulator.formats.text import read_text
from emulator.results.folder import RESULT
from emulator.results.result import FORMAT, BaseResult
from solvers.base import Floats

_MOST_BYTES = 2**30
Names = tuple[str, ...]


class Heading(msgspec.Struct):
    format: int
    family: str | None = None  # None in the first family's results


def read_result(folder: Path, choose: Callable[[Heading], tuple[type[BaseResult], Names, Names]]) -> BaseResult:
    """`choose` gives the result's type and its trace's columns before and after the gap. Raises InputError."""
    path = folder / RESULT
    try:
        text = read_text(path, _MOST_BYTES)
        heading = msgspec.json.decode(text, type=Heading)
        if heading.format > FORMAT:
            raise InputError("was written by a later version; upgrade to read it")
        kind, columns, later = choose(heading)
        result = msgspec.json.decode(text, type=kind, dec_hook=kind.array_from_json)
    except InputError as error:
        raise error.within(str(path)) from None
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{path}: is not a whole result ({error}); run its scenario.toml again") from None
    if result.transport:
        names = (*columns, "gap", *later)
        table = read_numbers(path.with_name("trace.csv"), len(names), len(columns) + 1)
        result.trace = dict(zip(names, table.T, strict=False))
    return result


def read_numbers(path: Path, columns: int, formerly: int = 0) -> Floats:
    """A CSV file of ours, below its header. Empty cells are NaN. An earlier version may have written fewer columns."""
    try:
        header, *lines = read_text(path, _MOST_BYTES).splitlines() or [""]
        columns = formerly if header.count(",") + 1 == formerly else columns
        with warnings.catch_warnings(action="ignore"):  # of a file without rows
            table = np.loadtxt(lines, delimiter=",", converters=lambda cell: float(cell or "nan"), ndmin=2)
        if len(table) and table.shape[1] != columns:
            raise ValueError(f"expected {columns} columns")
    except InputError as error:
        raise error.within(str(path)) from None
    except ValueError as error:
        raise InputError(f"{path}: has been changed ({str(error)[:80]}); run its scenario.toml again") from None
    return table.reshape(-1, columns)
