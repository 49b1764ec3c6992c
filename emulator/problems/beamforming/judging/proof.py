"""When the Tx had a design, and the bound that they proved, checked again from their witnesses."""

from math import inf, nan

import numpy as np

from emulator.problems.beamforming.result import AnytimeResult, DesignResult, ProofResult
from emulator.results.bracket import Bracket
from solvers.base import Floats
from solvers.central import Reference
from solvers.prices.far import central_bound
from solvers.problem import Problem
from solvers.proof import Witness, proved_bound

_WITHIN = 1.01


def anytime_result(
    bracket: Bracket, design: DesignResult | None, proof: ProofResult, is_refuted: bool
) -> AnytimeResult:
    """No bound passes the checked one. If the committed beams failed the certificate, no earlier ones count either."""
    times, powers, bounds = bracket.steps.T
    powers, bounds = (
        powers * (nan if is_refuted else 1),
        np.minimum(bounds, inf if proof.infeasible else proof.bound_mw or nan),
    )
    first, near = times[np.isfinite(powers)], times[powers <= _WITHIN * (design.power_mw if design else -inf)]
    rows = np.column_stack([times, powers, bounds])[~(np.isnan(powers) & np.isnan(bounds))]
    steps = [(time, _or_none(power), _or_none(bound)) for time, power, bound in rows.tolist()]
    return AnytimeResult(min(first.tolist(), default=None), min(near.tolist(), default=None), steps)


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def proof_result(problem: Problem, bracket: Bracket, design: DesignResult | None) -> ProofResult:
    """The bound is the lesser of what the Tx claim and what the check confirms."""
    checked = [(proof, _of_receivers(problem, bracket.witnesses(proof))) for proof in bracket.proofs.values()]
    refuted = [each for proof, each in checked if proof.bound == inf and proved_bound(problem, each) == inf]
    result = ProofResult(infeasible=bool(refuted))
    witnesses = refuted[0] if refuted else {tx: each for _, group in checked for tx, each in group.items()}
    if not refuted:
        bounds = [min(proof.bound, proved_bound(problem, each)) for proof, each in checked]
        if len(witnesses) < len(problem.active) or not 0 < sum(bounds) < inf:
            return result
        result.bound_mw, result.gap = sum(bounds), design.power_mw / sum(bounds) - 1 if design else None
    result.witnesses.update(witnesses)
    return result


def central_proof(problem: Problem, reference: Reference, prices: Floats, design: DesignResult) -> ProofResult:
    """For a system whose whole relaxation is too large to solve."""
    beams = np.zeros((prices.shape[1], problem.antennas), dtype=complex)
    beams[: len(design.beams)] = design.beams
    _, found = central_bound(reference.links, prices, beams)
    witnesses, result = _of_receivers(problem, dict(zip(problem.active, found, strict=False))), ProofResult()
    if witnesses and 0 < (bound := proved_bound(problem, witnesses)) < inf:
        result.bound_mw, result.gap = bound, design.power_mw / bound - 1
        result.witnesses.update(witnesses)
    return result


def _of_receivers(problem: Problem, witnesses: dict[int, Witness]) -> dict[int, Witness]:
    """Without the carriers of energy beams, whose prices can only lower a bound."""
    if not problem.energy_beams:
        return witnesses
    real = {tx: each.reached < len(problem.receivers) for tx, each in witnesses.items()}
    return {
        tx: Witness(each.reached[real[tx]], each.prices[:, real[tx]], each.antenna_prices, each.errors[:, real[tx]])
        for tx, each in witnesses.items()
    }
