"""The shared medium: python -m tools.bench_medium [wifi] [aloha] [speed] [algorithms]

The constants of the agents' pacing were chosen on seeds from 100 on.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import emulator
from tests.support.radio import saturated
from tools.tables import print_table

SENDERS = 5, 10, 20, 50
# Bianchi's saturation throughput for 1,500 bytes, in Mbit/s, as the ns-3 project tabulates it.
BIANCHI = {6: (4.7087, 4.3453, 3.9899, 3.5071), 54: (29.8324, 28.1519, 26.2925, 23.5618)}
ALGORITHMS = {
    "resilient": {},
    "classic": {"agents.algorithm": "classic"},
    "prices": {"agents.algorithm": "prices"},
    "gather": {"agents.algorithm": "gather"},
}


def wifi():
    rows = []
    for (rate, table), tries in product(BIANCHI.items(), (1000, 7)):  # his model repeats without end
        seconds, network = 300 / rate, {"medium": "802.11a", "bandwidth": f"{rate} Mbit/s", "tries": tries}
        found = [saturated(network, count, 1500, seconds).delivered * 0.012 / seconds for count in SENDERS]
        rows.append(
            [
                f"{rate}, up to {tries} tries",
                *(f"{ours:.2f}, {ours / theirs - 1:+.1%}" for ours, theirs in zip(found, table, strict=True)),
            ]
        )
    print_table(["Mbit/s, and against Bianchi's", *(f"{count} senders" for count in SENDERS)], rows)


def aloha(slots=50_000):
    rows, slot = [], 8 * (16 + 128 + 8) / 1e6
    for seed, (count, chance) in enumerate(((2, 0.5), (5, 0.1), (10, 0.1), (10, 0.3), (50, 0.02))):
        network = {"medium": "aloha", "persistence": chance}
        found = saturated(network, count, 128, slots * slot, seed).delivered / slots  # one seed would tie the errors
        wanted = count * chance * (1 - chance) ** (count - 1)
        rows.append([count, chance, f"{found:.4f}", f"{wanted:.4f} ± {(wanted * (1 - wanted) / slots) ** 0.5:.4f}"])
    print_table(["senders", "q", "frames a slot", "the formula, and the standard error"], rows)


def speed():
    rows = []
    for medium, seconds in (("802.11a", 8), ("802.15.4", 60), ("tdma", 20), ("aloha", 20)):
        rows.append([medium])
        for count in (5, 50):
            start = time.perf_counter()
            frames = saturated({"medium": medium}, count, 100, seconds).channel.frames
            rows[-1].append(f"{frames / (time.perf_counter() - start):,.0f}")
    print_table(["frames a wall second", "5 senders", "50 senders"], rows)


def coordinated(keys):
    usual = {"system.pairs": 8, "system.antennas": 8, "network.medium": "802.15.4", "reference.solver": "fast"}
    result = emulator.run(emulator.build(usual | keys))
    messages = result.messages
    solves = result.solver.solves / 8
    return (
        result.status == "converged",
        result.time_s,
        messages.airtime_s,
        messages.collisions / messages.frames,
        solves,
    )


def algorithms(seeds=range(4)):
    rows = []
    with ProcessPoolExecutor() as pool:
        for topology in ("complete", "line"):
            for name, keys in ALGORITHMS.items():
                rows.append([f"`{name}`, {topology}"])
                for broadcast in (True, False):
                    own = keys | {"network.topology": topology, "agents.broadcast": broadcast}
                    runs = np.array(list(pool.map(coordinated, [own | {"seed": seed} for seed in seeds])))
                    _, seconds, air, collided, solves = np.median(runs, axis=0)
                    converged = f"{runs[:, 0].sum():.0f} of {len(runs)}"
                    rows[-1].append(f"{converged}, {seconds:.1f} s, {air:.1f} s, {collided:.0%}, {solves:.0f}")
    print_table(["converged; median time, airtime, frames collided, solves", "with broadcasts", "without"], rows)


if __name__ == "__main__":
    for bench in (wifi, aloha, speed, algorithms):
        if bench.__name__ in (sys.argv[1:] or [bench.__name__]):
            bench()
