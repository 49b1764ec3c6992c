"""The event of a Tx that has committed."""

from dataclasses import dataclass

import numpy as np

from emulator.problems.beamforming.agents.messages import Decision
from emulator.protocol.events import Commitment
from solvers.base import Complexes, Floats
from solvers.problem import LocalView


@dataclass(frozen=True, eq=False)
class Committed(Commitment):
    decision: Decision
    beam: Complexes
    split_ratio: float
    further: tuple[tuple[Complexes, float], ...] = ()  # those two for each receiver after its first
    energy_beams: Complexes | None = None
    serves: bool = True  # without a receiver, `beam` is zero

    @classmethod
    def of(
        cls, decision: Decision, beams: Complexes, split_ratios: Floats, view: LocalView | None = None
    ) -> "Committed":
        """From the beams as they were posed, of which the last are those of any carriers."""
        beams, carriers = (beams / np.sqrt(view.objective.power_weights(1)), view.carriers) if view else (beams, 0)
        own = list(zip(beams, split_ratios.tolist(), strict=True))[: len(beams) - carriers]
        first, *further = own or [(np.zeros(beams.shape[1], dtype=complex), 0.0)]
        return cls(decision, *first, tuple(further), beams[len(own) :] if carriers else None, bool(own))

    @property
    def beams(self) -> Complexes:
        return np.array([self.beam, *(beam for beam, _ in self.further)])[: None if self.serves else 0]

    @property
    def split_ratios(self) -> Floats:
        return np.array([self.split_ratio, *(ratio for _, ratio in self.further)])[: None if self.serves else 0]

    @property
    def objective(self) -> float:
        return float(sum(np.sum(np.abs(each) ** 2) for each in (self.beams, self.energy_beams) if each is not None))
