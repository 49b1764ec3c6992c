"""The worst cases of a cell's beams, smoothed.

Each bound is f = gain * min (h + e)^H Q (h + e) over |e| <= r, with Q = V D V^H for the beams V and a diagonal mix D.
It has kinks where the worst error is not unique, as at a null, and optima lie on those. With S = Q + mu I, a barrier
in the S-lemma's dual rounds them off:

    f / gain = max over mu of  [min over e of (h + e)^H Q (h + e) + mu (|e|^2 - r^2)]  +  tau (log det S + log mu).

The gradient of that in Q is Z = u u^H + tau S^-1 for u = h + e, the second moment of channels within the error's ball.
Q has the rank of V, so all of it follows from the eigenvectors P of Q in the span of V. A beam is a row here.
"""

import math

from solvers.base import Complexes, Floats, Ints
from solvers.compiled import compiled

# Rows of the table of bounds. SIGN is -1 for the most of a sum, and SPARE is what the error leaves of r^2.
SIGN, RADIUS, GAIN, TAU, LOG_UNIT, VALUE, SMOOTHED_OFF, PER_MU, SPARE, MU_CURVATURE, PRICE = range(11)
BOUND_ROWS = 11
_MOST_SWEEPS, _MOST_STEPS = 30, 60


@compiled("void(c16[:, ::1], f8[:, ::1], c16[:, ::1], c16[:, :, ::1], f8[:, ::1], c16[:, :, ::1])")
def find_spectra(
    beams: Complexes, mixes: Floats, basis: Complexes, scratch: Complexes, strengths: Floats, axes: Complexes
) -> None:
    """Of Q for each mix: Gram-Schmidt gives V = B R, and Jacobi's rotations diagonalise R D R^H."""
    count, order = beams.shape
    factor, small = scratch[0], scratch[1]
    for m in range(count):
        whole = rest = 0.0
        for i in range(order):
            basis[m, i] = beams[m, i]
            whole += beams[m, i].real ** 2 + beams[m, i].imag ** 2
        for j in range(count):
            factor[j, m] = 0
        for step in range(2 * m):  # twice, for beams that are nearly parallel
            j, overlap = step % m, 0j
            for i in range(order):
                overlap += basis[j, i].conjugate() * basis[m, i]
            for i in range(order):
                basis[m, i] -= overlap * basis[j, i]
            factor[j, m] += overlap
        for i in range(order):
            rest += basis[m, i].real ** 2 + basis[m, i].imag ** 2
        factor[m, m] = math.sqrt(rest)
        for i in range(order):
            basis[m, i] *= 1 / math.sqrt(rest) if rest > 1e-26 * whole else 0.0
    for mix in range(len(mixes)):
        size, own = 0.0, axes[mix]
        for a in range(count):
            for b in range(a + 1):
                entry = 0j
                for m in range(a, count):
                    entry += mixes[mix, m] * factor[a, m] * factor[b, m].conjugate()
                small[a, b], small[b, a] = entry, entry.conjugate()
                size += entry.real**2 + entry.imag**2
            strengths[mix, a] = small[a, a].real
            for i in range(order):
                own[a, i] = basis[a, i]
        for _ in range(_MOST_SWEEPS):
            is_diagonal = True
            for a in range(count):
                for b in range(a):
                    squared = small[a, b].real ** 2 + small[a, b].imag ** 2
                    if not squared > 1e-32 * size:
                        continue
                    is_diagonal, half = False, (strengths[mix, a] - strengths[mix, b]) / 2
                    slope = 1 / (half + math.copysign(math.sqrt(half * half + squared), half))
                    cosine = 1 / math.sqrt(1 + slope * slope * squared)
                    sine = cosine * slope * small[a, b]
                    strengths[mix, a] += slope * squared
                    strengths[mix, b] -= slope * squared
                    for j in range(count):
                        left, right = small[a, j], small[b, j]
                        small[a, j], small[b, j] = (
                            cosine * left + sine * right,
                            cosine * right - sine.conjugate() * left,
                        )
                    for j in range(count):
                        small[j, a], small[j, b] = small[a, j].conjugate(), small[b, j].conjugate()
                    small[a, b] = small[b, a] = 0
                    for i in range(order):
                        left, right = own[a, i], own[b, i]
                        own[a, i], own[b, i] = cosine * left + sine.conjugate() * right, cosine * right - sine * left
            if is_diagonal:
                break


@compiled("void(c16[:, ::1], i8[::1], f8[:, ::1], c16[:, :, ::1], f8, f8[:, ::1], f8[:, ::1], c16[:, ::1])")
def find_worst_errors(
    channels: Complexes,
    mix_of: Ints,
    strengths: Floats,
    axes: Complexes,
    smoothing: float,
    bounds: Floats,
    inverses: Floats,
    errors: Complexes,
) -> None:
    """Each VALUE, with S^-1 and e along P. The best mu has |e|^2 + tau (tr S^-1 + 1 / mu) = r^2."""
    count, order = axes.shape[1:]
    for k in range(len(channels)):
        own, sign, r2, tau = strengths[mix_of[k]], bounds[SIGN, k], bounds[RADIUS, k] ** 2, smoothing * bounds[TAU, k]
        floor = nominal = 0.0
        for a in range(count):
            along = 0j
            for i in range(order):
                along += axes[mix_of[k], a, i].conjugate() * channels[k, i]
            errors[k, a], floor = -sign * own[a] * along, max(floor, -sign * own[a])
            nominal += sign * own[a] * (along.real**2 + along.imag**2)
        bounds[VALUE, k] = bounds[GAIN, k] * nominal
        if not r2:
            for a in range(count):
                errors[k, a] = 0
            continue
        # Newton's method on 1 / sqrt of the left side, for mu above its floor. Each term alone gives a start below it.
        above = max(tau / r2 - floor, 0.0)
        for a in range(count):
            pull = errors[k, a].real ** 2 + errors[k, a].imag ** 2
            above = max(above, (tau + math.sqrt(tau * tau + 4 * r2 * pull)) / (2 * r2) - (sign * own[a] + floor))
        fall = step = 0.0
        for _ in range(_MOST_STEPS):
            above += step
            per_mu = 1 / (floor + above)
            used, fall = tau * per_mu, tau * per_mu * per_mu
            for a in range(count):
                inverse = inverses[k, a] = 1 / (sign * own[a] + floor + above)
                length = (errors[k, a].real ** 2 + errors[k, a].imag ** 2) * inverse * inverse
                used, fall = used + length + tau * inverse, fall + (2 * length + tau * inverse) * inverse
            step = 2 * used * (math.sqrt(used / r2) - 1) / fall
            if not step > 1e-14 * above:
                break
        value, logs = -(floor + above) * r2, math.log((floor + above) / bounds[LOG_UNIT, k])
        for a in range(count):
            value -= (errors[k, a].real ** 2 + errors[k, a].imag ** 2) * inverses[k, a]
            logs -= math.log(inverses[k, a] * bounds[LOG_UNIT, k])
            errors[k, a] *= inverses[k, a]
        bounds[VALUE, k] += bounds[GAIN, k] * (value + tau * logs)
        bounds[SMOOTHED_OFF, k] = bounds[GAIN, k] * tau * (count + 1 + abs(logs))
        bounds[PER_MU, k], bounds[SPARE, k], bounds[MU_CURVATURE, k] = 1 / (floor + above), tau / (floor + above), fall
