"""The Dask engine. Input files travel to each worker, so no shared file system is needed."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from emulator.errors import InputError
from emulator.sweep import rows
from emulator.sweep.engines import Task, WorkerLost
from emulator.sweep.study import Study

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0


class _InputFile(WorkerPlugin):  # type: ignore[misc]
    """The scheduler also hands it to workers that join later. Its name is its content's digest."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self._data = name, data

    def setup(self, worker: Any) -> None:
        (Path(worker.local_directory) / self.name).write_bytes(self._data)


def _compute(study: Study, numbers: range) -> tuple[bytes, float]:
    return rows.compute(replace(study, folder=Path(get_worker().local_directory)), numbers)


class DaskEngine:
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}); check the address") from None
        self._sent: set[str] = set()
        self._workers, self._counted = 1, 0.0

    @property
    def workers(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._workers, self._counted = max(1, len(self._ask(self._client.nthreads))), time.monotonic()
        return self._workers

    def submit(self, study: Study, numbers: range) -> Task:
        for name in sorted(set(study.renamed.values()) - self._sent):
            self._ask(self._client.register_plugin, _InputFile(name, (study.folder / name).read_bytes()))
            self._sent.add(name)
        future = self._ask(self._client.submit, _compute, study, numbers, pure=False, priority=-numbers.start)
        return lambda: self._ask(future.result)

    def reset(self) -> None:
        """Dask cancels the tasks that nobody holds any more."""

    def close(self) -> None:
        self._client.close()

    def _ask(self, call: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return call(*arguments, **options)
        except KilledWorker:
            raise WorkerLost from None
        except Exception as error:
            raise InputError(
                f"--scheduler {self._address}: the cluster failed ({type(error).__name__}: {str(error)[:200]}); "
                "check that it is up and has this package installed, and the same command resumes"
            ) from None
