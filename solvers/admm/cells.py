"""Released names, kept for users' programs."""

from solvers.admm.resilient import Resilient as CellResilient

__all__ = ["CellResilient"]
