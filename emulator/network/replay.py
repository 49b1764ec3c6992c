"""Replays measured delays and losses, a probe for each packet."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from random import Random


@dataclass(frozen=True, eq=False)
class Trace:
    delays: tuple[float | None, ...]  # seconds; None where lost
    round_trip: bool

    @cached_property
    def loses_everything(self) -> bool:
        return all(delay is None for delay in self.delays)

    def replay(self, random: Random) -> Iterator[float | None]:
        """One-way delays, round and round from a random place, so that links are not in step.

        A round trip takes two delays and can be lost in either direction. So its time is halved, and each burst
        of lost probes falls on this direction, whole, with probability one half.
        """
        if self.loses_everything:
            yield from itertools.repeat(None)
        count, share = len(self.delays), 0.5 if self.round_trip else 1.0
        latest = next(delay for delay in self.delays if delay is not None)
        burst_is_ours = None
        for place in itertools.count(random.randrange(count)):
            delay = self.delays[place % count]
            if delay is not None:
                latest, burst_is_ours = delay, None
            elif burst_is_ours is None:
                burst_is_ours = random.random() < share
            yield None if burst_is_ours else share * latest
