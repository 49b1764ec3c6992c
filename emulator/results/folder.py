"""A folder of results. Its files are staged out of sight and moved in when all are whole, result.json last.

An earlier result is moved aside, and deleted only once the new one is in. So one of the two is whole at every moment,
and the next run into the folder puts the earlier one back if a kill came in between.
"""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from emulator.errors import Complaint, InputError, option

RESULT = "result.json"
FILES = (
    "scenario.toml",
    "channels.npz",
    "network-*.txt",
    "network-*.dat",
    "positions-*.txt",
    "positions.csv",
    "harvester-*.txt",
    "trace.csv",
    "links.csv",
    "proof.npz",
    "design.npz",
    "design.mat",
    "solution.npz",
    "relaxation.npz",
    "tracking.npz",
    *(f"{name}.{kind}" for name in ("convergence", "bracket", "tracking") for kind in ("png", "pdf", "csv", "txt")),
    "events.jsonl",
    "timeline.json",
    "report.html",
    *(
        f"figures/{name}{kind}"
        for name in ("convergence", "bracket", "links", "margins", "patterns", "map", "tracking")
        for kind in (".png", ".pdf", ".csv", ".txt", "-column.pdf")
    ),
    RESULT,
)
_LEAVING, _LEFT = ".earlier-in-part", ".earlier"
_PARTIAL, _LOCK = ".partial-", ".lock"


@contextmanager
def staging_in(path: Path) -> Iterator[Path]:
    """A hidden folder for files that are not whole yet. It is locked, which tells it from one that a kill left."""
    staging = Path(tempfile.mkdtemp(prefix=_PARTIAL, dir=path))
    try:
        with ExitStack() as stack:
            with suppress(NotImplementedError):  # a file system without locks
                stack.enter_context(FileLock(staging / _LOCK, thread_local=False))
            staging.mkdir(exist_ok=True)  # another command may have cleared it before it was locked
            yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def clear_abandoned(path: Path) -> None:
    for staging in path.glob(f"{_PARTIAL}*/"):
        with suppress(OSError, NotImplementedError):  # as for one that is in use
            with FileLock(staging / _LOCK, timeout=0):
                shutil.rmtree(staging, ignore_errors=True)
            shutil.rmtree(staging, ignore_errors=True)  # Windows keeps a file that is open


class Folder:
    """Claimed before the run, so that a folder that cannot be used costs no time."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        self.diversion: str | None = None  # why the files went elsewhere
        self._claim = ExitStack()
        with self.writing():
            clear_abandoned(path)
            self._restore_earlier()
            if overwrite and _taken(path) and not (path / RESULT).exists():
                raise InputError(
                    option("out", path) + f": its {_taken(path)[0]} is not part of a result; choose another folder"
                )
            if not overwrite and _taken(path):
                raise InputError(
                    option("out", path)
                    + f": it already holds {_taken(path)[-1]}; choose another folder, or "
                    + Complaint("add --overwrite", "pass overwrite=True")
                )
            self._is_new = not path.exists()
            path.mkdir(parents=True, exist_ok=True)
            self.staging = self._claim.enter_context(staging_in(path))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                option("out", self.path) + f": cannot write there ({error.strerror}); choose another folder"
            ) from None

    def publish(self, is_interrupted: bool = False) -> Path:
        """Where the files went: to a numbered sibling if what the folder holds must stay, or cannot be removed."""
        if not self._overwrite and _taken(self.path):
            self.diversion = "another run has filled it"
        elif is_interrupted and _taken(self.path):
            self.diversion = "an interrupted run replaces no earlier result"
        else:
            try:
                self._replace_earlier()
                return self.path
            except OSError as error:
                self.diversion = f"{Path(error.filename or '').name} cannot be replaced ({error.strerror})"
        siblings = (Path(f"{self.path.resolve()}-{number}") for number in itertools.count(2))
        target = next(sibling for sibling in siblings if not sibling.exists())
        try:
            _move(_taken(self.staging), self.staging, target)
        except OSError:
            target = self.staging.with_name(self.staging.name.replace(_PARTIAL, "result-"))
            _move(_taken(self.staging), self.staging, target)
        return target

    def close(self) -> None:
        self._claim.close()
        if self._is_new:
            with suppress(OSError):
                self.path.rmdir()

    def _replace_earlier(self) -> None:
        path, earlier = self.path, _taken(self.path)
        try:
            if earlier:
                _move(earlier[::-1], path, path / _LEAVING)
                (path / _LEAVING).rename(path / _LEFT)
            _move(_taken(self.staging), self.staging, path)
        finally:
            with suppress(OSError):
                self._restore_earlier()

    def _restore_earlier(self) -> None:
        """Ends a replacement: it deletes the earlier result if the new one is in, and otherwise puts it back."""
        for name in (_LEFT, _LEAVING):
            aside = self.path / name
            if aside.is_dir() and not (self.path / RESULT).exists():
                for leftover in _taken(self.path) if name == _LEFT else ():
                    (self.path / leftover).unlink()
                _move(_taken(aside), aside, self.path)
            shutil.rmtree(aside, ignore_errors=True)


def _move(names: list[str], source: Path, target: Path) -> None:
    """All of them, or none."""
    moved = []
    try:
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(source / name, target / name)
            moved.append(name)
    except BaseException:
        for name in reversed(moved):
            os.replace(target / name, source / name)
        raise


def _taken(path: Path) -> list[str]:
    return [str(found.relative_to(path)) for pattern in FILES for found in sorted(path.glob(pattern))]
