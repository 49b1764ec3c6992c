"""Which caps make a problem infeasible, and how much higher they would have to be."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from solvers.backends import Backend
from solvers.base import Verdict
from solvers.design.search import search
from solvers.interfaces import Relaxation
from solvers.links import Links
from solvers.problem import CAPS, Problem

_ACCURACY = 1.002
_MARGINS_FOR_BEAMS = (
    1.005,
    1.02,
    1.05,
    1.1,
    1.15,
    1.3,
    2.0,
)  # over the caps at which the relaxation first has a solution
_CANDIDATES = 20
_AT_THE_CAP = 0.99


@dataclass(frozen=True)
class Relief:
    kinds: tuple[str, ...]  # the fields of Hardware to raise
    transmitters: list[int]  # those that are at such a cap
    factor: float
    has_design: bool  # at that factor; otherwise only the relaxation has a solution


def relief_for(problem: Problem) -> Relief | None:
    """For an infeasible problem. None if it is so without its caps too."""
    active, problem = problem.active, problem.without_idle()
    hardware = problem.hardware or ()
    given = tuple(kind for kind in CAPS if any(getattr(each, kind) < inf for each in hardware))
    for kinds in dict.fromkeys([*((kind,) for kind in given), given]) if given else ():
        links, found = _solved(problem, kinds, inf)
        if found.verdict is not Verdict.SOLVED:
            continue
        low, high = 1.0, _ACCURACY * max(_loads(problem, kinds, links, found))
        while high > _ACCURACY * low:
            middle = float(np.sqrt(low * high))
            if (trial := _solved(problem, kinds, middle))[1].verdict is Verdict.SOLVED:
                high, (links, found) = middle, trial
            else:
                low = middle
        loads = _loads(problem, kinds, links, found)
        at_the_cap = [tx for tx, load in zip(active, loads, strict=True) if load >= _AT_THE_CAP * max(loads)]
        margin = next((each for each in _MARGINS_FOR_BEAMS if _has_design(*_solved(problem, kinds, each * high))), None)
        return Relief(kinds, at_the_cap, high * (margin or 1), margin is not None)
    return None


def _solved(problem: Problem, kinds: tuple[str, ...], factor: float) -> tuple[list[Links], Relaxation]:
    hardware = tuple(
        replace(each, **{kind: factor * getattr(each, kind) for kind in kinds}) for each in problem.hardware or ()
    )
    raised = replace(problem, hardware=hardware)
    links = [Links.of(raised.cell_view(tx)) for tx in range(raised.pairs)]
    return links, Backend("fast", most_work=0).central(links).solve()


def _loads(problem: Problem, kinds: tuple[str, ...], links: list[Links], found: Relaxation) -> list[float]:
    """Each Tx's highest power over its cap."""
    loads = []
    for hardware, own, matrices in zip(problem.hardware or (), links, found.matrices, strict=True):
        antennas = np.einsum("na,ab,nb->n", own.basis, matrices.sum(axis=0), own.basis.conj()).real
        powers = dict(zip(CAPS, (antennas.sum(), antennas.max(), antennas.sum()), strict=True))
        loads.append([float(powers[kind]) / getattr(hardware, kind) for kind in kinds])
    table = np.array(loads)
    return list(np.where(np.equal(kinds, "max_total_power"), table.sum(axis=0), table).max(axis=1).tolist())


def _has_design(links: list[Links], found: Relaxation) -> bool:
    backend, random = Backend("fast", most_work=0), np.random.default_rng(0)
    return found.verdict is Verdict.SOLVED and bool(search(links, found, backend, "best", _CANDIDATES, random))
