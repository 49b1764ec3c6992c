"""The first penalty of each coupled number, as a part guesses it from its data and learns it from its peers.

A guess is *open*, and written as a negative number, where the data do not fix it: a part with no cost knows no price,
and a logarithm knows no length. A fixed guess overrules an open one, and one that is far softer, since a bound that
stands for infinity looks soft.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.base import Floats, Ints

_FAR_SOFTER = 1e6


class Guesses:
    def __init__(self, own: Floats) -> None:
        self.own, self.revision = own, 1

    def give_way(self, numbers: Ints, theirs: Floats) -> NDArray[np.bool_]:
        """Takes a peer's where they overrule. Gives the numbers whose guesses have changed."""
        before, is_overruled = self.own.copy(), _overrules(theirs, self.own[numbers])
        overruled, theirs = numbers[is_overruled], theirs[is_overruled]
        if (was_open := before[overruled] < 0).any():  # its other open guesses lack the same unit
            self.own[before < 0] *= -np.exp(np.log(-theirs[was_open] / before[overruled][was_open]).mean())
        self.own[overruled], self.revision = theirs, self.revision + bool(len(overruled))
        return np.asarray(self.own != before)

    def agreed(self, numbers: Ints, theirs: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Its own where those overrule, and otherwise the geometric mean. With where they do."""
        ours = self.own[numbers]
        prevails = _overrules(ours, theirs)
        return np.where(prevails, ours, np.sqrt(abs(ours)) * np.sqrt(abs(theirs))), prevails


def _overrules(first: Floats, second: Floats) -> NDArray[np.bool_]:
    return np.asarray((first > 0) & (first > _FAR_SOFTER * second))
