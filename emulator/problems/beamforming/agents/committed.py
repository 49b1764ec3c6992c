"""The event of a Tx that has committed."""

from dataclasses import dataclass

import numpy as np

from emulator.problems.beamforming.agents.messages import Decision
from emulator.protocol.events import Commitment
from solvers.base import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Committed(Commitment):
    decision: Decision
    beam: Complexes
    split_ratio: float
    further: tuple[tuple[Complexes, float], ...] = ()  # those two for each receiver after its first

    @classmethod
    def of(cls, decision: Decision, beams: Complexes, split_ratios: Floats) -> "Committed":
        first, *further = zip(beams, split_ratios.tolist(), strict=True)
        return cls(decision, *first, tuple(further))

    @property
    def beams(self) -> Complexes:
        return np.array([self.beam, *(beam for beam, _ in self.further)])

    @property
    def split_ratios(self) -> Floats:
        return np.array([self.split_ratio, *(ratio for _, ratio in self.further)])

    @property
    def objective(self) -> float:
        return float(np.sum(np.abs(self.beams) ** 2))
