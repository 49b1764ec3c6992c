"""Weighted sums over the receivers, with the targets as floors.

A step lowers each target by the reach, and rewards what a receiver gets above that along a few chords of its worth.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from solvers.base import Floats
from solvers.objectives.gain import HARVEST, SINR, Aim, Gain, Point, Slack
from solvers.objectives.wmmse import stationary_powers
from solvers.receiver import NO_FLOOR, Receiver

_CHORD_ENDS = np.array([-1, 1, 3, 9])[:, None]  # as powers of 1 + reach
_MOST_STARTS = 3
_SHORTFALL = 1e-6


class Sum(Gain):
    def value(self, sinr: Floats, harvest: Floats, powers: Floats) -> float:
        return float(np.dot(self.weights, self.worth((sinr, harvest)[self.kind])))

    def promised(self, receivers: Sequence[Receiver], sinr: Floats, harvest: Floats) -> tuple[Receiver, ...]:
        return self.with_targets(receivers, np.maximum((1 - _SHORTFALL) * (sinr, harvest)[self.kind], NO_FLOOR))

    @abstractmethod
    def worth(self, achieved: Floats) -> Floats: ...

    def _along_chords(self, receivers: tuple[Receiver, ...], needs: Floats, gains: Floats, point: Point) -> Aim:
        """`needs` and `gains` are chord x receiver. For a convex step, no later chord pays better."""
        slopes = np.minimum.accumulate(gains / np.maximum(needs, 1e-300), axis=0) * self.weights / point.value
        demands = np.concatenate([np.diag(each)[:, self.counted] for each in needs], axis=1)
        return Aim(receivers, self.own_rows(demands), (slopes * needs)[:, self.counted].ravel(), is_limited=True)


class SumRate(Sum):
    name, label, unit, kind = "sum_rate", "sum rate", "bit/s/Hz", SINR

    def worth(self, achieved: Floats) -> Floats:
        return np.asarray(np.log1p(achieved) / np.log(2))

    def aim(self, floors: Sequence[Receiver], ranges: Floats, point: Point, reach: float) -> Aim:
        """An SINR of s takes a surplus of (s / gamma - 1) (I + N) at the target gamma."""
        least = [rx.sinr or 1 for rx in floors]
        ends = np.maximum((1 + np.maximum(point.achieved[SINR], least)) * (1 + reach) ** _CHORD_ENDS - 1, least)
        needs = np.diff(ends, axis=0) / ends[0] * point.arriving[SINR]
        return self._along_chords(self.with_targets(floors, ends[0]), needs, np.diff(self.worth(ends), axis=0), point)

    def has_bound(self, floors: Sequence[Receiver], ranges: Floats) -> bool:
        return False

    def bound(self, floors: Sequence[Receiver], ranges: Floats, prices: Floats, slack: Slack, guess: float) -> float:
        return inf

    def starts(
        self, point: Point, gains: Floats, most_powers: Callable[[Floats], Floats], noise: Floats
    ) -> Iterator[Point]:
        """The best that WMMSE finds along the beams, with no regard to floors."""
        powers = stationary_powers(gains, noise, np.array(self.weights), most_powers)
        signal = powers * gains.diagonal()
        against = powers @ (gains - np.diag(gains.diagonal())).T + noise
        values = self.worth(signal / against) @ self.weights
        for best in np.unique(-values.round(2), return_index=True)[1][:_MOST_STARTS]:
            achieved = np.array([signal[best] / against[best], point.achieved[HARVEST]])
            yield Point(values[best], achieved, point.ratios, np.array([against[best], point.arriving[HARVEST]]))


class SumHarvest(Sum):
    name, label, unit, kind = "sum_harvest", "sum of the harvests", "mW", HARVEST

    def worth(self, achieved: Floats) -> Floats:
        return achieved

    def aim(self, floors: Sequence[Receiver], ranges: Floats, point: Point, reach: float) -> Aim:
        """A convex problem, or a fresh start, takes one step from the floors at the present efficiencies."""
        shares, intakes = np.maximum(1 - point.ratios, 1e-9), point.arriving[HARVEST]
        if point.emphasis is not None:
            rewards, each = point.emphasis * self.weights, np.full(len(floors), intakes[self.counted].max())
            return Aim(
                tuple(floors), self.own_rows(np.diag(each)[:, self.counted]), rewards[self.counted] / rewards.sum()
            )
        if self.has_bound(floors, ranges):
            rewards = self.output(floors, shares * intakes) * self.weights / point.value
            return Aim(tuple(floors), self.own_rows(np.diag(intakes)[:, self.counted]), rewards[self.counted])
        least = [rx.harvest_input for rx in floors]
        ends = np.maximum(np.maximum(shares * intakes, least) * (1 + reach) ** _CHORD_ENDS, least)
        outputs = self.output(floors, ends)
        # The inputs are what counts, so they are posed as they are: a curve may be flat where they lie.
        receivers = tuple(
            replace(rx, harvest=low, efficiency=1.0) if weight else rx
            for rx, low, weight in zip(floors, ends[0].tolist(), self.weights, strict=True)
        )
        return self._along_chords(receivers, np.diff(ends, axis=0) / shares, np.diff(outputs, axis=0), point)

    def has_bound(self, floors: Sequence[Receiver], ranges: Floats) -> bool:
        """With a linear harvester and no split ratio to choose, the sum is linear in the intakes."""
        return self.harvester is None and all(not floors[rx].sinr or np.ptp(ranges[rx]) == 0 for rx in self.counted)

    def bound(self, floors: Sequence[Receiver], ranges: Floats, prices: Floats, slack: Slack, guess: float) -> float:
        """The floors, and all the slack spent on the receiver whose intake is the best value at its price."""
        worths = np.array(
            [rx.efficiency * (1 - low * bool(rx.sinr)) for rx, (low, _) in zip(floors, ranges, strict=True)]
        )
        if not (self.has_bound(floors, ranges) and prices[HARVEST, self.counted].all()):
            return inf
        best = ((worths * self.weights)[self.counted] / prices[HARVEST, self.counted]).max()
        return float(np.dot(self.weights, [rx.harvest for rx in floors]) + best * max(slack(floors), 0))

    def starts(
        self, point: Point, gains: Floats, most_powers: Callable[[Floats], Floats], noise: Floats
    ) -> Iterator[Point]:
        """The most intake for all together, and for each of the best placed alone, which a convex curve favours."""
        yield replace(point, emphasis=np.ones(len(noise)))
        for rx in sorted(self.counted, key=lambda rx: -self.weights[rx] * gains[rx].max())[:_MOST_STARTS]:
            yield replace(point, emphasis=np.eye(len(noise))[rx])
