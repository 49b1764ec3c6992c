"""The whole program: python -m tools.bench_system [process] [engine] [sockets] [sweep]. For Linux or macOS."""

import os
import pty
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from statistics import median
from unittest.mock import patch

import simpy

import emulator
from emulator.problems.beamforming.agents import power_control
from emulator.problems.beamforming.agents.admm.local_solver import AdjustableSolver
from emulator.running import Run, one_thread
from solvers.admm import Resilient
from tools.tables import print_table

MESSAGES = 200_000


def process(*arguments, terminal=False, environment=()):
    """Wall seconds, and the peak MB of the largest process."""
    reader, writer = pty.openpty() if terminal else os.pipe()
    command = [sys.executable, "-m", "emulator", *map(str, arguments)]
    # With bytecode, as any installed package has.
    env = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24", "PYTHONDONTWRITEBYTECODE": ""}
    env |= dict(environment)
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=writer, stderr=writer, env=env)
    os.close(writer)
    with suppress(OSError):
        while os.read(reader, 2**16):
            pass
    _, status, usage = os.wait4(child.pid, 0)
    os.close(reader)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def typical(*arguments, repeats=5, **options):
    return [median(each) for each in zip(*(process(*arguments, **options) for _ in range(repeats)), strict=True)]


def time_shares():
    """Of 40 runs of `lossy` once under way: seconds inside each piece of the mathematics, and in all."""
    spent = Counter()

    def timed(holder, name):
        function = getattr(holder, name)

        def wrapper(*arguments):
            start = time.perf_counter()
            value = function(*arguments)
            spent[name] += time.perf_counter() - start
            return value

        return patch.object(holder, name, wrapper)

    for seed in range(40):
        run = Run(emulator.load("lossy", {"seed": seed, "reference.solver": "none"}))
        run.prepare()
        with (
            timed(AdjustableSolver, "solve"),
            timed(Resilient, "step"),
            timed(Resilient, "residuals"),
            timed(power_control, "allocate"),
            timed(Run, "advance"),
        ):
            run.advance()
    mathematics = spent["step"] + spent["residuals"] + spent["allocate"]
    return [
        each / spent["advance"]
        for each in (spent["solve"], mathematics - spent["solve"], spent["advance"] - mathematics)
    ]


def process_rows():
    with tempfile.TemporaryDirectory() as empty:
        cold = process("run", "lossy", environment={"NUMBA_CACHE_DIR": empty})[0]
    process("run", "lossy")
    seconds, megabytes = typical("run", "lossy")
    yield "`run lossy`, compiling first", f"{cold:.1f} s"
    yield "`run lossy`, warm", f"{seconds:.2f} s, {megabytes:.0f} MB"
    clarabel = typical("run", "lossy", "--set", "agents.solver=clarabel", repeats=3)[0]
    yield "`run lossy`, every solve by Clarabel", f"{clarabel:.1f} s"
    yield "`--help`", f"{typical('--help')[0]:.2f} s"
    plain, live = (typical("run", "campus", repeats=3, terminal=each)[0] for each in (False, True))
    yield "`run campus`, plain and with the live view", f"{plain:.1f} s and {live:.1f} s"
    solves, rest, own = time_shares()
    yield (
        "time at K = 4: local solves, other mathematics, emulator",
        f"{solves:.0%}, {rest:.0%}, {own:.0%}",
    )


async def ping_pong(node):
    if node.index == 0:
        node.send(1, b"ping")
    for _ in range(MESSAGES // 2):
        packet = await node.receive()
        node.send(packet.sender, packet.payload)


def bare_ping_pong():
    """Two SimPy processes, two stores, and a timeout for each message."""
    clock = simpy.Environment()
    inboxes = [simpy.Store(clock), simpy.Store(clock)]

    def player(index):
        for _ in range(MESSAGES // 2):
            message = yield inboxes[index].get()
            yield clock.timeout(0.001)
            inboxes[1 - index].put(message)

    for index in range(2):
        clock.process(player(index))
    inboxes[0].put(b"ping")
    clock.run()


def engine_rows():
    def rate(work):
        times = []
        for _ in range(3):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
        return MESSAGES / median(times)

    ours = rate(lambda: emulator.run_agents(ping_pong, 2, network={"latency": "1 ms", "jitter": "0.5 ms"}))
    bare = rate(bare_ping_pong)
    yield "messages a second over one hop", f"{ours:,.0f}; bare SimPy {bare:,.0f}"


def socket_rows():
    setups = [emulator.load("lossy", {"seed": seed, "reference.solver": "fast"}) for seed in range(10)]
    for transport in ("sim", "udp"):
        results = [emulator.run(setup, transport=transport) for setup in setups]
        done = [each for each in results if each.status == "converged"]
        near, end = median(each.relaxed.time_to_1pct_s for each in done), median(each.time_s for each in done)
        figures = f"{len(done)} converged; medians {near:.2f} s to 1%, {end:.2f} s to commit"
        yield f"`lossy`, seeds 0 to 9, `--transport {transport}`", figures


def sweep_rows():
    def sweep(scenario, workers, *keys):
        folder = Path(tempfile.mkdtemp())
        try:
            return process("sweep", scenario, "--out", folder, "--workers", workers, *(f"--set={key}" for key in keys))
        finally:
            shutil.rmtree(folder)

    one, two = (sweep("lossy", workers, "sweep.realizations=800")[0] for workers in (1, 2))
    yield "800 runs of `lossy`, one worker and two", f"{one:.0f} s and {two:.0f} s: {one / two:.2f}x"
    small = ("system.pairs=1", "sweep.mode=solve")
    few, many = (sweep("ideal", 2, *small, f"sweep.realizations={rows}")[1] for rows in (1000, 100_000))
    yield "largest process of a sweep of 1,000 and of 100,000 rows", f"{few:.0f} MB and {many:.0f} MB"


PARTS = {"process": process_rows, "engine": engine_rows, "sockets": socket_rows, "sweep": sweep_rows}

if __name__ == "__main__":
    with one_thread():
        print_table(["", "measured"], (row for part in sys.argv[1:] or PARTS for row in PARTS[part]()))
