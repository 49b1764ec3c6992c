"""The interface of an objective, as far as it takes to judge a design. `gain.py` adds what a search needs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from solvers.base import Floats
from solvers.receiver import Harvester, Receiver


@dataclass(frozen=True)
class Objective(ABC):
    """Its values are positive and linear, also where they are shown in dB."""

    name: ClassVar[str]  # in a scenario
    label: ClassVar[str]
    unit: ClassVar[str]
    is_maximised: ClassVar[bool] = True

    weights: tuple[float, ...] = ()  # of each receiver; 0 for one that does not count
    harvester: Harvester | None = None

    @abstractmethod
    def value(self, sinr: Floats, harvest: Floats, powers: Floats) -> float:
        """From what each receiver gets, and each Tx's power."""

    def floors(self, receivers: Sequence[Receiver]) -> tuple[Receiver, ...]:
        """With the targets that every design must meet."""
        return tuple(receivers)

    def promised(self, receivers: Sequence[Receiver], sinr: Floats, harvest: Floats) -> tuple[Receiver, ...]:
        """With the targets on which the value of such a design rests."""
        return tuple(receivers)

    def for_part(self, transmitters: Sequence[int], receivers: Sequence[int]) -> Self:
        """With the weights of these alone. A receiver past the last, such as a carrier, does not count."""
        return replace(self, weights=tuple(self.weights[rx] if rx < len(self.weights) else 0.0 for rx in receivers))

    def power_weights(self, transmitters: int) -> Floats:
        """What a mW of each Tx costs."""
        return np.ones(transmitters)


class LeastPower(Objective):
    """Its weights are those of each Tx. With none, it is the total power."""

    name, label, unit, is_maximised = "power", "weighted power", "mW", False

    def value(self, sinr: Floats, harvest: Floats, powers: Floats) -> float:
        return float(self.power_weights(len(powers)) @ powers)

    def for_part(self, transmitters: Sequence[int], receivers: Sequence[int]) -> Self:
        return replace(self, weights=tuple(self.weights[tx] for tx in transmitters)) if self.weights else self

    def power_weights(self, transmitters: int) -> Floats:
        return np.array(self.weights) if self.weights else np.ones(transmitters)
