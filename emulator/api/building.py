"""Scenarios from Python, without a file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from emulator.api.arguments import in_python_words
from emulator.errors import InputError
from emulator.family import Setup, from_table
from emulator.problems.convex.keys import FROM_PYTHON
from emulator.scenario.inputs import IN_MEMORY, Inputs
from emulator.scenario.loading import apply_overrides
from emulator.scenario.objects import as_files

if TYPE_CHECKING:
    from emulator.problems.convex.part import Part
    from emulator.problems.convex.result import ConvexResult


@in_python_words()
def build(
    keys: Mapping[str, object] | None = None,
    *,
    channels: ArrayLike | None = None,
    error_shapes: ArrayLike | None = None,
    parts: "Sequence[Part] | None" = None,
    start: "ConvexResult | None" = None,
) -> Setup:
    """A scenario from dotted keys or nested tables, and perhaps from arrays or from the parts of a convex problem."""
    given = {"h": channels, "B": error_shapes}
    arrays = {name: np.array(array) for name, array in given.items() if array is not None}
    if keys is not None and not isinstance(keys, Mapping):
        raise InputError('keys: expected a dictionary, such as {"network.loss": "20%"}')
    objects: dict[str, str] = {}
    table = apply_overrides({}, as_files(keys, objects))
    if parts is not None:
        if arrays or "name" in table.get("problem", {}):
            raise InputError("parts: the problem is also given by channels or by problem.name; keep one")
        parts = list(parts) if isinstance(parts, Iterable) else parts
        return from_table(table, {"problem.name": FROM_PYTHON}, Inputs(parts=parts, start=start, objects=objects))
    if start is not None and "problem" not in table:
        raise InputError("start: only a convex problem goes on from a result; give parts, or problem.name")
    if arrays:
        apply_overrides(table, {"channel.file": IN_MEMORY, "channel.variable": "h"})
    if "B" in arrays:
        apply_overrides(table, {"channel.error_shape": "B"})
    return from_table(table, None, Inputs(arrays=arrays, start=start, objects=objects))
