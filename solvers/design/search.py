"""What a unit with all the channels makes of the relaxation's matrices: the cheapest beams that it can find."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Verdict
from solvers.cell import with_caps_times
from solvers.columns import column_shares, columns_of
from solvers.design.allocation import Allocation, allocate, as_offered, control_of
from solvers.design.far import Charged, FarPowerControl, FarRounds, far_charge, with_noise
from solvers.design.recovery import Method, Source, beam_sets, candidates_for, refined, sources_of
from solvers.interfaces import CentralSolver, Relaxation
from solvers.links import Links
from solvers.matrices import factors_of, is_rank_one
from solvers.power_control import Member
from solvers.problem import Design

Found = tuple[Design, Source] | None
_Central = Callable[[Sequence[Links]], CentralSolver]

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
    rounds: FarRounds | None = None,
) -> Found:
    """The cheapest design among the eigenvectors and the method's other sources.

    With far links it first solves again with their sums and prices, for as long as that helps. `rounds` keeps those.
    """
    count = candidates_for(method, candidates, len(links), max(len(each.view.served) for each in links))
    rounds = rounds or FarRounds()

    def best_of_sources(posed: Sequence[Links], central: _Central, solved: Relaxation, method: Method) -> Found:
        best: Found = None
        for slowness, (tighter, matrices) in zip(_SLOWNESS, _with_margins(posed, solved, central), strict=False):
            for source in _sources(matrices, method, count):
                chosen = refined(central(tighter), matrices, slowness) if source == "refinement" else matrices
                is_drawn = source == "gaussian"
                sets = [beam_sets(factors_of(each, is_drawn), int(random.integers(2**63)), count) for each in chosen]
                design = design_from(links, sets, backend, solved.power, rounds, is_drawn)
                best = _cheaper(best, (design, source) if design else None)
                if best and best[0].power <= (1 + _GOOD_ENOUGH) * solved.power:
                    break
            if best:
                break
        return best

    posed, best = links, None
    central: _Central = backend.central
    while links[0].view.far and relaxation.prices is not None:
        best = _cheaper(best, best_of_sources(posed, central, relaxation, "eigenvector"))
        rounds.prices = np.maximum(relaxation.prices.T, 0)
        if not rounds.wants_another(best[0].power if best else np.inf, relaxation.power):
            break
        charges = [far_charge(*each, rounds.prices) for each in zip(links, relaxation.matrices, strict=True)]
        noisy, charged = _noisy(links, rounds), partial(_charged, backend, charges)
        if (again := charged(noisy).solve()).verdict is not Verdict.SOLVED:
            break
        posed, central, relaxation = noisy, charged, again
    return _cheaper(best, best_of_sources(posed, central, relaxation, method))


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
            sums = np.sum(
                [far.delivered(beams[list(each.view.served)]) for far, each in zip(fars, links, strict=True)], axis=0
            )
            control.hear(*sums[:, [rx for each in links for rx in each.view.served]])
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
    counts = [len(each.view.served) for each in links]
    sums = (
        np.split(np.broadcast_to(each, sum(counts)), np.cumsum(counts)[:-1]) for each in (rounds.noise, rounds.feed)
    )
    return list(map(with_noise, links, *sums))


def _charged(backend: Backend, charges: Sequence[Complexes], links: Sequence[Links]) -> CentralSolver:
    return Charged(backend.central(links), links, charges)


def _sources(matrices: Sequence[Complexes], method: Method, candidates: int) -> Iterator[Source]:
    """The ranks are tested only if the eigenvectors are not good enough."""
    yield "eigenvector"
    if not all(map(is_rank_one, matrices)):
        yield from sources_of(method, candidates > 0)


def _with_margins(
    links: Sequence[Links], relaxation: Relaxation, central: _Central
) -> Iterator[tuple[Sequence[Links], Sequence[Complexes]]]:
    for margin in _CAP_MARGINS if any(each.view.hardware.is_capped for each in links) else ():
        tighter = [with_caps_times(each, 1 - margin) for each in links]
        if (found := central(tighter).solve()).verdict is Verdict.SOLVED:
            yield tighter, found.matrices
    yield links, relaxation.matrices
