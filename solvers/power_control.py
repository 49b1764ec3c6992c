"""Powers and split ratios for cells, from their columns alone: no channel is needed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from solvers.base import Floats, SolverError
from solvers.cell import demand_within
from solvers.links import Links
from solvers.problem import CellView, Hardware, Receiver

_MARGIN = 1e-9  # keeps rounding from taking a target below its value
_CAP_MARGIN = 3e-7  # leaves room to scale a solver's answer up until it meets the targets exactly
SURPLUS_MARGINS = (1e-8, 1e-6)  # of the terms of each surplus
CHEAP_REPAIR = 1e-5  # of the power


class Member(NamedTuple):
    """What the power control knows of one Tx."""

    reached: Sequence[int]  # its own receivers first
    receivers: Sequence[Receiver]
    hardware: Hardware

    @classmethod
    def of(cls, links: Links) -> "Member":
        view = cast(CellView, links.view)
        return cls(view.reached, view.receivers, view.hardware)


@dataclass(frozen=True, eq=False)
class PowerControl:
    """minimise cost . p  over p >= 0, where the receivers get surplus @ p and intake @ p, and loads @ p <= 1."""

    receivers: Sequence[Receiver]  # member by member
    ranges: Floats  # of each one's split ratio
    surplus: Floats
    intake: Floats
    cost: Floats
    loads: Floats

    @classmethod
    def of(cls, members: Sequence[Member], columns: Sequence[Floats]) -> "PowerControl":
        """`columns` has each member's, as column x the numbers of `effects`."""
        row = {
            rx: place for place, rx in enumerate(rx for each in members for rx in each.reached[: len(each.receivers)])
        }
        count, start = sum(map(len, columns)), 0
        (surplus, intake), cost, loads = np.zeros((2, len(row), count)), np.zeros(count), [np.zeros((0, count))]
        for member, table in zip(members, columns, strict=True):
            own, rows, reached = (
                slice(start, start + len(table)),
                [row[rx] for rx in member.reached],
                len(member.reached),
            )
            surplus[rows, own], intake[rows, own] = table.T[:reached], table.T[reached : 2 * reached]
            cost[own], start = table[:, 2 * reached], start + len(table)
            caps = np.array(
                [member.hardware.max_power, *[member.hardware.max_antenna_power] * (table.shape[1] - 2 * reached - 1)]
            )
            loads.append(np.zeros((int(np.isfinite(caps).sum()), count)))
            loads[-1][:, own] = (table[:, 2 * reached :] / caps).T[np.isfinite(caps)]
        ranges = np.array([each.hardware.split_range for each in members for _ in each.receivers])
        return cls([rx for each in members for rx in each.receivers], ranges, surplus, intake, cost, np.vstack(loads))

    @cached_property
    def _needs(self) -> Floats:
        table = np.array([(rx.sinr > 0, rx.harvest_input, rx.antenna_noise, rx.circuit_noise) for rx in self.receivers])
        has_splitter = (table[:, 0] > 0) & (table[:, 1] > 0)
        low, high = np.where(has_splitter, self.ranges.T, table[:, 0])
        return np.array([table[:, 2], table[:, 3] * table[:, 0], table[:, 1], low, high])

    def least_scale(self, multiples: Floats) -> float:
        """The least s for which s times these meet every target, caps aside; infinite where none does."""
        noise, decode, harvest, low, high = self._needs
        decodes, harvests = decode > 0, harvest > noise * (1 - low)
        a, b = np.where(decodes, self.surplus @ multiples, 1.0), self.intake @ multiples
        if a.min() <= 0 or b[harvests].min(initial=1) <= 0:
            return np.inf
        b = np.maximum(b, 1e-150)
        with np.errstate(divide="ignore", invalid="ignore"):
            # At the ends of the range, and in between: decode / (s a - noise) + harvest / (s b + noise) <= 1.
            at_high = np.where(decodes, (noise + decode / high) / a, 0)
            at_low = np.where(harvests, (harvest / (1 - low) - noise) / b, 0)
            first, second = (noise + decode) / a, (harvest - noise) / b
            spread = np.sqrt((first - second) ** 2 + 4 * (decode / a) * (harvest / b))
            without_cancelling = first + 2 * (decode / a) * (harvest / b) / (spread + first - second)
        between = np.where(second < 0, without_cancelling, (first + second + spread) / 2)
        return float(np.max([at_high, at_low, np.where(decodes & (harvest > 0), between, 0)]))

    def met_exactly(self, multiples: Floats) -> tuple[Floats, Floats] | None:
        """A solver's answer scaled until it meets the targets beyond that solver's tolerance, and the split ratios."""
        scale = self.least_scale(multiples) * (1 + _MARGIN)
        if not np.isfinite(scale) or (self.loads @ multiples).max(initial=0) * scale > 1:
            return None
        noise, decode, harvest, low, high = self._needs
        with np.errstate(divide="ignore", invalid="ignore"):
            least = np.maximum(decode / (scale * self.surplus @ multiples - noise), low)
            most = np.minimum(1 - harvest / (scale * self.intake @ multiples + noise), high)
        return scale * multiples, np.where(low < high, np.clip((least + most) / 2, low, high), low)

    def in_units(self) -> tuple["PowerControl", Floats]:
        """With each receiver's rows in a unit of about what arrives there, and those units."""
        demands = np.array(list(map(demand_within, self.receivers, self.ranges.tolist())))
        units = np.maximum(demands, self.surplus.max(axis=1))
        powers = np.where(self.cost > 0, self.cost, 1.0)
        surplus, intake = self.surplus / units[:, None], self.intake / units[:, None]
        return replace(self, surplus=surplus, intake=intake, cost=powers / powers.mean()), units

    def tightened(self, margin: float = _CAP_MARGIN) -> "PowerControl":
        return replace(self, loads=self.loads * (1 + margin))


PowerSolve = Callable[[PowerControl], Floats | None]  # None where there are no powers. Raises SolverError.


@dataclass(frozen=True, eq=False)
class CellAllocation:
    candidate: int
    power: float
    multiples: list[Floats]  # of each member's columns
    split_ratios: list[Floats]  # of each member's receivers


def allocate_cells(members: Sequence[Member], columns: Sequence[Floats], solve: PowerSolve) -> CellAllocation | None:
    """The cheapest of the joint candidates, meeting every target and cap exactly; None where none can.

    `columns` has each member's, as candidate x column x number. One that has a single candidate offers it in all.
    """
    best, as_offered = None, np.concatenate([np.eye(1, each.shape[1])[0] for each in columns])
    for candidate in range(max(map(len, columns))):
        control = PowerControl.of(members, [each[candidate % len(each)] for each in columns])
        try:
            exact = _exact(control, solve, as_offered)
        except SolverError:
            continue
        if exact and (best is None or control.cost @ exact[0] < best.power):
            by_member = np.split(exact[0], np.cumsum([each.shape[1] for each in columns])[:-1])
            ratios = np.split(exact[1], np.cumsum([len(each.receivers) for each in members])[:-1])
            best = CellAllocation(candidate, float(control.cost @ exact[0]), by_member, ratios)
    return best


def _exact(control: PowerControl, solve: PowerSolve, as_offered: Floats) -> tuple[Floats, Floats] | None:
    """Making up for the solver's error can cost power, or break a cap. Other powers are then tried, until some
    cost about what the solver's did."""
    if (solved := solve(control.tightened())) is None:
        return None
    best = None
    with suppress(SolverError):
        for multiples in _repairs(control, solve, np.maximum(solved, 0), as_offered):
            exact = None if multiples is None else control.met_exactly(np.maximum(multiples, 0))
            if exact and (best is None or control.cost @ exact[0] < control.cost @ best[0]):
                best = exact
            if best and control.cost @ best[0] <= (1 + CHEAP_REPAIR) * (control.cost @ solved):
                break
    return best


def _repairs(control: PowerControl, solve: PowerSolve, solved: Floats, as_offered: Floats) -> Iterator[Floats | None]:
    yield from (solved, as_offered)
    if len(control.loads) and 0 < (shortfall := control.least_scale(solved) - 1) < np.inf:
        yield solve(control.tightened(_CAP_MARGIN + 3 * shortfall))
    # Where interference all but cancels the signal, more power hardly helps. So the margin goes into the surplus.
    for margin in SURPLUS_MARGINS:
        yield solve(replace(control, surplus=control.surplus - margin * np.abs(control.surplus)).tightened())
