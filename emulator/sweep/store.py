"""A sweep's folder. results.csv only ever grows, in order, so whatever is on disk is a valid beginning."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import msgspec
import tomli_w
from filelock import FileLock, Timeout

from emulator.errors import RESUMES, InputError, option
from emulator.family import validate
from emulator.scenario.loading import read_table
from emulator.sweep import rows
from emulator.sweep.provenance import Manifest, continued, manifest_of, with_files
from emulator.sweep.study import FORMAT, Study
from emulator.views import spreadsheet

MANIFEST, RESULTS, SCENARIO = "sweep.json", "results.csv", "scenario.toml"


def _stored_manifest(folder: Path) -> Manifest:
    try:
        return msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except (OSError, msgspec.MsgspecError) as error:
        raise InputError(
            f"{folder / MANIFEST}: cannot be read ({error}); restore it, or start in another folder"
        ) from None


def stored_study(folder: Path) -> Study:
    manifest = _stored_manifest(folder)
    if manifest.format > FORMAT:
        raise InputError(f"{folder / MANIFEST}: was written by a later version; upgrade to read it")
    try:
        table = validate({"sweep": {}} | read_table(str(folder / SCENARIO))[0]).as_written()
    except InputError as error:
        raise error.within(str(folder / SCENARIO)) from None
    return Study(table, folder.resolve(), manifest.files, manifest.format, manifest.code, manifest.notes)


class Store:
    def __init__(self, study: Study, file: IO[bytes], done: int, manifest: Manifest) -> None:
        self.study, self.done, self._file, self._manifest = study, done, file, manifest

    def append(self, lines: bytes, read: Mapping[str, str] | None = None) -> None:
        """`read` has the user's files that were loaded for these rows."""
        if (manifest := with_files(self._manifest, self.study, read or {})) is not self._manifest:
            _write_manifest(self.study.folder, manifest)
            self._manifest = manifest
        self._file.write(lines)
        self._file.flush()
        self.done += lines.count(b"\n")


@contextmanager
def open_store(folder: Path, study: Study, sources: dict[str, Path]) -> Iterator[Store]:
    """Starts a folder or resumes it, and keeps other sweeps out meanwhile."""
    with disk_errors(folder):
        if not (folder / MANIFEST).exists() and any((folder / name).exists() for name in (RESULTS, SCENARIO)):
            raise InputError(option("out", folder) + f": it holds other results or a {SCENARIO}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / ".lock").acquire(blocking=False)
        except Timeout:
            raise InputError(
                option("out", folder) + ": another sweep is writing there; wait for it, or stop it"
            ) from None
        with lock:
            study, manifest = _adopt(folder, study, sources)
            done = _resume(folder / RESULTS, study)
            with (folder / RESULTS).open("ab") as file:
                yield Store(study, file, done, manifest)
                with suppress(OSError):
                    os.fsync(file.fileno())


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            option("out", folder) + f": cannot write there ({error.strerror}); finished rows are kept, "
            "and " + RESUMES + " once that is mended"
        ) from None


def replace_file(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}")
    partial.write_bytes(data)
    os.replace(partial, path)


def _adopt(folder: Path, study: Study, sources: dict[str, Path]) -> tuple[Study, Manifest]:
    study = replace(study, folder=folder.resolve())
    if (folder / SCENARIO).exists():
        stored = stored_study(folder)
        format_before, study = study.format, replace(study, format=stored.format)
        if stored.identity() != study.identity():
            raise InputError(
                option("out", folder) + f": it holds a sweep of a different scenario ({_difference(stored, study)}); "
                "choose another folder, or change only sweep.realizations"
            )
        study = study if format_before == study.format else study.surveyed()
        before, done = _stored_manifest(folder), _resume(folder / RESULTS, stored)
        try:
            manifest = continued(before, study, folder / RESULTS, done)
        except InputError as error:
            raise error.within(option("out", folder)) from None
        if manifest != before:
            _write_manifest(folder, manifest)
        study = replace(study, notes=manifest.notes)
        if stored.sweep.realizations >= study.sweep.realizations:
            return study, manifest
    else:
        _write_manifest(folder, manifest := manifest_of(study))
        for name, source in sources.items():
            shutil.copyfile(source, folder / name)
    replace_file(folder / SCENARIO, tomli_w.dumps(study.table).encode())
    return study, manifest


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    replace_file(folder / MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))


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
    header = spreadsheet.line(rows.columns(study))
    if not path.exists():
        replace_file(path, header)
    done, size = -1, 0
    with path.open("r+b") as file:
        for text in file:
            if not text.endswith(b"\n") and done >= 0:
                break
            if not text.startswith(header if done < 0 else spreadsheet.line(rows.label(study, done))[:-1] + b","):
                raise InputError(
                    f"{path}: line {done + 2} has been changed; restore the file, or start in another folder"
                )
            done, size = done + 1, size + len(text)
        if done < 0:
            done, size = 0, file.write(header)
        file.truncate(size)
    return done
