"""The cheapest design along fixed directions."""

from collections.abc import Sequence

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Floats, SolverError
from solvers.cell import Cell
from solvers.columns import columns_of
from solvers.design.search import design_from
from solvers.links import Links
from solvers.power_control import Member, PowerControl
from solvers.problem import Design

_TANGENT, _MOST_TANGENTS = 1e-5, 30


def design_along(links: Sequence[Links], directions: Sequence[Complexes], backend: Backend) -> Design | None:
    """The cheapest design along each Tx's unit rows, in its basis.

    The worst cases are concave in the powers, so their tangents promise too much. The powers follow the tangents until
    they stand still, and where the tangents allow no powers, there are none. The columns then make them exact.
    """
    members, powers = list(map(Member.of, links)), [cell.units for cell in Cell.together(links)]
    for _ in range(_MOST_TANGENTS if any(len(each) > 1 for each in powers) else 0):
        tangents = [_tangents(*each) for each in zip(links, directions, powers, strict=True)]
        try:
            found = backend.cell_powers(PowerControl.of(members, tangents).tightened().tightened())
        except SolverError:
            break
        if found is None:
            return None
        before, by_tx = np.concatenate(powers), np.split(found, np.cumsum(list(map(len, powers)))[:-1])
        powers = [np.maximum(each * own, 1e-9 * own.sum()) for each, own in zip(by_tx, powers, strict=True)]
        if np.abs(np.concatenate(powers) - before).sum() < 1e-5 * before.sum():
            break
    return design_from(
        links, [(np.sqrt(p)[:, None] * d)[None] for p, d in zip(powers, directions, strict=True)], backend
    )


def _tangents(links: Links, directions: Complexes, powers: Floats) -> Floats:
    """A column for each beam, at its present power."""
    steps = _TANGENT * np.sqrt(powers.sum() / powers)
    shares = np.vstack([1 + np.diag(steps), 1 - np.diag(np.minimum(steps, 0.5))])
    more, less = np.split(columns_of(links, (np.sqrt(powers)[:, None] * directions)[None], shares)[0], 2)
    return np.asarray((more - less) / (steps + np.minimum(steps, 0.5))[:, None])
