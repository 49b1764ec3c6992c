"""The agents' latest iterates, as only an observer sees them: how far they are from the optimum and each other."""

from array import array
from typing import Any

import numpy as np

from emulator.problems.convex.building import ConvexProblem
from emulator.problems.convex.messages import Iterate
from solvers.base import Floats
from solvers.convex.joined import Joined

COLUMNS = "bytes", "distance", "disagreement"


class Iterates:
    """A Tracer. For each number it keeps the sums of its holders' values and squares, counted from a recent mean."""

    def __init__(self, problem: ConvexProblem, reference: Joined | None) -> None:
        programs, quantities = [view.program for view in problem.views], problem.quantities
        sizes = [each.size for each in quantities.values()]
        firsts = dict(zip(quantities, np.cumsum([0, *sizes]).tolist(), strict=False))
        self.latest: list[Iterate | None] = [None] * len(programs)
        self._rows, self._missing = array("d"), len(programs)
        self._places = [
            np.concatenate([np.zeros(0, int), *(firsts[each.name] + np.arange(each.size) for each in own.quantities)])
            for own in programs
        ]
        solved = zip(reference.points, reference.noises, programs, strict=False) if reference else ()
        self._optima = [(point * (abs(point) > noise))[own.coupled] for point, noise, own in solved]
        self._largest = max((float(np.linalg.norm(each)) for each in self._optima), default=0.0)
        self._values, self._distances = [np.zeros(len(each)) for each in self._places], np.full(len(programs), np.nan)
        self._is_balance, self._is_limit = np.zeros((2, sum(sizes)), dtype=bool)
        for program, places in zip(programs, self._places, strict=True):
            self._is_balance[places], self._is_limit[places] = program.is_balance, program.is_limit
        self._holders = np.bincount(np.concatenate(self._places), minlength=sum(sizes))
        self._updates = 0
        self._count_afresh()

    def note(self, agent: int, iterate: Any, sent_bytes: int) -> None:
        if iterate is not None:
            self._missing -= self.latest[agent] is None
            self.latest[agent], places, values = iterate, self._places[agent], iterate.numbers
            before, after = self._values[agent] - self._centres[places], values - self._centres[places]
            self._sums[places] += after - before
            self._squares[places] += after**2 - before**2
            self._values[agent], self._updates = values, self._updates + 1
            if self._optima:
                optimum = self._optima[agent]
                self._distances[agent] = np.linalg.norm(values - optimum) / self._size_of(optimum)
            if self._updates >= len(self.latest):  # before rounding errors add up
                self._count_afresh()
        self._rows.extend((sent_bytes, self._distances.max(), np.nan if self._missing else self._disagreement()))

    def columns(self) -> dict[str, Floats]:
        return dict(zip(COLUMNS, np.array(self._rows).reshape(-1, len(COLUMNS)).T, strict=True))

    def _size_of(self, optimum: Floats) -> float:
        """An agent whose optimum is zero counts against the largest. If all are zero, the distance is absolute."""
        return float(np.linalg.norm(optimum)) or self._largest or 1.0

    def _disagreement(self) -> float:
        """As the result's mismatch."""
        imbalance = np.where(self._is_limit, self._sums.clip(0), self._sums) ** 2
        spread = (self._holders * self._squares - self._sums**2).clip(0) / np.maximum(self._holders - 1, 1)
        return float(np.where(self._is_balance, imbalance, spread).sum() ** 0.5)

    def _count_afresh(self) -> None:
        places, values, size = np.concatenate(self._places), np.concatenate(self._values), len(self._holders)
        self._centres = np.bincount(places, values, size) / self._holders * ~self._is_balance
        values = values - self._centres[places]
        self._sums, self._squares = (np.bincount(places, each, size).astype(float) for each in (values, values**2))
        self._updates = 0
