"""Energy beams, posed so that the solvers and the algorithms need not know of them.

A beam that carries no data is the beam of a receiver that only harvests. So each Tx gets a few *carriers*: receivers
that no other Tx reaches, and whose own noise meets their target. They constrain nothing, and only give their beams a
place and a unit of power.
"""

from dataclasses import replace

import numpy as np

from solvers.base import Ints
from solvers.problem import Design, Problem, Receiver

_BESIDE_DATA, _OF_A_BEACON = 2, 4  # the most energy beams


def energy_beams_of(served: Ints, antennas: int) -> Ints:
    """The most that each Tx may send, from the number of its receivers."""
    return np.where(served > 0, min(_BESIDE_DATA, antennas - 1), min(_OF_A_BEACON, antennas))


def carrier(need: float) -> Receiver:
    return Receiver(0.0, need, 1.0, 2 * need, need)


def with_carriers(problem: Problem) -> Problem:
    if not problem.energy_beams:
        return problem
    count, served = len(problem.receivers), np.bincount(problem.owners, minlength=problem.pairs)
    senders = np.repeat(np.arange(problem.pairs), energy_beams_of(served, problem.antennas))
    # A carrier has the Tx's strongest channel, which adds nothing to their span.
    strongest = np.linalg.norm(problem.channels, axis=2).argmax(axis=0)
    likes = [int(np.argmax(problem.owners == tx)) if served[tx] else int(strongest[tx]) for tx in senders]
    usual = float(np.median([rx.demand for rx in problem.receivers if rx.efficiency] or [1.0]))
    needs = (problem.receivers[rx].demand if served[tx] else usual for rx, tx in zip(likes, senders, strict=True))
    carriers = tuple(carrier(min(each, 1e30) / 4) for each in needs)
    rows, is_own = [*range(count), *likes], np.ones((count + len(senders), problem.pairs), dtype=bool)
    is_own[count:] = senders[:, None] == np.arange(problem.pairs)
    return replace(
        problem,
        channels=problem.channels[rows] * is_own[..., None],
        radii=problem.radii[rows] * is_own,
        shapes=None if problem.shapes is None else problem.shapes[rows],
        far=None if problem.far is None else np.pad(problem.far, ((0, len(senders)), (0, 0))),
        receivers=problem.receivers + carriers,
        serving=(*problem.owners.tolist(), *senders.tolist()),
        energy_beams=False,
        carriers=len(carriers),
    )


def without_carriers(posed: Problem, design: Design) -> Design:
    """The carriers' beams become energy beams."""
    if not posed.carriers:
        return design
    count = len(posed.receivers) - posed.carriers
    beams, energy = np.split(design.beams, [count])
    return Design(beams, design.split_ratios[:count], energy, tuple(posed.owners[count:].tolist())).pruned()
