"""Channels that move: those out of one Tx, at any step, as receivers x antennas."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from solvers.base import Complexes, Floats
from solvers.channels import complex_gaussian

SINUSOIDS = 32


class Estimate(NamedTuple):
    """Of the channels out of one Tx, with a row for every receiver."""

    number: int
    next_at: float
    channels: Complexes
    radii: Floats


class Fading(Protocol):
    def at(self, step: int) -> Complexes: ...

    def drift(self, steps: int) -> Floats:
        """For each receiver, the root mean square of the change of one entry over so many steps."""
        ...


@dataclass(frozen=True, eq=False)
class Jakes:
    """h(t) = mean + sum_m c_m exp(2 pi j f t cos(theta_m)), whose correlation is J0(2 pi f t).

    Each link has evenly spaced angles theta with a random offset, and each entry its own Gaussian amplitudes c.
    """

    means: Complexes
    spreads: Floats  # of each receiver's entries about their mean
    amplitudes: Complexes  # receiver x antenna x sinusoid
    turns: Floats  # receiver x sinusoid, in radians a step
    doppler: float  # in cycles a step

    @classmethod
    def through(
        cls, first: Complexes, means: Complexes, spreads: Floats, doppler: float, random: np.random.Generator
    ) -> Self:
        """One that starts at these channels, which were drawn with those means and spreads."""
        free = spreads[:, None, None] * complex_gaussian(random, *first.shape, SINUSOIDS) / np.sqrt(SINUSOIDS)
        # Gaussian amplitudes, given their sum.
        amplitudes = free + (first - means - free.sum(axis=2))[..., None] / SINUSOIDS
        angles = np.pi * (np.arange(SINUSOIDS) + random.random((len(first), 1))) / SINUSOIDS
        return cls(means, spreads, amplitudes, 2 * np.pi * doppler * np.cos(angles), doppler)

    def at(self, step: int) -> Complexes:
        return np.asarray(self.means + (self.amplitudes @ np.exp(1j * step * self.turns)[..., None])[..., 0])

    def drift(self, steps: int) -> Floats:
        from scipy.special import j0

        return np.asarray(self.spreads * np.sqrt(2 * (1 - j0(2 * np.pi * self.doppler * steps))))


@dataclass(frozen=True, eq=False)
class Recorded:
    """It holds its last step."""

    channels: Complexes  # step x receiver x antenna

    def at(self, step: int) -> Complexes:
        return np.array(self.channels[min(step, len(self.channels) - 1)])

    def drift(self, steps: int) -> Floats:
        changes = self.channels[steps:] - self.channels[: max(len(self.channels) - steps, 0)]
        return np.asarray(np.sqrt(np.sum(np.abs(changes) ** 2, axis=(0, 2)) / max(changes[:, 0].size, 1)))
