"""Released names, kept for users' programs."""

from solvers.design.along import design_along
from solvers.design.search import search as cell_design

__all__ = ["cell_design", "design_along"]
