"""DC optimal power flow by areas, against published optima: python -m tools.grids FOLDER [SEEDS] [FIRST]

FOLDER holds expected.json, with each case's optimum or null, and a CASE.npz with the arrays that `parts_of` reads.
Every key but the network's stays at its default.
"""

import json
import sys
import time
from pathlib import Path
from typing import ClassVar

import cvxpy as cp
import numpy as np
from scipy import sparse

import emulator
from solvers.admm.convex import LearningAdmm
from tools.tables import print_table

# Rounds of PowerModelsADA's ADMM, with a penalty tuned for each case, from its documentation.
TUNED_ROUNDS = {"14": 15, "24": 174, "30": 21, "39": 69, "73": 75, "300": 26, "179": 37, "588": 656}
FIRST_SIX = list(TUNED_ROUNDS)[:6]
LOSSY = {"network.loss": "20%", "network.latency": "10 ms", "network.jitter": "5 ms"}


def parts_of(grid, scale=1.0):
    """An area has its buses, its generators and the lines that touch them. It shares tie lines' flows and angles."""
    area, ends, parts = grid["area"], grid["ends"], []
    for own_area in np.unique(area):
        own = np.flatnonzero(area == own_area)
        lines = np.flatnonzero((area[ends] == own_area).any(axis=1))
        buses = np.union1d(ends[lines], own)
        starts, stops = np.searchsorted(buses, ends[lines]).T
        pick = sparse.eye(len(buses), format="csr")
        incidence, angles = pick[starts] - pick[stops], cp.Variable(len(buses), name="angles")
        across = incidence @ angles
        flows = cp.multiply(grid["susceptance"][lines], across)
        limits = [flows <= grid["rating"][lines], flows >= -grid["rating"][lines]]
        limits += [across >= grid["angle"][lines, 0], across <= grid["angle"][lines, 1]]
        limits += [angles[np.searchsorted(buses, grid["slack"])] == 0] if grid["slack"] in own else []
        generators, cost, made = np.flatnonzero(area[grid["gen_bus"]] == own_area), 0, 0
        if len(generators):
            output, (square, linear, fixed) = cp.Variable(len(generators), name="output"), grid["cost"][generators].T
            limits += [output >= grid["gen_min"][generators], output <= grid["gen_max"][generators]]
            cost = square @ cp.square(output) + linear @ output + fixed.sum()
            made = (own[:, None] == grid["gen_bus"][generators]).astype(float) @ output
        limits.append(made - grid["load"][own] == (incidence.T @ flows)[np.searchsorted(buses, own)])
        ties = np.flatnonzero(area[ends[lines, 0]] != area[ends[lines, 1]])
        shared = {f"tie {lines[k]}": cp.hstack([flows[k], angles[starts[k]], angles[stops[k]]]) for k in ties}
        parts.append(emulator.Part(cp.Problem(cp.Minimize(scale * cost), limits), shared))
    return parts


def rounds_to_rough_agreement(parts, optimum):
    """In lockstep with no loss: until the cost is within 1% and the 2-norm of the mismatch is below 0.01."""

    class Recording(LearningAdmm):
        sent: ClassVar = {}

        def __init__(self, view, solver):
            super().__init__(view, solver)
            self.history, self.objective = (
                self.sent.setdefault(view.index, []),
                lambda: view.program.objective(solver.point),
            )

        def step(self):
            super().step()
            self.history.append((self.objective(), {peer: self.message(peer)[0, :-2] for peer in self.peers}))

    emulator.run(emulator.build({"agents.schedule": "lockstep"}, parts=parts), algorithm=Recording)
    for number, states in enumerate(zip(*(Recording.sent[index] for index in range(len(parts))), strict=False), 1):
        squares = [
            np.sum((own - states[b][1][a]) ** 2)
            for a, (_, sent) in enumerate(states)
            for b, own in sent.items()
            if a < b
        ]
        if abs(sum(cost for cost, _ in states) / optimum - 1) < 0.01 and np.sqrt(sum(squares)) < 0.01:
            return number
    return np.inf


def main(folder, seeds=5, first=0):
    optima, rows, rounds, failures = json.loads(Path(folder, "expected.json").read_text()), [], {}, 0
    for case, optimum in optima.items():
        grid, buses, start = dict(np.load(Path(folder, f"{case}.npz"))), case.split("_")[0][4:], time.monotonic()
        parts = parts_of(grid)
        results = [emulator.coordinate(parts, LOSSY | {"seed": seed}) for seed in range(first, first + seeds)]
        solves, seconds = np.median([each.iterations for each in results]), (time.monotonic() - start) / seeds
        if optimum is None:
            results.append(emulator.coordinate(parts, LOSSY | {"reference.solver": "none"}))
            failures += sum(each.status != "infeasible" for each in results)
            statuses = ", ".join(sorted({each.status for each in results}))
            rows.append([case, len(parts), "", "", "", f"{solves:.0f}", statuses, "", f"{seconds:.1f}"])
            continue
        gap = max(abs(each.objective / optimum - 1) if each.status == "converged" else np.inf for each in results)
        mismatch = max(np.inf if each.mismatch is None else each.mismatch for each in results)
        failures += gap > 1e-4 or mismatch > 1e-3
        rounds[buses] = rounds_to_rough_agreement(parts, optimum)
        rescaled = rounds_to_rough_agreement(parts_of(grid, 1e6), 1e6 * optimum)
        counts = TUNED_ROUNDS.get(buses, ""), rounds[buses], rescaled, f"{solves:.0f}"
        rows.append([case, len(parts), *counts, f"{gap:.0e}", f"{mismatch:.0e}", f"{seconds:.1f}"])
    headings = ["case", "areas", "PowerModelsADA, tuned", "rounds", "rounds, cost x 1e6", "solves at 20% loss"]
    print_table([*headings, "worst gap", "worst mismatch", "wall s"], rows)
    if set(FIRST_SIX) <= rounds.keys():
        ours, theirs = (np.exp(np.mean(np.log([each[name] for name in FIRST_SIX]))) for each in (rounds, TUNED_ROUNDS))
        print(f"Geometric mean of the first six: {ours:.1f} rounds against {theirs:.1f}, or {ours / theirs:.2f} times.")
    return failures


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    sys.exit(1 if main(sys.argv[1], *map(int, sys.argv[2:])) else 0)
