"""Small dense kernels on packs of Hermitian matrices. `size` is the order of every matrix in a call."""

from solvers.fast.jit import kernel
from solvers.fast.lanes import LaneMatrix, Lanes, all_positive, complex_spread, conj, real, spread


@kernel
def factor(base: LaneMatrix, step: float, direction: LaneMatrix, out: LaneMatrix, size: int) -> bool:
    """Whether base + step * direction = L D L^H is positive definite in every lane.

    Below its diagonal `out` gets L, on it 1 / D, and above it D L^H.
    """
    for j in range(size):
        pivot = real(base[j, j]) + step * real(direction[j, j])
        for k in range(j):
            pivot -= real(out[j, k] * out[k, j])
        if not all_positive(pivot):
            return False
        reciprocal = 1.0 / pivot
        out[j, j] = reciprocal
        for i in range(j + 1, size):
            entry = base[i, j] + step * direction[i, j]
            for k in range(j):
                entry -= out[i, k] * out[k, j]
            out[i, j] = entry * reciprocal
            out[j, i] = conj(entry)
    return True


@kernel
def invert(factors: LaneMatrix, out: LaneMatrix, size: int) -> None:
    """X = (L D L^H)^-1, from the last column back: X L = L^-H D^-1 has nothing below its diagonal."""
    for j in range(size - 1, -1, -1):
        diagonal = real(factors[j, j])
        for i in range(j + 1, size):
            entry = complex_spread(0.0)
            for k in range(j + 1, size):
                entry -= out[i, k] * factors[k, j]
            out[i, j] = entry
            out[j, i] = conj(entry)
            diagonal -= real(conj(entry) * factors[i, j])
        out[j, j] = diagonal


@kernel
def multiply(left: LaneMatrix, right: LaneMatrix, out: LaneMatrix, size: int) -> None:
    for i in range(size):
        for j in range(size):
            entry = complex_spread(0.0)
            for k in range(size):
                entry += left[i, k] * right[k, j]
            out[i, j] = entry


@kernel
def hermitian_product(
    left: LaneMatrix, middle: LaneMatrix, right: LaneMatrix, scratch: LaneMatrix, out: LaneMatrix, size: int
) -> None:
    """The Hermitian part of left * middle * right."""
    multiply(middle, right, scratch, size)
    multiply(left, scratch, out, size)
    for i in range(size):
        for j in range(i + 1):
            entry = 0.5 * (out[i, j] + conj(out[j, i]))
            out[i, j] = entry
            out[j, i] = conj(entry)


@kernel
def inner(left: LaneMatrix, right: LaneMatrix, size: int) -> Lanes:
    """tr(left * right)."""
    result = spread(0.0)
    for i in range(size):
        for j in range(size):
            result += real(left[i, j] * conj(right[i, j]))
    return result


@kernel
def add_identity(matrix: LaneMatrix, amount: float, size: int) -> None:
    for i in range(size):
        matrix[i, i] = matrix[i, i] + amount


@kernel
def compress(matrix: LaneMatrix, link: LaneMatrix, radius: Lanes, out: LaneMatrix, size: int) -> None:
    """G M G^H for G = [radius * I, h], of order size - 1. Row 0 of `link` is h."""
    last = size - 1
    for i in range(last):
        out[last, i] = radius * matrix[i, last] + 0.5 * real(matrix[last, last]) * link[0, i]
    for i in range(last):
        for j in range(i + 1):
            entry = radius * radius * matrix[i, j]
            entry += out[last, i] * conj(link[0, j]) + link[0, i] * conj(out[last, j])
            out[i, j] = entry
            out[j, i] = conj(entry)
