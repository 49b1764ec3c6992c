"""What watches a run that goes on for a duration, and keeps the record of who was served."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from solvers.base import Floats


class Service(Protocol):
    duration: float

    def note(self, time: float, agent: int, event: object) -> None: ...

    def advance(self, time: float) -> None:
        """Records the steps before that time."""
        ...

    @property
    def served(self) -> NDArray[np.bool_]:
        """step x receiver, so far."""
        ...

    @property
    def powers(self) -> Floats:
        """At each of those steps."""
        ...
