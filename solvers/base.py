"""The types that every kind of problem has in common."""

from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Remember = Callable[[Any], Any]  # from a pure function to one that recalls its values, which nobody may change


class SolverError(RuntimeError):
    """The solver cannot vouch for any answer."""


class InfeasibleError(SolverError):
    """The solver has proved that no point meets the constraints."""


class Verdict(Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
