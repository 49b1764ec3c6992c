"""The local problem over a single beam w, by Newton's method, and the test that no matrix does better.

With a = |h^H w| and b = r |w|, a link's largest gain is U = (a + b)^2 and its least L = (a - b)+^2. The copies are then
known, and what remains is

    F(w) = w^H C w + sum c/2 (U - z)+^2 + sum c/2 (z - L)+^2 + psi(L of its own link),

where psi is the least that the two sums at its receiver cost. Its slopes in U and -L are the prices alpha and beta.
F is convex in W = w w^H. With each link's worst error e, its gradient in W is

    G = C + sum alpha E[(h + e)(h + e)^H] - sum beta (h + e)(h + e)^H,

so w solves the relaxation if G w = 0 and G >= 0. Complex vectors are stored as real ones of twice the length.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from solvers.base import Floats
from solvers.fast.jit import inlined, kernel
from solvers.fast.skyline import dot

# Columns of Beam.links. (RE, IM) is h^H w / a, and DUAL follows it, but moves smoothly through a null.
GAIN, RADIUS, AMPLITUDE, RE, IM, DUAL_RE, DUAL_IM, ALPHA, BETA, ALPHA_SLOPE, BETA_SLOPE = range(11)
LINK_COLUMNS = 11
# Rows of Beam.vectors. For each plain int that a function is called with, Numba would compile it anew.
W, TRIAL, GRADIENT, STEP, FIRST, SECOND, CROSS = cast(list[int], np.arange(7))
BEAM_VECTORS = 7
WEIGHT, CENTRE, VALUE = range(3)  # rows of Beam.posed

_MOST_STEPS, _MOST_TRIALS = 40, 25
_SETTLED, _NEAR, _ALLOWED_GAP = 1e-15, 1e-10, 1e-8  # relative to the power
_ROUNDING_OFF = 1e-8  # of b: a = sqrt(|h^H w|^2 + that^2) has no kink at a null
_HALVING = 1e10 ** np.outer(0.5 ** np.arange(57), [-1, 1])  # steps down and up that bisect log t, from 1e-20 to 1e20


class Beam(NamedTuple):
    channels: Floats  # a row for each link, its own first
    links: Floats
    receiver: Floats  # gamma, sigma^2, delta^2, eta / zeta
    posed: Floats  # as for a LocalSolver, in physical units
    cost: Floats
    vectors: Floats
    matrix: Floats


@inlined
def minimise_over_beams(p: Beam) -> float:
    """The power, from the start in W. It is negative unless the beam is shown to solve the relaxation."""
    size = len(p.cost)
    start = math.sqrt(_inner(p, W, W))
    value = _evaluate(p, W, start)
    for link in range(len(p.links)):
        p.links[link, DUAL_RE], p.links[link, DUAL_IM] = p.links[link, RE], p.links[link, IM]
    for _ in range(_MOST_STEPS):
        power, shift = _inner(p, W, W), 0.0
        while not _factor(p, _derivatives(p, shift)):
            shift = max(4 * shift, 0.05)
            if not shift < 1e12:
                return -1.0
        decrement = _newton_step(p)
        length, trial = 2.0, math.inf
        _follow_duals(p)
        while not trial <= value - 1e-4 * length * decrement:
            length /= 2
            if length < 0.5**_MOST_TRIALS:
                return -1.0
            for i in range(size):
                p.vectors[TRIAL, i] = p.vectors[W, i] + length * p.vectors[STEP, i]
            trial = _evaluate(p, TRIAL, start)
            if decrement <= _NEAR * value:  # rounding would hide the descent
                break
        value = trial
        for i in range(size):
            p.vectors[W, i] = p.vectors[TRIAL, i]
        if decrement <= _SETTLED * power:
            return _inner(p, W, W) if _is_optimal(p) else -1.0
    return -1.0


@kernel
def _inner(p: Beam, first: int, second: int) -> float:
    return dot(p.vectors[first], 0, p.vectors[second], 0, len(p.cost))


@kernel
def _received(p: Beam, link: int, row: int) -> tuple[float, float]:
    """h^H of that vector."""
    re, im = 0.0, 0.0
    for i in range(0, len(p.cost), 2):
        re += p.channels[link, i] * p.vectors[row, i] + p.channels[link, i + 1] * p.vectors[row, i + 1]
        im += p.channels[link, i] * p.vectors[row, i + 1] - p.channels[link, i + 1] * p.vectors[row, i]
    return re, im


@kernel
def _evaluate(p: Beam, row: int, start: float) -> float:
    """F at that vector. It leaves the values, and each link's prices with their slopes, for gains of about one."""
    size, victims, total = len(p.cost), len(p.links) - 1, 0.0
    norm = math.sqrt(_inner(p, row, row))
    for i in range(size):
        total += p.vectors[row, i] * dot(p.cost[i], 0, p.vectors[row], 0, size)
    for link in range(victims + 1):
        gain, radius = p.links[link, GAIN], p.links[link, RADIUS]
        re, im = _received(p, link, row)
        a = math.sqrt(re * re + im * im + (start * (_ROUNDING_OFF * radius + 1e-14)) ** 2)
        largest, least = gain * (a + radius * norm) ** 2, gain * max(a - radius * norm, 0.0) ** 2
        alpha, alpha_slope = 0.0, 0.0
        if link:
            upper, lower = link - 1, victims + link - 1
            excess, lack = max(largest - p.posed[CENTRE, upper], 0.0), max(p.posed[CENTRE, lower] - least, 0.0)
            p.posed[VALUE, upper] = max(largest, p.posed[CENTRE, upper])
            p.posed[VALUE, lower] = min(least, max(p.posed[CENTRE, lower], 0.0))
            alpha_slope, beta_slope = p.posed[WEIGHT, upper] * (excess > 0), p.posed[WEIGHT, lower] * (lack > 0)
            alpha, beta = alpha_slope * excess, beta_slope * lack
            total += (alpha * excess + beta * lack) / 2
        else:
            cost, beta, beta_slope = _receiver_cost(p, least)
            total += cost
        p.links[link, AMPLITUDE], p.links[link, RE], p.links[link, IM] = a, re / a, im / a
        p.links[link, ALPHA], p.links[link, ALPHA_SLOPE] = gain * alpha, gain * gain * alpha_slope
        p.links[link, BETA], p.links[link, BETA_SLOPE] = gain * beta, gain * gain * beta_slope
    return total


@kernel
def _receiver_cost(p: Beam, signal: float) -> tuple[float, float, float]:
    """psi, -psi' and psi'', as if the sums could be negative.

    With the odds t = rho / (1 - rho), the sums miss their centres by (short + delta^2 / t)+ and (hungry + e t)+. Their
    prices are lambda and mu, and t is best where mu e t^2 = lambda delta^2.
    """
    sinr, noise, decode, harvest = p.receiver[0], p.receiver[1], p.receiver[2], p.receiver[3]
    upper, lower = p.posed.shape[1] - 2, p.posed.shape[1] - 1
    short = p.posed[CENTRE, upper] - signal / sinr + noise + decode
    hungry = harvest - noise - signal - p.posed[CENTRE, lower] if harvest else -1.0
    odds, on_harvest, on_decoding = 1.0, p.posed[WEIGHT, lower] * harvest, p.posed[WEIGHT, upper] * decode
    for step in range(len(_HALVING)):
        lack, excess = max(hungry + harvest * odds, 0.0), max(short * odds + decode, 0.0)
        is_high = on_harvest * (odds * odds) * odds * lack > on_decoding * excess
        odds *= _HALVING[step, 0] if is_high else _HALVING[step, 1]
    over, under = max(short + decode / odds, 0.0), max(hungry + harvest * odds, 0.0)
    p.posed[VALUE, upper], p.posed[VALUE, lower] = p.posed[CENTRE, upper] - over, p.posed[CENTRE, lower] + under
    if not harvest:
        p.posed[VALUE, lower] = max(p.posed[CENTRE, lower], 0.0)
    on_rate, on_intake = p.posed[WEIGHT, upper] * (over > 0), p.posed[WEIGHT, lower] * (under > 0)
    slope = decode / (odds * odds)
    mixed = on_rate * slope / sinr - on_intake * harvest
    in_odds = on_rate * slope * (slope + 2 * over / odds) + on_intake * harvest * harvest + 1e-300
    curvature = max(on_rate / (sinr * sinr) + on_intake - mixed * mixed / in_odds, 0.0)
    return (on_rate * over * over + on_intake * under * under) / 2, on_rate * over / sinr + on_intake * under, curvature


@kernel
def _derivatives(p: Beam, shift: float) -> float:
    """The gradient, and the Hessian but for the multiple of the identity that it gives."""
    size, norm = len(p.cost), math.sqrt(_inner(p, W, W))
    on_b, on_norm = 0.0, 0.0
    _start_matrix(p, 2.0)
    for i in range(size):
        p.vectors[GRADIENT, i], p.vectors[CROSS, i] = 2 * dot(p.cost[i], 0, p.vectors[W], 0, size), 0.0
    for link in range(len(p.links)):
        each = p.links[link]
        radius, a, re, im = each[RADIUS], each[AMPLITUDE], each[RE], each[IM]
        most, least = a + radius * norm, max(a - radius * norm, 0.0)
        # The first and second derivatives in a + b and in a - b.
        up, down = 2 * most * each[ALPHA], -2 * least * each[BETA]
        bend_up = 2 * each[ALPHA] + 4 * most * most * each[ALPHA_SLOPE]
        bend_down = (4 * least * least * each[BETA_SLOPE] - 2 * each[BETA]) * (least > 0)
        along, across = bend_up + bend_down, (up + down) / a
        on_b, on_norm = on_b + radius * (up - down), on_norm + radius * radius * along
        for i in range(size):
            p.vectors[FIRST, i] = p.channels[link, i]
        _add_outer(
            p,
            along * re * re + across * (1 - each[DUAL_RE] * re),
            along * re * im - across * (each[DUAL_RE] * im + each[DUAL_IM] * re) / 2,
            along * im * im + across * (1 - each[DUAL_IM] * im),
        )
        for i in range(size):
            towards = re * p.vectors[FIRST, i] + im * p.vectors[SECOND, i]
            p.vectors[GRADIENT, i] += (up + down) * towards
            p.vectors[CROSS, i] += (bend_up - bend_down) * radius / norm * towards
    for i in range(size):
        p.vectors[GRADIENT, i] += on_b / norm * p.vectors[W, i]
        p.vectors[FIRST, i] = p.vectors[W, i] / norm
        for j in range(i + 1):
            p.matrix[i, j] += p.vectors[CROSS, i] * p.vectors[W, j] + p.vectors[W, i] * p.vectors[CROSS, j]
    # F does not depend on the phase of w, so any curvature will do along i w.
    _add_outer(p, on_norm - on_b / norm, 0.0, 2.0)
    return on_b / norm + shift


@kernel
def _start_matrix(p: Beam, times: float) -> None:
    for i in range(len(p.cost)):
        for j in range(i + 1):
            p.matrix[i, j] = times * p.cost[i, j]


@kernel
def _add_outer(p: Beam, first: float, mixed: float, second: float) -> None:
    """Adds [v, i v] [first, mixed; mixed, second] [v, i v]^T for v in FIRST, and leaves i v in SECOND."""
    for i in range(0, len(p.cost), 2):
        p.vectors[SECOND, i], p.vectors[SECOND, i + 1] = -p.vectors[FIRST, i + 1], p.vectors[FIRST, i]
    for i in range(len(p.cost)):
        left = first * p.vectors[FIRST, i] + mixed * p.vectors[SECOND, i]
        right = mixed * p.vectors[FIRST, i] + second * p.vectors[SECOND, i]
        for j in range(np.uint64(i + 1)):
            p.matrix[i, j] += left * p.vectors[FIRST, j] + right * p.vectors[SECOND, j]


@kernel
def _factor(p: Beam, shift: float) -> bool:
    """Whether the matrix plus shift * I is positive definite. It leaves L, with reciprocals on the diagonal."""
    for i in range(len(p.cost)):
        for j in range(i):
            p.matrix[i, j] = (p.matrix[i, j] - dot(p.matrix[i], 0, p.matrix[j], 0, j)) * p.matrix[j, j]
        pivot = p.matrix[i, i] + shift - dot(p.matrix[i], 0, p.matrix[i], 0, i)
        if not pivot > 0:
            return False
        p.matrix[i, i] = 1 / math.sqrt(pivot)
    return True


@kernel
def _newton_step(p: Beam) -> float:
    """Gives the decrement, -gradient . step."""
    step = p.vectors[STEP]
    for i in range(len(step)):
        step[i] = (-p.vectors[GRADIENT, i] - dot(p.matrix[i], 0, step, 0, i)) * p.matrix[i, i]
    decrement = _inner(p, STEP, STEP)
    for i in range(len(step) - 1, -1, -1):
        step[i] *= p.matrix[i, i]
        for j in range(i):
            step[j] -= step[i] * p.matrix[i, j]
    return decrement


@kernel
def _follow_duals(p: Beam) -> None:
    """Newton's step for dual * a = h^H w, kept within the unit disc."""
    for link in range(len(p.links)):
        each = p.links[link]
        re, im = _received(p, link, STEP)
        growth = each[RE] * re + each[IM] * im
        re = each[RE] + (re - each[DUAL_RE] * growth) / each[AMPLITUDE]
        im = each[IM] + (im - each[DUAL_IM] * growth) / each[AMPLITUDE]
        length = max(math.sqrt(re * re + im * im), 1.0)
        each[DUAL_RE], each[DUAL_IM] = re / length, im / length


@kernel
def _is_optimal(p: Beam) -> bool:
    """Whether the sums are not negative, w^H G w is nil, and G >= 0, to the allowed gap."""
    size, power = len(p.cost), _inner(p, W, W)
    norm, spread, stationarity = math.sqrt(power), 0.0, 0.0
    _start_matrix(p, 1.0)
    for i in range(size):
        stationarity += p.vectors[W, i] * dot(p.cost[i], 0, p.vectors[W], 0, size)
    for link in range(len(p.links)):
        each = p.links[link]
        radius, a = each[RADIUS], each[AMPLITUDE] / norm
        stationarity += power * (each[ALPHA] * (a + radius) ** 2 - each[BETA] * max(a - radius, 0.0) ** 2)
        # The worst errors lie along w. At a null every phase is as bad, and (RE, IM) is their mean.
        spread += each[ALPHA] * radius * radius * (1 - each[RE] ** 2 - each[IM] ** 2)
        # An error that can cancel the beam has length to spare, and shrinks the rest of the channel with it.
        rest, kept = dot(p.channels[link], 0, p.channels[link], 0, size) - a * a, 1.0
        if a < radius:
            kept = 1 - math.sqrt((radius * radius - a * a) / rest) if rest > radius * radius - a * a else 0.0
        for reach, weight in ((radius, each[ALPHA]), (-min(radius, a), -each[BETA] * kept * kept)):
            re, im = reach / norm * each[RE], reach / norm * each[IM]
            for i in range(0, size, 2):
                x, y = p.vectors[W, i], p.vectors[W, i + 1]
                p.vectors[FIRST, i] = p.channels[link, i] + x * re + y * im
                p.vectors[FIRST, i + 1] = p.channels[link, i + 1] + y * re - x * im
            _add_outer(p, weight, 0.0, weight)
    for i in range(size):
        p.vectors[FIRST, i] = p.vectors[W, i] / norm
    _add_outer(p, spread, 0.0, spread)
    sums = p.posed.shape[1] - 2
    is_feasible = p.posed[VALUE, sums] >= 0 and p.posed[VALUE, sums + 1] >= 0
    return is_feasible and abs(stationarity) <= _ALLOWED_GAP * power and _factor(p, _ALLOWED_GAP)
