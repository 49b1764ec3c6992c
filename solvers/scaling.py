"""Units in which the solvers see numbers of about one, whatever the physical magnitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.base import Floats
from solvers.interfaces import Coupling
from solvers.links import Links
from solvers.problem import Receiver

_PASSES = 3


class Needs(NamedTuple):
    """sigma^2, delta^2 and eta / zeta, each in its receiver's unit."""

    noise: Floats
    decode: Floats
    harvest: Floats

    @classmethod
    def of(cls, receivers: Sequence[Receiver], units: Floats | None = None) -> "Needs":
        """The default unit is the receiver's demand."""
        table = np.array([(rx.antenna_noise, rx.circuit_noise, rx.harvest_input, rx.demand) for rx in receivers])
        return cls(*(table.T[:3] / (table[:, 3] if units is None else units)))


def local_units(links: Links) -> Floats:
    """The unit of each value of the local problem, when W is in units of the lone power."""
    outgoing = links.gains[1:] * links.lone_power
    return np.concatenate([outgoing, outgoing, np.full(2, links.view.receiver.demand)])


@dataclass(frozen=True, eq=False)
class CentralScaling:
    coupling: Coupling
    powers: Floats  # the unit of each W
    shares: Floats  # what a unit of each link's bound is in its receiver's unit
    needs: Needs

    @classmethod
    def of(cls, links: Sequence[Links], found: Floats | None = None) -> "CentralScaling":
        """Guesses each Tx's power: enough for its receiver's demand, and to outshine the others there.

        Powers `found` by an earlier solve replace the guess.

        Only the order of magnitude matters, but with 80 dB between users the lone power misses even that.
        """
        coupling = Coupling.of_links(links)
        own = coupling.tx == coupling.rx
        gains = np.concatenate([each.gains for each in links])
        # What no beam can avoid: the error's share of a link, or all of it with nothing to steer.
        leaks = gains * ~own * np.minimum(np.concatenate([each.radii**2 + (each.dimension == 1) for each in links]), 1)
        sinr = coupling.per_receiver("sinr")
        powers = lone = np.array([each.lone_power for each in links])
        for _ in range(min(_PASSES, len(links) - 1)):
            powers = np.maximum(lone, sinr * coupling.summed(leaks * powers[coupling.tx]) / gains[own])
        if found is not None:
            powers = np.maximum(lone, found)
        arriving = gains * powers[coupling.tx]
        return cls(coupling, powers, arriving / arriving[own][coupling.rx], Needs.of(coupling.receivers, arriving[own]))

    def for_feasibility(self) -> "CentralScaling":
        """A problem that is feasible exactly when this one is, and far easier to refute.

        More power overcomes any noise and meets any harvest, so only the SINR targets can conflict. With noise
        far below the harvest a proof of that drowns in rounding; here the noise is as large as the signal.
        """
        nothing = np.zeros_like(self.powers)
        return replace(self, needs=Needs(nothing, 1 / self.coupling.per_receiver("sinr"), nothing))
