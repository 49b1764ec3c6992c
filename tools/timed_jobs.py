"""One job of `tools.bench_against`, in whichever version is first on the path. It prints CPU seconds and objectives."""

import json
import sys
import time
from unittest.mock import patch

import numpy as np

import emulator

SEEDS = range(4)  # the solvers' constants were chosen on seeds from 100 on


def timed(job, scenarios):
    start = time.process_time()
    results = [job(each) for each in scenarios]
    seconds = (time.process_time() - start) / len(results)
    solved = [each for each in results if each.status != "infeasible"]
    assert {each.status for each in solved} == {"converged"}, [each.status for each in results]
    return seconds, [getattr(each, "objective", None) or each.design.power_mw for each in solved]


def runs(name, keys=None, seeds=SEEDS):
    emulator.run(emulator.load(name, {"seed": 100} | (keys or {})))
    return timed(lambda seed: emulator.run(emulator.load(name, {"seed": seed} | (keys or {}))), seeds)


def local():
    try:
        from solvers.fallbacks import GuardedLocal as Solver
    except ImportError:
        from solvers.cells.solvers import GuardedCellLocal as Solver
    solve, times = Solver.solve, []

    def counted(*arguments):
        start = time.process_time()
        found = solve(*arguments)
        times.append(time.process_time() - start)
        return found

    emulator.run(emulator.load("cells", {"seed": 100}))
    with patch.object(Solver, "solve", counted):
        _, objectives = timed(lambda seed: emulator.run(emulator.load("cells", {"seed": seed})), SEEDS)
    return float(np.mean(times)), objectives


def lone(users):
    def cell(count):
        system = {"transmitters": 1, "receivers_per_tx": count, "antennas": 64}
        return emulator.build({"system": system, "channel.relative_error": 0.05, "reference.solver": "fast"})

    emulator.solve(cell(6))
    return timed(emulator.solve, [cell(users)])


def market(agents):
    import cvxpy as cp

    random, parts = np.random.default_rng(0), []
    for _ in range(agents):
        made, used = cp.Variable(6, name="made"), random.uniform(20, 80, 6)
        cost = random.uniform(0.05, 0.2) * cp.sum_squares(made) + random.uniform(10, 30) * cp.sum(made)
        problem = cp.Problem(cp.Minimize(cost), [made >= 0, made <= 120])
        parts.append(emulator.Part(problem, balances={"power": made - used}))
    return timed(lambda each: emulator.coordinate(each, {"network.latency": "10 ms"}), [parts])


JOBS = {
    "local": local,
    "cells": lambda: runs("cells", {"design.baselines": ["mrt", "zf", "slnr"]}),
    "users16": lambda: lone(16),
    "users32": lambda: lone(32),
    "lasso": lambda: runs("lasso"),
    "market": lambda: (market(4), market(200))[1],
    "lossy": lambda: runs("lossy", {"reference.solver": "fast"}, range(40)),
}

if __name__ == "__main__":
    try:
        print(json.dumps(JOBS[sys.argv[1]]()))
    except emulator.InputError:
        print("null")
