"""This checkout beside another revision, in turns: python -m tools.bench_against REVISION [JOB ...]

The jobs are those of `tools.timed_jobs`, and `first`, which times a first run with nothing compiled.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tools.tables import print_table
from tools.timed_jobs import JOBS

ROOT = Path(__file__).resolve().parent.parent
TURNS = {"users16": 1, "users32": 1, "market": 2}  # otherwise five


def python_in(tree, *arguments, **variables):
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | threads | {"PYTHONPATH": str(tree)} | variables
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.PIPE, check=True).stdout


def compared(job, trees):
    turns = [
        [json.loads(python_in(tree, "-P", ROOT / "tools" / "timed_jobs.py", job)) for tree in trees]
        for _ in range(TURNS.get(job, 5))
    ]
    theirs, ours = (None if None in each else min(each) for each in zip(*turns, strict=True))
    if theirs is None:
        return [job, "refused", f"{ours[0]:.3g}", "", ""]
    apart = np.abs(np.divide(ours[1], theirs[1]) - 1).max()
    return [job, f"{theirs[0]:.3g}", f"{ours[0]:.3g}", f"{theirs[0] / ours[0]:.2f}x", f"{apart:.0e}"]


def first_run(scenario, trees):
    """In wall seconds, since it compiles on two cores."""
    seconds = []
    for tree in trees:
        with tempfile.TemporaryDirectory() as cache:
            start = time.perf_counter()
            python_in(tree, "-m", "emulator", "run", scenario, "--json", NUMBA_CACHE_DIR=cache)
            seconds.append(time.perf_counter() - start)
    return [f"first, {scenario}", *(f"{each:.3g}" for each in seconds), f"{seconds[0] / seconds[1]:.2f}x", ""]


if __name__ == "__main__":
    revision, *jobs = sys.argv[1:] or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        rows = [compared(job, (other, ROOT)) for job in JOBS if job in (jobs or JOBS)]
        if "first" in (jobs or ["first"]):
            rows += [first_run(scenario, (other, ROOT)) for scenario in ("lossy", "cells")]
    print_table(["least CPU seconds", revision, "here", "speed-up", "objectives differ by"], rows)
