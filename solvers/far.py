"""Released names, kept for users' programs."""

from typing import Any

import numpy as np

from solvers.allocation import Allocation, Gains, as_columns, link_terms
from solvers.backends import Backend
from solvers.base import Floats
from solvers.design import far
from solvers.design.far import FarRounds, with_noise
from solvers.interfaces import Coupling

__all__ = ["FarPowerControl", "FarRounds", "with_noise"]


class FarPowerControl:
    def __init__(
        self, coupling: Coupling, gains: Gains, backend: Backend, noise: Floats | float, powers: Floats | None
    ) -> None:
        members, columns = as_columns(coupling, *link_terms(coupling, gains))
        self._units = np.ones(len(members)) if powers is None else powers
        scaled = [unit * each for unit, each in zip(self._units, columns, strict=True)]
        self._control = far.FarPowerControl(members, scaled, backend.powers(members), noise, powers is None)

    def hear(self, interference: Floats) -> None:
        self._control.hear(interference)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._control, name)
        return Allocation.of(value, self._units) if name in ("trial", "found") else value
