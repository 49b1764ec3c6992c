"""The files that a scenario names: where they are found, and which were read."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emulator import limits
from emulator.errors import InputError, printable
from emulator.formats.arrays import read_arrays, reader_of
from emulator.formats.arrays.channel_csv import read_channel_csv
from emulator.formats.arrays.variables import Array, Contents, Variable
from emulator.formats.hints import TableHints
from emulator.formats.text import decode, read_bytes, read_text
from emulator.memo import Memo
from emulator.scenario.fields import Table
from emulator.scenario.released import is_stored_copy
from emulator.scenario.table_keys import table_hints

IN_MEMORY = "<arrays>"  # the channel.file of a scenario that was built from arrays
FILE_NAMES = ("file", "trace", "tx_positions", "rx_positions")  # the keys that name one


@dataclass(eq=False)
class Inputs:
    folder: Path = field(default_factory=Path)
    renamed: Mapping[str, str] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    parts: Sequence[object] | None = None  # of a convex problem from Python
    start: object = None  # the result that it goes on from
    objects: Mapping[str, str] = field(default_factory=dict)  # from Python, as the files that they stand for
    paths: dict[str, Path] = field(default_factory=dict)  # by the name in the scenario
    texts: dict[str, str] = field(default_factory=dict)
    binaries: dict[str, bytes] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)  # of those two; a stored copy is named after it
    memo: Memo = field(default_factory=Memo)  # a study's

    def hints(self, keys: Table, where: str, file_key: str) -> dict[str, Any]:
        """The fields of a reader's `TableHints`. What an earlier version stored must read without new keys."""
        name = getattr(keys, file_key)
        is_copy = is_stored_copy(self.folder / self.renamed.get(name, name))
        return table_hints(keys, where, file_key) | {"asks": not is_copy}

    def text(self, name: str, role: str = "network") -> str:
        self.roles.setdefault(name, role)
        if name not in self.texts:
            self.texts[name] = self.objects.get(name) or read_text(self._find(name), limits.TEXT_BYTES)
        return self.texts[name]

    def text_or_arrays(self, name: str) -> str | bytes:
        """A file of arrays stays bytes."""
        if name in self.objects:
            return self.text(name)
        self.roles.setdefault(name, "network")
        if name not in self.texts and name not in self.binaries:
            data = read_bytes(self._find(name), limits.TEXT_BYTES)
            if reader_of(data):
                self.binaries[name] = data
            else:
                self.texts[name] = decode(data)
        return self.binaries[name] if name in self.binaries else self.texts[name]

    def arrays_in(self, name: str, hints: TableHints) -> Contents:
        if self.arrays and name == IN_MEMORY:
            return Contents({key: Variable.holding(array) for key, array in self.arrays.items()})
        if name in self.objects:
            return read_channel_csv(self.objects[name], hints)
        path = self._find(name)
        try:
            status = path.stat()
            if status.st_size > limits.CHANNEL_BYTES:
                raise InputError(f"is past the limit of {limits.CHANNEL_BYTES // 2**30} GiB; save the channels alone")
            version = status.st_ino, status.st_mtime_ns, status.st_size
            return self.memo.of(_channel_file, 1)(path.resolve(), hints, *version)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None

    def _find(self, name: str) -> Path:
        if any(character < " " for character in name):
            raise InputError("a backslash in double quotes starts an escape; use forward slashes or single quotes")
        try:
            path = self.folder / Path(self.renamed.get(name, name).replace("\\", "/")).expanduser()
            exists = path.is_file()
        except (OSError, RuntimeError):
            exists = False
        if not exists:
            raise InputError(f"no such file; paths start from the scenario's folder, {self.folder.absolute()}")
        self.paths[name] = path
        return path


def _channel_file(path: Path, hints: TableHints, *_version: int) -> Contents:
    if contents := read_arrays(lambda: path.open("rb")):
        hints.refuse("a file of arrays", "columns", "rows", "missing", "skip")
    return contents or read_channel_csv(read_text(path, limits.TEXT_BYTES), hints)


def noted(key: str, *clauses: str) -> tuple[str, ...]:
    """A reader's notes as sentences. They name the key, since a stored folder gives the file another name."""
    return tuple(printable(f"In {key}, {clause}.") for clause in clauses)


@contextmanager
def reading(key: str, name: str | None) -> Iterator[None]:
    """Puts the key and the file in front of every complaint."""
    try:
        yield
    except InputError as error:
        raise error.within(f"{key}: {name}") from None


def with_files_renamed(table: Any, names: Mapping[str, str]) -> Any:
    """A copy of a scenario's table in which the files have other names."""
    if isinstance(table, list):
        return [with_files_renamed(each, names) for each in table]
    if not isinstance(table, dict):
        return table
    return {
        key: names.get(value, value)
        if key in FILE_NAMES and isinstance(value, str)
        else with_files_renamed(value, names)
        for key, value in table.items()
    }
