"""A sweep's folder. results.csv only ever grows, in order, so whatever is on disk is a valid beginning."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import msgspec
import tomli_w
from filelock import FileLock, Timeout

from emulator.errors import InputError
from emulator.scenario.loading import read_table, validate
from emulator.sweep import rows
from emulator.sweep.study import Study

FORMAT = 1
MANIFEST, RESULTS, SCENARIO = "sweep.json", "results.csv", "scenario.toml"


class _Manifest(msgspec.Struct):
    format: int
    files: dict[str, str] = msgspec.field(default_factory=dict)


def stored_study(folder: Path) -> Study:
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=_Manifest)
    except (OSError, msgspec.MsgspecError) as error:
        raise InputError(
            f"{folder / MANIFEST}: cannot be read ({error}); restore it, or start in another folder"
        ) from None
    if manifest.format > FORMAT:
        raise InputError(f"{folder / MANIFEST}: was written by a later version; upgrade to read it")
    try:
        table = validate({"sweep": {}} | read_table(str(folder / SCENARIO))[0]).as_written()
    except InputError as error:
        raise error.within(str(folder / SCENARIO)) from None
    return Study(table, folder.resolve(), manifest.files)


class Store:
    def __init__(self, study: Study, file: IO[bytes], done: int) -> None:
        self.study, self.done, self._file = study, done, file

    def append(self, lines: bytes) -> None:
        self._file.write(lines)
        self._file.flush()
        self.done += lines.count(b"\n")


@contextmanager
def open_store(folder: Path, study: Study, sources: dict[str, Path]) -> Iterator[Store]:
    """Starts a folder or resumes it, and keeps other sweeps out meanwhile."""
    with disk_errors(folder):
        if not (folder / MANIFEST).exists() and any((folder / name).exists() for name in (RESULTS, SCENARIO)):
            raise InputError(f"--out {folder}: it holds other results or a {SCENARIO}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / ".lock").acquire(blocking=False)
        except Timeout:
            raise InputError(f"--out {folder}: another sweep is writing there; wait for it, or stop it") from None
        with lock:
            study = _adopt(folder, study, sources)
            done = _resume(folder / RESULTS, study)
            with (folder / RESULTS).open("ab") as file:
                yield Store(study, file, done)
                with suppress(OSError):
                    os.fsync(file.fileno())


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"--out {folder}: cannot write there ({error.strerror}); finished rows are kept, "
            "and the same command resumes once that is mended"
        ) from None


def replace_file(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}")
    partial.write_bytes(data)
    os.replace(partial, path)


def _adopt(folder: Path, study: Study, sources: dict[str, Path]) -> Study:
    study = replace(study, folder=folder.resolve())
    if (folder / SCENARIO).exists():
        stored = stored_study(folder)
        if stored.identity() != study.identity():
            raise InputError(
                f"--out {folder}: it holds a sweep of a different scenario ({_difference(stored, study)}); "
                "choose another folder, or change only sweep.realizations"
            )
        if stored.sweep.realizations >= study.sweep.realizations:
            return study
    else:
        replace_file(folder / MANIFEST, json.dumps({"format": FORMAT, "files": study.renamed}, indent=2).encode())
        for name, source in sources.items():
            shutil.copyfile(source, folder / name)
    replace_file(folder / SCENARIO, tomli_w.dumps(study.table).encode())
    return study


def _difference(stored: Study, study: Study) -> str:
    for name, table in study.table.items():
        other = stored.table.get(name)
        if isinstance(table, dict) and isinstance(other, dict):
            for key in sorted((table.keys() | other.keys()) - {"realizations"}):
                if json.dumps(table.get(key), default=str) != json.dumps(other.get(key), default=str):
                    return f"{name}.{key} differs"
        elif table != other:
            return f"{name} differs"
    return "an input file differs"


def _resume(path: Path, study: Study) -> int:
    """The number of whole rows. A last line that was cut short is dropped."""
    header = rows.line(rows.columns(study))
    if not path.exists():
        replace_file(path, header)
    done, size = -1, 0
    with path.open("r+b") as file:
        for text in file:
            if not text.endswith(b"\n") and done >= 0:
                break
            if not text.startswith(header if done < 0 else rows.line(rows.label(study, done))[:-1] + b","):
                raise InputError(
                    f"{path}: line {done + 2} has been changed; restore the file, or start in another folder"
                )
            done, size = done + 1, size + len(text)
        if done < 0:
            done, size = 0, file.write(header)
        file.truncate(size)
    return done
