"""What the gap of a convex problem is relative to."""

from solvers.base import Floats

_SHARE_OF_PARTS, _SHARE_OF_UNIT, _ZERO = 1e-2, 1e-2, 1e-6


def gap_floor(objectives: Floats, unit: float) -> float:
    """What a gap is relative to at least: a share of the parts' objectives, or at an optimum of zero, of a unit."""
    is_zero = abs(objectives.sum()) < _ZERO * unit
    return float(max(_SHARE_OF_PARTS * abs(objectives).sum(), _SHARE_OF_UNIT * unit * is_zero))
