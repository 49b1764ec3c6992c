"""The Newton system  [H, -E^T; E, 0] [dx; dy] = [r; q],  solved by its structure.

H[a, b] = Re tr(A_a S^-1 A_b Z) plus the curvature is block diagonal: one block for each beam with its cones.
Its Cholesky factor L takes each cone's m and t first, on the spot, which leaves a dense n^2 x n^2 block for
each W. The rows then meet in E H^-1 E^T = Y^T Y with Y = L^-1 E^T, which is as sparse as the coupling.
"""

from solvers.base import Floats
from solvers.fast import program as at
from solvers.fast.cones import compress, hermitian_product, inner
from solvers.fast.jit import inlined, kernel
from solvers.fast.lanes import (
    WIDTH,
    LaneMatrix,
    Lanes,
    LaneVector,
    conj,
    imag,
    matrix_at,
    real,
    spread,
    sqrt,
    total,
    vector_at,
)
from solvers.fast.mixes import couple_cell, gather_hessians, gather_in, spread_out
from solvers.fast.program import Program
from solvers.fast.skyline import ORIGIN, cholesky, dot, solve_lower, solve_upper


@inlined
def factor_newton_system(p: Program) -> None:
    for index in range(len(p.factors)):
        p.factors[index] = 0.0
    for pack in range(len(p.packs)):
        _eliminate_scalars(p, pack)
    _couple_scalars(p)
    for beam in range(0 if len(p.cells) else len(p.beams)):
        cholesky(p.factors, p.beams[beam, at.HESSIAN_START], p.dense, p.beams[beam, at.ORDER])
        _couple_beam(p, beam)
    for cell in range(len(p.cells)):
        gather_hessians(p, cell)
        cholesky(p.factors, p.cells[cell, at.HESSIAN_START], p.dense, p.cells[cell, at.ORDER])
        couple_cell(p, cell)
    cholesky(p.factors, p.band[ORIGIN, 0], p.band, p.band.shape[1])


@kernel
def _eliminate_scalars(p: Program, pack: int) -> None:
    """Factors the 2x2 Hessians of (m, t), and adds what remains of the pack to its beam's Hessian."""
    size, offset, beam = p.packs[pack, at.SIZE], p.packs[pack, at.OFFSET], p.packs[pack, at.BEAM]
    last = size - 1
    lanes = vector_at(p.lanes, pack, 0)
    curvature = vector_at(p.vectors, at.CURVATURE, pack * at.PACK_SCALARS)
    inverse, dual = (matrix_at(p.matrices, at.INVERSE, offset, size), matrix_at(p.matrices, at.DUAL, offset, size))
    multiplier = matrix_at(p.matrices, at.MULTIPLIER, offset, size)
    scratch, response = matrix_at(p.scratch, 0, 0, size), matrix_at(p.scratch, 1, 0, size)
    corner = lanes[at.CORNER]

    hermitian_product(inverse, multiplier, dual, scratch, response, size)
    pivot_m = 1.0 / sqrt(inner(multiplier, response, size) + curvature[at.M])
    pivot_tm = corner * real(response[last, last]) * pivot_m
    on_t = corner * corner * real(inverse[last, last]) * real(dual[last, last]) + curvature[at.T]
    pivot_t = 1.0 / sqrt(on_t * (1 + 1e-15) - pivot_tm * pivot_tm)
    lanes[at.PIVOT_M], lanes[at.PIVOT_TM], lanes[at.PIVOT_T] = pivot_m, pivot_tm, pivot_t
    if beam < 0:
        return

    link, radius, sign = matrix_at(p.matrices, at.LINK, offset, size), lanes[at.RADIUS], lanes[at.SIGN]
    left, right = matrix_at(p.scratch, 2, 0, size), matrix_at(p.scratch, 3, 0, size)
    compress(response, link, radius, left, size)
    for i in range(size):
        for j in range(size):
            response[i, j] = inverse[i, last] * dual[last, j] + dual[i, last] * inverse[last, j]
    compress(response, link, radius, right, size)
    for i in range(last):
        for j in range(i + 1):
            column_m = 2.0 * sign * pivot_m * left[i, j]
            column_t = (sign * corner * right[i, j] - pivot_tm * column_m) * pivot_t
            index = at.COLUMNS + 2 * (i * i + 2 * j)
            lanes[index], lanes[index + 1] = real(column_m), real(column_t)
            if j < i:
                lanes[index + 2], lanes[index + 3] = imag(column_m), imag(column_t)
    compress(inverse, link, radius, left, size)
    compress(dual, link, radius, right, size)
    _add_kronecker(left, right, lanes, p.factors, p.beams[beam, at.HESSIAN_START], last)


@kernel
def _add_kronecker(
    left: LaneMatrix, right: LaneMatrix, lanes: LaneVector, hessian: Floats, start: int, order: int
) -> None:
    """Adds the map W -> left W right + right W left in the coordinates of x, less the scalars' columns."""
    for i in range(order):
        for j in range(i + 1):
            a = i * i + 2 * j
            row, next_row = start + a * (a + 1) // 2, start + (a + 1) * (a + 2) // 2
            for k in range(i + 1):
                for n in range(k + 1 if k < i else j + 1):
                    b = k * k + 2 * n
                    straight = left[i, k] * conj(right[j, n]) + right[i, k] * conj(left[j, n])
                    crossed = left[i, n] * conj(right[j, k]) + right[i, n] * conj(left[j, k])
                    hessian[row + b] += _net(real(straight + crossed), lanes, a, b)
                    if n < k and b < a:
                        hessian[row + b + 1] += _net(imag(crossed - straight), lanes, a, b + 1)
                    if j < i:
                        hessian[next_row + b] += _net(imag(straight + crossed), lanes, a + 1, b)
                        if n < k:
                            hessian[next_row + b + 1] += _net(real(straight - crossed), lanes, a + 1, b + 1)


@kernel
def _net(entry: Lanes, lanes: LaneVector, a: int, b: int) -> float:
    a, b = at.COLUMNS + 2 * a, at.COLUMNS + 2 * b
    return total(entry - lanes[a] * lanes[b] - lanes[a + 1] * lanes[b + 1])


@kernel
def _couple_scalars(p: Program) -> None:
    """The part of Y in the cones' own scalars, and of Y^T Y with it."""
    first = 0
    for entry in range(len(p.entries)):
        pack, lane = divmod(p.entries[entry, at.T_INDEX], at.PACK_SCALARS)
        on_m = p.coefficients[at.ON_M, entry] * p.lanes[pack, at.PIVOT_M * WIDTH + lane]
        on_t = p.coefficients[at.ON_T, entry] - on_m * p.lanes[pack, at.PIVOT_TM * WIDTH + lane]
        on_t *= p.lanes[pack, at.PIVOT_T * WIDTH + lane]
        p.coefficients[at.SOLVED_M, entry], p.coefficients[at.SOLVED_T, entry] = on_m, on_t
        if p.entries[entry, at.T_INDEX] != p.entries[first, at.T_INDEX]:
            first = entry
        for other in range(first, entry + 1):
            a, b = p.entries[entry, at.ROW], p.entries[other, at.ROW]
            p.factors[p.band[ORIGIN, max(a, b)] + min(a, b)] += (
                on_m * p.coefficients[at.SOLVED_M, other] + on_t * p.coefficients[at.SOLVED_T, other]
            )


@kernel
def _couple_beam(p: Program, beam: int) -> None:
    """The part of Y in one beam's matrix, and of Y^T Y with it. Only the cones' t enter rows here."""
    order, first = p.beams[beam, at.ORDER], p.beams[beam, at.FIRST_ENTRY]
    for entry in range(first, p.beams[beam, at.END_ENTRY]):
        pack, lane = divmod(p.entries[entry, at.T_INDEX], at.PACK_SCALARS)
        column = (entry - first) * order
        for a in range(order):
            through_t = p.lanes[pack, (at.COLUMNS + 2 * a + 1) * WIDTH + lane]
            p.columns[column + a] = -through_t * p.coefficients[at.SOLVED_T, entry]
        solve_lower(p.factors, p.beams[beam, at.HESSIAN_START], p.dense, order, p.columns, column)
        for other in range(first, entry + 1):
            a, b = p.entries[entry, at.ROW], p.entries[other, at.ROW]
            overlap = dot(p.columns, column, p.columns, (other - first) * order, order)
            p.factors[p.band[ORIGIN, max(a, b)] + min(a, b)] += overlap


@inlined
def solve_newton_system(p: Program) -> None:
    """With r in STEP and q in ROW_RESIDUAL, leaves dx in STEP and dy in PRICE_STEP."""
    step, spare, prices = p.vectors[at.STEP], p.vectors[at.SPARE], p.row_vectors[at.PRICE_STEP]
    _solve_blocks(p, at.STEP)
    for row in range(len(prices)):
        prices[row] = p.row_vectors[at.ROW_RESIDUAL, row]
    subtract_rows(p, at.STEP, at.PRICE_STEP)
    start = p.band[ORIGIN, 0]
    solve_lower(p.factors, start, p.band, len(prices), prices, start)
    solve_upper(p.factors, start, p.band, len(prices), prices, start)
    for index in range(len(step)):
        spare[index] = 0.0
    add_row_adjoint(p, at.PRICE_STEP, at.SPARE)
    _solve_blocks(p, at.SPARE)
    for index in range(len(step)):
        step[index] += spare[index]


@kernel
def subtract_rows(p: Program, vector: int, row_vector: int) -> None:
    """row_vector -= E vector."""
    for entry in range(len(p.entries)):
        index = p.entries[entry, at.T_INDEX]
        p.row_vectors[row_vector, p.entries[entry, at.ROW]] -= (
            p.coefficients[at.ON_T, entry] * p.vectors[vector, index]
            + p.coefficients[at.ON_M, entry] * p.vectors[vector, index + WIDTH]
        )


@kernel
def add_row_adjoint(p: Program, row_vector: int, vector: int) -> None:
    """vector += E^T row_vector."""
    for entry in range(len(p.entries)):
        index, price = p.entries[entry, at.T_INDEX], p.row_vectors[row_vector, p.entries[entry, at.ROW]]
        p.vectors[vector, index] += p.coefficients[at.ON_T, entry] * price
        p.vectors[vector, index + WIDTH] += p.coefficients[at.ON_M, entry] * price


@kernel
def _solve_blocks(p: Program, which: int) -> None:
    """vector <- H^-1 vector: forward through the scalars, through each W and back, and back again."""
    vector = p.vectors[which]
    for pack in range(len(p.packs)):
        lanes, own = vector_at(p.lanes, pack, 0), vector_at(p.vectors, which, pack * at.PACK_SCALARS)
        m = own[at.M] * lanes[at.PIVOT_M]
        t = (own[at.T] - lanes[at.PIVOT_TM] * m) * lanes[at.PIVOT_T]
        own[at.M], own[at.T] = m, t
        beam = p.packs[pack, at.BEAM]
        for a in range(p.beams[beam, at.ORDER] if beam >= 0 else 0):
            column = at.COLUMNS + 2 * a
            vector[p.beams[beam, at.X_START] + a] -= total(lanes[column] * m + lanes[column + 1] * t)
    gather_in(p, vector)
    blocks = p.cells if len(p.cells) else p.beams
    for block in range(len(blocks)):
        hessian, order = blocks[block, at.HESSIAN_START], blocks[block, at.ORDER]
        solve_lower(p.factors, hessian, p.dense, order, vector, blocks[block, at.X_START])
        solve_upper(p.factors, hessian, p.dense, order, vector, blocks[block, at.X_START])
    spread_out(p, vector)
    for pack in range(len(p.packs)):
        lanes, own = vector_at(p.lanes, pack, 0), vector_at(p.vectors, which, pack * at.PACK_SCALARS)
        m, t = own[at.M], own[at.T]
        beam = p.packs[pack, at.BEAM]
        for a in range(p.beams[beam, at.ORDER] if beam >= 0 else 0):
            solved = spread(vector[p.beams[beam, at.X_START] + a])
            m -= lanes[at.COLUMNS + 2 * a] * solved
            t -= lanes[at.COLUMNS + 2 * a + 1] * solved
        t *= lanes[at.PIVOT_T]
        own[at.M], own[at.T] = (m - lanes[at.PIVOT_TM] * t) * lanes[at.PIVOT_M], t
