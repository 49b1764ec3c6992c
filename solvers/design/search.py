"""What a unit with all the channels makes of the relaxation's matrices: the cheapest beams that it can find."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Verdict
from solvers.cell import with_caps_times
from solvers.columns import column_shares, columns_of
from solvers.design.allocation import Allocation, allocate, as_offered, control_of
from solvers.design.far import FarPowerControl, FarRounds, with_noise
from solvers.design.recovery import Method, Source, beam_sets, candidates_for, refined, sources_of
from solvers.interfaces import Relaxation
from solvers.links import Links
from solvers.matrices import factors_of, is_rank_one
from solvers.power_control import Member
from solvers.problem import Design

Found = tuple[Design, Source] | None

_GOOD_ENOUGH = 1e-5  # above the bound
_AT_THE_BOUND = 1e-7  # ten times the solver's own error
_CAP_MARGINS = (5e-6, 1e-3)  # directions from matrices at their caps leave the power control nothing to correct with
_SLOWNESS = (1, 4, 1)  # of the refinement in each attempt: under caps a hasty one can get stuck


def search(
    links: Sequence[Links],
    relaxation: Relaxation,
    backend: Backend,
    method: Method,
    candidates: int,
    random: np.random.Generator,
) -> Found:
    """The cheapest design among the eigenvectors and the method's other sources.

    With far links, it then looks again with their interference as noise, for as long as that helps.
    """
    count = candidates_for(method, candidates, len(links), max(len(each.view.served) for each in links))
    rounds = FarRounds()

    def best_of_sources(solved: Relaxation) -> Found:
        best: Found = None
        posed = _noisy(links, rounds)
        for slowness, (tighter, matrices) in zip(_SLOWNESS, _with_margins(posed, solved, backend), strict=False):
            for source in _sources(matrices, method, count):
                chosen = matrices
                if source == "refinement":
                    chosen = refined(backend.central(tighter), matrices, slowness)
                is_drawn = source == "gaussian"
                sets = [beam_sets(factors_of(each, is_drawn), int(random.integers(2**63)), count) for each in chosen]
                design = design_from(links, sets, backend, solved.power, rounds, is_drawn)
                best = _cheaper(best, (design, source) if design else None)
                if best and best[0].power <= (1 + _GOOD_ENOUGH) * solved.power:
                    break
            if best:
                break
        return best

    best = best_of_sources(relaxation)
    while links[0].view.far and rounds.wants_another(best[0].power if best else np.inf, relaxation.power):
        relaxation = backend.central(_noisy(links, rounds)).solve()
        if relaxation.verdict is not Verdict.SOLVED:
            break
        best = _cheaper(best, best_of_sources(relaxation))
    return best


def design_from(
    links: Sequence[Links],
    sets: Sequence[Complexes],
    backend: Backend,
    bound: float = 0.0,
    rounds: FarRounds | None = None,
    is_drawn: bool = False,
) -> Design | None:
    """The power control over each Tx's candidates x beams. No design is cheaper than `bound`."""
    members = list(map(Member.of, links))
    columns = [columns_of(each, own, column_shares(own.shape[1])) for each, own in zip(links, sets, strict=True)]

    def design_of(found: Allocation) -> Design:
        beams = np.zeros((len(found.split_ratios), len(links[0].basis)), dtype=complex)
        ratios = np.zeros(len(beams))
        for each, offered, (scales, split) in zip(links, sets, found.by_member(members), strict=True):
            served = list(each.view.served)
            beams[served] = np.sqrt(scales)[:, None] * offered[found.candidate % len(offered)] @ each.basis.T
            ratios[served] = split
        return Design(beams, ratios)

    backend.power_controls += max(map(len, sets))
    if rounds and (fars := [each.view.far for each in links if each.view.far]):
        control = FarPowerControl(members, columns, backend.powers(members), rounds.noise, is_drawn)
        while control.trial:
            beams = design_of(control.trial).beams
            control.hear(np.sum([far.interference(beam) for far, beam in zip(fars, beams, strict=True)], axis=0))
        rounds.note(control)
        found = control.found
    else:
        # Matrices of rank one bring their own powers, and no power control could then do better.
        found = Allocation.exact(0, control_of(members, columns, 0), as_offered(columns))
        if not (found and found.power <= (1 + _AT_THE_BOUND) * bound):
            found = allocate(members, columns, backend.powers(members))
    return design_of(found) if found else None


def _cheaper(first: Found, second: Found) -> Found:
    return min(filter(None, (first, second)), key=lambda each: each[0].power, default=None)


def _noisy(links: Sequence[Links], rounds: FarRounds) -> Sequence[Links]:
    return list(map(with_noise, links, np.broadcast_to(rounds.noise, len(links)))) if links[0].view.far else links


def _sources(matrices: Sequence[Complexes], method: Method, candidates: int) -> Iterator[Source]:
    """The ranks are tested only if the eigenvectors are not good enough."""
    yield "eigenvector"
    if not all(map(is_rank_one, matrices)):
        yield from sources_of(method, candidates > 0)


def _with_margins(
    links: Sequence[Links], relaxation: Relaxation, backend: Backend
) -> Iterator[tuple[Sequence[Links], Sequence[Complexes]]]:
    for margin in _CAP_MARGINS if any(each.view.hardware.is_capped for each in links) else ():
        tighter = [with_caps_times(each, 1 - margin) for each in links]
        if (found := backend.central(tighter).solve()).verdict is Verdict.SOLVED:
            yield tighter, found.matrices
    yield links, relaxation.matrices
