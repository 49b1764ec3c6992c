"""Released names, kept for users' programs."""

from solvers.prices.columns import ColumnGenerator as Supplier
from solvers.prices.columns import NewColumns as Supply

__all__ = ["Supplier", "Supply"]
