"""The result of a convex problem's run or solve."""

from typing import Any, ClassVar

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from emulator.views.shown import ShownResult

Arrays = dict[str, NDArray[Any]]


class ReferenceResult(Struct):
    objective: float | None = None
    solver: str | None = None
    status: str = "off"


class ConvexResult(ShownResult, kw_only=True, eq=False):
    """Without a committed solution the arrays are of the last iterates, and only a stopped run has an `objective`."""

    order: ClassVar[tuple[str, ...]] = (
        *("family", "objective", "reference", "gap", "mismatch", "iterations", "iterations_to_1pct"),
        *("time_to_1pct_s", "settled_s", "shared", "prices", "values"),
    )

    family: str = "convex"
    objective: float | None = None
    reference: ReferenceResult
    gap: float | None = None
    mismatch: float | None = None
    iterations: int | None = None
    iterations_to_1pct: int | None = None
    time_to_1pct_s: float | None = None
    settled_s: float | None = None
    shared: Arrays = msgspec.field(default_factory=dict)
    prices: Arrays = msgspec.field(default_factory=dict)
    values: list[Arrays] = msgspec.field(default_factory=list)
    last: Any = None  # the parts' quantities and the agents' last iterates, for a later run to start from

    @property
    def optimum(self) -> float | None:
        return self.reference.objective

    @property
    def settled_time(self) -> float | None:
        return self.settled_s

    @staticmethod
    def array_to_json(array: Any) -> object:
        return {"re": array.real.tolist(), "im": array.imag.tolist()} if np.iscomplexobj(array) else array.tolist()

    @staticmethod
    def array_from_json(_kind: object, values: Any) -> object:
        if not isinstance(values, dict):
            return np.array(values, dtype=float)
        return np.asarray(np.array(values.get("re"), dtype=float) + 1j * np.array(values.get("im"), dtype=float))
