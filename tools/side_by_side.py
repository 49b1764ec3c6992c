"""Whole runs beside an earlier commit, in turns: python -m tools.side_by_side [OPTIONS] [ROW ...]

Each is a process of its own, with this environment's packages. The commit comes from the checkout's history.
"""

import argparse
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median

from tools.tables import print_table
from tools.timed_process import alternate, timed_process

CHECKOUT = Path(__file__).resolve().parent.parent
SEEDS = 100
SLICES = 4, 2  # seconds of `paper` for the earlier commit and for the checkout, so that both end at about the same time
RUNS = """
import resource, sys, time, emulator
for seed in sys.stdin:
    start = time.perf_counter()
    emulator.run(emulator.load("lossy", {"seed": int(seed), "reference.solver": "fast"}))
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, flush=True)
"""


class Tree:
    def __init__(self, source, scratch):
        self._scratch, self._cache = scratch, tempfile.mkdtemp(dir=scratch)
        for package in ("emulator", "solvers"):
            compileall.compile_dir(source / package, quiet=1)
        self._environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        # Before that key, there were no links beyond the range.
        self.near_links = ["--set=channel.far_links=absent"] * (
            "far_links" in (source / "docs/scenarios.md").read_text()
        )

    def _place(self):
        return {"cwd": tempfile.mkdtemp(dir=self._scratch), "env": self._environment | {"NUMBA_CACHE_DIR": self._cache}}

    def process(self, *arguments):
        return timed_process([sys.executable, *arguments], **self._place())

    def runner(self):
        """A process that runs `lossy` with each seed that it is told."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", RUNS], **pipes, **self._place())

    def python(self, *arguments):
        """Its wall seconds, its peak MB and its output."""
        with self.process(*arguments) as (process, output):
            process.advance()
            output.seek(0)
            return process.seconds, process.peak_mb, output.read()

    def run(self, *arguments):
        seconds, memory, output = self.python("-m", "emulator", "run", *arguments, "--json")
        assert json.loads(output)["status"] == "converged"
        return seconds, memory

    def first(self):
        self._cache = tempfile.mkdtemp(dir=self._scratch)
        return self.run("lossy")

    def sixteen(self):
        keys = ["--set=system.pairs=16", "--set=system.antennas=16", "--set=system.sinr_target=0 dB"]
        seconds, memories = zip(*(self.run("lossy", *keys, f"--seed={seed}") for seed in range(3)), strict=True)
        return sum(seconds) / len(seconds), max(memories)

    def campus(self):
        return self.run("campus", "--set=system.pairs=640", *self.near_links)


def lossy(trees):
    """They take turns seed by seed: over a hundred runs, the machine drifts by more than a fifth."""

    def run(runner, seed):
        print(seed, file=runner.stdin, flush=True)
        return [float(each) for each in runner.stdout.readline().split()]

    with ExitStack() as stack:
        runners = [stack.enter_context(tree.runner()) for tree in trees]
        _, *figures = [[run(runner, seed) for runner in runners] for seed in (SEEDS, *range(SEEDS))]
    return [(mean(seconds for seconds, _ in own), own[-1][1]) for own in zip(*figures, strict=True)]


def paper(trees, is_unpaused, *flags):
    command = ["-m", "emulator", "paper", *flags, "--out", "paper"]
    if is_unpaused:  # the checkout runs before and after, so that a steady drift cancels
        first, earlier, last = (trees[each].python(*command)[:2] for each in (1, 0, 1))
        print(f"The checkout took {first[0]:.0f} s and {last[0]:.0f} s.", file=sys.stderr)
        return [earlier, ((first[0] + last[0]) / 2, max(first[1], last[1]))]
    with ExitStack() as stack:
        processes = [stack.enter_context(tree.process(*command))[0] for tree in trees]
        alternate(processes, SLICES)
    return [(process.seconds, process.peak_mb) for process in processes]


def turn(trees, name, is_unpaused):
    if name in ("quick", "paper"):
        return paper(trees, is_unpaused, *["--quick"] * (name == "quick"))
    return lossy(trees) if name == "lossy" else [getattr(tree, name)() for tree in trees]


ROWS = {
    "first": ("the first `run lossy`, which compiles", "1x"),
    "lossy": (f"a run of `lossy` as in a sweep, mean of {SEEDS} seeds", "2x"),
    "sixteen": ("K = N = 16 at 0 dB, mean of 3 seeds", "3x"),
    "campus": ("`campus` at K = 640, far links absent", "2x, under 1 GB"),
    "quick": ("`paper --quick`", ""),
    "paper": ("`paper`, full size", "2x"),
}


def rows(trees, names, turns, is_unpaused):
    for name in dict.fromkeys(["first", *names]):
        figures = [turn(trees, name, is_unpaused) for _ in range(turns)]
        (before, _), (now, memory) = (map(median, zip(*each, strict=True)) for each in zip(*figures, strict=True))
        seconds = (f"{float(f'{each:.3g}'):g}" for each in (before, now))  # three digits, and no exponent
        yield [ROWS[name][0], *seconds, f"**{before / now:.2f}x**", f"{memory:.0f}", ROWS[name][1]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}; all if left out")
    parser.add_argument("--against", default="bef0b1b")
    parser.add_argument("--turns", type=int, default=1)
    parser.add_argument("--unpaused", action="store_true", help="run `paper` whole, and not in turns of a few seconds")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}")
    archive = subprocess.run(["git", "archive", options.against], cwd=CHECKOUT, check=True, stdout=subprocess.PIPE)
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(Path(scratch, "earlier"), filter="data")
        trees = [Tree(source, scratch) for source in (Path(scratch, "earlier"), CHECKOUT)]
        headings = ["seconds", options.against, "now", "gain", "peak MB now", "target"]
        print_table(headings, rows(trees, options.rows or ROWS, options.turns, options.unpaused))


if __name__ == "__main__":
    main()
