"""The problem of powers and split ratios for fixed beam directions. It needs columns alone, and no channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.base import Floats
from solvers.cell import demand_within
from solvers.links import Links
from solvers.problem import Hardware, Receiver, is_pair

_MARGIN = 1e-9  # keeps rounding from taking a target below its value
CAP_MARGIN = 3e-7  # leaves room to scale a solver's answer up until it meets the targets exactly


class Member(NamedTuple):
    """What the power control knows of one Tx."""

    reached: Sequence[int]  # its own receivers first
    receivers: Sequence[Receiver]
    hardware: Hardware

    @classmethod
    def of(cls, links: Links) -> "Member":
        return cls(links.view.reached, links.view.receivers, links.view.hardware)

    @property
    def is_pair(self) -> bool:
        return is_pair(self.receivers, self.hardware)


@dataclass(frozen=True, eq=False)
class PowerControl:
    """minimise cost . p  over p >= 0, where the receivers get surplus @ p and intake @ p, and loads @ p <= 1.

    The loads are each member's on its caps, and last any on the cap on the total.
    """

    receivers: Sequence[Receiver]  # member by member
    ranges: Floats  # of each one's split ratio
    surplus: Floats
    intake: Floats
    cost: Floats
    loads: Floats
    interference: Floats | float = 0.0  # from elsewhere, which comes off each surplus
    feed: Floats | float = 0.0  # likewise, which adds to each intake

    @classmethod
    def of(
        cls, members: Sequence[Member], columns: Sequence[Floats], interference: Floats | float = 0.0
    ) -> "PowerControl":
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
            if not member.hardware.is_capped:
                continue
            caps = np.array(
                [member.hardware.max_power, *[member.hardware.max_antenna_power] * (table.shape[1] - 2 * reached - 1)]
            )
            loads.append(np.zeros((int(np.isfinite(caps).sum()), count)))
            loads[-1][:, own] = (table[:, 2 * reached :] / caps).T[np.isfinite(caps)]
        if members[0].hardware.max_total_power < np.inf:
            totals = np.repeat([each.hardware.max_total_power for each in members], list(map(len, columns)))
            loads.append(cost[None] / totals)
        ranges = np.array([each.hardware.split_range for each in members for _ in each.receivers])
        receivers = [rx for each in members for rx in each.receivers]
        return cls(receivers, ranges, surplus, intake, cost, np.vstack(loads), interference)

    @property
    def from_elsewhere(self) -> Floats:
        """The interference and the feed, for each receiver."""
        return np.array([np.broadcast_to(each, len(self.receivers)) for each in (self.interference, self.feed)])

    @cached_property
    def _needs(self) -> Floats:
        table = np.array([(rx.sinr > 0, rx.harvest_input, rx.antenna_noise, rx.circuit_noise) for rx in self.receivers])
        has_splitter = (table[:, 0] > 0) & (table[:, 1] > 0)
        low, high = np.where(has_splitter, self.ranges.T, table[:, 0])
        return np.array([table[:, 2], table[:, 3] * table[:, 0], table[:, 1], low, high])

    def least_scale(self, multiples: Floats, growing: Floats | float = 0.0, feeding: Floats | float = 0.0) -> float:
        """The least s for which s times these meet every target, caps aside; infinite where none does.

        `growing` and `feeding` are further interference and intake from these very powers, which scale with them.
        """
        noise, decode, harvest, low, high = self._needs
        floor, noise = noise + self.interference, noise + self.feed
        decodes, harvests = decode > 0, harvest > noise * (1 - low)
        a, b = np.where(decodes, self.surplus @ multiples - growing, 1.0), self.intake @ multiples + feeding
        if a.min() <= 0 or b[harvests].min(initial=1) <= 0:
            return np.inf
        b = np.maximum(b, 1e-150)
        with np.errstate(divide="ignore", invalid="ignore"):
            # At the ends of the range, and in between: decode / (s a - noise) + harvest / (s b + noise) <= 1.
            at_high = np.where(decodes, (floor + decode / high) / a, 0)
            at_low = np.where(harvests, (harvest / (1 - low) - noise) / b, 0)
            first, second = (floor + decode) / a, (harvest - noise) / b
            spread = np.sqrt((first - second) ** 2 + 4 * (decode / a) * (harvest / b))
            without_cancelling = first + 2 * (decode / a) * (harvest / b) / (spread + first - second)
        between = np.where(second < 0, without_cancelling, (first + second + spread) / 2)
        return float(np.max([at_high, at_low, np.where(decodes & (harvest > 0), between, 0)]))

    def met_exactly(
        self, multiples: Floats, growing: Floats | float = 0.0, feeding: Floats | float = 0.0
    ) -> tuple[Floats, Floats] | None:
        """A solver's answer scaled until it meets the targets beyond that solver's tolerance, and the split ratios."""
        scale = self.least_scale(multiples, growing, feeding) * (1 + _MARGIN)
        if not np.isfinite(scale) or (self.loads @ multiples).max(initial=0) * scale > 1:
            return None
        noise, decode, harvest, low, high = self._needs
        with np.errstate(divide="ignore", invalid="ignore"):
            least = np.maximum(decode / (scale * (self.surplus @ multiples - growing) - noise - self.interference), low)
            most = np.minimum(1 - harvest / (scale * (self.intake @ multiples + feeding) + noise + self.feed), high)
        return scale * multiples, np.where(low < high, np.clip((least + most) / 2, low, high), low)

    def in_units(self) -> tuple["PowerControl", Floats]:
        """With each receiver's rows in a unit of about what arrives there, and those units."""
        demands = np.array(list(map(demand_within, self.receivers, self.ranges.tolist())))
        units = np.maximum(demands, self.surplus.max(axis=1))
        powers = np.where(self.cost > 0, self.cost, 1.0)
        surplus, intake = self.surplus / units[:, None], self.intake / units[:, None]
        return replace(self, surplus=surplus, intake=intake, cost=powers / powers.mean()), units

    def tightened(self, margin: float = CAP_MARGIN) -> "PowerControl":
        return replace(self, loads=self.loads * (1 + margin)) if len(self.loads) else self


PowerSolve = Callable[[PowerControl], Floats | None]  # None where there are no powers. Raises SolverError.
