"""Reads NumPy files. Headers are checked before any data is read, and nothing is ever unpickled."""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.scenario import limits

_ONLY = "array"  # the name of a .npy file's one variable
_MOST_VARIABLES = 10_000


class ArrayFile:
    """A .npy or .npz file, known by its content rather than its name."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.shapes: dict[str, tuple[int, ...]] = {}
        self._types: dict[str, np.dtype[Any]] = {}
        with self._reading():
            if not path.is_file():
                raise InputError("no such file; paths are relative to the scenario file")
            with path.open("rb") as file:
                self.is_archive = file.read(2) == b"PK"
                file.seek(0)
                if not self.is_archive:
                    self._note(_ONLY, file)
                    return
            with zipfile.ZipFile(path) as archive:
                members = [member for member in archive.namelist() if member.endswith(".npy")]
                if len(members) > _MOST_VARIABLES:
                    raise InputError(f"holds more than the limit of {_MOST_VARIABLES} variables")
                for member in members:
                    with archive.open(member) as entry:
                        self._note(member.removesuffix(".npy"), entry)

    def describe(self) -> str:
        listed = [f"{name} {shape}" for name, shape in self.shapes.items()]
        return ", ".join(listed[:20] + ["..."] * (len(listed) > 20)) or "no arrays"

    def read(self, name: str) -> NDArray[Any]:
        kind = self._types[name]
        if kind.hasobject:
            raise InputError(
                f"{name} holds pickled objects, which are never loaded; save a plain numeric array"
            )
        if kind.kind not in "iufc":
            raise InputError(f"{name} holds {kind}, not numbers; save a real or complex array")
        if math.prod(self.shapes[name]) * kind.itemsize > limits.CHANNEL_BYTES:
            raise InputError(
                f"{name} {self.shapes[name]} unpacks to more than the limit of "
                f"{limits.CHANNEL_BYTES // 2**30} GiB; save only the part that is needed"
            )
        with self._reading():
            if not self.is_archive:
                return np.asarray(np.load(self._path, allow_pickle=False))
            with zipfile.ZipFile(self._path) as archive, archive.open(f"{name}.npy") as entry:
                return npy.read_array(entry, allow_pickle=False)

    def _note(self, name: str, file: IO[bytes]) -> None:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        self.shapes[name], _, self._types[name] = read_header(file)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None
        except (ValueError, EOFError, SyntaxError, TokenError, RuntimeError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                "is damaged, or is not a NumPy .npy or .npz file; save it with numpy.savez(path, h=channels)"
            ) from None
