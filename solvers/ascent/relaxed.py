"""What a unit with all the channels climbs to over the matrices of the relaxation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.ascent.climb import PLAN_MARGIN, POWER_COST, Climb, Step, row_units
from solvers.ascent.powers import at_targets, beams_along, best_start, budget_of, first_targets, objective_of, starts_of
from solvers.ascent.table import Table
from solvers.base import Complexes, Floats, SolverError
from solvers.cell import Cell, with_sinr
from solvers.links import Links
from solvers.objectives.gain import SINR, Aim, Point
from solvers.objectives.max_min import MaxMin
from solvers.power_control import Member
from solvers.prices.answer import Answerer

_MOST_STEPS = 40
_LOWER = 1e-3  # times the floors, for a start that misses them
_LEAST_UNIT = 1e-2  # of a Tx's power, for one of its matrices
_ROUGH, _LAST_GAIN = 1e-2, 20  # a tolerance; and in tolerances, a step after which Dinkelbach's method is all but there


class _Steps:
    """A Solve. It keeps the last powers, as units for the next matrices."""

    def __init__(self, links: Sequence[Links]) -> None:
        self._links, self._members, self._objective = links, list(map(Member.of, links)), objective_of(links)
        self.budget, self.solves = budget_of(self._members, [len(each.basis) for each in links]), 0
        self._powers = [
            np.full(len(each.view.served), self.budget / len(links) / len(each.view.served)) for each in links
        ]

    def __call__(self, aim: Aim, point: Point) -> Step | None:
        from solvers.fast.aimed import aimed_matrices
        from solvers.fast.whitened import whitened_cell

        links, units = at_targets(self._links, np.array([rx.sinr for rx in aim.receivers])), row_units(aim, point)
        cells = list(map(Cell, links, self._powers))
        spared = np.zeros(len(aim.receivers))
        spared[[rx for each in links for rx in each.view.served]] = [rx.sinr > 0 for rx in aim.receivers] / units[SINR]
        for whitens in (False, True):
            self.solves += 1
            seen = (
                [whitened_cell(cell, cell.unit * spared[list(cell.view.reached)]) for cell in cells]
                if whitens
                else cells
            )
            with suppress(SolverError):
                if (found := aimed_matrices(seen, aim, units, POWER_COST / self.budget)) is None:
                    return None
                if step := self._judged(links, aim, *found):
                    return step
        return None

    def _judged(self, links: Sequence[Links], aim: Aim, matrices: list[Complexes], prices: Floats) -> Step | None:
        table = Table.of(self._objective, self._members, links, [each[None] for each in matrices])
        if (mixture := table.mixed(np.ones(len(links)))) is None:
            return None
        powers = [np.einsum("uaa->u", each).real * mixture.multiples[0] for each in matrices]
        self._powers = [
            each.clip(_LEAST_UNIT * max(each.sum(), _LEAST_UNIT * self.budget / len(links))) for each in powers
        ]
        return Step(
            aim, mixture, prices, np.zeros(0), mixture.point.value, [each * mixture.multiples[0] for each in matrices]
        )


def _below_the_floors(
    links: Sequence[Links], directions: Sequence[Complexes]
) -> tuple[list[Complexes], Table, Point] | None:
    """A start for a max-min objective where these directions miss the floors. It achieves nothing, so the first step
    may end at any level."""
    if not isinstance(objective := objective_of(links), MaxMin):
        return None
    if objective.kind == SINR:
        views = (
            each.view.with_receivers(replace(rx, harvest=_LOWER * rx.harvest) for rx in each.view.receivers)
            for each in links
        )
        lowered = [replace(each, view=view) for each, view in zip(links, views, strict=True)]
    else:
        lowered = [with_sinr(each, _LOWER * first_targets(each)) for each in links]
    if (found := beams_along(lowered, directions, _ROUGH, most_passes=1)) is None:
        return None
    beams, _, point = found
    stacks = [np.einsum("ua,ub->uab", own, own.conj())[None] for own in beams]
    table = Table.of(objective, list(map(Member.of, links)), links, stacks)
    return beams, table, replace(point, achieved=np.zeros_like(point.achieved))


def relaxed_optimum(links: Sequence[Links], tolerance: float) -> tuple[Step | None, int]:
    """The last step, or None where the solver finds none; and the number of its solves."""
    directions = [Answerer(with_sinr(each, first_targets(each)), False).first_beams() for each in links]
    steps = _Steps(links)
    if (found := beams_along(links, directions, _ROUGH, most_passes=1) or _below_the_floors(links, directions)) is None:
        return None, 0
    _, table, point = found
    climb = best_start(Climb(table, point), starts_of(table, point), steps, tolerance)
    is_exact, before = table.objective.has_bound(table.floors, table.ranges), climb.last
    return climb.go(
        steps, PLAN_MARGIN, _MOST_STEPS, tolerance * (_LAST_GAIN if is_exact else 1)
    ) or before, steps.solves
