"""The derivatives of a cell's objective in its beams and in their matrices, with the symbols of `bounds`."""

import math

from solvers.base import Complexes, Floats, Ints
from solvers.cell_beams.bounds import GAIN, MU_CURVATURE, PER_MU, PRICE, RADIUS, SIGN, SPARE, TAU
from solvers.cell_beams.costs import BEND, SHARED_BEND
from solvers.compiled import compiled

_NOTICEABLE = 1e-3  # of r^2


@compiled(
    "void(c16[:, ::1], f8[:, ::1], c16[:, ::1], i8[::1], c16[:, :, ::1], f8, f8[:, ::1], f8[:, ::1], c16[:, ::1],"
    " c16[:, ::1], c16[:, :, ::1], c16[:, :, :, ::1], c16[:, :, :, ::1], c16[:, :, :, ::1], c16[:, :, :, ::1], b1)"
)
def differentiate(
    beams: Complexes,
    mixes: Floats,
    channels: Complexes,
    mix_of: Ints,
    axes: Complexes,
    smoothing: float,
    bounds: Floats,
    inverses: Floats,
    errors: Complexes,
    worst: Complexes,
    scratch: Complexes,
    slopes: Complexes,
    crossed: Complexes,
    on_antennas: Complexes,
    on_beams: Complexes,
    is_second_too: bool,
) -> None:
    """With A = V D, c = A^H u, R = S^-1 and Phi = A^H R, the gradient of f / gain is 2 Z A, and for a step X

        -f'' / gain = tr(X^H R X (2 c c^H + tau G)) + tr(X^H u u^H X G) + 2 Re tr(X (2 c u^H + tau Phi) X Phi)
                      - (the slope of df/dmu along X)^2 / MU_CURVATURE,          where G = 2 A^H R A - 2 D.

    `slopes` gets the gradients of f and df/dmu. The last three get the factors of the traces, with the bound's price.
    """
    count, order = beams.shape
    along, seen, pushed = scratch[0], scratch[1, 0], scratch[2, 0]  # P^H A, c, and A^H R e
    for m in range(count):
        for i in range(order):
            slopes[0, len(channels), m, i] = -2 * beams[m, i]  # the last bound is minus the power
    for k in range(len(channels)):
        mix, own, tau, gain = mix_of[k], axes[mix_of[k]], smoothing * bounds[TAU, k], bounds[GAIN, k]
        weight, per_mu, u = gain * bounds[PRICE, k], bounds[PER_MU, k], worst[k]
        if not weight:
            for m in range(count):
                for i in range(order):
                    crossed[0, k, m, i] = 0
                for n in range(count):
                    on_beams[0, k, m, n] = on_beams[1, k, m, n] = 0
            continue
        for i in range(order):
            u[i] = channels[k, i]
            for a in range(count):
                u[i] += errors[k, a] * own[a, i]
        for m in range(count):
            share, seen[m], pushed[m] = bounds[SIGN, k] * mixes[mix, m], 0, 0
            for i in range(order):
                seen[m] += share * beams[m, i].conjugate() * u[i]
            for a in range(count):
                overlap = 0j
                for i in range(order):
                    overlap += own[a, i].conjugate() * beams[m, i]
                along[m, a] = share * overlap
                pushed[m] += along[m, a].conjugate() * inverses[k, a] * errors[k, a]
        for m in range(count):
            for i in range(order):
                resolved = twice = 0j
                for a in range(count):
                    scaled = inverses[k, a] * own[a, i]
                    resolved += scaled * along[m, a]
                    twice += scaled * (errors[k, a] * seen[m].conjugate() + tau * inverses[k, a] * along[m, a])
                towards = u[i] * seen[m].conjugate()
                slopes[0, k, m, i] = 2 * gain * (towards + tau * resolved)
                slopes[1, k, m, i] = 2 * (twice + u[i] * pushed[m].conjugate())
                crossed[0, k, m, i] = weight * (2 * towards + tau * resolved).conjugate()
                crossed[1, k, m, i] = resolved.conjugate()
        if not is_second_too:
            continue
        for i in range(order):
            for j in range(i + 1):
                entry = complex(per_mu if i == j else 0.0)
                for a in range(count):
                    entry += (inverses[k, a] - per_mu) * own[a, i] * own[a, j].conjugate()
                outer = u[i] * u[j].conjugate()
                on_antennas[0, k, i, j], on_antennas[0, k, j, i] = entry, entry.conjugate()
                on_antennas[1, k, i, j], on_antennas[1, k, j, i] = outer, outer.conjugate()
        for m in range(count):
            for n in range(count):
                entry = complex(-bounds[SIGN, k] * mixes[mix, m] if m == n else 0.0)
                for a in range(count):
                    entry += along[m, a].conjugate() * inverses[k, a] * along[n, a]
                on_beams[0, k, n, m] = 2 * weight * (seen[m] * seen[n].conjugate() + tau * entry)
                on_beams[1, k, n, m] = 2 * weight * entry


@compiled("void(f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def weigh_slopes(slopes: Floats, bounds: Floats, costs: Floats, weighted: Floats) -> None:
    """So that slopes^T weighted is the Hessian's part from the costs' curvature and from the best mu."""
    for k in range(slopes.shape[1]):
        on_mu, partner = -bounds[PRICE, k] * bounds[GAIN, k] / bounds[MU_CURVATURE, k], min(k ^ 1, slopes.shape[1] - 1)
        bend, shared = costs[BEND, k], costs[SHARED_BEND, k - k % 2]
        for i in range(slopes.shape[2]):
            weighted[0, k, i] = bend * slopes[0, k, i] + shared * slopes[0, partner, i]
            weighted[1, k, i] = on_mu * slopes[1, k, i]


@compiled("void(c16[:, ::1], c16[:, :, :, ::1], c16[:, :, :, ::1], c16[:, :, ::1], f8, f8[:, ::1])")
def add_traces(
    beams: Complexes, straight: Complexes, crossed: Complexes, charges: Complexes, on_power: float, hessian: Floats
) -> None:
    """To the Hessian's lower blocks, over real and imaginary parts in turn, with the part of the charges.

    F does not depend on a beam's phase, so any curvature will do along i w.
    """
    count, order = beams.shape
    for m in range(count):
        power = 1e-300
        for i in range(order):
            power += beams[m, i].real ** 2 + beams[m, i].imag ** 2
        for i in range(order):
            row, turned = 2 * (m * order + i), beams[m, i] * (1 / power)
            for n in range(m + 1):
                for j in range(order):
                    first, second = straight[m, n, i, j], crossed[m, j, n, i] + crossed[n, i, m, j]
                    if m == n:
                        first += 2 * (charges[m, i, j] + on_power * (i == j)) + turned * beams[m, j].conjugate()
                        second -= (turned * beams[m, j]).conjugate()
                    column = 2 * (n * order + j)
                    hessian[row, column] += first.real + second.real
                    hessian[row, column + 1] -= first.imag + second.imag
                    hessian[row + 1, column] += first.imag - second.imag
                    hessian[row + 1, column + 1] += first.real - second.real


@compiled(
    "void(f8[:, ::1], i8[::1], c16[:, :, ::1], f8, f8[:, ::1], f8[:, ::1], c16[:, ::1], c16[:, ::1], c16[:, :, ::1])"
)
def subtract_earnings(
    mixes: Floats,
    mix_of: Ints,
    axes: Complexes,
    smoothing: float,
    bounds: Floats,
    inverses: Floats,
    worst: Complexes,
    scratch: Complexes,
    slacks: Complexes,
) -> None:
    """Takes sum price gain D Z off each beam's matrix. Z has its spread along P alone, so that it earns the least."""
    count, order = axes.shape[1:]
    u = scratch[0]
    for k in range(len(worst)):
        own, weight, rest = axes[mix_of[k]], bounds[SIGN, k] * bounds[GAIN, k] * bounds[PRICE, k], 1e-300
        if not weight:
            continue
        for i in range(order):
            u[i] = worst[k, i]
        for a in range(count):
            along = 0j
            for i in range(order):
                along += own[a, i].conjugate() * worst[k, i]
            for i in range(order):
                u[i] -= along * own[a, i]
        for i in range(order):
            rest += u[i].real ** 2 + u[i].imag ** 2
        # An error that can cancel the sum has length to spare, and shrinks the rest of the channel with it.
        has_spare = bounds[SPARE, k] > _NOTICEABLE * bounds[RADIUS, k] ** 2
        shrunk = min(math.sqrt(bounds[SPARE, k] / rest), 1.0) if has_spare else 0.0
        for i in range(order):
            u[i] = worst[k, i] - shrunk * u[i]
        for i in range(order):
            for j in range(order):
                moment = u[i] * u[j].conjugate()
                for a in range(count):
                    moment += smoothing * bounds[TAU, k] * inverses[k, a] * own[a, i] * own[a, j].conjugate()
                for m in range(count):
                    slacks[m, i, j] -= weight * mixes[mix_of[k], m] * moment
