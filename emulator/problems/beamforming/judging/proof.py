"""When the Tx had a design, and the bound that they proved, checked again from their witnesses."""

from math import inf, nan

import numpy as np

from emulator.problems.beamforming.result import AnytimeResult, DesignResult, ProofResult, excess_of
from emulator.results.bracket import Bracket
from emulator.results.optimum import Goal
from solvers.base import Floats
from solvers.central import Reference
from solvers.prices.far import central_bound
from solvers.problem import Problem
from solvers.proof import Witness, proved_bound

_WITHIN = 0.01


def anytime_result(
    bracket: Bracket, goal: Goal, value: float | None, bound: float | None, is_refuted: bool
) -> AnytimeResult:
    """`value` is the design's, and no bound passes the checked `bound`; both are linear.

    If the committed beams failed the certificate, no earlier ones count either.
    """
    times, values, bounds = bracket.steps.T
    values = values * (nan if is_refuted else 1)
    bounds = (np.maximum if goal.is_maximised else np.minimum)(bounds, nan if bound is None else bound)
    with np.errstate(divide="ignore", invalid="ignore"):
        first, near = times[np.isfinite(values)], times[excess_of(goal, values, np.float64(value or nan)) <= _WITHIN]
    rows = np.column_stack([times, goal.shown(values), goal.shown(bounds)])[~(np.isnan(values) & np.isnan(bounds))]
    steps = [(time, _or_none(best), _or_none(limit)) for time, best, limit in rows.tolist()]
    return AnytimeResult(min(first.tolist(), default=None), min(near.tolist(), default=None), steps)


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def proof_result(problem: Problem, bracket: Bracket, design: DesignResult | None) -> ProofResult:
    """The bound is the lesser of what the Tx claim and what the check confirms."""
    checked = [(proof, as_given(problem, bracket.witnesses(proof))) for proof in bracket.proofs.values()]
    refuted = [each for proof, each in checked if proof.bound == inf and proved_bound(problem, each) == inf]
    result = ProofResult(infeasible=bool(refuted))
    witnesses = refuted[0] if refuted else {tx: each for _, group in checked for tx, each in group.items()}
    if not refuted:
        bounds = [min(proof.bound, proved_bound(problem, each)) for proof, each in checked]
        if len(witnesses) < len(problem.active) or not 0 < sum(bounds) < inf:
            return result
        result.bound_mw, result.gap = sum(bounds), _gap(design, sum(bounds))
    result.witnesses.update(witnesses)
    return result


def central_proof(problem: Problem, reference: Reference, prices: Floats, design: DesignResult) -> ProofResult:
    """For a system whose whole relaxation is too large to solve."""
    beams = np.zeros((prices.shape[1], problem.antennas), dtype=complex)
    beams[: len(design.beams)] = design.beams
    _, found = central_bound(reference.links, prices, beams)
    witnesses, result = as_given(problem, dict(zip(problem.active, found, strict=False))), ProofResult()
    if witnesses and 0 < (bound := proved_bound(problem, witnesses)) < inf:
        result.bound_mw, result.gap = bound, _gap(design, bound)
        result.witnesses.update(witnesses)
    return result


def _gap(design: DesignResult | None, bound: float) -> float | None:
    return design.objective / bound - 1 if design and design.objective else None


def as_given(problem: Problem, witnesses: dict[int, Witness]) -> dict[int, Witness]:
    """For the problem before it was posed: in its units, and without carriers, whose prices can only weaken a bound."""
    if not (problem.energy_beams or problem.objective.weights):
        return witnesses
    costs, given = problem.objective.power_weights(problem.pairs).tolist(), {}
    for tx, each in witnesses.items():
        real, cost = each.reached < len(problem.receivers), costs[tx]
        given[tx] = Witness(
            each.reached[real], each.prices[:, real], cost * each.antenna_prices, cost**0.5 * each.errors[:, real]
        )
    return given
