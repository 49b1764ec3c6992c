"""Random networks and healing faults against the invariants: python -m tools.soak [SEEDS] [FIRST] [WORKERS]

A failing beamforming seed is written to soak-failures/ as a scenario. Once fixed, move it to
tests/scenarios/regressions/. With --record FILE an interrupted soak goes on where it was, and tries its failures again.
"""

import argparse
import json
import sys
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from random import Random

import numpy as np

import emulator
from emulator.memory import collect_seldom
from emulator.problems.beamforming.result import excess_of as excess_over
from emulator.protocol.agreement import LARGEST_UNDIVIDED
from emulator.results.observer import group_of
from emulator.results.verdict import unexplained_commits
from emulator.running import Run, one_thread
from solvers.certificate import certify
from solvers.problem import Design
from tests.support import convex_problems
from tests.support.faults import Striker, draw_network, draw_planned_faults, milliseconds, on_a_medium
from tests.support.ordinary import (
    INFEASIBLE,
    INSIDE,
    Case,
    able,
    draw_cells,
    draw_far_problem,
    draw_layouts,
    draw_objectives,
    draw_problem,
    excess_of,
    has_false_bound,
    is_needlessly_dear,
)
from tools.tables import print_table

MOST_EVENTS = 20_000_000  # beyond this a run counts as hung
MAX_TIME = "100 h"  # the one limit that is raised
ALGORITHMS = {"resilient": 8, "prices": 8, "gather": 3, "classic": 1}  # by their share of the seeds
AT_THE_DEADLINE = " at the deadline"  # follows the status of a run that was stopped there, which is no failure
LARGE = LARGEST_UNDIVIDED + 1, LARGEST_UNDIVIDED + 9


@dataclass(frozen=True, eq=False)
class ConvexCase:
    keys: dict
    parts: list
    traits: dict

    def setup(self):
        return emulator.build(self.keys, parts=self.parts)

    def with_keys(self, keys, **traits):
        return replace(self, keys=self.keys | keys, traits=self.traits | traits)


def draw_case(seed):
    """One seed in ten is convex, one has another objective, and one in a hundred gets its decision in parts.

    One in eleven, of any kind but the large, shares a medium. A third of the convex ones have limits or chains.
    """
    random, is_large = Random(seed), seed % 500 == 9 or seed % 125 == 0
    kinds = convex_problems.KINDS if seed % 30 != 29 or is_large else convex_problems.MORE_KINDS
    case = draw_convex(random, is_large, kinds) if seed % 10 == 9 else draw_scenario(random, is_large, seed % 10 == 4)
    if seed % 11 == 3 and not is_large:
        case = case.with_keys({"network": on_a_medium(random, case.keys["network"])})
    return case


def draw_scenario(random, is_large=False, has_objective=False):
    (draw,) = random.choices([draw_far_problem, draw_cells, draw_problem], [1, 2, 7])
    (algorithm,) = random.choices(list(ALGORITHMS), list(ALGORITHMS.values()))
    draw = draw_layouts if draw is draw_far_problem and random.random() < 0.6 else draw
    draw = partial(draw_far_problem, sizes=LARGE) if is_large else draw_objectives if has_objective else draw
    if algorithm == "classic" and is_large:
        algorithm = "resilient"
    case = draw(np.random.default_rng(random.randrange(2**63)))
    if is_large and algorithm == "prices":  # which would otherwise couple every pair
        case = case.with_keys({"channel.far_links": "absent"})
    case, standing = case.standing()
    if random.random() < 0.15:
        case = case.with_keys({"stop.deadline": milliseconds(10 ** random.uniform(1, 4.5))})
    return _disturbed(case.with_keys({}, standing=standing), random, able(case, algorithm), case.traits["pairs"])


def draw_convex(random, is_large=False, kinds=convex_problems.KINDS):
    agents = random.randrange(*LARGE) if is_large else random.randint(2, 6)
    kind, size = random.choice(kinds), 2 if is_large else random.choice([2, 2, 5])
    parts = kind(np.random.default_rng(random.randrange(2**63)), agents, size)
    case = ConvexCase({"seed": random.randrange(2**31)}, parts, {"standing": "convex"})
    return _disturbed(case, random, "resilient", agents)


def _disturbed(case, random, algorithm, count):
    network = draw_network(random, count)
    agents = {
        "algorithm": algorithm,
        "schedule": random.choice(["async", "async", "lockstep"]),
        "interval": [milliseconds(random.choice([20, 20, 20, 10, 45])) for _ in range(count)],
        "solve_time": {"mean": "2 ms", "jitter": "1 ms"},
    }
    limits = {"stop.max_time": MAX_TIME} | ({"stop.max_iterations": 300} if algorithm == "classic" else {})
    return case.with_keys({"network": network, "agents": agents} | limits, planned=draw_planned_faults(random, network))


def emulate(setup, planned=()):
    """The run, and the faults that struck."""
    run = Run(setup)
    striker = Striker(run, planned)
    with one_thread():
        run.prepare()
        striker.advance(MOST_EVENTS)
    return run, striker.faults


def violations(run, must_converge=True, expected=None):
    """How the run ended, and what it did that it must not. With no status `expected`, its reference tells which."""
    hung, result, messages = not run.is_over, run.finish(), run.engine.network
    is_convex = isinstance(result, emulator.ConvexResult)
    found = ["hang"] * hung
    if result.time_s >= run.setup.scenario.stop.max_time:
        found.append("an agent never came to an outcome")
    if run.engine.idle_since is not None:
        found.append("the run idled with nothing in flight, no timer and no fault")
    own_parts = {}
    for agent, commit in run.observer.commits:
        own = commit.objective if is_convex else commit.beams.tobytes()
        own_parts.setdefault((agent, commit.decision.identity), set()).add(own)
    if unexplained_commits(run.observer) or any(len(each) > 1 for each in own_parts.values()):
        found.append("different decisions were committed")
    committed = Counter(group_of(state.commit.decision) for state in run.observer.states if state.commit)
    if any(count < size for (_, size), count in committed.items()):
        found.append("one agent committed and another did not")
    if messages.sent + messages.duplicated != messages.delivered + messages.dropped.total() + messages.in_flight:
        found.append("packets are unaccounted for")
    found += _of_parts(run, result) if is_convex else _of_beams(run, result)
    scenario, expected = run.setup.scenario, expected or ("converged" if run.optimum else "infeasible")
    if scenario.stop.deadline and "stop.deadline" in result.reason:
        return result.status + AT_THE_DEADLINE, found
    if must_converge and scenario.agents.algorithm != "classic" and result.status != expected:
        found.append(f"{result.status} instead of {expected}: {result.reason}")
    return result.status, found


def _of_beams(run, result):
    held, problem = [state.commit for state in run.observer.states], run.setup.problem
    excess = excess_of(result, run.setup)
    if is_needlessly_dear(result, excess) and run.setup.scenario.agents.algorithm != "classic":
        yield f"the design is {excess:.1%} worse than the optimum of the whole problem"
    if has_false_bound(result, excess):
        yield "a bound lies beyond the optimum of the whole problem"
    if all(held):
        order = np.argsort(np.argsort(problem.owners, kind="stable"))
        beams, ratios = np.vstack([each.beams for each in held]), np.hstack([each.split_ratios for each in held])
        energy = [
            (tx, row) for tx, each in enumerate(held) if each.energy_beams is not None for row in each.energy_beams
        ]
        rows = np.reshape([row for _, row in energy], (-1, problem.antennas))
        if not certify(problem, Design(beams[order], ratios[order], rows, tuple(tx for tx, _ in energy))).holds:
            yield "the committed design is not certified"
    claims, goal = [proof.bound for proof in run.observer.bracket.proofs.values()], result.goal
    if result.design and claims and excess_over(goal, goal.linear(result.objective), sum(claims)) < -1e-6:
        yield "a certified design beats a bound"


def _of_parts(run, result):
    """An agent that restarts must find variables again that are worth what it had offered."""
    held, problem = [state.commit for state in run.observer.states], run.setup.problem
    if result.status == "converged":
        worth = [part.program.objective(commit.point) for part, commit in zip(problem.parts, held, strict=True)]
        if abs(problem.sign * sum(worth) - result.objective) > 1e-4 * np.abs(worth).sum():
            yield "the committed variables do not give the objective"


def judge(case):
    """The status, the violations and the faults. Near the edge of feasibility a run need not converge."""
    standing = case.traits["standing"]
    run, faults = emulate(case.setup(), case.traits["planned"])
    expected = {INSIDE: "converged", INFEASIBLE: "infeasible"}.get(standing)
    return *violations(run, standing in (INSIDE, INFEASIBLE, "convex"), expected), faults


def soak(seed):
    case, faults, start = None, [], time.process_time()
    try:
        with one_thread():
            case = draw_case(seed)
            status, found, faults = judge(case)
    except Exception:
        status, found = "exception", [traceback.format_exc()]
    if found:
        print(f"seed {seed}: {'; '.join(found)}", flush=True)
    if found and isinstance(case, Case):
        case.with_keys({"fault": faults}).save(Path(f"soak-failures/seed_{seed}.toml"))
    kind = [case.traits["standing"], case.keys["agents"]["algorithm"]] if case else ["", ""]
    return {"seed": seed, "kind": kind, "status": status, "violations": found, "seconds": time.process_time() - start}


def passed_before(record, seeds):
    lines = record.read_text().splitlines() if record and record.exists() else []
    latest = {outcome["seed"]: outcome for outcome in map(json.loads, lines)}
    return {seed: latest[seed] for seed in seeds if seed in latest and not latest[seed]["violations"]}


def outcome_rows(outcomes):
    def listed(counts):
        return ", ".join(f"{count} `{status}`" for status, count in counts.most_common())

    columns = defaultdict(lambda: (Counter(), Counter()))
    for outcome in outcomes:
        status, is_stopped, _ = outcome["status"].partition(AT_THE_DEADLINE)
        columns[tuple(outcome["kind"])][bool(is_stopped)][status] += 1
    return [[*kind, *map(listed, counts)] for kind, counts in sorted(columns.items())]


def main(seeds=2000, first=0, workers=None, record=None):
    wanted, failures = range(first, first + seeds), 0
    outcomes = passed_before(record, wanted)
    with ProcessPoolExecutor(workers, initializer=collect_seldom) as pool:
        for task in as_completed([pool.submit(soak, seed) for seed in wanted if seed not in outcomes]):
            outcome = task.result()
            outcomes[outcome["seed"]] = outcome
            failures += bool(outcome["violations"])
            if record:
                with record.open("a") as file:
                    print(json.dumps(outcome), file=file)
            if len(outcomes) % 500 == 0:
                print(f"{len(outcomes)} seeds, {failures} with violations", flush=True)
    rows = outcome_rows(outcomes[seed] for seed in wanted)
    print_table(["problem", "algorithm", "ran to their end", "stopped by their deadline"], rows)
    minutes = sum(outcome["seconds"] for outcome in outcomes.values()) / 60
    print(f"{seeds} seeds, {failures} with violations, {minutes:.0f} minutes of CPU")
    return bool(failures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("seeds", 2000), ("first", 0), ("workers", None)):
        parser.add_argument(name, nargs="?", type=int, default=default)
    parser.add_argument("--record", type=Path, help="a file that gets a line for each seed")
    sys.exit(main(**vars(parser.parse_args())))
