"""The usual beam directions, each with the same robust power control as a design."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from math import inf
from typing import Literal

import numpy as np

from solvers.ascent.powers import best_design_along
from solvers.backends import Backend
from solvers.base import Complexes
from solvers.certificate import certify
from solvers.design.along import design_along
from solvers.links import Links, links_of
from solvers.posing import as_physical, posed
from solvers.problem import Design, Problem

Baseline = Literal["mrt", "zf", "slnr", "cell_zf", "rzf"]
_LEAST_REMAINDER = 1e-9  # of a channel, outside the span of those that must be nulled
_DECADES = (-8.0, -6.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 4.0)  # of the regulariser: from zero-forcing to MRT
_HALVINGS = 4


def baseline_design(problem: Problem, name: Baseline, backend: Backend) -> Design | None:
    """None where no powers along its directions meet the targets. Every link counts, however far."""
    if name == "rzf":
        return best_regularised(problem, backend)[0]
    problem = _posed(problem)
    links = links_of(problem)
    return _best_along(problem, links, lambda: [_directions(problem, each, name) for each in links], backend)


def design_for(problem: Problem, directions: Complexes, backend: Backend) -> Design | None:
    """The same along any unit row for each receiver."""
    problem = _posed(problem)
    rows = [directions[problem.owners == tx] for tx in range(problem.pairs)]
    links = [Links.of(problem.view(tx), own) for tx, own in enumerate(rows)]
    return _best_along(
        problem, links, lambda: [own @ each.basis.conj() for each, own in zip(links, rows, strict=True)], backend
    )


def best_regularised(problem: Problem, backend: Backend) -> tuple[Design | None, float | None]:
    """Regularised zero-forcing at its best, and that regulariser as a share of each receiver's own gain.

    It tries a grid, and then halves the steps beside the best. If the grid has no design, it halves all steps once.
    """
    inner = _posed(problem)
    links = links_of(inner)

    @cache
    def tried(decade: float) -> tuple[float, Design | None]:
        found = _best_along(
            inner, links, lambda: [_directions(inner, each, "rzf", 10**decade) for each in links], backend
        )
        return _cost(problem, found) if found else inf, found

    grid = list(_DECADES)
    for halving in range(_HALVINGS):
        best = int(np.argmin([tried(each)[0] for each in grid]))
        near = grid[max(best - 1, 0) : best + 2] if tried(grid[best])[1] else grid if not halving else []
        grid = sorted(grid + [(low + high) / 2 for low, high in pairwise(near)])
    decade = min(grid, key=lambda each: tried(each)[0])
    return (design, 10**decade) if (design := tried(decade)[1]) else (None, None)


def why_undefined(problem: Problem, name: Baseline) -> str | None:
    """Where zero-forcing has no direction for some beam."""
    if name not in ("zf", "cell_zf"):
        return None
    inner = _posed(problem)
    for tx, links in zip(sorted(set(problem.owners.tolist())), links_of(inner), strict=True):
        for own in np.flatnonzero(~_directions(inner, links, name).any(axis=1)).tolist():
            count, rx = _spared(inner, links, own, name == "cell_zf").shape[1], links.receivers[own]
            if count >= problem.antennas:
                return f"Tx {tx} has too few antennas ({problem.antennas}) to null {count} other receivers"
            return f"the channel of Rx {rx} lies in the span of those that Tx {tx} must null"
    return None


def _cost(problem: Problem, design: Design) -> float:
    if problem.objective.is_maximised:
        return -certify(problem, design).objective
    return float(problem.objective.power_weights(problem.pairs) @ design.powers(problem))


def _posed(problem: Problem) -> Problem:
    return posed(replace(problem, far=None, energy_beams=False).without_idle())


def _best_along(
    problem: Problem, links: list[Links], directions: Callable[[], list[Complexes]], backend: Backend
) -> Design | None:
    if any(each.swallowed or each.saturated for each in links):
        return None
    is_maximised = problem.objective.is_maximised
    found = best_design_along(links, directions()) if is_maximised else design_along(links, directions(), backend)
    return found and as_physical(problem, found)


def _directions(problem: Problem, links: Links, name: Baseline, regulariser: float = 0.0) -> Complexes:
    """In the Tx's basis, from its estimates. A beam that cannot null whom it must is zero."""
    rows = []
    for own, receiver in enumerate(links.view.receivers):
        channel = np.sqrt(links.gains[own]) * links.channels[own]
        spared = _spared(problem, links, own, name == "cell_zf")
        if name in ("zf", "cell_zf") and spared.size:
            spared = spared / np.maximum(np.linalg.norm(spared, axis=0), 1e-300)
            direction = channel - spared @ np.linalg.lstsq(spared, channel, rcond=1e-12)[0]
            direction *= np.linalg.norm(direction) > _LEAST_REMAINDER * np.linalg.norm(channel)
        elif name == "rzf":
            direction = _regularised(channel, spared, regulariser * float(np.linalg.norm(channel) ** 2))
        elif name == "slnr":
            # The loading is the noise over the power that this beam would need alone, or over its share of the caps.
            is_maximised = problem.objective.is_maximised
            power = _share_of_the_caps(problem, links) if is_maximised else receiver.demand / links.gains[own]
            direction = _regularised(channel, spared, (receiver.antenna_noise + receiver.circuit_noise) / power)
        else:
            direction = channel
        rows.append(direction / (np.linalg.norm(direction) or 1.0))
    return np.array(rows)


def _spared(problem: Problem, links: Links, own: int, is_within_the_cell: bool) -> Complexes:
    """H, as columns: the channels of the other receivers that decode."""
    places = np.arange(len(links.view.served if is_within_the_cell else links.receivers))
    chosen = [place for place in places if place != own and problem.receivers[links.receivers[place]].sinr > 0]
    return np.asarray(np.sqrt(links.gains[chosen]) * links.channels[chosen].T)


def _regularised(channel: Complexes, spared: Complexes, loading: float) -> Complexes:
    """(H H^H + loading I)^-1 h."""
    return np.asarray(np.linalg.solve(spared @ spared.conj().T + (loading or 1.0) * np.eye(len(channel)), channel))


def _share_of_the_caps(problem: Problem, links: Links) -> float:
    hardware = links.view.hardware
    own = hardware.most_power(problem.antennas) / len(links.view.served)
    return min(own, hardware.max_total_power / len(problem.receivers))
