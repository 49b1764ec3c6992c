"""The fast solver beside CVXPY, SCS and QICS, on one thread: python -m tools.bench_solvers [direct]

QICS comes with the extra `benchmarks`.
"""

import sys
import time
import warnings
from collections import defaultdict
from importlib.util import find_spec
from itertools import count, islice
from unittest.mock import patch

import numpy as np

import emulator
from emulator.problems.beamforming.agents.admm.local_solver import AdjustableSolver
from emulator.running import one_thread
from solvers.backends import Backend
from solvers.conic import ConicCentral, ConicLocal
from solvers.fast import FastCentral, FastLocal
from solvers.links import links_of
from tests.support import textbook
from tools import direct
from tools.tables import print_table

SOLVES = 40  # from the start of each run, where the problems change the most
CELL_SOLVES = 12
REPEATS = 5  # of the fast solver, whose whole sequence lasts only milliseconds


def setups(pairs, antennas, wanted):
    """The first feasible seeds."""
    found, seed = [], 0
    while len(found) < wanted:
        overrides = {"system.pairs": pairs, "system.antennas": antennas, "seed": seed, "reference.solver": "fast"}
        setup = emulator.load("lossy", overrides)
        if FastCentral(links_of(setup.problem)).solve().matrices:
            found.append(setup)
        seed += 1
    return found


def local_problems(setup):
    """Those that one Tx poses in a real run, in order."""
    posed, solve = defaultdict(list), AdjustableSolver.solve

    def record(solver, weights, centres, cost=None):
        if cost is None:
            posed[solver._links].append((weights.copy(), centres.copy()))
        return solve(solver, weights, centres, cost)

    with patch.object(AdjustableSolver, "solve", record):
        emulator.run(setup)
    links, problems = next(iter(posed.items()))
    return links, problems[:SOLVES]


def replay(solver, problems, conic=None):
    """Seconds a solve after the first, which compiles; the solver's own seconds; and each power."""
    solver.solve(*problems[0])
    start, inner, powers = time.perf_counter(), 0.0, []
    for problem in problems[1:]:
        powers.append(solver.solve(*problem)[1])
        inner += conic.solver_stats.solve_time if conic else 0.0
    return (time.perf_counter() - start) / len(powers), inner / len(powers), np.array(powers)


def fast_time(links, problems, make=None):
    return np.median([replay((make or Backend("fast").local)(links), problems)[0] for _ in range(REPEATS)])


def local_row(pairs, antennas, runs):
    times, errors = [], []
    for links, problems in map(local_problems, setups(pairs, antennas, runs)):
        clarabel = textbook.LocalProblem(links.view, solver="CLARABEL", max_threads=1)
        scs = textbook.LocalProblem(links.view, solver="SCS", warm_start=True, eps=1e-6)
        total, inner, truth = replay(clarabel, problems, clarabel.problem)
        by_scs, _, scs_powers = replay(scs, problems)
        times.append([total, inner, by_scs, replay(ConicLocal(links), problems)[0], fast_time(links, problems)])
        errors.append(
            [np.abs(each / truth - 1) for each in (scs_powers, replay(Backend("fast").local(links), problems)[2])]
        )
    return _local_figures(f"local, K = {pairs}, N = {antennas}", times, errors)


def _local_figures(name, times, errors):
    total, inner, by_scs, ours, fast = 1e3 * np.mean(times, axis=0)
    scs_error, fast_error = np.median(np.hstack(errors), axis=1)
    figures = (f"{each:.3g}" for each in (total, inner, by_scs, ours, fast))
    speedup = f"**{min(total, by_scs) / fast:.0f}x**"
    return [
        name,
        *figures,
        speedup,
        f"{scs_error:.0e} / {fast_error:.0e}",
    ]


def central_row(pairs, antennas, runs):
    def seconds(solver, problem):
        start = time.perf_counter()
        solver(links_of(problem)).solve()
        return time.perf_counter() - start

    times = []
    for setup in setups(pairs, antennas, runs):
        baseline, start = textbook.central_problem(setup.problem), time.perf_counter()
        baseline.solve(solver="CLARABEL", max_threads=1)
        total = time.perf_counter() - start
        fast = np.median([seconds(FastCentral, setup.problem) for _ in range(REPEATS)])
        times.append([total, baseline.solver_stats.solve_time, seconds(ConicCentral, setup.problem), fast])
    total, inner, ours, fast = 1e3 * np.mean(times, axis=0)
    figures = f"{total:.0f}", f"{inner:.0f}", "", f"{ours:.0f}", f"{fast:.3g}"
    return [f"central, K = {pairs}, N = {antennas}", *figures, f"**{inner / fast:.0f}x**", ""]


def cell_row(runs):
    keys = {"system.pairs": 3, "system.receivers_per_tx": 3, "system.antennas": 8, "system.sinr_target": "0 dB"}
    drawn = (emulator.load("lossy", keys | {"seed": seed, "reference.solver": "fast"}) for seed in count())
    times, errors = [], []
    for setup in islice((each for each in drawn if emulator.solve(each).reference.power_mw), runs):
        links, problems = local_problems(setup)
        problems = problems[:CELL_SOLVES]
        clarabel = textbook.CellLocalProblem(links.view, solver="CLARABEL", max_threads=1)
        total, inner, truth = replay(clarabel, problems, clarabel.problem)
        scs = textbook.CellLocalProblem(links.view, solver="SCS", warm_start=True, eps=1e-6)
        by_scs, _, scs_powers = replay(scs, problems)
        fast = [replay(Backend("fast").local(links), problems) for _ in range(REPEATS)]
        ours = replay(Backend("clarabel").local(links), problems)[0]
        times.append([total, inner, by_scs, ours, np.median([each[0] for each in fast])])
        errors.append([np.abs(each / truth - 1) for each in (scs_powers, fast[0][2])])
    return _local_figures("local, 3 cells of 3 users, N = 8", times, errors)


def many_antennas_row():
    sequences = [[local_problems(setup) for setup in setups(4, antennas, 10)] for antennas in (4, 256)]
    few, many = (np.mean([fast_time(*sequence) for sequence in each]) for each in sequences)
    return ["local, K = 4, N = 256", "", "", "", "", f"{1e3 * many:.3g}", f"**{many / few:.2f}x** N = 4", ""]


def direct_rows():
    """With the median relative difference of each peer's power from ours."""
    peers, times, errors = (direct.Scs, direct.Qics), [], []
    for links, problems in map(local_problems, setups(4, 4, 5)):
        found = [replay(peer(*direct.local_model(links)), problems) for peer in peers]
        times.append([*(each[0] for each in found), fast_time(links, problems, FastLocal), fast_time(links, problems)])
        errors.append([np.abs(each[2] / replay(FastLocal(links), problems)[2] - 1) for each in found])
    yield _direct_figures("local, K = N = 4", times, errors)
    times, errors = [], []
    for links in (links_of(setup.problem) for setup in setups(4, 4, 8)):
        found = [_timed(peer(*direct.central_model(links)).solve) for peer in peers]
        repeats = [_timed(lambda links=links: FastCentral(links).solve()) for _ in range(REPEATS)]
        fast, ours = np.median([each[0] for each in repeats]), repeats[0][1]
        times.append([*(each[0] for each in found), fast, fast])
        errors.append([[abs(each[1][1] / ours.power - 1)] for each in found])
    yield _direct_figures("central, K = N = 4", times, errors)


def _timed(function):
    start, value = time.perf_counter(), function()
    return time.perf_counter() - start, value


def _direct_figures(name, times, errors):
    means, error = (
        1e3 * np.mean(times, axis=0),
        " / ".join(f"{each:.0e}" for each in np.median(np.hstack(errors), axis=1)),
    )
    return [name, *(f"{each:.3g}" for each in means), f"**{means[:2].min() / means[-1]:.0f}x**", error]


def rows():
    yield local_row(2, 4, runs=8)
    yield local_row(4, 4, runs=5)
    yield local_row(4, 8, runs=3)
    yield cell_row(runs=3)
    yield central_row(4, 4, runs=8)
    yield central_row(4, 8, runs=4)
    yield many_antennas_row()


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    headings = ["ms a solve", "CVXPY + Clarabel", "Clarabel alone", "CVXPY + SCS", "our Clarabel path", "fast"]
    with one_thread():
        if "direct" not in sys.argv:
            print_table([*headings, "speed-up", "error, SCS / fast"], rows())
        headings = ["ms a solve", "SCS", "QICS", "our interior point", "fast", "speed-up", "difference, SCS / QICS"]
        if not find_spec("qics"):
            sys.exit('The table of direct calls needs QICS: pip install ".[benchmarks]"')
        print_table(headings, direct_rows())
