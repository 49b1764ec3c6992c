"""Random networks and healing faults against the invariants: python -m tools.soak [SEEDS] [FIRST] [WORKERS]

A failing seed is written to soak-failures/ as a scenario. Once fixed, move it to tests/scenarios/regressions/.
"""

import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

import numpy as np
import tomli_w

from emulator.report.verdict import agree
from emulator.running import Run, one_thread
from emulator.scenario.loading import from_table
from solvers.certificate import certify
from solvers.problem import Design

MOST_EVENTS = 20_000_000  # beyond this a run counts as hung


def milliseconds(value):
    return f"{value:.3f} ms"


def draw_impairments(random):
    latency = random.choice([0, 2, 10, 30, 60, 150])
    keys = {
        "latency": milliseconds(latency),
        "jitter": milliseconds(latency * random.choice([0, 0.3, 1])),
        "distribution": random.choice(["constant", "uniform", "normal", "pareto"]),
        "reorder": random.random() < 0.7,
        "duplicate": random.choice([0, 0, 0.2]),
        "loss": random.choice(
            [0, 0.05, 0.2, 0.3, {"p": 0.03, "r": 0.2}, {"p": 0.01, "r": 0.1, "good": 0.02, "bad": 0.9}]
        ),
    }
    if random.random() < 0.25:
        keys |= {"bandwidth": random.choice(["500 kbit/s", "5 Mbit/s"]), "queue": random.choice([8, 100, "16 kB"])}
    return keys


def draw_fault(random, nodes, placement, edges, at):
    kind = random.choice(["crash", "crash", "crash", "pause", "slow", "link_down", "partition"])
    fault = {"kind": kind, "at": milliseconds(at), "until": milliseconds(at + 10 ** random.uniform(0, 3.5))}
    if kind == "partition":
        order, cut = random.sample(range(nodes), nodes), random.randint(1, nodes - 1)
        return fault | {"groups": [order[:cut], order[cut:]]}
    if kind == "link_down":
        source, target = random.sample(random.choice(edges), 2)
        return fault | random.choice([{"between": [source, target]}, {"from": source, "to": target}])
    if kind == "crash":
        return fault | {"node": random.choice([placement[0], random.choice(placement), random.randrange(nodes)])}
    return fault | {"node": random.choice(placement)} | ({"factor": random.choice([5, 100])} if kind == "slow" else {})


def draw_scenario(random):
    """Half of the faults strike near the end of the undisturbed run, where the Tx stop and settle."""
    pairs = random.choice([2, 2, 3, 3, 4, 5, 9])
    nodes = pairs + random.choice([0, 0, 1, 3])
    edges = [[random.randrange(node), node] for node in range(1, nodes)]
    edges += [random.sample(range(nodes), 2) for _ in range(random.choice([0, nodes, 3 * nodes]))]
    placement = random.sample(range(nodes), pairs)
    sparse = pairs > 5 or random.random() < 0.2
    table = {
        "seed": random.randrange(2**31),
        "system": {"pairs": pairs, "antennas": random.choice([max(2, pairs), 6]) if pairs <= 5 else 4},
        "channel": {"model": "geometric", "interference_range": "22 m"} if sparse else {},
        "network": {"edges": edges, "nodes": nodes, "placement": placement, **draw_impairments(random)},
        "agents": {
            "algorithm": "classic" if random.random() < 0.08 and not sparse else "resilient",
            "schedule": random.choice(["async", "async", "async", "lockstep"]),
            "interval": [milliseconds(random.choice([20, 20, 20, 10, 45])) for _ in range(pairs)],
            "solve_time": {"mean": "2 ms", "jitter": "1 ms"},
        },
        "design": {"candidates": 50},
        "reference": {"solver": "fast"},
        "stop": {"max_time": "1 h", "max_iterations": 20_000},
    }
    table["network"]["link"] = [{"between": random.choice(edges), **draw_impairments(random)}]
    if table["agents"]["algorithm"] == "classic":
        table["stop"]["max_iterations"] = 300
    undisturbed = 1e3 * min(emulate(table).engine.now, 60)
    times = [
        undisturbed * random.random() if random.random() < 0.5 else max(0, undisturbed - random.expovariate(1 / 100))
        for _ in range(random.choice([1, 1, 2, 3, 5]))
    ]
    return table | {"fault": [draw_fault(random, nodes, placement, edges, at) for at in times]}


def emulate(table):
    run = Run(from_table(table))
    with one_thread():
        run.prepare()
        run.advance(most_events=MOST_EVENTS)
    return run


def violations(run):
    """The run's status, and what it did that it must not."""
    hung, result, problem, messages = not run.is_over, run.finish(), run.setup.problem, run.engine.network
    found = ["hang"] * hung
    by_group = {}
    for tx, commit in run.observer.commits:
        by_group.setdefault(tuple(share.tx for share in commit.decision.shares), []).append((tx, commit))
    for group, commits in by_group.items():
        # With all of a group's memory gone, earlier commits are gone too, and only those held must agree.
        crashed = {fault.node for fault in run.setup.plan.faults if fault.kind == "crash"}
        if all(run.setup.plan.placement[tx] in crashed for tx in group):
            commits = [(tx, commit) for tx, commit in commits if run.observer.states[tx].commit is commit]
        if not agree(commits) or len({(tx, commit.beam.tobytes()) for tx, commit in commits}) > len(dict(commits)):
            found.append("different designs were committed")
    held = [state.commit for state in run.observer.states]
    if all(held):
        design = Design(np.array([each.beam for each in held]), np.array([each.split_ratio for each in held]))
        found += ["the committed design is not certified"] * (not certify(problem, design).holds)
    if messages.sent + messages.duplicated != messages.delivered + messages.dropped.total() + messages.in_flight:
        found.append("packets are unaccounted for")
    expected = "converged" if run.optimum else "infeasible"
    if run.setup.scenario.agents.algorithm == "resilient" and result.status != expected:
        found.append(f"{result.status} instead of {expected}: {result.reason}")
    return result.status, found


def soak(seed):
    table = {}
    try:
        table = draw_scenario(Random(seed))
        status, found = violations(emulate(table))
    except Exception:
        status, found = "exception", [traceback.format_exc()]
    if found:
        Path("soak-failures").mkdir(exist_ok=True)
        Path(f"soak-failures/seed_{seed}.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
        print(f"seed {seed}: {'; '.join(found)}", flush=True)
    return f"{table.get('agents', {}).get('algorithm')} {status}", bool(found)


def main(seeds=2000, first=0, workers=None):
    with ProcessPoolExecutor(workers) as pool:
        outcomes, failures = zip(*pool.map(soak, range(first, first + seeds), chunksize=4), strict=True)
    print(f"{seeds} seeds, {sum(failures)} with violations: {dict(Counter(outcomes).most_common())}")
    return any(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
