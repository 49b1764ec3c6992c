"""A part in conic form. It is plain arrays, so an agent needs no CVXPY."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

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
    is_limit: bool = False  # a balance whose expressions may also add up to less than zero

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
    has_constraints: bool = True  # as the user wrote it
    kink: str | None = None  # an atom of its objective that has no gradient somewhere

    @cached_property
    def places(self) -> dict[str, slice]:
        """Of each quantity among the coupled numbers."""
        ends = np.cumsum([each.size for each in self.quantities]).tolist()
        return {each.name: slice(end - each.size, end) for each, end in zip(self.quantities, ends, strict=True)}

    @cached_property
    def is_balance(self) -> NDArray[np.bool_]:
        """For each coupled number."""
        return self._by_number([each.is_balance for each in self.quantities])

    @cached_property
    def is_limit(self) -> NDArray[np.bool_]:
        return self._by_number([each.is_limit for each in self.quantities])

    def _by_number(self, flags: list[bool]) -> NDArray[np.bool_]:
        return np.repeat(np.array(flags, dtype=bool), np.array([each.size for each in self.quantities], dtype=int))

    @cached_property
    def is_zero(self) -> NDArray[np.bool_]:
        """For each coupled number: whether its expression has no variable and no constant. One row defines each."""
        rows = self.rows.indices[self.rows.indptr[self.coupled]]
        return np.asarray((self.rows.getnnz(axis=1)[rows] == 1) & (self.bounds[rows] == 0))

    @cached_property
    def cone_starts(self) -> Ints:
        """The first row of each cone, and then the number of rows."""
        return np.cumsum([0, *map(_rows_of, self.cones)])

    def rows_in(self, kind: str) -> NDArray[np.bool_]:
        return np.repeat([each == kind for each, _ in self.cones], np.diff(self.cone_starts)) > 0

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


def _rows_of(cone: Cone) -> int:
    kind, arguments = cone
    if kind in ("ExponentialConeT", "PowerConeT"):
        return 3
    if kind == "GenPowerConeT":
        return len(arguments[0]) + int(arguments[1])
    return int(arguments[0] * (arguments[0] + 1) // 2 if kind == "PSDTriangleConeT" else arguments[0])


class Start(NamedTuple):
    """Where an agent begins, from an earlier run."""

    numbers: Floats  # its coupled ones
    slopes: Floats  # of its cost along them
    memory: object = None  # of its algorithm


@dataclass(frozen=True, eq=False)
class PartView:
    """All that one agent knows: its own part, and which names it settles with each peer.

    It keeps a copy of each such number for each of those peers. For a shared name the copy is the number itself. For a
    balance it is a flow to that peer, and its flows add up to its own term.
    """

    index: int
    program: Program
    names: Mapping[int, tuple[str, ...]]  # by peer, in the same order at both ends
    numbers: Mapping[int, Ints] | None = None  # by peer: which of its coupled numbers, if not all of those names
    peers_copies: Ints | int = 1  # for each copy: how many of that number its peer keeps
    start: Start | None = None

    @property
    def peers(self) -> tuple[int, ...]:
        return tuple(self.names)

    @cached_property
    def origins(self) -> Ints:
        """For each copy, the coupled number that it is of. Copies stand peer by peer."""
        return np.concatenate([np.zeros(0, int), *self._numbers])

    @cached_property
    def copies(self) -> Ints:
        """How many it keeps of each coupled number."""
        return np.bincount(self.origins, minlength=len(self.program.coupled))

    @cached_property
    def layout(self) -> object:
        """Equal for views that settle the same numbers with the same peers."""
        return self.places, self.origins.tobytes()

    @cached_property
    def weights(self) -> Floats:
        """For each copy: Metropolis's weight of the peer's number in a mean with its own."""
        return np.asarray(1 / (1 + np.maximum(self.copies[self.origins], self.peers_copies)))

    @cached_property
    def _numbers(self) -> list[Ints]:
        if self.numbers is not None:
            return [self.numbers[peer] for peer in self.names]
        every, places = np.arange(len(self.program.coupled)), self.program.places
        return [np.concatenate([every[places[name]] for name in each]) for each in self.names.values()]

    @cached_property
    def places(self) -> dict[int, slice]:
        """Of each peer's copies."""
        sizes = list(map(len, self._numbers))
        return {
            peer: slice(end - size, end) for peer, size, end in zip(self.names, sizes, accumulate(sizes), strict=True)
        }

    def split(self, numbers: Floats, slopes: Floats | float) -> Floats:
        """The values and the prices of its copies: the flows of a balance share its value, and other copies a slope."""
        shares = np.where([self.signs < 0, self.signs > 0], self.copies[self.origins], 1)
        return np.asarray(np.array(np.broadcast_arrays(numbers, slopes))[:, self.origins] / shares)

    @cached_property
    def signs(self) -> Floats:
        """A copy agrees with its twin at the peer when it is this many times that: 1, or -1 for a flow."""
        return np.where(self.program.is_balance[self.origins], -1.0, 1.0)
