"""One row of results.csv. Its bytes depend on the study and its number alone, never on where it was computed."""

import time
import traceback
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emulator import running
from emulator.errors import InputError, OwnCodeError
from emulator.extensions import failure_in, find, import_file, imported_files, imports_for, is_only_in_this_process
from emulator.family import Setup
from emulator.memory import collect_after
from emulator.network.fabric import DROP_CAUSES
from emulator.own_code.watching import Watch
from emulator.results.result import SUCCESSES, BaseResult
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


class AlgorithmError(Exception):
    """A run with a user's algorithm raised. Its text has the traceback, which survives the way from a worker."""


def columns(study: Study) -> list[str]:
    return [*study.sweep.grid, "realization", "seed", *_fields(study)]


def numeric_columns(study: Study) -> list[str]:
    return [
        name for name in _fields(study) if name not in ("status", "reason", "notes", "format", *study.columns.texts)
    ]


def _fields(study: Study) -> list[str]:
    names = ("status", "reason", *study.columns.fields, *_LAST_FIELDS, *["notes"] * (study.format > 1))
    return [name for name in names if name not in study.sweep.grid]


def label(study: Study, row: int) -> list[object]:
    """The cells that tell which row it is."""
    realization, point = divmod(row, len(study.points))
    return [*study.points[point], realization, study.seed_of(realization)]


class Computed(NamedTuple):
    lines: bytes
    seconds: float
    read: dict[str, str]  # the digest of each of a user's files that was loaded for them, by its path


class Worker:
    """Computes rows of one study, with what the study remembers from row to row."""

    def __init__(self, study: Study, is_sent: bool = False) -> None:
        """`is_sent` says that a user's files are copies, of which some may be missing."""
        self._study, self._is_sent, self._watch = study, is_sent, Watch()
        for path in study.imports:
            if path not in imported_files():
                import_file(path)
        for path, each in imports_for(map(labelled, study.code)).items():
            self._watch.read |= each.code | each.read if path in study.imports else {}
        for text, digest in study.code.items():
            kind, name = labelled(text)
            if not is_only_in_this_process(kind, name) and code_digest(kind, name) != digest:
                raise InputError(
                    f'a worker has other code for the {kind} "{name}" than the sweep began with; restore it'
                )

    def compute(self, rows: range) -> Computed:
        start, study = time.monotonic(), self._study
        # A user's builder may count on each problem being solved before the next is built.
        size = _BATCH if 0 < study.row_cost.seconds < _QUICK_ROW and not study.code else 1
        with running.one_thread(), self._watch.watching() if study.may_run_own_code else nullcontext():
            batches = [_batch(study, rows[first : first + size], self._is_sent) for first in range(0, len(rows), size)]
        collect_after(time.monotonic() - start)
        read = {str(path): digest for path, digest in self._watch.read.items()}
        return Computed(b"".join(batches), time.monotonic() - start, read)


def compute(study: Study, rows: range) -> Computed:
    return Worker(study).compute(rows)


def failed(study: Study, row: int, reason: str, status: str = "solver_failure") -> bytes:
    return _line(study, row, _fields(study), {"status": status, "reason": reason})


def _batch(study: Study, rows: range, is_sent: bool = False) -> bytes:
    """One step at a time for all of them, which keeps that step's code in the processor's caches."""
    names, setups = _fields(study), [_set_up(study, row, is_sent) for row in rows]
    found = []
    for row, each in zip(rows, setups, strict=True):
        try:
            found.append(_outcome(study, each, names) if isinstance(each, Setup) else each)
        except OwnCodeError as error:
            raise OwnCodeError(f"in the row with {study.described(row)}: {error}") from error.__cause__
    return b"".join([_line(study, row, names, fields) for row, fields in zip(rows, found, strict=True)])


def _set_up(study: Study, row: int, is_sent: bool) -> Setup | dict[str, object]:
    """Or the fields that say why there is none."""
    try:
        return replace(study.setup(row), is_row=True)
    except InputError as error:  # in one realization of a file
        if is_sent and isinstance(error.__cause__, FileNotFoundError):
            raise InputError(
                f"a worker lacks a file that your code reads ({error.__cause__}); load it as the code is imported, "
                "or give it a path that the workers share"
            ) from None
        return {
            "status": "infeasible" if error.is_infeasible else "solver_failure",
            "reason": " ".join(error.complaints),
        }


def _outcome(study: Study, setup: Setup, names: list[str]) -> dict[str, object]:
    try:
        result = running.solve(setup) if study.sweep.mode == "solve" else running.Run(setup).complete()
    except OwnCodeError:
        raise
    except Exception as error:
        algorithm = next((name for kind, name in setup.extensions if kind.endswith("algorithm")), None)
        if study.sweep.mode == "run" and algorithm:
            where = f'the run of the algorithm "{algorithm}" with seed {setup.scenario.seed} raised'
            raise AlgorithmError(f"{where}:\n{traceback.format_exc()}") from None
        return {"status": "solver_failure", "reason": f"The run raised {type(error).__name__}: {error}"}
    # The study tells those of its scenario once.
    notes = " ".join(note for note in result.notes if not any(each.endswith(note) for each in study.notes))
    fields = {name: _field(result, name) for name in names} | {"notes": notes}
    return fields | {f"metrics.{name}": _measured(name, setup, result) for name in study.sweep.metrics or ()}


def _measured(name: str, setup: Setup, result: BaseResult) -> float | None:
    try:
        value = find("metric", name, "sweep.metrics")(setup, result)
    except Exception as error:
        if isinstance(error, AttributeError | TypeError) and result.status not in SUCCESSES:
            return None  # it has reached for a design that is not there
        raise OwnCodeError(f'sweep.metrics "{name}": {failure_in(error)}; correct that') from error
    if value is not None and (np.ndim(value) or np.asarray(value).dtype.kind not in "biuf"):
        shape = f" of shape {value.shape}" if isinstance(value, np.ndarray) else ""
        raise OwnCodeError(
            f'sweep.metrics "{name}": it returned a {type(value).__name__}{shape}; return one real number, or None'
        )
    return None if value is None or np.isnan(value) else float(value)


def _line(study: Study, row: int, names: list[str], fields: dict[str, object]) -> bytes:
    return line([*label(study, row), *map(fields.get, names)])


def _field(result: BaseResult, name: str) -> object:
    value: object = result
    for part in name.split("."):
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    if isinstance(value, dict):
        return sum(value.values())
    return float(value[0]) if isinstance(value, np.ndarray) else value  # of an array, its first entry
