"""An objective that is maximised within caps. A search climbs it by convex steps, which the objective poses."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np

from solvers.base import Floats
from solvers.objectives.base import Objective
from solvers.receiver import NO_FLOOR, Receiver

SINR, HARVEST = 0, 1  # the kinds of target, as rows of a table. Their prices are those of surplus and intake.
_LEAST_SINR, _LEAST_HARVEST = 1e-6, 1e-15  # what the solvers take for NO_FLOOR

Slack = Callable[[Sequence[Receiver]], float]  # what the Tx can earn at some prices, less what these targets are worth


@dataclass(frozen=True, eq=False)
class Point:
    """What some beams achieve in the worst case, with the best split ratios. Tables are kind x receiver."""

    value: float
    achieved: Floats  # the SINR and the harvest; only the objective's own kind is more than a floor
    ratios: Floats
    arriving: Floats  # the interference and noise against that SINR, and the intake with its noise
    emphasis: Floats | None = None  # for a fresh start: a factor on each receiver's weight


@dataclass(frozen=True, eq=False)
class Aim:
    """A convex step: maximise rewards . t over t >= 0, such that the receivers meet these targets when

    `demands @ t - allowance`  is taken off their surplus and their intake.
    """

    receivers: tuple[Receiver, ...]
    demands: Floats  # kind x receiver x t, in mW
    rewards: Floats  # as shares of the present value
    allowance: Floats | float = 0.0
    is_limited: bool = False  # whether each t is at most 1


class Gain(Objective):
    kind: ClassVar[int]  # of the targets that it raises

    @abstractmethod
    def aim(self, floors: Sequence[Receiver], ranges: Floats, point: Point, reach: float) -> Aim:
        """`ranges` are those of the split ratios. Where the step is only a local model, `reach` is the share by which
        a target may move."""

    @abstractmethod
    def has_bound(self, floors: Sequence[Receiver], ranges: Floats) -> bool:
        """Whether its steps lead to the optimum of the relaxation, and not only to a local one."""

    @abstractmethod
    def bound(self, floors: Sequence[Receiver], ranges: Floats, prices: Floats, slack: Slack, guess: float) -> float:
        """A value that no design can beat, since any design leaves a slack of at least 0. Infinite where none shows."""

    def ahead(self, point: Point, prices: Floats) -> float:
        """The value at which to pose the step after the one that gave this point and these prices."""
        return point.value

    def starts(
        self, point: Point, gains: Floats, most_powers: Callable[[Floats], Floats], noise: Floats
    ) -> Iterator[Point]:
        """Other places to climb from. `gains` is receiver x beam, and `most_powers` cuts rows of powers to the caps."""
        return iter(())

    @property
    def counted(self) -> list[int]:
        return [rx for rx, weight in enumerate(self.weights) if weight]

    def posed(self, floors: Sequence[Receiver]) -> tuple[Receiver, ...]:
        """For the solvers, which cannot take NO_FLOOR."""
        least = (self.with_harvest(rx, _LEAST_HARVEST) if rx.harvest == NO_FLOOR else rx for rx in floors)
        return tuple(replace(rx, sinr=_LEAST_SINR) if rx.sinr == NO_FLOOR else rx for rx in least)

    def with_targets(self, receivers: Sequence[Receiver], targets: Floats) -> tuple[Receiver, ...]:
        """Of its own kind, for the receivers that count."""
        changed = list(receivers)
        for rx in self.counted:
            target = float(targets[rx])
            changed[rx] = self.with_harvest(changed[rx], target) if self.kind else replace(changed[rx], sinr=target)
        return tuple(changed)

    def with_harvest(self, rx: Receiver, harvest: float) -> Receiver:
        efficiency = harvest / self.harvester.input_for(harvest) if self.harvester and harvest else rx.efficiency
        return replace(rx, harvest=harvest, efficiency=efficiency)

    def output(self, receivers: Sequence[Receiver], inputs: Floats) -> Floats:
        """Of each one's harvester."""
        return self.harvester.output(inputs) if self.harvester else inputs * [rx.efficiency for rx in receivers]

    def input_for(self, rx: Receiver, harvest: float) -> float:
        return self.with_harvest(rx, harvest).harvest_input if harvest < inf else inf

    def own_rows(self, values: Floats) -> Floats:
        """A table by kind that has these for its own, and zeros for the other."""
        rows = np.zeros((2, *values.shape))
        rows[self.kind] = values
        return rows


def raises_sinr(objective: Objective) -> bool:
    return isinstance(objective, Gain) and objective.kind == SINR
