"""Iterations, beams and scale: python -m tools.bench_convergence [iterations] [classic] [beams] [far] [scale]"""

import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import emulator
from emulator.running import Run, one_thread
from solvers.base import Verdict
from solvers.central import find_reference
from solvers.matrices import is_rank_one
from tests.support.ordinary import LAYOUTS, MARGIN_DB, layout
from tools.tables import print_table

# The constants of the algorithm were chosen on seeds from 1000 on.
FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + 200)
HIGH_RANK_DRAWS = 100


def load(seed, pairs, loss=0, **more):
    keys = {"seed": seed, "system.pairs": pairs, "network.loss": loss, "reference.solver": "fast"}
    return emulator.load("lossy", keys | {key.replace("__", "."): value for key, value in more.items()})


def rescaled(problem, gains=1.0, powers=1.0):
    receivers = tuple(
        replace(
            rx,
            harvest=rx.harvest * powers,
            antenna_noise=rx.antenna_noise * powers,
            circuit_noise=rx.circuit_noise * powers,
        )
        for rx in problem.receivers
    )
    amplitudes = np.sqrt(np.broadcast_to(gains, problem.radii.shape))
    return replace(
        problem,
        channels=problem.channels * amplitudes[..., None],
        radii=problem.radii * amplitudes,
        receivers=receivers,
    )


def measure(case):
    """None for an infeasible seed."""
    seed, keys = case
    keys = dict(keys)
    gains, powers = keys.pop("gains", 1.0), keys.pop("powers", 1.0)
    if gains == "near and far":
        gains = 10 ** np.random.default_rng(seed).uniform(-2, 0, (keys["pairs"], 1))
    setup = load(seed, **keys)
    run = Run(replace(setup, problem=rescaled(setup.problem, gains, powers)))
    with one_thread():
        run.prepare()
        if run.optimum is None:
            return None
        run.advance()
    result, trace = run.finish(), run.observer.trace()
    outside = np.flatnonzero(run.optimum.gap(trace[:, 4]) > setup.scenario.stop.tolerance)
    within_tolerance = trace[min(outside[-1] + 1, len(trace) - 1), 0]
    return result, within_tolerance


def spread(values, scale=1.0):
    return " / ".join(f"{each * scale:.0f}" for each in np.percentile(values, [50, 90]))


ITERATION_CASES = [
    ("K = 2", {"pairs": 2}),
    ("K = 4", {"pairs": 4}),
    ("K = 4, 20% loss", {"pairs": 4, "loss": 0.2}),
    ("K = 4, 50% loss", {"pairs": 4, "loss": 0.5}),
    ("K = 4, gains x 1e-10", {"pairs": 4, "gains": 1e-10}),
    ("K = 4, powers x 1e3", {"pairs": 4, "powers": 1e3}),
    ("K = 4, N = 64", {"pairs": 4, "system__antennas": 64}),
    ("K = 4, users up to 20 dB apart", {"pairs": 4, "gains": "near and far"}),
]


def iteration_rows(pool):
    for name, keys in ITERATION_CASES:
        results, within = zip(
            *filter(None, pool.map(measure, [(seed, keys) for seed in SEEDS], chunksize=5)), strict=True
        )
        yield [
            name,
            f"{sum(each.status == 'converged' for each in results)} of {len(results)}",
            f"**{spread([each.relaxed.iterations_to_1pct or 10**6 for each in results])}**",
            spread([each.relaxed.time_to_1pct_s or 10**6 for each in results], 1e3),
            spread(within, 1e3),
            spread([each.relaxed.settled_s or each.time_s for each in results], 1e3),
            spread([each.time_s for each in results], 1e3),
            spread([each.messages.bytes for each in results], 1e-3),
        ]


def solves_in_lockstep(case):
    """None for an infeasible seed, and infinite for a run that is not within 1% by its end."""
    seed, agents = case
    setup = load(
        seed, 4, agents=agents | {"schedule": "lockstep"}, design__method="eigenvector", stop__max_iterations=600
    )
    result = emulator.run(setup)
    return None if result.status == "infeasible" else result.relaxed.iterations_to_1pct or np.inf


def classic_rows(pool):
    classic = [(f"`classic`, c = {c}", {"algorithm": "classic", "penalty": c}) for c in (1, 3, 10, 30)]
    for name, agents in [*classic, ("`resilient`", {})]:
        solves = list(filter(None, pool.map(solves_in_lockstep, [(seed, agents) for seed in SEEDS], chunksize=5)))
        yield [name, " / ".join(f"{each:.0f}" for each in np.percentile(solves, [50, 90], method="higher"))]


def with_a_range(case):
    """The excess of a design, or infinity with none. None unless it has rank one and is well inside feasibility.

    Each draw has the highest SINR target of a few at which that holds, so many lie near the edge.
    """
    name, pairs, seed = case
    for sinr_db in (20, 15, 10, 5, 0, -5):
        drawn = layout(name, pairs, 4, seed, sinr_db).with_keys({"channel.interference_range": "34 m"})
        if drawn.verdict(MARGIN_DB) is Verdict.SOLVED:
            result = emulator.run(drawn.with_keys({"network.loss": "10%", "network.latency": "10 ms"}).setup())
            is_by_prices = any(stage == "price coordination" for _, stage in result.stages)
            excess = result.design.excess if result.status == "converged" else np.inf
            return (excess, is_by_prices) if result.reference.rank_one else None
    return None


def far_rows(pool):
    for name, (pairs, seeds) in itertools.product(LAYOUTS, ((4, 100), (16, 40), (64, 8))):
        found = filter(None, pool.map(with_a_range, [(name, pairs, seed) for seed in SEEDS[:seeds]]))
        excess, by_prices = np.reshape(list(found), (-1, 2)).T
        figures = f"{np.median(excess):.2%} / {excess.max():.2%}" if len(excess) else ""
        yield [name, pairs, f"{np.isfinite(excess).sum()} of {len(excess)}", figures, int(by_prices.sum())]


def excesses(case):
    """Infinite where a method finds no design."""
    methods = ("eigenvector", "gaussian", "refinement", "best")
    results = [emulator.run(load(*case, design__method=method)) for method in methods]
    return [each.design.excess if each.design else np.inf for each in [*results, emulator.solve(load(*case))]]


def beam_rows(pool):
    for pairs in (2, 4):
        references = ((seed, find_reference(load(seed, pairs).problem, "fast")) for seed in itertools.count(FIRST_SEED))
        high_rank = (seed for seed, each in references if not all(map(is_rank_one, each.relaxation.matrices)))
        seeds = list(itertools.islice(high_rank, HIGH_RANK_DRAWS))
        table = np.array(list(pool.map(excesses, [(seed, pairs) for seed in seeds])))
        medians = [f"{each:.2%}" for each in np.median(table, axis=0)]
        worse = int(np.sum(table[:, 3] > table[:, 1]))
        yield [
            f"K = {pairs}",
            f"{len(seeds)} of {seeds[-1] + 1 - FIRST_SEED}",
            *medians[:3],
            f"**{medians[3]}**",
            medians[4],
            worse,
        ]


def scale_rows():
    """Whole processes, one at a time."""
    for pairs in (64, 640, 2000):
        command = [sys.executable, "-m", "emulator", "run", "campus", "--json", "--set", f"system.pairs={pairs}"]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            result = json.load(process.stdout)
            peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        wall = time.perf_counter() - start
        summary = emulator.load("campus", {"system.pairs": pairs}).summary
        yield [
            pairs,
            f"{2 * summary['links'] / pairs:.1f}",
            result["status"],
            f"{result['proof']['gap']:.1%}",
            f"{result['design']['power_mw']:.0f}",
            f"{result['time_s']:.1f}",
            f"{result['messages']['sent'] / pairs:.0f}",
            f"{result['messages']['bytes'] / pairs / 1e3:.0f}",
            f"**{wall:.1f}**",
            f"{peak:.0f}",
        ]


def main(parts):
    with ProcessPoolExecutor(int(os.environ.get("WORKERS", os.cpu_count()))) as pool:
        if "iterations" in parts:
            headings = ["median / 90th percentile", "converged", "solves to 1%", "ms to 1%", "ms to 1e-4"]
            print_table([*headings, "ms to settle", "ms to commit", "kB to commit"], iteration_rows(pool))
        if "classic" in parts:
            print_table(["K = 4, lockstep", "solves to 1%: median / 90th percentile"], classic_rows(pool))
        if "far" in parts:
            print_table(["layout", "K", "designs", "excess: median / most", "ended by prices"], far_rows(pool))
        if "beams" in parts:
            headings = ["median excess", "high-rank draws", "eigenvector", "gaussian", "refinement", "best", "`solve`"]
            print_table([*headings, "best above gaussian"], beam_rows(pool))
    if "scale" in parts:
        headings = ["K", "neighbours", "status", "proved gap", "mW", "emulated s", "messages a Tx", "kB a Tx"]
        print_table([*headings, "wall s", "peak MB"], scale_rows())


if __name__ == "__main__":
    main(sys.argv[1:] or ["iterations", "classic", "beams", "far", "scale"])
