"""A part in conic form. It is plain arrays, so an agent needs no CVXPY."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.base import Floats, Ints

Cone = tuple[str, tuple[Any, ...]]  # the name of Clarabel's class, and its arguments
Sparse = Any


@dataclass(frozen=True)
class Quantity:
    """A named expression. Its real numbers are those of its entries by rows, and then their imaginary parts."""

    name: str
    is_balance: bool  # the parts' expressions must add up to zero; otherwise they must be equal
    shape: tuple[int, ...]
    is_complex: bool

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=int)) * (1 + self.is_complex)

    def array(self, numbers: Floats) -> NDArray[Any]:
        entries = numbers[: self.size // 2] + 1j * numbers[self.size // 2 :] if self.is_complex else numbers
        return np.array(entries).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Program:
    """minimise  x' P x / 2 + q' x + constant  subject to  b - A x in the cones.

    `x[coupled]` are the real numbers of the quantities, in their order. They are not in the objective.
    """

    quadratic: Sparse  # P, symmetric
    linear: Floats  # q
    constant: float
    rows: Sparse  # A
    bounds: Floats  # b
    cones: tuple[Cone, ...]
    quantities: tuple[Quantity, ...]
    coupled: Ints

    @cached_property
    def places(self) -> dict[str, slice]:
        """Of each quantity among the coupled numbers."""
        ends = np.cumsum([each.size for each in self.quantities]).tolist()
        return {each.name: slice(end - each.size, end) for each, end in zip(self.quantities, ends, strict=True)}

    @cached_property
    def is_balance(self) -> NDArray[np.bool_]:
        """For each coupled number."""
        return np.repeat([each.is_balance for each in self.quantities], [each.size for each in self.quantities]) > 0

    @cached_property
    def cost_scale(self) -> float:
        """The typical size of the objective's coefficients; 0 for a part that only has constraints."""
        sizes = np.abs(self.linear) + np.abs(self.quadratic.diagonal())
        return float(np.exp(np.log(sizes[sizes > 0]).mean())) if sizes.any() else 0.0

    @property
    def is_finite(self) -> bool:
        return all(
            np.isfinite(each).all()
            for each in (self.quadratic.data, self.linear, self.rows.data, self.bounds, self.constant)
        )

    def objective(self, point: Floats) -> float:
        return float(point @ (self.quadratic @ point) / 2 + self.linear @ point + self.constant)


@dataclass(frozen=True, eq=False)
class PartView:
    """All that one agent knows: its own part, and which names it settles with each peer.

    It keeps a copy of each such number for each of those peers. For a shared name the copy is the number itself. For a
    balance it is a flow to that peer, and its flows add up to its own term.
    """

    index: int
    program: Program
    names: Mapping[int, tuple[str, ...]]  # by peer, in the same order at both ends

    @property
    def peers(self) -> tuple[int, ...]:
        return tuple(self.names)

    @cached_property
    def origins(self) -> Ints:
        """For each copy, the coupled number that it is of. Copies stand peer by peer."""
        numbers = np.arange(len(self.program.coupled))
        return np.concatenate(
            [numbers[:0], *(numbers[self.program.places[n]] for each in self.names.values() for n in each)]
        )

    @cached_property
    def places(self) -> dict[int, slice]:
        """Of each peer's copies."""
        places = self.program.places
        sizes = [sum(places[name].stop - places[name].start for name in each) for each in self.names.values()]
        return {
            peer: slice(end - size, end) for peer, size, end in zip(self.names, sizes, accumulate(sizes), strict=True)
        }

    @cached_property
    def signs(self) -> Floats:
        """A copy agrees with its twin at the peer when it is this many times that: 1, or -1 for a flow."""
        return np.where(self.program.is_balance[self.origins], -1.0, 1.0)
