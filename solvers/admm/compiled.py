"""Released names, kept for users' programs."""

from solvers.compiled import compiled, load_all

__all__ = ["compiled", "load_all"]
