"""The standard methods that a paper on distributed optimization compares with. They have no I/O."""

from solvers.textbook.admm import Admm
from solvers.textbook.base import Method
from solvers.textbook.dgd import Dgd
from solvers.textbook.dual_ascent import DualAscent
from solvers.textbook.extra import Extra
from solvers.textbook.gradient_tracking import GradientTracking

METHODS: dict[str, type[Method]] = {
    "admm": Admm,
    "dual_ascent": DualAscent,
    "dgd": Dgd,
    "extra": Extra,
    "gradient_tracking": GradientTracking,
}

__all__ = ["METHODS", "Admm", "Dgd", "DualAscent", "Extra", "GradientTracking", "Method"]
