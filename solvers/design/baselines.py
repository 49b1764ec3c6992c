"""The usual beam directions, each with the same robust power control as a design."""

from dataclasses import replace
from typing import Literal

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes
from solvers.design.along import design_along
from solvers.links import Links
from solvers.problem import Design, Problem

Baseline = Literal["mrt", "zf", "slnr"]
_LEAST_REMAINDER = 1e-9  # of a channel, outside the span of those that must be nulled


def baseline_design(problem: Problem, name: Baseline, backend: Backend) -> Design | None:
    """None where no powers along its directions meet the targets. Every link counts, however far."""
    problem = replace(problem, far=None, energy_beams=False).without_idle()
    links = [Links.of(problem.view(tx)) for tx in range(problem.pairs)]
    if any(each.swallowed or each.saturated for each in links):
        return None
    return design_along(links, [_directions(problem, each, name) for each in links], backend)


def design_for(problem: Problem, directions: Complexes, backend: Backend) -> Design | None:
    """The same along any unit row for each receiver."""
    problem = replace(problem, far=None, energy_beams=False).without_idle()
    rows = [directions[problem.owners == tx] for tx in range(problem.pairs)]
    links = [Links.of(problem.view(tx), own) for tx, own in enumerate(rows)]
    if any(each.swallowed or each.saturated for each in links):
        return None
    return design_along(links, [own @ each.basis.conj() for each, own in zip(links, rows, strict=True)], backend)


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
            # (sum h h^H + noise / P)^-1 h, at the power P that this beam would need alone.
            loading = (receiver.antenna_noise + receiver.circuit_noise) * links.gains[own] / receiver.demand
            direction = np.linalg.solve(spared @ spared.conj().T + loading * np.eye(len(channel)), channel)
        else:
            direction = channel
        rows.append(direction / (np.linalg.norm(direction) or 1.0))
    return np.array(rows)
