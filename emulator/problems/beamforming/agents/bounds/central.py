"""The same search by prices in one place, for a unit with all the channels and an objective that is maximised.

It first climbs over the matrices themselves. Where that ends at rank one, a single round of prices proves it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from emulator.problems.beamforming.agents.aborts import hopeless
from emulator.problems.beamforming.agents.bounds.gain_pool import GainPool, Start
from emulator.problems.beamforming.agents.bounds.replies import Replier
from emulator.problems.beamforming.agents.bounds.search import PriceSearch
from emulator.problems.beamforming.agents.messages import Decision
from emulator.problems.beamforming.agents.offers import own_part
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Proved
from emulator.protocol.messages import Abort, Order
from solvers.ascent.powers import objective_of
from solvers.ascent.relaxed import relaxed_optimum
from solvers.links import Links, links_of
from solvers.problem import Design, Problem
from solvers.proof import Witness


@dataclass(frozen=True, eq=False)
class Ascent:
    """Its Tx are those that are not idle, numbered anew."""

    links: Sequence[Links]
    conclusion: Decision | Abort
    bound: float = inf  # as claimed; -inf where there is no design
    witnesses: Sequence[Witness] = ()
    central_solves: int = 0
    rounds: int = 0
    is_final: bool = True

    @property
    def design(self) -> Design | None:
        """As posed."""
        if isinstance(self.conclusion, Abort):
            return None
        beams, ratios = zip(*(own_part(each, self.conclusion) for each in self.links), strict=True)
        order = np.argsort([rx for each in self.links for rx in each.view.served])
        return Design(np.vstack(beams)[order], np.hstack(ratios)[order])


def ascend(posed: Problem, settings: TxSettings) -> Ascent:
    return next(each for each in ascents(posed, settings) if each.is_final)


def ascents(posed: Problem, settings: TxSettings) -> Iterator[Ascent]:
    """Where it stands after each round with a design, and at its end."""
    links, order = links_of(posed), Order(0, 0)
    if reason := next(filter(None, map(hopeless, links)), None):
        yield Ascent(links, Abort("infeasible", reason))
        return
    step, solves = relaxed_optimum(links, settings.tolerance)
    repliers = [Replier(each, 0, False, int) for each in links]
    start = Start(step.prices, np.array([rx.sinr for rx in step.aim.receivers])) if step else None
    if start and step and step.matrices:
        own = np.split(start.sinr, np.cumsum([len(each.view.served) for each in links])[:-1])
        for replier, matrices, sinr in zip(repliers, step.matrices, own, strict=True):
            replier.start_from(matrices, sinr)
    replies = [each.opening(1, ()) for each in repliers]
    group = [each.introduction for each in replies if each.introduction]
    pool = GainPool(objective_of(links), order.ballot, group, 0, settings.tolerance, start)
    witnesses: list[Witness] = []
    proofs: list[tuple[float, list[Witness]]] = [(inf, [])]
    search = PriceSearch(
        settings, lambda event: proofs.append((event.bound, witnesses)) if isinstance(event, Proved) else None
    )
    while True:
        for reply in replies:
            pool.hear(reply)
        conclusion = search.conclude(pool, order)
        if standing := conclusion or search.best:
            yield Ascent(links, standing, *proofs[-1], solves, pool.rounds, conclusion is not None)
        if conclusion:
            return
        call = pool.call
        answered = [each.answer(call.number + 1, call, ask) for each, ask in zip(repliers, call.asks, strict=True)]
        replies, witnesses = [reply for reply, _ in answered], [answer.witness for _, answer in answered]
