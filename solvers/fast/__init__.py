"""The three problems on a structured interior-point method, compiled by Numba."""

from solvers.fast.central import FastCentral
from solvers.fast.local import FastLocal
from solvers.fast.power import FastPower

__all__ = ["FastCentral", "FastLocal", "FastPower"]
