"""The cheapest of several candidates' powers and split ratios, made to meet every target and cap exactly."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from solvers.base import Floats, SolverError
from solvers.columns import column_shares
from solvers.design.screening import Shortlist
from solvers.power_control import CAP_MARGIN, Member, PowerControl, PowerSolve

_SURPLUS_MARGINS = (1e-8, 1e-6)  # of the terms of each surplus
_CHEAP_REPAIR = 1e-5  # of the power


@dataclass(frozen=True, eq=False)
class Allocation:
    candidate: int
    power: float
    multiples: Floats  # of the columns, member by member
    split_ratios: Floats  # of the receivers, likewise

    @classmethod
    def exact(
        cls, candidate: int, control: PowerControl, multiples: Floats, *far: Floats | float
    ) -> "Allocation | None":
        """As `PowerControl.met_exactly`."""
        found = control.met_exactly(np.maximum(multiples, 0), *far)
        return cls(candidate, float(control.cost @ found[0]), *found) if found else None

    def by_member(self, members: Sequence[Member]) -> Iterator[tuple[Floats, Floats]]:
        """For each receiver of each: the factor on the power of the beam that was offered, and the split ratio."""
        column = rx = 0
        for member in members:
            shares = column_shares(len(member.receivers))
            multiples = self.multiples[column : (column := column + len(shares))]
            yield multiples @ shares, self.split_ratios[rx : (rx := rx + len(member.receivers))]


def cheaper(first: Allocation | None, second: Allocation | None) -> Allocation | None:
    return second if second and not (first and first.power <= second.power) else first


def control_of(
    members: Sequence[Member], columns: Sequence[Floats], candidate: int, interference: Floats | float = 0.0
) -> PowerControl:
    """A member that has a single candidate offers it in all."""
    return PowerControl.of(members, [each[candidate % len(each)] for each in columns], interference)


def as_offered(columns: Sequence[Floats]) -> Floats:
    """The multiples that leave every beam as it is."""
    return np.array([float(not column) for each in columns for column in range(each.shape[1])])


def allocate(
    members: Sequence[Member], columns: Sequence[Floats], solve: PowerSolve, interference: Floats | float = 0.0
) -> Allocation | None:
    """None where no candidate can meet the targets. `columns` has each member's, as candidate x column x number."""
    best: Allocation | None = None
    shortlist = Shortlist(solve, columns, interference)
    while (candidate := shortlist.next(best.power if best else inf)) is not None:
        control = control_of(members, columns, candidate, interference)
        with suppress(SolverError):
            solved = solve(control.tightened())
            if solved is not None and (best is None or control.cost @ solved < best.power):
                best = cheaper(best, _repaired(candidate, control, solve, np.maximum(solved, 0), as_offered(columns)))
    return best


def _repaired(
    candidate: int, control: PowerControl, solve: PowerSolve, solved: Floats, offered: Floats
) -> Allocation | None:
    """Making up for the solver's error can cost power, or break a cap. Other powers are then tried, until some
    cost about what the solver's did."""
    best = None
    with suppress(SolverError):
        for multiples in _repairs(control, solve, solved, offered):
            best = best if multiples is None else cheaper(best, Allocation.exact(candidate, control, multiples))
            if best and best.power <= (1 + _CHEAP_REPAIR) * (control.cost @ solved):
                break
    return best


def _repairs(control: PowerControl, solve: PowerSolve, solved: Floats, offered: Floats) -> Iterator[Floats | None]:
    yield from (solved, offered)
    if len(control.loads) and 0 < (shortfall := control.least_scale(solved) - 1) < inf:
        yield solve(control.tightened(CAP_MARGIN + 3 * shortfall))
    # Where interference all but cancels the signal, more power hardly helps. So the margin goes into the surplus.
    for margin in _SURPLUS_MARGINS:
        yield solve(replace(control, surplus=control.surplus - margin * np.abs(control.surplus)).tightened())
