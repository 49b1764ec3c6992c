"""Released names, kept for users' programs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.base import Floats
from solvers.design.allocation import allocate
from solvers.power_control import Member, PowerControl, PowerSolve

__all__ = ["CellAllocation", "Member", "PowerControl", "PowerSolve", "allocate_cells"]


@dataclass(frozen=True, eq=False)
class CellAllocation:
    candidate: int
    power: float
    multiples: list[Floats]
    split_ratios: list[Floats]


def allocate_cells(members: Sequence[Member], columns: Sequence[Floats], solve: PowerSolve) -> CellAllocation | None:
    if (found := allocate(members, columns, solve)) is None:
        return None
    multiples = np.split(found.multiples, np.cumsum([each.shape[1] for each in columns])[:-1])
    ratios = np.split(found.split_ratios, np.cumsum([len(each.receivers) for each in members])[:-1])
    return CellAllocation(found.candidate, found.power, multiples, ratios)
