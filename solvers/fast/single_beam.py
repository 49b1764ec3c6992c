"""One Tx's local problem where a single beam solves it, as it mostly does."""

import math
from functools import cache
from typing import Any

import numba
import numpy as np

from solvers.base import Complexes, Floats
from solvers.cache import compile_cached
from solvers.compiled import compiled
from solvers.fast import rank_one as at
from solvers.fast.jit import OPTIONS
from solvers.fast.rank_one import Beam, minimise_over_beams
from solvers.interfaces import LocalSolution
from solvers.links import Links

_NEARLY_ONE_BEAM = 0.999  # of a matrix's power
_ALWAYS_WORTH_A_TRY = 8  # from this order on, a try costs a few hundredths of a solve over matrices


class SingleBeam:
    """It needs a pair with spherical errors, and a receiver that others interfere at."""

    def __init__(self, links: Links) -> None:
        receiver, count, size = links.view.receiver, len(links.gains), 2 * links.dimension
        table = np.zeros((count, at.LINK_COLUMNS))
        table[:, at.GAIN], table[:, at.RADIUS] = links.gains, links.radii
        self._posed, self._cost, vectors = np.zeros((3, 2 * count)), np.eye(size), np.zeros((at.BEAM_VECTORS, size))
        needs = np.array([receiver.sinr, receiver.antenna_noise, receiver.circuit_noise, receiver.harvest_input])
        channels = np.ascontiguousarray(links.channels, np.complex128).view(np.float64)
        self._fields = channels, table, needs, self._posed, self._cost, vectors, np.zeros((size, size))
        self._beam: Complexes = vectors[at.W].view(np.complex128)
        self._beam[:] = np.sqrt(links.lone_power) * links.channels[0]
        self._given = np.zeros((links.dimension,) * 2, np.complex128)  # a kernel does not check its arguments
        self._has_start, self._has_cost = True, False

    @staticmethod
    def suits(links: Links) -> bool:
        return links.view.is_pair and links.axes is None and bool(links.view.interferers)

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution | None:
        """None unless its beam is shown to solve the relaxation. It then waits for a new start."""
        if not self._has_start:
            return None
        if cost is not None or self._has_cost:
            self._given[:], self._has_cost = np.eye(len(self._beam)) if cost is None else cost, cost is not None
            _write_real(self._given, self._cost)
        self._posed[at.WEIGHT], self._posed[at.CENTRE] = weights, centres
        power = load()(self._fields)
        self._has_start = power > 0
        return LocalSolution(self._posed[at.VALUE].copy(), power) if self._has_start else None

    def start_from(self, matrix: Complexes) -> None:
        """Another solver's solution, if that is about a single beam or the matrix is large."""
        self._given[:] = matrix
        if (share := _take_strongest_column(self._given, self._beam)) > 0:
            self._has_start = share >= _NEARLY_ONE_BEAM or len(matrix) >= _ALWAYS_WORTH_A_TRY

    def matrix(self) -> Complexes:
        return self._beam[:, None] * self._beam.conj()


@compiled("void(c16[:, ::1], f8[:, ::1])")
def _write_real(cost: Complexes, real: Floats) -> None:
    """The same map, on vectors of real and imaginary parts in turn."""
    for i in range(len(cost)):
        for j in range(len(cost)):
            real[2 * i, 2 * j] = real[2 * i + 1, 2 * j + 1] = cost[i, j].real
            real[2 * i, 2 * j + 1], real[2 * i + 1, 2 * j] = -cost[i, j].imag, cost[i, j].imag


@compiled("f8(c16[:, ::1], c16[::1])")
def _take_strongest_column(matrix: Complexes, beam: Complexes) -> float:
    """w = W e_k / sqrt(W_kk). Gives its share of tr W, or 0 for a matrix with no power, which leaves the beam alone."""
    strongest, total, power = 0, 0.0, 0.0
    for i in range(len(beam)):
        total += matrix[i, i].real
        if matrix[i, i].real > matrix[strongest, strongest].real:
            strongest = i
    if not total > 0:
        return 0.0
    for i in range(len(beam)):
        beam[i] = matrix[i, strongest] * (1 / math.sqrt(matrix[strongest, strongest].real))
        power += beam[i].real ** 2 + beam[i].imag ** 2
    return power / total


@cache
def load() -> Any:
    def solve_single_beam(fields: Any) -> float:
        return minimise_over_beams(Beam(*fields))

    table, row = numba.float64[:, ::1], numba.float64[::1]
    fields = numba.types.Tuple([row if name == "receiver" else table for name in Beam._fields])
    return compile_cached(solve_single_beam, (fields,), OPTIONS | {"no_cfunc_wrapper": True})
