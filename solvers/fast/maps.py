"""The linear map A from x to the cones' matrices, and its adjoint, one pack at a time."""

from solvers.fast import program as at
from solvers.fast.cones import compress, inner
from solvers.fast.jit import kernel
from solvers.fast.lanes import (
    LaneMatrix,
    complex_spread,
    conj,
    imag,
    matrix_at,
    real,
    spread,
    times_i,
    total,
    vector_at,
)
from solvers.fast.program import Program


@kernel
def apply(p: Program, pack: int, vector: int, out: LaneMatrix) -> None:
    """out = s G^H W G + t a e e^T + m M, with W, t and m from the given row of `vectors`."""
    size, offset, beam = p.packs[pack, at.SIZE], p.packs[pack, at.OFFSET], p.packs[pack, at.BEAM]
    last = size - 1
    lanes, own = vector_at(p.lanes, pack, 0), vector_at(p.vectors, vector, pack * at.PACK_SCALARS)
    multiplier = matrix_at(p.matrices, at.MULTIPLIER, offset, size)
    for i in range(size):
        for j in range(size):
            out[i, j] = own[at.M] * multiplier[i, j]
    corner = real(out[last, last]) + own[at.T] * lanes[at.CORNER]
    if beam >= 0:
        link = matrix_at(p.matrices, at.LINK, offset, size)
        start = p.beams[beam, at.X_START]
        sign, radius = lanes[at.SIGN], lanes[at.RADIUS]
        for i in range(last):
            pushed = complex_spread(0.0)  # (W h)[i]
            for j in range(last):
                index = start + max(i, j) ** 2 + 2 * min(i, j)
                entry = complex_spread(p.vectors[vector, index] * (2.0 if i == j else 1.0))
                if i != j:
                    entry += times_i(spread(p.vectors[vector, index + 1] * (1.0 if j < i else -1.0)))
                out[i, j] = out[i, j] + sign * radius * radius * entry
                pushed += entry * link[0, j]
            out[i, last] = sign * radius * pushed
            out[last, i] = conj(out[i, last])
            corner += sign * real(conj(link[0, i]) * pushed)
    out[last, last] = corner


@kernel
def add_adjoint(p: Program, pack: int, dual: LaneMatrix, vector: int) -> None:
    """Adds A*(dual) to the given row of `vectors`."""
    size, offset, beam = p.packs[pack, at.SIZE], p.packs[pack, at.OFFSET], p.packs[pack, at.BEAM]
    last = size - 1
    lanes, own = vector_at(p.lanes, pack, 0), vector_at(p.vectors, vector, pack * at.PACK_SCALARS)
    own[at.T] = own[at.T] + lanes[at.CORNER] * real(dual[last, last])
    own[at.M] = own[at.M] + inner(matrix_at(p.matrices, at.MULTIPLIER, offset, size), dual, size)
    if beam >= 0:
        seen = matrix_at(p.scratch, 0, 0, size)
        compress(dual, matrix_at(p.matrices, at.LINK, offset, size), lanes[at.RADIUS], seen, size)
        for i in range(last):
            for j in range(i + 1):
                index = p.beams[beam, at.X_START] + i * i + 2 * j
                entry = 2.0 * lanes[at.SIGN] * seen[i, j]
                p.vectors[vector, index] += total(real(entry))
                if j < i:
                    p.vectors[vector, index + 1] += total(imag(entry))
