"""The indoor office (InH) and the urban street canyon (UMi) of 3GPP TR 38.901, tables 7.4.1-1 and 7.4.2-1.

Lengths are in metres, the frequency in GHz, and losses in dB.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from solvers.base import Floats

Flags = NDArray[np.bool_]
_LIGHT = 0.3  # metres a nanosecond, as the standard rounds it


@dataclass(frozen=True)
class Surroundings(ABC):
    valid_range: ClassVar[str]
    shadowing_db: ClassVar[tuple[float, float]]  # the standard deviation in line of sight, and out of it

    frequency: float
    tx_height: float
    rx_height: float

    @abstractmethod
    def chance_of_sight(self, ground: Floats) -> Floats: ...

    @abstractmethod
    def is_valid(self, ground: Floats) -> Flags: ...

    @abstractmethod
    def _losses(self, ground: Floats) -> tuple[Floats, Floats]:
        """In line of sight, and out of it."""

    def loss(self, ground: Floats, in_sight: Flags, shadows: Floats | float = 0.0) -> Floats:
        """`shadows` are standard normal draws."""
        clear, blocked = self._losses(ground)
        return np.where(in_sight, clear, np.maximum(clear, blocked)) + shadows * np.where(in_sight, *self.shadowing_db)

    def _direct(self, ground: Floats) -> Floats:
        return np.hypot(ground, self.tx_height - self.rx_height)

    def _logs(self, ground: Floats) -> tuple[Floats, float]:
        """Of the distance, from 1 m on, and of the frequency."""
        return np.log10(np.maximum(self._direct(ground), 1.0)), float(np.log10(self.frequency))


class IndoorOffice(Surroundings):
    valid_range, shadowing_db = "1 m to 150 m", (3.0, 8.03)

    def chance_of_sight(self, ground: Floats) -> Floats:
        """In an open office."""
        return np.where(ground <= 49, np.exp(-np.maximum(ground - 5, 0) / 70.8), 0.54 * np.exp(-(ground - 49) / 211.7))

    def is_valid(self, ground: Floats) -> Flags:
        return (self._direct(ground) >= 1) & (self._direct(ground) <= 150)

    def _losses(self, ground: Floats) -> tuple[Floats, Floats]:
        d, f = self._logs(ground)
        return 32.4 + 17.3 * d + 20 * f, 17.3 + 38.3 * d + 24.9 * f


class StreetCanyon(Surroundings):
    valid_range, shadowing_db = "10 m to 5 km along the ground", (4.0, 7.82)

    def chance_of_sight(self, ground: Floats) -> Floats:
        near = 18 / np.maximum(ground, 18)
        return np.asarray(near + np.exp(-ground / 36) * (1 - near))

    def is_valid(self, ground: Floats) -> Flags:
        return (ground >= 10) & (ground <= 5000)

    def _losses(self, ground: Floats) -> tuple[Floats, Floats]:
        d, f = self._logs(ground)
        turn = 4 * (self.tx_height - 1) * (self.rx_height - 1) * self.frequency / _LIGHT  # the breakpoint
        beyond = 40 * d - 9.5 * np.log10(turn**2 + (self.tx_height - self.rx_height) ** 2)
        clear = 32.4 + 20 * f + np.where(ground <= turn, 21 * d, beyond)
        return clear, 22.4 + 35.3 * d + 21.3 * f - 0.3 * (self.rx_height - 1.5)


SURROUNDINGS: dict[str, type[Surroundings]] = {"inh": IndoorOffice, "umi": StreetCanyon}
