"""The exact worst case of a design, in physical units. It shares no code with the solvers."""

from dataclasses import dataclass
from math import nan

import numpy as np

from solvers.base import Complexes, Floats, Ints
from solvers.problem import Design, Problem
from solvers.receiver import NO_FLOOR, Receiver

ALLOWED_SHORTFALL = 1e-6
_MOST_STEPS, _MOST_CHORDS = 60, 100


@dataclass(frozen=True, eq=False)
class Certificate:
    worst_sinr: Floats
    worst_harvest: Floats
    holds: bool
    objective: float = nan  # linear


def certify(problem: Problem, design: Design) -> Certificate:
    """Errors on different links are independent, so each link takes its own worst case."""
    arriving = (
        _one_beam_each(problem, design.beams) if has_one_beam_each(problem, design) else _several_beams(problem, design)
    )
    sinr, harvest = reception(problem, design, *arriving)
    figures = zip(
        problem.objective.floors(problem.receivers),
        design.split_ratios.tolist(),
        sinr.tolist(),
        harvest.tolist(),
        strict=True,
    )
    share = 1 - ALLOWED_SHORTFALL
    is_met = all(
        0 <= split <= 1 and s + NO_FLOOR >= rx.sinr * share and h + NO_FLOOR >= rx.harvest * share
        for rx, split, s, h in figures
    )
    value = problem.objective.value(sinr, harvest, design.powers(problem))
    return Certificate(sinr, harvest, is_met and _suits_the_hardware(problem, design), value)


def promised(problem: Problem, design: Design) -> tuple[Receiver, ...]:
    """The receivers, with the targets on which the design's objective rests."""
    if not problem.objective.is_maximised:
        return problem.receivers
    worst = certify(problem, design)
    return problem.objective.promised(problem.receivers, worst.worst_sinr, worst.worst_harvest)


def has_one_beam_each(problem: Problem, design: Design) -> bool:
    return problem.is_paired and not design.energy_tx


def reception(problem: Problem, design: Design, weakest: Floats, strongest: Floats) -> tuple[Floats, Floats]:
    """Each receiver's SINR and harvest, from the least and the most that each Tx delivers there, as Rx x Tx."""
    split, interference = design.split_ratios, strongest.copy("K")
    efficiency, antenna_noise, circuit_noise = np.array(
        [(rx.efficiency, rx.antenna_noise, rx.circuit_noise) for rx in problem.receivers]
    ).T
    interference[np.arange(len(split)), problem.owners] = 0
    floor = split * (interference.sum(axis=1) + antenna_noise) + circuit_noise
    is_paired = has_one_beam_each(problem, design)
    sinr = split * weakest.diagonal() / floor if is_paired else _worst_sinr(problem, design, split / floor)
    intake = weakest.sum(axis=1) + antenna_noise
    harvest = problem.harvester.output((1 - split) * intake) if problem.harvester else efficiency * (1 - split) * intake
    return sinr, harvest


def _suits_the_hardware(problem: Problem, design: Design) -> bool:
    for tx, hardware in enumerate(problem.hardware or ()):
        served = np.flatnonzero(problem.owners == tx)
        antennas = np.sum(np.abs(design.all_beams[design.senders(problem) == tx]) ** 2, axis=0) * (
            1 - ALLOWED_SHORTFALL
        )
        low, high = hardware.split_range
        ratios = [
            design.split_ratios[rx] for rx in served if problem.receivers[rx].sinr and problem.receivers[rx].harvest
        ]
        if not (antennas.sum() <= hardware.max_power and antennas.max() <= hardware.max_antenna_power):
            return False
        if not all(low <= ratio <= high for ratio in ratios):
            return False
    totals = [each.max_total_power for each in problem.hardware or ()]
    return not totals or bool(np.sum(design.powers(problem) / totals) * (1 - ALLOWED_SHORTFALL) <= 1)


def _one_beam_each(problem: Problem, beams: Complexes) -> tuple[Floats, Floats]:
    """The least and the most that each Tx delivers at each receiver: (|h^H w| -+ sqrt(w^H B^-1 w))^2."""
    nominal = np.abs(np.einsum("ijn,jn->ij", problem.channels.conj(), beams))
    if problem.shapes is None:
        swing = problem.radii * np.linalg.norm(beams, axis=1)
    else:
        solved = np.linalg.solve(problem.shapes, beams[None, :, :, None])[..., 0]
        swing = np.sqrt(np.einsum("jn,ijn->ij", beams.conj(), solved).real)
    return np.maximum(nominal - swing, 0) ** 2, (nominal + swing) ** 2


def _several_beams(problem: Problem, design: Design) -> tuple[Floats, Floats]:
    """The same where a Tx's beams share one error."""
    weakest, strongest = np.zeros((2, *problem.radii.shape))
    everyone = np.arange(len(design.beams))
    for tx in np.unique(design.senders(problem)).tolist():
        seen = _as_balls(problem, design, tx, everyone)
        ones = np.ones((len(everyone), seen[0].shape[2]))
        weakest[:, tx], strongest[:, tx] = np.maximum(_least(*seen, ones), 0), -_least(*seen, -ones)
    return weakest, strongest


def _as_balls(problem: Problem, design: Design, tx: int, receivers: Ints) -> tuple[Complexes, Complexes, Floats]:
    """For each of these links the Tx's beams as columns, the channel and the radius, in the span of those beams.

    With B = L L^H, the error of L^H h lies in the unit ball, and the beams become L^-1 w.
    """
    own = design.all_beams[design.senders(problem) == tx].T
    columns = np.broadcast_to(own, (len(receivers), *own.shape))
    channels, radii = problem.channels[receivers, tx], problem.radii[receivers, tx]
    if problem.shapes is not None:
        lower = np.linalg.cholesky(problem.shapes[receivers, tx])
        columns, channels = np.linalg.solve(lower, columns), np.einsum("iab,ia->ib", lower.conj(), channels)
        radii = np.ones(len(receivers))
    span, columns = np.linalg.qr(columns)
    return columns, np.einsum("iab,ia->ib", span.conj(), channels), radii


def _least(columns: Complexes, channels: Complexes, radii: Floats, weights: Floats) -> Floats:
    """The least of x^H Q x over |x - h| <= radius, for Q = sum weight w w^H.

    With Q = U diag(q) U^H and g = U^H h, it is the largest value of the concave
    sum |g|^2 q m / (q + m) - m radius^2 over m >= max(0, -min q). Every m gives a safe value.
    """
    q, axes = np.linalg.eigh((columns * weights[:, None, :]) @ columns.conj().swapaxes(1, 2))
    g = np.abs(np.einsum("iab,ia->ib", axes.conj(), channels)) ** 2
    edge = np.maximum(-q[:, :1], 0)
    # The slope is sum (pull / (q + m))^2 - radius^2. Newton's steps on the root of that sum rise to the best m.
    pulls, gaps = np.sqrt(g) * np.abs(q) / np.where(radii > 0, radii, 1.0)[:, None], q + edge
    above = np.maximum((pulls - gaps).max(axis=1, keepdims=True), 1e-15 * pulls.max(axis=1, keepdims=True) + 1e-140)
    for _ in range(_MOST_STEPS):
        parts = (pulls / (gaps + above)) ** 2
        total = parts.sum(axis=1, keepdims=True)
        rise = np.maximum(total**1.5 - total, 0) / ((parts / (gaps + above)).sum(axis=1, keepdims=True) + 1e-300)
        above = above + rise
        if (rise <= 1e-9 * above).all():
            break
    m = edge + above
    dual = np.sum(g * q * m / (gaps + above), axis=1) - m[:, 0] * radii**2
    return np.asarray(np.where(radii > 0, dual, np.sum(g * q, axis=1)))


def _worst_sinr(problem: Problem, design: Design, over_floor: Floats) -> Floats:
    """The largest s for which the least of signal - s * (the Tx's other beams) is at least s / over_floor.

    That margin falls with s. Chords close in on its root, and the end at which it still holds is reported.
    """
    sinr = np.zeros(len(design.beams))
    for tx in np.unique(problem.owners).tolist():
        served = np.flatnonzero(problem.owners == tx)
        seen, scale = _as_balls(problem, design, tx, served), over_floor[served]
        own = np.eye(len(served), seen[0].shape[2])

        def margin(
            s: Floats, seen: tuple[Complexes, Complexes, Floats] = seen, own: Floats = own, scale: Floats = scale
        ) -> Floats:
            return scale * _least(*seen, own - s[:, None] * (1 - own)) - s

        nominal = np.abs(np.einsum("iab,ia->ib", seen[0].conj(), seen[1])) ** 2
        low, high = np.zeros(len(served)), scale * np.diag(nominal) / (scale * np.sum(nominal * (1 - own), axis=1) + 1)
        above, below, last = np.maximum(margin(low), 0), np.minimum(margin(high), 0), np.zeros(len(served))
        high = np.where(above > 0, high, 0)
        for _ in range(_MOST_CHORDS):
            if np.all(high - low <= 1e-10 * high):
                break
            chord = low + (high - low) * np.clip(above / np.maximum(above - below, 1e-300), 1e-3, 1 - 1e-3)
            found = margin(chord)
            side = np.where(found >= 0, 1, -1)
            # Halving the end that stays (the Illinois rule) brings it in too.
            above = np.where(side > 0, found, above / np.where(side == last, 2, 1))
            below = np.where(side < 0, found, below / np.where(side == last, 2, 1))
            low, high, last = np.where(side > 0, chord, low), np.where(side > 0, high, chord), side
        sinr[served] = low
    return sinr
