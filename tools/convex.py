"""Convex problems in parts: python -m tools.convex wide [SEEDS] [FIRST] [WORKERS], or platoon, methods, bits, overhead

The constants of the algorithm were chosen on seeds from 12,000 on, and on the platoon's from 100 on.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cvxpy as cp
import numpy as np

import emulator
from emulator.problems.convex.examples import BUILT_IN
from emulator.running import one_thread
from solvers.convex.proximal import ProximalSolver
from solvers.textbook import METHODS
from tests.support import platoon as vehicles
from tests.support.convex_problems import MORE_KINDS, draw, joined_by_cvxpy
from tests.support.disguises import DISGUISES, disguised
from tools.tables import print_table


def trial(seed):
    """A problem, and its twin in a disguise that has no reference. Gaps are to CVXPY's solution of the plain one."""
    kind, parts, keys = draw(seed, kinds=MORE_KINDS)
    disguise = DISGUISES[seed // len(MORE_KINDS) % len(DISGUISES)]
    twins, factor = disguised(parts, disguise, np.random.default_rng(seed))
    sign = -1 if all(isinstance(each.problem.objective, cp.Maximize) for each in parts) else 1
    optimum, found = sign * joined_by_cvxpy(parts).solve(cp.CLARABEL), []
    for result, unit in (
        (emulator.coordinate(parts, keys), 1),
        (emulator.coordinate(twins, keys | {"reference.solver": "none"}), factor),
    ):
        gap = abs(result.objective / unit / optimum - 1) if result.status == "converged" else np.nan
        is_right = result.status == ("converged" if np.isfinite(optimum) else "infeasible")
        found.append((result.iterations, gap, "" if is_right else result.status))
    return kind, disguise, seed, *found


def wide(seeds=192, first=0, workers=2):
    with ProcessPoolExecutor(workers) as pool:
        trials = list(pool.map(trial, range(first, first + seeds)))
    rows = []
    for name in [*(kind.__name__ for kind in MORE_KINDS), *DISGUISES, "all"]:
        if own := [each[3:] for each in trials if name in (*each[:2], "all")]:
            solves, gaps = np.array([[run[:2] for run in each] for each in own]).T
            counts = (" / ".join(f"{at:.0f}" for at in np.percentile(each, [50, 90, 100])) for each in solves)
            rows.append([name.replace("_", " "), len(own), *counts, f"{np.nanmax(gaps):.0e}"])
    print_table(["", "problems", "solves: median / 90th / most", "in a disguise", "worst gap"], rows)
    failures = [each for each in trials if each[3][2] or each[4][2] or np.nanmax([0, each[3][1], each[4][1]]) > 1e-4]
    print("failures:", *failures or ["none"], sep="\n")
    return bool(failures)


def _driven(job):
    seed, options = job
    results, cost, nearest = vehicles.drive(partial(vehicles.by_the_deadline, seed=seed, **options), seed)
    excess = cost / vehicles.drive(vehicles.centrally, seed)[1] - 1
    return excess, nearest, *np.median([(each.gap, each.iterations, each.time_s) for each in results], axis=0)


def platoon(seeds=6):
    """Four vehicles for 25 steps."""
    ways = {
        "cold, by 200 ms": {"is_warm": False},
        "warm, by 200 ms": {},
        "warm, by 200 ms, ticks of 5 ms": {"keys": {"agents.interval": "5 ms"}},
        "cold, to the commit": {"is_warm": False, "keys": {"stop.deadline": "1 min"}},
        "warm, to the commit": {"keys": {"stop.deadline": "1 min"}},
    }
    rows = []
    with ProcessPoolExecutor() as pool:
        for name, options in ways.items():
            excess, nearest, *usual = np.array(list(pool.map(_driven, [(each, options) for each in range(seeds)]))).T
            gap, solves, seconds = np.median(usual, axis=1)
            costs = f"{np.median(excess):.2%} / {excess.max():.2%}"
            rows.append([name, costs, f"{nearest.min():.1f}", f"{gap:.0e}", f"{solves:.0f}", f"{seconds:.2f}"])
    print_table(["a step", "cost over central: median / worst", "least spacing, m", "gap", "solves", "s"], rows)


def regression(seed, agents=8, size=5):
    """Logistic, with a ridge, so that every method takes it."""
    random, x = np.random.default_rng(seed), cp.Variable(size, name="x")
    truth, parts = random.normal(size=size), []
    for data in random.normal(size=(agents, 15, size)):
        labels = np.sign(data @ truth + random.normal(size=15))
        cost = cp.sum(cp.logistic(-cp.multiply(labels, data @ x))) + 0.5 * cp.sum_squares(x)
        parts.append(emulator.Part(cp.Problem(cp.Minimize(cost)), {"x": x}))
    return parts


def _compared(job):
    name, schedule, seed = job
    keys = {"seed": seed, "agents.algorithm": name, "agents.schedule": schedule, "stop.max_iterations": 500}
    trace = emulator.coordinate(regression(seed), vehicles.NETWORK | keys | {"network.topology": "ring"}).trace
    near = np.flatnonzero(~(trace["distance"] <= 0.01))[-1] + 1
    reached = [trace[each][near] if near < len(trace[each]) else np.inf for each in ("solves", "time_s", "bytes")]
    return *reached, trace["distance"][-1]


def methods(seeds=5):
    """Until the worst agent is within 1% of the optimum to stay. Each has its default step."""
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in ("resilient", *METHODS):
            rows.append([f"`{name}`"])
            for schedule in ("lockstep", "async"):
                runs = list(pool.map(_compared, [(name, schedule, seed) for seed in range(seeds)]))
                solves, seconds, sent, last = np.median(runs, axis=0)
                reached = f"{solves:.0f}, {seconds:.1f} s, {sent / 1e3:.0f} kB"
                rows[-1].append(reached if solves < np.inf else f"ends {last:.0%} away")
    print_table(["median to 1%: solves, time, bytes", "lockstep", "async"], rows)


def bits(seeds=5):
    rows = []
    for precision in (64, 32, 16, 10):
        runs = [
            emulator.run(emulator.load("lasso", {"seed": at, "agents.precision": precision})) for at in range(seeds)
        ]
        sent, solves = np.median([(each.messages.bytes, each.iterations) for each in runs], axis=0)
        rows.append([precision, f"{sent / 1e3:.0f}", f"{solves:.0f}", f"{max(each.gap for each in runs):.0e}"])
    print_table(["bits", "median kB", "solves", "worst gap"], rows)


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
    commands = {each.__name__: each for each in (wide, platoon, methods, bits, overhead)}
    if not sys.argv[1:] or sys.argv[1] not in commands:
        sys.exit(__doc__)
    with one_thread():
        sys.exit(commands[sys.argv[1]](*map(int, sys.argv[2:])))
