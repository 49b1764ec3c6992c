"""What a unit that holds every part computes: the joined problem's optimum."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from solvers.base import Floats, Ints, SolverError
from solvers.convex.conic import ACCURACY, Outcome
from solvers.convex.gaps import gap_floor
from solvers.convex.penalised import Penalised, Solution
from solvers.convex.program import Program, Sparse

_ZERO = 1e-6  # of a variable's length
_ACCURACIES = ACCURACY, 1e-8, 1e-6, 1e-5
_MOST_REVIEWS = 3
_NOTHING = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Joined:
    outcome: Outcome
    points: Sequence[Floats] = ()  # each part's x
    objective: float | None = None
    prices: dict[str, Floats] = field(default_factory=dict)  # of each balance: the objective's slope along its sum
    floor: float = 0.0  # what a gap is relative to, where the optimum is nearly zero
    is_proved: bool = True  # where there is no optimum: by a certificate that holds in the user's units
    accuracy: float = ACCURACY  # that the solver was asked for
    noises: Sequence[Floats] = ()  # for each part: below these its variables cannot be told from zero


def solve_joined(programs: Sequence[Program]) -> Joined:
    """Each part keeps its own variables. Equalities tie the shared numbers, and add up the balances."""
    ends = np.cumsum([len(each.linear) for each in programs])
    whole, sums = _whole(programs, ends)
    solver = Penalised(whole)
    first, found = solver.units, _solved(solver)
    if solver.outcome == "unbounded":
        # A direction of endless descent proves nothing where no point is feasible.
        flat = Penalised(replace(whole, quadratic=0 * whole.quadratic, linear=0 * whole.linear))
        if _solved(flat) is None:
            solver = flat
    if found is None:
        return Joined(solver.outcome or "failed", is_proved=solver.is_proved)
    points, multipliers = np.split(found.point, ends[:-1]), found.multipliers()
    objectives = np.array([each.objective(point) for each, point in zip(programs, points, strict=True)])
    floor = gap_floor(objectives, min(first.cost, solver.units.cost))
    prices = {name: -multipliers[rows] for name, rows in sums.items()}
    noises = np.split(_ZERO * np.minimum(first.lengths, solver.units.lengths / _ZERO**0.5), ends[:-1])
    return Joined("solved", points, float(objectives.sum()), prices, floor, True, solver.accuracy, noises)


def _solved(solver: Penalised) -> Solution | None:
    """As accurately as it can, and again while the units around its solution differ from those that it had."""
    for solver.accuracy in _ACCURACIES:
        with suppress(SolverError):
            found = solver.solve([], _NOTHING, _NOTHING)
            break
        if solver.is_proved:
            return None
    else:
        return None
    with suppress(SolverError):
        for _ in range(_MOST_REVIEWS):
            if not solver.review():
                break
            found = solver.solve([], _NOTHING, _NOTHING)
    solver.outcome = "solved"
    return found


def _whole(programs: Sequence[Program], ends: Ints) -> tuple[Program, dict[str, slice]]:
    """With the rows of each balance."""
    columns: dict[str, list[Ints]] = {}
    for program, end in zip(programs, ends, strict=True):
        for name, place in program.places.items():
            columns.setdefault(name, []).append(end - len(program.linear) + program.coupled[place])
    quantities = {each.name: each for program in programs for each in program.quantities}

    def picking(places: Ints) -> Sparse:
        return sparse.csr_matrix((np.ones(len(places)), (np.arange(len(places)), places)), (len(places), ends[-1]))

    blocks, cones, sums, row = [], [], {}, 0
    for name, (first, *others) in columns.items():
        if quantities[name].is_balance:
            sums[name] = slice(row, row + len(first))
            blocks.append(sum(map(picking, others), picking(first)))
        else:
            blocks += [picking(each) - picking(first) for each in others]
        count = len(first) * (1 if name in sums else len(others))
        cones += [("NonnegativeConeT" if quantities[name].is_limit else "ZeroConeT", (count,))] * bool(count)
        row += count
    whole = Program(
        quadratic=sparse.block_diag([each.quadratic for each in programs], format="csc"),
        linear=np.concatenate([each.linear for each in programs]),
        constant=0.0,
        rows=sparse.vstack([*blocks, sparse.block_diag([each.rows for each in programs])], format="csc"),
        bounds=np.concatenate([np.zeros(row), *(each.bounds for each in programs)]),
        cones=(*cones, *(cone for each in programs for cone in each.cones)),
        quantities=(),
        coupled=np.zeros(0, int),
    )
    return whole, sums
