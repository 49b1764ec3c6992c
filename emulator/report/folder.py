"""A folder of results. Its files are staged out of sight and moved in when all are whole, result.json last."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emulator.errors import InputError

RESULT = "result.json"
FILES = (
    "scenario.toml",
    "channels.npz",
    "trace.csv",
    "design.npz",
    "design.mat",
    "convergence.png",
    "convergence.pdf",
    "events.jsonl",
    "timeline.json",
    RESULT,
)


class Folder:
    """Claimed before the run, so that a folder that cannot be used costs no time."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        with self.writing():
            if overwrite and _taken(path) and not (path / RESULT).exists():
                raise InputError(
                    f"--out {path}: its {_taken(path)[0]} is not part of a result; choose another folder"
                )
            if not overwrite and _taken(path):
                raise InputError(
                    f"--out {path}: it already holds {_taken(path)[-1]}; choose another folder, or add --overwrite"
                )
            self._is_new = not path.exists()
            path.mkdir(parents=True, exist_ok=True)
            self.staging = Path(tempfile.mkdtemp(prefix=".partial-", dir=path))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"--out {self.path}: cannot write there ({error.strerror}); choose another folder"
            ) from None

    def publish(self) -> Path:
        """Where the files went: to a numbered sibling if another run filled the folder meanwhile."""
        target = self.path
        if not self._overwrite and _taken(target):
            siblings = (Path(f"{self.path.resolve()}-{number}") for number in itertools.count(2))
            target = next(sibling for sibling in siblings if not sibling.exists())
            target.mkdir()
        (target / RESULT).unlink(missing_ok=True)
        for name in FILES:
            if (self.staging / name).exists():
                os.replace(self.staging / name, target / name)
            else:
                (target / name).unlink(missing_ok=True)
        return target

    def close(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        if self._is_new:
            with suppress(OSError):
                self.path.rmdir()


def _taken(path: Path) -> list[str]:
    return [name for name in FILES if os.path.lexists(path / name)]
