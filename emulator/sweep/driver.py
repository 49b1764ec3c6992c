"""Feeds an engine with rows, and stores them in order as they come back."""

from collections import deque
from collections.abc import Callable

from emulator.sweep import rows
from emulator.sweep.engines import Engine, Task, WorkerLost
from emulator.sweep.store import Store

_TASK_SECONDS = 0.25  # long enough to hide a task's overhead, short enough to lose little
_MOST_ROWS = 200
_TASKS_AHEAD = 24  # for each worker, so that one slow row does not idle the others
_ATTEMPTS = 2


def drive(store: Store, engine: Engine, on_progress: Callable[[int], None]) -> None:
    """Memory holds a window of tasks, however many rows there are."""
    study = store.study
    pending: deque[tuple[range, Task]] = deque()
    row_seconds = _TASK_SECONDS
    while store.done < study.rows:
        while len(pending) < _TASKS_AHEAD * engine.workers:
            start = pending[-1][0].stop if pending else store.done
            if start == study.rows:
                break
            size = min(int(_TASK_SECONDS / row_seconds), _MOST_ROWS, (study.rows - start) // (2 * engine.workers))
            numbers = range(start, start + max(1, size))
            pending.append((numbers, engine.submit(study, numbers)))
        numbers, task = pending.popleft()
        try:
            lines, seconds, read = task()
        except WorkerLost:
            pending.clear()
            engine.reset()
            for row in numbers:
                _alone(store, engine, row)
        else:
            store.append(lines, read)
            row_seconds = max((row_seconds + seconds / len(numbers)) / 2, 1e-6)
        on_progress(store.done)


def _alone(store: Store, engine: Engine, row: int) -> None:
    """With nothing else running, a row that keeps killing its process is to blame."""
    for _ in range(_ATTEMPTS):
        try:
            lines, _, read = engine.submit(store.study, range(row, row + 1))()
        except WorkerLost:
            engine.reset()
        else:
            store.append(lines, read)
            return
    store.append(rows.failed(store.study, row, "The process that computed this row died, perhaps for lack of memory."))
