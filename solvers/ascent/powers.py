"""The best powers for an objective: along the beams that a group offers, or along fixed directions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.ascent.climb import DESIGN_MARGIN, FIRST_REACH, Climb, Solve, first_mixture, over_columns
from solvers.ascent.table import Mixture, Table
from solvers.base import Complexes, Floats
from solvers.cell import with_sinr
from solvers.columns import NUDGE, column_shares
from solvers.links import Links
from solvers.objectives.gain import SINR, Gain, Point, raises_sinr
from solvers.power_control import Member
from solvers.problem import Design

FIRST_SINR = 3.0  # at which a Tx first describes its beams, where that target is to be raised
_MOST_STEPS, _FIRST_STEPS = 30, 4
_MOST_PASSES, _LEAST_SHARE, _WIDE_NUDGE = 12, 1e-9, 3.0


def budget_of(members: Sequence[Member], antennas: Sequence[int]) -> float:
    most = sum(each.hardware.most_power(count) for each, count in zip(members, antennas, strict=True))
    return min(most, members[0].hardware.max_total_power)


def best_along(
    table: Table, budget: float, tolerance: float, reach: float, restarts: bool
) -> tuple[Mixture, Climb] | None:
    """The table has each member's columns of `column_shares`. With `restarts` it also climbs from other places."""
    offered = np.array([float(not column) for count in table.counts for column in range(count)])
    if (best := first_mixture(table, DESIGN_MARGIN, offered)) is None:
        return None
    solve, climb = over_columns(table, budget), Climb(table, best.point, reach)
    if restarts:
        climb = best_start(climb, starts_of(table, best.point), solve, tolerance)
    found = [each.mixture for each in (climb.last, climb.go(solve, DESIGN_MARGIN, _MOST_STEPS, tolerance)) if each]
    return max([best, *found], key=lambda each: each.point.value), climb


def best_start(own: Climb, starts: Sequence[Point], solve: Solve, tolerance: float) -> Climb:
    """The climb that is highest after a few steps."""
    climbs = [own, *(Climb(own.table, each) for each in starts)]
    for each in climbs if starts else ():
        each.go(solve, DESIGN_MARGIN, _FIRST_STEPS, tolerance)
    return max(climbs, key=lambda each: each.last.merit if each.last else 0.0)


def starts_of(table: Table, point: Point) -> list[Point]:
    """The objective's other starts, from the last columns of each member, which are those of each beam alone."""
    if table.objective.has_bound(table.floors, table.ranges):
        return []
    ends, served = np.cumsum(table.counts), [len(each.receivers) for each in table.members]
    alone = np.concatenate([np.arange(end - count, end) for end, count in zip(ends, served, strict=True)])
    powers, decodes = table.control.cost[alone].clip(1e-300), np.array([rx.sinr > 0 for rx in table.floors])
    signals = table.signals()[:, alone]
    gains = np.where(np.eye(len(alone)), signals, -table.surplus_at(1.0 * decodes)[:, alone]).clip(0)
    gains = np.where(decodes[:, None], gains, table.control.intake[:, alone]) / powers
    loads = table.control.loads[:, alone] / powers

    def most_powers(rows: Floats) -> Floats:
        """Each Tx's own caps first, and then any on the total."""
        for load in loads:
            rows = np.where(load > 0, rows / np.maximum(rows @ load, 1)[:, None], rows)
        return rows

    noise = table.antenna_noise + table.circuit_noise / np.where(decodes, point.ratios, 1)
    return list(table.objective.starts(point, gains, most_powers, noise))


def at_targets(links: Sequence[Links], sinr: Floats) -> list[Links]:
    """`sinr` is for their receivers in turn."""
    own = np.split(sinr, np.cumsum([len(each.view.served) for each in links])[:-1])
    return list(map(with_sinr, links, own))


def first_targets(links: Links) -> Floats:
    floors = np.array([rx.sinr for rx in links.view.receivers])
    return np.asarray(np.maximum(floors, FIRST_SINR * raises_sinr(links.view.objective) * (floors > 0)))


def objective_of(links: Sequence[Links]) -> Gain:
    """For their receivers in turn."""
    first = links[0].view.objective
    assert isinstance(first, Gain)
    return replace(first, weights=tuple(weight for each in links for weight in each.view.objective.weights))


def beams_along(
    links: Sequence[Links], directions: Sequence[Complexes], tolerance: float, most_passes: int = _MOST_PASSES
) -> tuple[list[Complexes], Table, Point] | None:
    """The best along each Tx's unit rows. Columns are exact only near their own powers, so it describes them again."""
    members, objective = list(map(Member.of, links)), objective_of(links)
    antennas, best = [len(each.basis) for each in links], None
    beams = [
        own * np.sqrt(each.view.hardware.most_power(count) / len(own))
        for each, own, count in zip(links, directions, antennas, strict=True)
    ]
    sinr, budget = np.concatenate(list(map(first_targets, links))), budget_of(members, antennas)
    for done in range(most_passes if any(len(each) > 1 for each in beams) else 1):
        nudge = NUDGE if done else _WIDE_NUDGE
        stacks = [np.einsum("cu,ua,ub->cuab", column_shares(len(own), nudge), own, own.conj()) for own in beams]
        table = Table.of(objective, members, at_targets(links, sinr), stacks)
        found, _ = best_along(table, budget, tolerance, FIRST_REACH, restarts=not done) or (None, None)
        if found is None or (best and found.point.value < best[2].value):
            break
        scales = [
            multiples @ column_shares(len(own), nudge)
            for multiples, own in zip(table.by_member(found.multiples), beams, strict=True)
        ]
        before, best = (
            best,
            ([np.sqrt(each)[:, None] * own for each, own in zip(scales, beams, strict=True)], table, found.point),
        )
        if before and found.point.value < (1 + tolerance) * before[2].value:
            break
        beams = [
            np.sqrt(np.maximum(each, _LEAST_SHARE))[:, None] * own for each, own in zip(scales, beams, strict=True)
        ]
        sinr = found.point.achieved[SINR]
    return best


def best_design_along(
    links: Sequence[Links], directions: Sequence[Complexes], tolerance: float = 1e-5
) -> Design | None:
    if (found := beams_along(links, directions, tolerance)) is None:
        return None
    order = np.argsort([rx for each in links for rx in each.view.served])
    beams = np.vstack([own @ each.basis.T for each, own in zip(links, found[0], strict=True)])
    return Design(beams[order], found[2].ratios[order])
