"""The usual beam directions, each with the same robust power control as a design."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from solvers.ascent.powers import best_design_along
from solvers.backends import Backend
from solvers.base import Complexes
from solvers.design.along import design_along
from solvers.links import Links, links_of
from solvers.posing import as_physical, posed
from solvers.problem import Design, Problem

Baseline = Literal["mrt", "zf", "slnr"]
_LEAST_REMAINDER = 1e-9  # of a channel, outside the span of those that must be nulled


def baseline_design(problem: Problem, name: Baseline, backend: Backend) -> Design | None:
    """None where no powers along its directions meet the targets. Every link counts, however far."""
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


def _directions(problem: Problem, links: Links, name: Baseline) -> Complexes:
    """In the Tx's basis, from its estimates. Only receivers that decode need sparing. A beam that cannot is zero."""
    channels = np.sqrt(links.gains)[:, None] * links.channels
    decodes = np.array([problem.receivers[rx].sinr > 0 for rx in links.receivers])
    rows = []
    for own, receiver in enumerate(links.view.receivers):
        channel, spared = channels[own], channels[decodes & (np.arange(len(channels)) != own)].T
        if name == "zf" and spared.size:
            spared = spared / np.maximum(np.linalg.norm(spared, axis=0), 1e-300)
            direction = channel - spared @ np.linalg.lstsq(spared, channel, rcond=1e-12)[0]
            direction *= np.linalg.norm(direction) > _LEAST_REMAINDER * np.linalg.norm(channel)
        elif name == "slnr":
            # (sum h h^H + noise / P)^-1 h, at the power P that this beam would need alone, or its share of the caps.
            power = (
                _share_of_the_caps(problem, links)
                if problem.objective.is_maximised
                else receiver.demand / links.gains[own]
            )
            loading = (receiver.antenna_noise + receiver.circuit_noise) / power
            direction = np.linalg.solve(spared @ spared.conj().T + loading * np.eye(len(channel)), channel)
        else:
            direction = channel
        rows.append(direction / (np.linalg.norm(direction) or 1.0))
    return np.array(rows)


def _share_of_the_caps(problem: Problem, links: Links) -> float:
    hardware = links.view.hardware
    own = hardware.most_power(problem.antennas) / len(links.view.served)
    return min(own, hardware.max_total_power / len(problem.receivers))
