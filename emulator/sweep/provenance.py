"""A sweep's manifest: which code and files its rows came from, and whether more rows may join them."""

import csv
import os
from collections.abc import Mapping
from pathlib import Path

import msgspec
from msgspec.structs import replace

from emulator.errors import RESUMES, InputError
from emulator.own_code.files import file_digest
from emulator.own_code.values import UNKNOWN
from emulator.sweep import rows
from emulator.sweep.code import labelled, our_release
from emulator.sweep.released_code import released_digest
from emulator.sweep.study import Study

_UNKNOWN_CODE = "The first rows were stored without a digest of the algorithm's code, which may have been different."
_CHECKED_CODE = (
    "The first rows were stored with a digest of only part of your code. Their first realization was computed again, "
    "and agrees."
)
_AGREEMENT = 1e-3
_START_ANEW = "choose another folder, or delete this one"


class Manifest(msgspec.Struct):
    format: int
    files: dict[str, str] = msgspec.field(default_factory=dict)
    code: dict[str, str] = msgspec.field(default_factory=dict)
    notes: tuple[str, ...] = ()  # with the history
    release: str | None = None  # that computed the latest rows
    history: tuple[str, ...] = ()
    pieces: dict[str, str] = msgspec.field(default_factory=dict)
    own_files: dict[str, str] = msgspec.field(default_factory=dict)  # digests, by the path from the user's code
    working_folder: str = "."  # from there too


def manifest_of(study: Study) -> Manifest:
    read = {_from_home(study, path): digest for path, digest in study.own.read.items()}
    return Manifest(
        study.format,
        dict(study.renamed),
        dict(study.code),
        study.notes,
        our_release(),
        pieces=dict(study.own.pieces),
        own_files=read,
        working_folder=_from_home(study, Path.cwd()),
    )


def continued(stored: Manifest, study: Study, results: Path, done: int) -> Manifest:
    """The manifest with which the study goes on from so many rows. Raises InputError where it must not."""
    new = replace(manifest_of(study), files=stored.files)
    if not done:
        return new
    history = [*stored.history, *[_UNKNOWN_CODE] * (_UNKNOWN_CODE in stored.notes)]
    if stored.release:
        _require_the_same(stored, new, study)
    elif study.code and stored.code:
        _require_the_same_rows(stored, study, results, done)
        history.append(_CHECKED_CODE)
    elif study.code:  # format 1 kept no digests, so its rows can only be taken on trust
        history.append(_UNKNOWN_CODE)
    if done >= study.rows:
        new = replace(new, release=stored.release) if stored.release else replace(stored, notes=new.notes)
    elif stored.release != new.release:
        earlier = f"version {stored.release}" if stored.release else "an earlier version"
        history.append(f"Up to row {done}, the rows are from {earlier}; version {new.release} added the next ones.")
    notes = tuple(dict.fromkeys(history))
    return replace(new, notes=(*study.notes, *notes), history=notes, own_files=stored.own_files | new.own_files)


def with_files(manifest: Manifest, study: Study, read: Mapping[str, str]) -> Manifest:
    """After rows for which a user's code loaded these. Raises InputError for one that is not what it was."""
    more = {}
    for text, digest in read.items():
        name = _from_home(study, path := Path(text))
        known = study.own.modules.get(path) or manifest.own_files.get(name)
        if known is None:
            more[name] = digest
        elif known != digest:
            raise InputError(f"{path}: has changed while the sweep ran; restore it, and " + RESUMES)
    return replace(manifest, own_files=manifest.own_files | more) if more else manifest


def _require_the_same(stored: Manifest, new: Manifest, study: Study) -> None:
    for name in sorted(name for name, digest in new.pieces.items() if digest == UNKNOWN):
        raise InputError(
            f"your code uses `{name}`, whose contents cannot be compared with those that the rows were computed with; "
            "choose another folder, read this one with emulator.load_sweep, or load the code with emulator.import_file"
        )
    differing = sorted({name for name, _ in stored.pieces.items() ^ new.pieces.items()})
    for text in sorted({text for text, _ in stored.code.items() ^ new.code.items()}):
        raise _changed(text, f" (see {', '.join(differing[:3])})" * bool(differing))
    home = _home(study)
    for name, digest in stored.own_files.items():
        # The code may name it from the working folder, and that may be another now.
        moved = Path(os.path.relpath(home / name, home / stored.working_folder))
        is_moved = stored.working_folder != new.working_folder and not moved.is_relative_to("..") and moved.exists()
        if file_digest(home / name) != digest or (is_moved and file_digest(moved) != digest):
            raise InputError(f"{name}, which your code reads, has changed since the rows were computed; {_START_ANEW}")


def _require_the_same_rows(stored: Manifest, study: Study, results: Path, done: int) -> None:
    for text in study.code:
        if stored.code.get(text) != released_digest(*labelled(text)):
            raise _changed(text, "")
    names, count = rows.columns(study), min(done, len(study.points))
    again = csv.DictReader(rows.compute(study, range(count)).lines.decode().splitlines(), names)
    with results.open(encoding="utf-8-sig", newline="") as file:
        for now, before in zip(again, csv.DictReader(file), strict=False):
            costs = [(float(before[name] or 0), float(now[name] or 0)) for name in study.columns.costs]
            if before["status"] != now["status"] or any(abs(a - b) > _AGREEMENT * abs(a) + 1e-9 for a, b in costs):
                raise _changed(next(iter(study.code)), " (its first rows now come out differently)")


def _changed(text: str, evidence: str) -> InputError:
    kind, name = labelled(text)
    return InputError(
        f'the code of the {kind} "{name}" has changed since its rows were computed{evidence}; {_START_ANEW}'
    )


def _home(study: Study) -> Path:
    return min(study.imports).parent if study.imports else Path.cwd()


def _from_home(study: Study, path: Path) -> str:
    home = _home(study)
    return Path(os.path.relpath(path, home) if path.anchor == home.anchor else path).as_posix()
