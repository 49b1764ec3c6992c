"""Budgets under moving channels: python -m tools.bench_tracking [table] [death] [speed]

The constants of their moves were chosen on seeds from 1000 on.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import emulator
from tests.support.moving import LOSSY, uneven
from tools.tables import print_table

FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEEDS", "20")))
SECONDS = 5
ALGORITHMS = ("budgets", "fixed_budgets")
ROWS = (("the paper's", 8, 3), ("the paper's", 4, 3), ("uneven", 8, 0.03), ("uneven", 8, 3), ("uneven", 4, 3))


def setup_of(kind, antennas, doppler, keys):
    if kind == "uneven":
        return uneven(antennas, doppler, SECONDS, keys)
    keys = {"system": {"pairs": 4, "antennas": antennas}, "channel.doppler": f"{doppler} Hz"} | keys
    return emulator.build(LOSSY | {"tracking.duration": f"{SECONDS} s"} | keys)


def tracked(job):
    tracking = emulator.run(setup_of(*job)).tracking
    return tracking.served, tracking.power_ratio or np.nan


def table_rows(pool):
    for row in ROWS:
        cells = []
        for algorithm in ALGORITHMS:
            jobs = [(*row, {"seed": seed, "agents.algorithm": algorithm}) for seed in SEEDS]
            served, ratios = np.array(list(pool.map(tracked, jobs))).T
            cells.append(f"{served.mean():.1%}, {np.nanmedian(ratios):.2f}")
        yield [f"{row[0]}, N = {row[1]}, {row[2]} Hz", *cells]


def around_a_death(job):
    """Over the same fading, with the death and without it."""
    shares = []
    for faults in ([], [{"kind": "crash", "tx": 3, "at": "2 s"}]):
        keys = job[-1] | {"fault": faults, "reference.solver": "none"}
        steps = emulator.run(setup_of(*job[:-1], keys)).tracking.steps
        shares.append(steps["served"][steps["time_s"] > 2, :3].mean())
    return shares


def death_rows(pool):
    for row in ROWS[1:4:2]:
        jobs = [(*row, {"seed": seed, "agents.algorithm": "budgets"}) for seed in SEEDS[:10]]
        yield [
            f"{row[0]}, N = {row[1]}",
            *(f"{each:.1%}" for each in np.mean(list(pool.map(around_a_death, jobs)), axis=0)),
        ]


def speed_rows():
    large = {"channel.doppler": "3 Hz", "channel.estimate_every": "5 ms", "agents.algorithm": "budgets"}
    for name, keys in (
        ("walking", {"tracking.duration": "1 s"}),
        ("walking", {}),
        ("campus", large | {"tracking.duration": "1 s", "reference.solver": "none"}),
    ):
        setup, start = emulator.load(name, keys), time.perf_counter()
        result = emulator.run(setup)
        yield [
            f"`{name}`",
            setup.problem.pairs,
            result.time_s,
            f"{time.perf_counter() - start:.1f}",
            f"{result.tracking.served:.1%}",
            f"{result.tracking.power_mw:.0f}",
        ]


if __name__ == "__main__":
    words = sys.argv[1:] or ["table", "death", "speed"]
    with ProcessPoolExecutor() as workers:
        if "table" in words:
            print_table(["mean served, median power ratio", *(f"`{each}`" for each in ALGORITHMS)], table_rows(workers))
        if "death" in words:
            print_table(["the others are served", "if all live", "after one has died"], death_rows(workers))
    if "speed" in words:
        print_table(["scenario", "pairs", "emulated s", "wall s", "served", "mW"], speed_rows())
