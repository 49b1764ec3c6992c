"""Convex problems in parts: python -m tools.convex wide [SEEDS] [FIRST] [WORKERS], or overhead"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import cvxpy as cp
import numpy as np

import emulator
from emulator.problems.convex.examples import BUILT_IN
from emulator.running import one_thread
from solvers.convex.proximal import ProximalSolver
from tests.support.convex_problems import KINDS, draw, joined_by_cvxpy
from tools.tables import print_table


def trial(seed):
    """The gap is to CVXPY's own solution of the joined problem."""
    kind, parts, keys = draw(seed)
    result = emulator.coordinate(parts, keys)
    optimum = joined_by_cvxpy(parts).solve(cp.CLARABEL)
    gap = abs(result.objective / optimum - 1) if result.status == "converged" else np.nan
    status = result.status if np.isfinite(optimum) or result.status != "infeasible" else "rightly infeasible"
    return kind, seed, status, result.iterations, gap


def wide(seeds=270, first=0, workers=2):
    with ProcessPoolExecutor(workers) as pool:
        trials = list(pool.map(trial, range(first, first + seeds)))
    rows = []
    for name in [*(kind.__name__ for kind in KINDS), "all"]:
        own = [each for each in trials if name in (each[0], "all")]
        solves = np.percentile([each[3] for each in own if each[2] == "converged"], [50, 90, 100])
        statuses = ", ".join(f"{count} {status}" for status, count in Counter(each[2] for each in own).most_common())
        gap = np.nanmax([each[4] for each in own])
        rows.append([name.replace("_", " "), statuses, " / ".join(f"{each:.0f}" for each in solves), f"{gap:.0e}"])
    print_table(["kind", "outcomes", "solves: median / 90th / most", "worst gap"], rows)
    failures = [each[:4] for each in trials if each[2] not in ("converged", "rightly infeasible")]
    print("failures:", failures or "none")
    return bool(failures)


def overhead(solves=200):
    """One local problem with a diagonal penalty, against CVXPY at its best: parameters, compiled once."""
    rows = []
    for name in ("lasso", "dispatch"):
        part = BUILT_IN[name](np.random.default_rng(0), 2)[0]
        (coupled,) = (part.shared | part.balances).values()
        setup = emulator.build(parts=[part, part])
        root, shifted = cp.Parameter(coupled.size), cp.Parameter(coupled.size)
        penalty = cp.sum_squares(cp.multiply(root, coupled) - shifted) / 2
        problem = cp.Problem(cp.Minimize(part.problem.objective.expr + penalty), part.problem.constraints)
        ours, random = ProximalSolver(setup.problem.views[0]), np.random.default_rng(1)
        seconds, inside, worst = np.zeros(2), 0.0, 0.0
        for number in range(solves + 1):
            weights, centres = random.uniform(1, 2, coupled.size), random.normal(size=coupled.size)
            root.value, shifted.value = np.sqrt(weights), np.sqrt(weights) * centres
            start = time.perf_counter()
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
            middle = time.perf_counter()
            values = ours.solve(weights, centres).values
            if number:
                seconds += middle - start, time.perf_counter() - middle
                inside += problem.solver_stats.solve_time
            worst = max(worst, np.abs(values - coupled.value).max())
        theirs, own = 1e3 * seconds / solves
        rows.append(
            [
                name,
                f"{theirs:.2f}",
                f"{1e3 * inside / solves:.2f}",
                f"{own:.2f}",
                f"{theirs / own:.1f}x",
                f"{worst:.0e}",
            ]
        )
    print_table(["part", "CVXPY, ms", "of that in Clarabel", "ours, ms", "gain", "largest difference"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["wide"], ["overhead"]):
        sys.exit(__doc__)
    with one_thread():
        sys.exit({"wide": wide, "overhead": overhead}[sys.argv[1]](*map(int, sys.argv[2:])))
