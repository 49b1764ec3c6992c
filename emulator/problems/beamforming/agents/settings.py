"""How a Tx is configured before the run."""

from dataclasses import dataclass

from emulator.protocol import Settings
from solvers.admm import AlgorithmFactory
from solvers.backends import SolverName
from solvers.design.recovery import Method


@dataclass(frozen=True, kw_only=True)
class TxSettings(Settings):
    algorithm: AlgorithmFactory
    solver: SolverName
    method: Method
    candidates: int
    sampled_outage: float | None = None  # with it, the root shrinks the errors' balls until it samples about this
