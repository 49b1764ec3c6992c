"""The three problems on a structured interior-point method, compiled by Numba."""

from solvers.fast.cells import FastCellCentral, FastCellLocal
from solvers.fast.central import FastCentral
from solvers.fast.local import FastLocal
from solvers.fast.power import FastPower
from solvers.fast.whitened import WhitenedLocal

__all__ = ["FastCellCentral", "FastCellLocal", "FastCentral", "FastLocal", "FastPower", "WhitenedLocal"]
