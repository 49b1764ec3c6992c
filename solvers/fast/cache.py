"""Released names, kept for users' programs."""

from solvers.cache import compile_cached

__all__ = ["compile_cached"]
