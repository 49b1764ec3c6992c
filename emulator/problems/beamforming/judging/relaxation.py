"""What lies behind a design: the relaxation's matrices, and the prices of the targets."""

from collections.abc import Sequence

import numpy as np

from solvers.backends import Backend
from solvers.base import Complexes, Floats
from solvers.central import Reference
from solvers.problem import Problem
from solvers.proof import Witness


def factors_of(
    problem: Problem, reference: Reference | None, settled: Sequence[Complexes | None] = ()
) -> Complexes | None:
    """Receiver x antenna x rank, with W = F F^H: the reference's, or else those at which the Tx settled."""
    if reference and reference.power:
        settled = [
            links.factors(each) for links, each in zip(reference.links, reference.relaxation.matrices, strict=True)
        ]
    found = [each for each in settled if each is not None]
    if len(found) < len(problem.active):
        return None
    factors = np.zeros((len(problem.receivers), problem.antennas, max(each.shape[2] for each in found)), dtype=complex)
    for tx, each in zip(problem.active, found, strict=True):
        served = np.flatnonzero(problem.owners == tx)
        factors[served, :, : each.shape[2]] = each[: len(served)] / np.sqrt(
            problem.objective.power_weights(problem.pairs)[tx]
        )
    return factors


def prices_of(problem: Problem, reference: Reference | None, witnesses: dict[int, Witness]) -> Floats | None:
    """The reference's, or else those of the Tx's proof. Where Clarabel has solved, the fast solver finds them."""
    prices = None
    if reference and reference.power:
        prices = reference.relaxation.prices
        prices = Backend("fast", most_work=0).central(reference.links).solve().prices if prices is None else prices
    if prices is None and len(witnesses) == len(problem.active):
        prices = np.zeros((len(problem.receivers), 2))
        for each in witnesses.values():
            prices[each.reached] = each.prices.T
    return (
        None
        if prices is None
        else np.maximum(prices[: len(problem.receivers)], 0)
        * [(rx.sinr > 0, rx.harvest > 0) for rx in problem.receivers]
    )
