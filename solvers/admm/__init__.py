"""The two algorithms as state machines: take a message, step, give messages."""

from solvers.admm.base import Algorithm, AlgorithmFactory
from solvers.admm.classic import Classic
from solvers.admm.resilient import Resilient

CellResilient = Resilient  # its released name for cells

__all__ = ["Algorithm", "AlgorithmFactory", "CellResilient", "Classic", "Resilient"]
