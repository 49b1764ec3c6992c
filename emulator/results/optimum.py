"""The centralized optimum that a run is measured against."""

from typing import Any, NamedTuple, overload

import numpy as np

from solvers.base import Floats


class Optimum(NamedTuple):
    value: float
    floor: float = 0.0  # gaps are relative to at least this, since an optimum may be zero
    is_summed: bool = True  # whether the agents' own objectives add up to it, so that their iterates have a gap

    @overload
    def gap(self, objective: float) -> float: ...

    @overload
    def gap(self, objective: Floats) -> Floats: ...

    def gap(self, objective: Any) -> Any:
        if abs(self.value) >= self.floor:
            return abs(objective / self.value - 1)
        return abs(objective - self.value) / self.floor


def gaps(objectives: Floats, optimum: Optimum | None) -> Floats:
    return np.full(len(objectives), np.nan) if not (optimum and optimum.is_summed) else optimum.gap(objectives)


class Goal(NamedTuple):
    """What solutions and bounds are judged by. Its values are linear, also where they are shown in dB."""

    name: str
    unit: str
    is_maximised: bool = False

    def shown(self, value: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(value) if self.unit == "dB" else value

    def linear(self, shown: Any) -> Any:
        return 10 ** (shown / 10) if self.unit == "dB" else shown

    def amount(self, value: float, digits: int) -> str:
        return f"{self.shown(value):.{digits}g} {self.unit}".rstrip()
