"""One row of results.csv. Its bytes depend on the study and its number alone, never on where it was computed."""

import time
import traceback
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from emulator import running
from emulator.errors import InputError
from emulator.extensions import import_file
from emulator.family import Setup
from emulator.memory import collect_after
from emulator.network.fabric import DROP_CAUSES
from emulator.results.result import BaseResult
from emulator.sweep.code import code_digest, labelled
from emulator.sweep.study import Study
from emulator.views.spreadsheet import line

_LAST_FIELDS = (
    *(f"messages.{name}" for name in ("sent", "delivered", "bytes", "dropped")),
    *(f"messages.dropped.{cause}" for cause in DROP_CAUSES),
    "solver.fallbacks",
    "time_s",
    "format",
)
_BATCH, _QUICK_ROW = 16, 0.02  # rows, and the estimated seconds of one
_last_study: dict[str, Study] = {}


class AlgorithmError(Exception):
    """A run with a user's algorithm raised. Its text has the traceback, which survives the way from a worker."""


def columns(study: Study) -> list[str]:
    return [*study.sweep.grid, "realization", "seed", *_fields(study)]


def _fields(study: Study) -> list[str]:
    names = ("status", "reason", *study.columns.fields, *_LAST_FIELDS, *["notes"] * (study.format > 1))
    return [name for name in names if name not in study.sweep.grid]


def label(study: Study, row: int) -> list[object]:
    """The cells that tell which row it is."""
    realization, point = divmod(row, len(study.points))
    return [*study.points[point], realization, study.seed_of(realization)]


def compute(study: Study, rows: range) -> tuple[bytes, float]:
    """Their lines, and the seconds that they took."""
    _import_code(study.imports, tuple(study.code.items()))
    start, study = time.monotonic(), _with_its_caches(study)
    # A user's builder may count on each problem being solved before the next is built.
    size = _BATCH if 0 < study.row_cost.seconds < _QUICK_ROW and not study.code else 1
    with running.one_thread():
        lines = b"".join(_batch(study, rows[first : first + size]) for first in range(0, len(rows), size))
    collect_after(time.monotonic() - start)
    return lines, time.monotonic() - start


def _with_its_caches(study: Study) -> Study:
    """A worker gets a new copy with each task."""
    if (spelling := repr(study)) not in _last_study:
        _last_study.clear()
    return _last_study.setdefault(spelling, study)


@lru_cache(maxsize=1)
def _import_code(files: tuple[Path, ...], digests: tuple[tuple[str, str], ...]) -> None:
    for path in files:
        import_file(path)
    for text, digest in digests:
        kind, name = labelled(text)
        if code_digest(kind, name) != digest:
            raise InputError(f'a worker has other code for the {kind} "{name}" than the sweep began with; restore it')


def failed(study: Study, row: int, reason: str, status: str = "solver_failure") -> bytes:
    return _line(study, row, _fields(study), {"status": status, "reason": reason})


def _batch(study: Study, rows: range) -> bytes:
    """One step at a time for all of them, which keeps that step's code in the processor's caches."""
    names, setups = _fields(study), [_set_up(study, row) for row in rows]
    found = [_outcome(study, each, names) if isinstance(each, Setup) else each for each in setups]
    return b"".join([_line(study, row, names, fields) for row, fields in zip(rows, found, strict=True)])


def _set_up(study: Study, row: int) -> Setup | dict[str, object]:
    """Or the fields that say why there is none."""
    try:
        return replace(study.setup(row), is_row=True)
    except InputError as error:  # in one realization of a file
        reason = " ".join(error.complaints)
        return {"status": "infeasible" if "infeasible" in reason else "solver_failure", "reason": reason}


def _outcome(study: Study, setup: Setup, names: list[str]) -> dict[str, object]:
    try:
        result = running.solve(setup) if study.sweep.mode == "solve" else running.Run(setup).complete()
    except Exception as error:
        algorithm = next((name for kind, name in setup.extensions if kind != "problem"), None)
        if study.sweep.mode == "run" and algorithm:
            where = f'the run of the algorithm "{algorithm}" with seed {setup.scenario.seed} raised'
            raise AlgorithmError(f"{where}:\n{traceback.format_exc()}") from None
        return {"status": "solver_failure", "reason": f"The run raised {type(error).__name__}: {error}"}
    # The study tells those of its scenario once.
    notes = " ".join(note for note in result.notes if note not in study.notes)
    return {name: _field(result, name) for name in names} | {"notes": notes}


def _line(study: Study, row: int, names: list[str], fields: dict[str, object]) -> bytes:
    return line([*label(study, row), *map(fields.get, names)])


def _field(result: BaseResult, name: str) -> object:
    value: object = result
    for part in name.split("."):
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    if isinstance(value, dict):
        return sum(value.values())
    return float(value[0]) if isinstance(value, np.ndarray) else value  # of an array, its first entry
