"""The Dask engine. Input files and those of --import travel to each worker, so no shared file system is needed.

A task holds only bytes, numbers and functions of the standard library. So the scheduler needs nothing of ours, and the
workers may run another Python or another system. Each task checks that its worker has the same code as the client.
"""

import json
import operator
import pkgutil
import sys
import threading
import time
from contextlib import ExitStack, chdir, nullcontext
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from emulator.errors import RESUMES, InputError, OwnCodeError, option
from emulator.sweep import rows, sending
from emulator.sweep.code import our_release
from emulator.sweep.engines import Task, WorkerLost
from emulator.sweep.study import Study

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_ALONE = threading.Lock()  # a worker's threads share their modules and their working folder


class _InputFile(WorkerPlugin):  # type: ignore[misc]
    """The scheduler also hands it to workers that join later. Its name is its content's digest."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self._data = name, data

    def setup(self, worker: Any) -> None:
        (Path(worker.local_directory) / self.name).write_bytes(self._data)


def describe(study: Study, data: dict[Path, str] | None = None) -> bytes:
    fields = {"table": study.table, "renamed": dict(study.renamed), "format": study.format, "code": dict(study.code)}
    parcel = sending.pack(study, sending.data_of(study) if data is None else data)
    return json.dumps([our_release(), fields | {"notes": study.notes, "parcel": parcel}], default=str).encode()


def compute_rows(description: bytes, start: int, stop: int) -> tuple[bytes, float, dict[str, str]]:
    """On a worker. A user's files that were sent are named without their root."""
    with _ALONE:
        worker, home, working = _received(description, Path(get_worker().local_directory).resolve())
    with ExitStack() as stack:
        if working:
            stack.enter_context(_ALONE)
            stack.enter_context(chdir(working))
        lines, seconds, read = worker.compute(range(start, stop))
    return lines, seconds, {Path(path).as_posix().removeprefix(f"{home.as_posix()}/"): read[path] for path in read}


@lru_cache(maxsize=1)
def _received(description: bytes, folder: Path) -> tuple[rows.Worker, Path, Path | None]:
    """A worker keeps the study that it is on from task to task."""
    release, fields = json.loads(description)
    if release != our_release():
        raise InputError(f"a worker has version {our_release()} of this package, and this machine {release}")
    parcel = fields.pop("parcel")
    home = sending.unpack(parcel, folder)
    working = sending.working_folder(parcel, home)
    study = Study(folder=folder, imports=tuple(home / each for each in parcel["imports"]), **fields)
    with chdir(working) if working else nullcontext():
        return rows.Worker(study, is_sent=True), home, working


def _outcome(future: Any) -> Any:
    """None while it takes long."""
    try:
        return future.result(timeout=_RECOUNT_SECONDS)
    except TimeoutError:
        if future.status == "error":
            raise
        return None


class DaskEngine:
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                option("scheduler", address) + f": no Dask scheduler answers ({error}); check the address"
            ) from None
        self._sent: set[str] = set()
        self._described: tuple[Study, bytes, dict[str, str]] | None = None
        self._workers, self._counted, self._was_empty = 1, -inf, False

    @property
    def workers(self) -> int:
        self._count()
        return max(1, self._workers)

    def submit(self, study: Study, numbers: range) -> Task:
        if self._described is None or self._described[0] is not study:
            self._described = study, *self._send(study)
        _, description, paths = self._described
        options = {"pure": False, "priority": -numbers.start}
        function = self._ask(self._client.submit, pkgutil.resolve_name, f"{__name__}:compute_rows", **options)
        arguments = description, numbers.start, numbers.stop
        future = self._ask(self._client.submit, operator.call, function, *arguments, **options)

        def wait() -> rows.Computed:
            while (outcome := self._ask(_outcome, future)) is None:
                self._count()
            lines, seconds, read = outcome
            return rows.Computed(lines, seconds, {paths.get(name, name): digest for name, digest in read.items()})

        return wait

    def _send(self, study: Study) -> tuple[bytes, dict[str, str]]:
        """Gives its description, and the path here of each of a user's files, by the name that workers report."""
        data = sending.data_of(study)
        files = {name: study.folder / name for name in study.renamed.values()}
        files |= {sending.data_name(digest): path for path, digest in data.items()}
        for name in sorted(files.keys() - self._sent):
            self._ask(self._client.register_plugin, _InputFile(name, files[name].read_bytes()))
            self._sent.add(name)
        return describe(study, data), {sending.rootless(path): str(path) for path in (*study.own.modules, *data)}

    def _count(self) -> None:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._workers, self._counted = len(self._ask(self._client.nthreads)), time.monotonic()
            if not self._workers and not self._was_empty:
                print(f"note: the scheduler at {self._address} has no workers; waiting for one.", file=sys.stderr)
            self._was_empty = not self._workers

    def reset(self) -> None:
        """Dask cancels the tasks that nobody holds any more."""

    def close(self) -> None:
        self._client.close()

    def _ask(self, call: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return call(*arguments, **options)
        except KilledWorker:
            raise WorkerLost from None
        except (rows.AlgorithmError, OwnCodeError):
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {str(error)[:200]}"
            raise InputError(
                option("scheduler", self._address)
                + f": the cluster failed ({cause}); check that it is up and that its workers "
                "have the same version of this package, and " + RESUMES
            ) from None
