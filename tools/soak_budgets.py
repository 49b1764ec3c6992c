"""The rule of the budgets on random problems, networks and faults: python -m tools.soak_budgets [SEEDS] [FIRST]"""

import sys
from concurrent.futures import ProcessPoolExecutor
from random import Random

import numpy as np

from emulator.running import Run
from tests.support.budget_rule import RuleWatch
from tests.support.leases import walk
from tests.support.ordinary import draw_cells, draw_problem

SECONDS = 4


def draw_fault(random, count):
    kind, at = random.choice(["crash", "crash", "crash", "pause", "slow", "partition"]), random.uniform(0, SECONDS)
    lasting = {"until": f"{at + 10 ** random.uniform(-3, 0.5):.4f} s"} if random.random() < 0.9 else {}
    victim = random.randrange(count)
    whom = (
        {"groups": [[victim], [tx for tx in range(count) if tx != victim]]} if kind == "partition" else {"tx": victim}
    )
    return {"kind": kind, "at": f"{at:.4f} s"} | whom | lasting


def soak(random):
    """The violations, the beams that were checked, and whether any budget moved."""
    numbers = np.random.default_rng(random.randrange(2**63))
    while (
        case := draw_cells(numbers) if random.random() < 0.3 else draw_problem(numbers, 6)
    ).setup().problem.pairs < 2:
        pass
    latency, steps = random.choice([1, 10, 10, 60, 400]), np.arange(SECONDS * 50)[:, None, None, None]
    network = {
        "latency": f"{latency} ms",
        "jitter": f"{latency} ms",
        "loss": random.choice([0, 0.2, 0.6]),
        "duplicate": 0.1,
    }
    keys = {"network": network, "agents.algorithm": "budgets", "channel.time_step": "20 ms", "reference.solver": "none"}
    keys |= {
        "tracking.duration": f"{SECONDS} s",
        "fault": [draw_fault(random, case.setup().problem.pairs) for _ in range(6)],
    }
    doppler = 10 ** random.uniform(-2, 0.5)
    if case.channels is None:
        keys["channel.doppler"] = f"{doppler:.3f} Hz"
    else:
        turning = np.exp(2j * np.pi * doppler * 0.02 * steps * numbers.uniform(-1, 1, case.channels.shape))
        case = type(case)(
            case.keys | {"channel.axes": ["time", "rx", "tx", "antenna"]},
            case.channels * turning,
            case.shapes,
            case.traits,
        )
    run = Run(setup := case.with_keys(keys).setup())
    run.on_event = watch = RuleWatch(setup)
    run.complete()
    return watch.violations[:3], watch.checked, watch.moved


def main(seeds=300, first=0):
    with ProcessPoolExecutor() as pool:
        violations, checked, moved = zip(*pool.map(soak, map(Random, range(first, first + seeds))), strict=True)
    for seed, each in enumerate(violations, first):
        print(f"seed {seed}: {'; '.join(each)}\n" * bool(each), end="")
    print(f"{seeds} runs, {sum(moved)} with moves, {sum(checked)} fits, {sum(map(bool, violations))} with violations")
    states, broken = walk((2, 2), crashes=1, end=2)
    print(f"{states} states of two Tx walked; the rule is {f'broken at {broken}' if broken else 'kept in all'}")
    return any(violations) or bool(broken)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
