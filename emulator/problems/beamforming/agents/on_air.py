"""What a Tx that tracks has in common under all algorithms: its view of an estimate, and the event of new beams."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from solvers.base import Complexes, Floats
from solvers.fading import Estimate
from solvers.problem import LocalView


@dataclass(frozen=True, eq=False)
class Aired:
    """It sends these beams from now on, and falls silent at `until` unless it has new ones by then."""

    beams: Complexes
    split_ratios: Floats
    estimate: int  # the number of that which they were made for
    until: float = inf
    held: Mapping[int, float] = field(default_factory=dict)  # under budgets, by victim
    assumed: Mapping[tuple[int, int], float] = field(default_factory=dict)  # and by own receiver and interferer
    relied_until: float = inf  # until when the peers' word backs those


def blank(view: LocalView) -> LocalView:
    """All that a Tx knows before its first estimate. Far links keep only the mark that they are far."""
    far = view.far and replace(view.far, channels=(view.far.channels != 0).astype(complex), radii=0 * view.far.radii)
    return replace(view, channels=np.zeros_like(view.channels), radii=np.zeros_like(view.radii), far=far)


def sensed(view: LocalView, estimate: Estimate, widening: float) -> LocalView:
    """From a `blank` one."""
    reached, radii = list(view.reached), widening * estimate.radii
    far = view.far and replace(
        view.far, channels=estimate.channels * view.far.channels, radii=radii * view.far.channels.any(axis=1)
    )
    shapes = None if view.shapes is None else view.shapes / widening**2
    return replace(view, channels=estimate.channels[reached], radii=radii[reached], shapes=shapes, far=far)
