"""From an earlier result to where each agent begins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emulator.errors import InputError
from emulator.problems.convex.messages import Consensus, offer_of
from emulator.problems.convex.result import ConvexResult
from solvers.base import Floats
from solvers.convex.program import PartView, Quantity, Start

WITHOUT_PENALTIES = (
    "The start gave only its shared values and prices. Penalties are kept by a result in memory, of a run of parts "
    "with the same names."
)


def started(views: Sequence[PartView], earlier: object) -> tuple[list[PartView], bool]:
    """And whether each agent goes on from its own last iterate.

    It does so shifted by whatever the user has changed in the result's `shared` and `prices`.
    """
    if not isinstance(earlier, ConvexResult):
        raise InputError("start: expected the result of an earlier run of convex parts, or None")
    quantities = {each.name: each for view in views for each in view.program.quantities}
    given = {name: _numbers(earlier, each) for name, each in quantities.items()}
    if quantities and all(each is None for each in given.values()):
        raise InputError("start: it has no values or prices of these parts' names; give another result, or None")
    layouts, iterates = earlier.last or ((), ())
    is_own = layouts == [view.program.quantities for view in views] and all(iterates)
    means: dict[str, Floats] = {}
    if is_own:
        found = Consensus.of(offer_of(view, iterate, True) for view, iterate in zip(views, iterates, strict=True))
        means = found.shared | found.prices
    starts = []
    for view in views:
        own = iterates[view.index] if is_own else None
        table = np.array([own.numbers, own.slopes]) if own else np.zeros((2, len(view.copies)))
        for each in view.program.quantities:
            if (numbers := given[each.name]) is not None:
                table[int(each.is_balance), view.program.places[each.name]] += numbers - means.get(each.name, 0)
        starts.append(replace(view, start=Start(table[0], table[1], own.memory if own else None)))
    return starts, is_own


def _numbers(earlier: ConvexResult, quantity: Quantity) -> Floats | None:
    """Its values, or for a balance its slopes."""
    field = "prices" if quantity.is_balance else "shared"
    if (array := getattr(earlier, field).get(quantity.name)) is None:
        return None
    array = np.asarray(array)
    if array.shape != quantity.shape or array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise InputError(f'start: its {field}["{quantity.name}"] must be finite numbers of the shape {quantity.shape}')
    numbers = np.concatenate([array.real.ravel(), array.imag.ravel()])[: quantity.size]
    return np.asarray(-numbers if quantity.is_limit else numbers, dtype=float)
