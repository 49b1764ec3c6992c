"""What a unit with all the channels makes of the cells' matrices, or of fixed directions: a design."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Floats, SolverError, Verdict
from solvers.cell import Cell, with_caps_times
from solvers.columns import beam_sets, column_shares, columns_of, factors_of
from solvers.design.recovery import Method, Source, candidates_for, is_rank_one, refined, sources_of
from solvers.interfaces import Relaxation
from solvers.links import Links
from solvers.power_control import Member, PowerControl, allocate_cells
from solvers.problem import Design

_GOOD_ENOUGH = 1e-5  # above the bound
_CAP_MARGINS = (5e-6, 1e-3)  # directions from matrices at their caps leave the power control no room
_SLOWNESS = (1, 4, 1)  # of the refinement in each attempt: under caps a hasty one can get stuck
_TANGENT, _MOST_TANGENTS = 1e-5, 30


def cell_design(
    links: Sequence[Links],
    relaxation: Relaxation,
    backend: Backend,
    method: Method,
    candidates: int,
    random: np.random.Generator,
) -> tuple[Design, Source] | None:
    """The cheapest design among the eigenvectors and the method's other sources."""
    count = candidates_for(method, candidates, len(links), max(len(each.view.own_receivers) for each in links))
    best: tuple[Design, Source] | None = None
    for slowness, (posed, matrices) in zip(_SLOWNESS, _with_room(links, relaxation, backend), strict=False):
        sources = () if all(map(is_rank_one, matrices)) else sources_of(method, count > 0)
        for source in ("eigenvector", *sources):
            chosen = refined(backend.central(posed), matrices, slowness) if source == "refinement" else matrices
            sets = [
                beam_sets(factors_of(each, source == "gaussian"), int(random.integers(2**63)), count) for each in chosen
            ]
            design = _design_from(links, sets, backend)
            if design and (best is None or design.power < best[0].power):
                best = design, source
            if best and best[0].power <= (1 + _GOOD_ENOUGH) * relaxation.power:
                return best
        if best:
            break
    return best


def _with_room(
    links: Sequence[Links], relaxation: Relaxation, backend: Backend
) -> Iterator[tuple[Sequence[Links], Sequence[Complexes]]]:
    if not any(Member.of(each).hardware.is_capped for each in links):
        yield links, relaxation.matrices
        return
    for margin in _CAP_MARGINS:
        tighter = [with_caps_times(each, 1 - margin) for each in links]
        if (found := backend.central(tighter).solve()).verdict is Verdict.SOLVED:
            yield tighter, found.matrices
    yield links, relaxation.matrices


def _design_from(links: Sequence[Links], sets: Sequence[Complexes], backend: Backend) -> Design | None:
    shares = [column_shares(each.shape[1]) for each in sets]
    columns = [columns_of(*each) for each in zip(links, sets, shares, strict=True)]
    found = allocate_cells(list(map(Member.of, links)), columns, backend.cell_powers)
    if found is None:
        return None
    count = sum(each.shape[1] for each in sets)
    beams, ratios = np.zeros((count, len(links[0].basis)), dtype=complex), np.zeros(count)
    for own, offered, share, multiples, split in zip(
        links, sets, shares, found.multiples, found.split_ratios, strict=True
    ):
        served = list(own.receivers[: len(split)])
        beams[served] = np.sqrt(multiples @ share)[:, None] * offered[found.candidate % len(offered)] @ own.basis.T
        ratios[served] = split
    return Design(beams, ratios)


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
    return _design_from(
        links, [(np.sqrt(p)[:, None] * d)[None] for p, d in zip(powers, directions, strict=True)], backend
    )


def _tangents(links: Links, directions: Complexes, powers: Floats) -> Floats:
    """A column for each beam, at its present power."""
    steps = _TANGENT * np.sqrt(powers.sum() / powers)
    shares = np.vstack([1 + np.diag(steps), 1 - np.diag(np.minimum(steps, 0.5))])
    more, less = np.split(columns_of(links, (np.sqrt(powers)[:, None] * directions)[None], shares)[0], 2)
    return np.asarray((more - less) / (steps + np.minimum(steps, 0.5))[:, None])
