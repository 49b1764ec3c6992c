"""What a unit that holds every part computes: the joined problem's optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints
from solvers.convex.conic import Outcome, make_solver, outcome_of
from solvers.convex.program import Program, Sparse

_SHARE_OF_PARTS, _SHARE_OF_COEFFICIENTS = 1e-2, 1e-3


@dataclass(frozen=True, eq=False)
class Joined:
    outcome: Outcome
    points: Sequence[Floats] = ()  # each part's x
    objective: float | None = None
    prices: dict[str, Floats] = field(default_factory=dict)  # of each balance
    floor: float = 0.0  # what a gap is relative to, where the optimum is nearly zero


def solve_joined(programs: Sequence[Program]) -> Joined:
    """Each part keeps its own variables. Equalities tie the shared numbers, and add up the balances."""
    ends = np.cumsum([len(each.linear) for each in programs])
    ties, balances = _ties(programs, ends)
    unit = max(each.cost_scale for each in programs) or 1.0
    upper = sparse.triu(sparse.block_diag([each.quadratic for each in programs])) / unit
    linear = np.concatenate([each.linear for each in programs]) / unit
    rows = sparse.vstack([ties, sparse.block_diag([each.rows for each in programs])])
    bounds = np.concatenate([np.zeros(ties.shape[0]), *(each.bounds for each in programs)])
    cones = (
        *[("ZeroConeT", (ties.shape[0],))] * bool(ties.shape[0]),
        *(cone for each in programs for cone in each.cones),
    )
    for is_cautious in (False, True):
        solution = make_solver(upper, linear, rows, bounds, cones, is_cautious).solve()
        if (outcome := outcome_of(solution)) != "failed":
            break
    if outcome == "unbounded":
        # A direction of endless descent proves nothing where no point is feasible.
        feasibility = outcome_of(make_solver(0 * upper, 0 * linear, rows, bounds, cones).solve())
        outcome = "unbounded" if feasibility == "solved" else feasibility
    if outcome != "solved":
        return Joined(outcome)
    points, multipliers = np.split(np.array(solution.x), ends[:-1]), np.array(solution.z)
    objectives = np.array([each.objective(point) for each, point in zip(programs, points, strict=True)])
    least_scale = min((each.cost_scale for each in programs if each.cost_scale), default=1.0)
    floor = max(
        _SHARE_OF_PARTS * np.abs(objectives).sum(),
        _SHARE_OF_COEFFICIENTS * least_scale * (abs(objectives.sum()) < 1e-6 * least_scale),
    )
    prices = {name: -unit * multipliers[place] for name, place in balances.items()}
    return Joined(outcome, points, float(objectives.sum()), prices, float(floor))


def _ties(programs: Sequence[Program], ends: Ints) -> tuple[Sparse, dict[str, slice]]:
    """The rows, and which of them are each balance's."""
    columns: dict[tuple[str, bool], list[Ints]] = {}
    for program, end in zip(programs, ends, strict=True):
        for each in program.quantities:
            own = end - len(program.linear) + program.coupled[program.places[each.name]]
            columns.setdefault((each.name, each.is_balance), []).append(own)

    def picking(places: Ints) -> Sparse:
        return sparse.csr_matrix((np.ones(len(places)), (np.arange(len(places)), places)), (len(places), ends[-1]))

    blocks, balances, row = [sparse.csr_matrix((0, ends[-1]))], {}, 0
    for (name, is_balance), (first, *others) in columns.items():
        if is_balance:
            balances[name] = slice(row, row + len(first))
            blocks.append(sum(map(picking, others), picking(first)))
        else:
            blocks += [picking(each) - picking(first) for each in others]
        row += len(first) * (1 if is_balance else len(others))
    return sparse.vstack(blocks), balances
