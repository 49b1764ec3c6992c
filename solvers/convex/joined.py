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
from solvers.convex.program import Program, Quantity, Sparse
from solvers.convex.units import Units

_ZERO = 1e-6  # of a variable's length, or of the unit of cost
_ACCURACIES = ACCURACY, 1e-8, 1e-6, 1e-5
_MOST_REVIEWS, _ENDLESS, _ROUNDING = 4, 1e50, 1e-8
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
    found, units = _solved(solver), solver.units
    if found is not None:
        found, units = _refined(solver, found)
        if abs(found.point).max() > _ENDLESS:  # as under a logarithm, which falls without end along no ray
            return Joined("unbounded", is_proved=False)
    elif solver.outcome == "unbounded":
        # A direction of endless descent proves nothing where no point is feasible.
        flat = Penalised(replace(whole, quadratic=0 * whole.quadratic, linear=0 * whole.linear))
        if _solved(flat) is None:
            solver = flat
    if found is None:
        return Joined(solver.outcome or "failed", is_proved=solver.is_proved)
    points, multipliers = np.split(found.point, ends[:-1]), found.multipliers()
    objectives = np.array([each.objective(point) for each, point in zip(programs, points, strict=True)])
    floor = gap_floor(objectives, units.cost)
    prices = {name: -multipliers[rows] for name, rows in sums.items()}
    noises = np.split(_ZERO * units.lengths, ends[:-1])
    return Joined("solved", points, float(objectives.sum()), prices, floor, True, solver.accuracy, noises)


def _solved(solver: Penalised) -> Solution | None:
    """As accurately as it can."""
    for solver.accuracy in _ACCURACIES:
        with suppress(SolverError):
            return solver.solve([], _NOTHING, _NOTHING)
        if solver.is_proved:
            break
    return None


def _refined(solver: Penalised, found: Solution) -> tuple[Solution, Units]:
    """Solves again while the units around the solution differ from those that it had. With the units to judge by.

    An objective that looks like zero may only be small in units that are too large. If it stays in smaller ones, it is
    no noise.
    """
    objective, units = solver.scaler.program.objective, solver.units
    with suppress(SolverError):
        for _ in range(_MOST_REVIEWS):
            share = abs(before := objective(found.point)) / solver.units.cost
            finer = solver.units.lengths * share**0.5
            is_resolved = np.delete(finer > _ROUNDING * abs(found.point), solver.scaler.program.coupled).all()
            if not solver.review(finer if share < _ZERO and is_resolved else None):
                break
            found = solver.solve([], _NOTHING, _NOTHING)
            if abs(objective(found.point) - before) < 1e-3 * abs(before) and solver.units.cost < units.cost:
                units = solver.units if is_resolved else units
    return found, units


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
    terms = (each for name, own in columns.items() if quantities[name].is_limit for each in own)
    limited = np.concatenate([np.zeros(0, int), *terms])  # their constants say little of the units
    whole = Program(
        quadratic=sparse.block_diag([each.quadratic for each in programs], format="csc"),
        linear=np.concatenate([each.linear for each in programs]),
        constant=sum(each.constant for each in programs),
        rows=sparse.vstack([*blocks, sparse.block_diag([each.rows for each in programs])], format="csc"),
        bounds=np.concatenate([np.zeros(row), *(each.bounds for each in programs)]),
        cones=(*cones, *(cone for each in programs for cone in each.cones)),
        quantities=(Quantity("limits", True, limited.shape, False, True),),
        coupled=limited,
    )
    return whole, sums
