"""Where rows are computed: in local processes, or on a Dask cluster."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing.process import BaseProcess
from typing import Protocol

from emulator.machine import usable_cores
from emulator.processes import SPAWN, follow_parent, shielded, without_main
from emulator.sweep import rows
from emulator.sweep.study import Study

__all__ = ["Engine", "InlineEngine", "LocalEngine", "Task", "WorkerLost", "usable_cores"]

_MOST_ON_WINDOWS = 61  # a pool there refuses more
_at_work: dict[int, rows.Worker] = {}  # empty in any process but a pool's


class WorkerLost(Exception):
    """The task's process died, perhaps because of it."""


class Task(Protocol):
    def __call__(self) -> rows.Computed:
        """Waits for it. Raises WorkerLost."""
        ...


class Engine(Protocol):
    @property
    def workers(self) -> int: ...

    def submit(self, study: Study, numbers: range) -> Task: ...

    def reset(self) -> None:
        """Forgets every task."""
        ...

    def close(self) -> None: ...


class InlineEngine:
    """For code that no other process can import."""

    workers = 1

    def __init__(self) -> None:
        self._worker: tuple[Study, rows.Worker] | None = None

    def submit(self, study: Study, numbers: range) -> Task:
        if self._worker is None or self._worker[0] is not study:
            self._worker = study, rows.Worker(study)
        return partial(self._worker[1].compute, numbers)

    def reset(self) -> None:
        pass

    def close(self) -> None:
        pass


def _compute_here(number: int, study: Study, numbers: range) -> rows.Computed:
    """In a process of the pool, which gets a new copy of the study with each task. `number` tells studies apart."""
    if number not in _at_work:
        _at_work.clear()
        _at_work[number] = rows.Worker(study)
    return _at_work[number].compute(numbers)


class LocalEngine:
    def __init__(self, workers: int) -> None:
        self.workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        self._pool: ProcessPoolExecutor | None = None
        self._children: set[BaseProcess] = set()  # its own: the user's program may have others
        self._studies: list[Study] = []

    def submit(self, study: Study, numbers: range) -> Task:
        if not self._studies or self._studies[-1] is not study:
            self._studies.append(study)
        others = set(multiprocessing.active_children()) - self._children
        with shielded(), without_main():
            self._pool = self._pool or ProcessPoolExecutor(self.workers, SPAWN, follow_parent)
            try:
                future = self._pool.submit(_compute_here, len(self._studies), study, numbers)
            except BrokenProcessPool:
                future = None
        self._children = set(multiprocessing.active_children()) - others

        def wait() -> rows.Computed:
            try:
                if future:
                    return future.result()
            except BrokenProcessPool:
                pass
            raise WorkerLost

        return wait

    def reset(self) -> None:
        """A pool would wait for its running tasks, so its processes are killed first."""
        for child in self._children:
            child.kill()
        if self._pool:
            self._pool.shutdown()
        self._pool = None

    def close(self) -> None:
        self.reset()
