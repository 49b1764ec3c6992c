"""A receiver's targets and its harvester."""

from dataclasses import dataclass
from math import inf
from typing import Protocol

from solvers.base import Floats

NO_FLOOR = 1e-30  # a target that any design meets. Unlike 0, it leaves the receiver its decoder or its harvester.


class Harvester(Protocol):
    """Its output never falls as its input grows. Powers are in mW."""

    def output(self, power: Floats) -> Floats: ...

    def input_for(self, output: float) -> float:
        """The least that gives this much; infinite where none does."""
        ...


@dataclass(frozen=True)
class Receiver:
    """One receiver's targets and hardware, in linear units."""

    sinr: float  # gamma; 0 for a receiver that only harvests
    harvest: float  # eta
    efficiency: float  # zeta
    antenna_noise: float  # sigma^2
    circuit_noise: float  # delta^2

    @property
    def harvest_input(self) -> float:
        """The power that must enter the harvester: eta / zeta. Infinite for a target beyond its reach."""
        return self.harvest / self.efficiency if self.efficiency else inf

    @property
    def demand(self) -> float:
        """About how much power must arrive here; the natural unit of this receiver's constraints."""
        return max(self.harvest_input, self.sinr * (self.antenna_noise + self.circuit_noise))
