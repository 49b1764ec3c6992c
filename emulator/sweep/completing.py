"""Brings a sweep's folder to its end, on the engine that was asked for."""

import sys
from contextlib import nullcontext
from pathlib import Path

from emulator.cost import LONG_SECONDS, usable_memory
from emulator.errors import Complaint, InputError, option, printable
from emulator.sweep.driver import drive
from emulator.sweep.engines import Engine, LocalEngine, usable_cores
from emulator.sweep.progress import progress
from emulator.sweep.rows import AlgorithmError
from emulator.sweep.statistics import Summary, summarise
from emulator.sweep.store import open_store, replace_file
from emulator.sweep.study import Study

_MOST_WORKERS = 1024


def engine_for(workers: int | None, scheduler: str | None, worker_bytes: float = 1.0) -> Engine:
    if scheduler is None:
        if workers is not None and workers not in range(1, _MOST_WORKERS + 1):
            raise InputError(option("workers", workers) + f": give a number from 1 to {_MOST_WORKERS}")
        wanted = workers or usable_cores()
        fitting = max(1, int(usable_memory() / worker_bytes))
        if fitting < wanted:
            print(f"note: the memory here holds {fitting} of the {wanted} workers.", file=sys.stderr)
        return LocalEngine(min(wanted, fitting))
    if workers is not None:
        raise InputError(
            Complaint("--workers: with --scheduler", "workers: with scheduler")
            + " the cluster has its own workers; give one of the two"
        )
    try:
        from emulator.sweep.cluster import DaskEngine
    except ImportError:
        raise InputError(
            Complaint("--scheduler", "scheduler") + ': Dask is not installed; in the checkout, pip install ".[cluster]"'
        ) from None
    return DaskEngine(scheduler)


def complete(
    title: str, study: Study, sources: dict[str, Path], out: Path, engine: Engine, shows: bool = True
) -> Summary:
    with open_store(out, study, sources) as store:
        if isinstance(engine, LocalEngine) and store.done < study.rows:
            study.family.compile()
        if study.row_cost.seconds > LONG_SECONDS and store.done < study.rows:
            print(f"Each row will take {study.row_cost.describe()}.", file=sys.stderr)
        try:
            with progress(printable(title), store.done, study.rows) if shows else nullcontext(lambda _: None) as show:
                drive(store, engine, show)
        except AlgorithmError as error:
            raise AlgorithmError(f"{error}{store.done} of {study.rows} rows are saved") from None
        except KeyboardInterrupt:
            print(
                f"interrupted with {store.done} of {study.rows} rows saved; the same command resumes", file=sys.stderr
            )
            raise
        summary = summarise(out, store.study)
        replace_file(out / "summary.csv", summary.to_csv())
    return summary
