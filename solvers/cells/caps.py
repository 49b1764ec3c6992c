"""Released names, kept for users' programs."""

from solvers.design.caps import Relief, relief_for

__all__ = ["Relief", "relief_for"]
