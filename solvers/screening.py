"""Released names, kept for users' programs."""

from solvers.design.screening import Screen

__all__ = ["Screen"]
