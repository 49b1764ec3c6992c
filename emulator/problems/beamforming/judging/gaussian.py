"""Gaussian errors. The solvers see balls in their place, and what holds for those need not hold for the errors."""

from dataclasses import replace

import numpy as np

from emulator.problems.beamforming.agents.bounds.central import ascend
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.comparisons import Search
from emulator.problems.beamforming.judging.infeasibility import remedies
from emulator.problems.beamforming.result import ProofResult, Result
from emulator.results.result import SUCCESSES
from emulator.results.verdict import Ending
from emulator.runtime.randomness import random_stream
from solvers.backends import Backend
from solvers.base import Floats
from solvers.central import find_reference
from solvers.problem import Design, Problem


def calibrated(setup: Instance, search: Search) -> Instance:
    """With the balls at which the central design uses about the outage that is allowed."""
    from solvers.outage import tightest_scale

    def design_for(posed: Problem) -> Design | None:
        if posed.objective.is_maximised:
            return ascend(posed, setup.settings[0]).design
        found = search.as_posed(find_reference(posed, "fast"), Backend("fast"))
        return found[0] if found else None

    seed = int(random_stream(search.seed, "calibration").integers(2**63))
    return _scaled(setup, tightest_scale(setup.posed, setup.settings[0].sampled_outage or 0.0, design_for, seed))


def as_committed(setup: Instance, ending: Ending) -> tuple[Instance, Ending]:
    """With the balls that each group's root chose, and the reference for those."""
    if not ending.is_unanimous:
        return setup, ending
    scales = np.array([getattr(commit.decision, "error_scale", 1.0) for _, commit in ending.commits])
    setup = _scaled(setup, scales)
    reference, optimum = setup.find_reference()
    return setup, replace(ending, reference=reference, optimum=optimum)


def _scaled(setup: Instance, scales: Floats | float) -> Instance:
    return replace(setup, problem=replace(setup.problem, radii=setup.problem.radii * scales))


def judged(setup: Instance, result: Result) -> Result:
    """Takes back what was only shown of the balls."""
    method, outage = setup.scenario.channel.outage_method, result.outage
    if method and result.status == "infeasible" and all(rx.efficiency for rx in setup.problem.receivers):
        smaller = 'set channel.outage_method = "sampled", or ' * (method != "sampled")
        result.status, result.proof = "no_design", ProofResult()
        result.reason = (
            "No design was found for the balls that stand for the Gaussian errors, though one within channel.outage "
            f"may exist; {smaller}allow more outage, or {remedies(setup.problem)}."
        )
    if method == "sampled" and result.status in SUCCESSES and outage and (outage.upper or 1) > outage.allowed:
        result.status = "not_converged"
        result.reason = (
            f"Fresh draws could not confirm the outage: it may be as high as {100 * (outage.upper or 1):.3g}%; "
            'try another seed, or channel.outage_method = "span".'
        )
    return result
