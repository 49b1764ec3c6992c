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
    "network-*.txt",
    "trace.csv",
    "links.csv",
    "design.npz",
    "design.mat",
    "convergence.png",
    "convergence.pdf",
    "events.jsonl",
    "timeline.json",
    "report.html",
    "figures/convergence.p??",
    "figures/links.p??",
    "figures/margins.p??",
    RESULT,
)


class Folder:
    """Claimed before the run, so that a folder that cannot be used costs no time."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        with self.writing():
            if overwrite and _taken(path) and not (path / RESULT).exists():
                raise InputError(f"--out {path}: its {_taken(path)[0]} is not part of a result; choose another folder")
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
        for name in reversed(_taken(target)):
            (target / name).unlink()
        for name in _taken(self.staging):
            os.replace(self.staging / name, target / name)
        return target

    def close(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        if self._is_new:
            with suppress(OSError):
                self.path.rmdir()


def _taken(path: Path) -> list[str]:
    return [str(found.relative_to(path)) for pattern in FILES for found in sorted(path.glob(pattern))]
