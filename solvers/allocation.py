"""Released names, kept for users' programs. They pose pairs' gains as the columns of `solvers.design.allocation`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.backends import Backend
from solvers.base import Floats
from solvers.design import allocation
from solvers.interfaces import Coupling
from solvers.power_control import Member
from solvers.problem import Hardware

Gains = Sequence[tuple[Floats, Floats]]  # each Tx's least and largest, as candidate x link


@dataclass(frozen=True, eq=False)
class Allocation:
    candidate: int
    powers: Floats
    split_ratios: Floats

    @classmethod
    def of(cls, found: allocation.Allocation | None, units: Floats | float = 1.0) -> "Allocation | None":
        return cls(found.candidate, units * found.multiples, found.split_ratios) if found else None

    @property
    def power(self) -> float:
        return float(self.powers.sum())


def allocate(
    coupling: Coupling, gains: Gains, backend: Backend, interference: Floats | float = 0.0
) -> Allocation | None:
    members, columns = as_columns(coupling, *link_terms(coupling, gains))
    return Allocation.of(allocation.allocate(members, columns, backend.powers(members), interference))


def link_terms(coupling: Coupling, gains: Gains) -> tuple[Floats, Floats]:
    count = max(len(least) for least, _ in gains)
    least, largest = np.concatenate([np.broadcast_to(each, (2, count, each[0].shape[1])) for each in gains], axis=2)
    return np.where(coupling.tx == coupling.rx, least / coupling.per_receiver("sinr")[coupling.rx], -largest), least


def meet_exactly(
    coupling: Coupling,
    surplus: Floats,
    intake: Floats,
    powers: Floats,
    fixed: Floats | float = 0.0,
    growing: Floats | float = 0.0,
) -> tuple[Floats, Floats] | None:
    control = allocation.control_of(*as_columns(coupling, surplus[None], intake[None]), 0, fixed)
    return control.met_exactly(powers, growing) if powers.min() > 0 else None


def as_columns(coupling: Coupling, surplus: Floats, intake: Floats) -> tuple[list[Member], list[Floats]]:
    """Each of one mW."""
    own = [coupling.tx == tx for tx in range(len(coupling.receivers))]
    members = [
        Member(coupling.rx[links].tolist(), [rx], Hardware()) for links, rx in zip(own, coupling.receivers, strict=True)
    ]
    return members, [
        np.column_stack([surplus[:, links], intake[:, links], np.ones(len(surplus))])[:, None] for links in own
    ]
