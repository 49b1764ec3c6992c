"""How a Tx is configured before the run."""

from dataclasses import dataclass, field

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
    estimate_every: float = 0.0  # where it tracks
    widening: float = 1.0  # the factor on the error sets that it then designs for
    carried: dict[str, bytes] | None = field(default=None, compare=False)  # its own notes from one epoch to the next
