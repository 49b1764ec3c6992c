"""Lays out the centralized relaxation: one block for each Tx, coupled through three rows for each receiver."""

from collections.abc import Sequence

import numpy as np

from solvers.base import Ints
from solvers.fast.builder import INTAKE_ROW, SURPLUS_ROW, Builder
from solvers.fast.ordering import first_rows
from solvers.fast.program import Program
from solvers.links import Links
from solvers.scaling import CentralScaling


def central_program(links: Sequence[Links], scaling: CentralScaling) -> tuple[Program, Ints]:
    """With each receiver's first row."""
    coupling, shares, builder = scaling.coupling, scaling.shares, Builder()
    own, floored = coupling.tx == coupling.rx, np.concatenate([each.has_floor for each in links])
    upper, lower = map(np.concatenate, zip(*map(builder.add_beam, links), strict=True))
    rows = first_rows(coupling)
    builder.add_receivers(rows, scaling.needs, scalars=0)
    # A = signal / gamma - interference, and B = intake.
    builder.add_terms(lower[own[floored]], rows + SURPLUS_ROW, shares[own] / coupling.per_receiver("sinr"))
    builder.add_terms(upper, rows[coupling.rx[~own]] + SURPLUS_ROW, -shares[~own])
    builder.add_terms(lower, rows[coupling.rx[floored]] + INTAKE_ROW, shares[floored])
    return builder.build(), rows
