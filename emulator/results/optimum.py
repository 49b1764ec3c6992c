"""The centralized optimum that a run is measured against."""

from typing import Any, NamedTuple, overload

import numpy as np

from solvers.base import Floats


class Optimum(NamedTuple):
    value: float
    floor: float = 0.0  # gaps are relative to at least this, since an optimum may be zero

    @overload
    def gap(self, objective: float) -> float: ...

    @overload
    def gap(self, objective: Floats) -> Floats: ...

    def gap(self, objective: Any) -> Any:
        if abs(self.value) >= self.floor:
            return abs(objective / self.value - 1)
        return abs(objective - self.value) / self.floor


def gaps(objectives: Floats, optimum: Optimum | None) -> Floats:
    return np.full(len(objectives), np.nan) if optimum is None else optimum.gap(objectives)
