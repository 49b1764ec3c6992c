"""Whether energy beams would have helped a scenario that has none."""

from dataclasses import replace

from emulator.problems.beamforming.input.cost import reference_seconds
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.comparisons import Search
from emulator.problems.beamforming.result import Result
from emulator.wording import power
from solvers.backends import Backend
from solvers.central import find_reference
from solvers.certificate import certify
from solvers.posing import posed as posed_of

_WORTH_TELLING = 0.02  # of the power
_LONGEST_SOLVE = 1.0  # seconds


def energy_advice(setup: Instance, result: Result) -> list[str]:
    """A note with the power of a certified design that has them. They can close the gap between a design and its
    bound, and where a Tx is idle they can lower the bound. A sweep's rows go without, since it takes a search."""
    problem, design = setup.problem, result.design
    if problem.energy_beams or setup.is_row or result.status not in ("converged", "no_design", "infeasible"):
        return []
    gap = (result.proof.gap if design.excess is None else design.excess) if design else None
    gap = None if problem.far is not None and result.optimum is None else gap  # which may be the proof's alone
    has_gap = result.status == "no_design" or (gap or 0) > _WORTH_TELLING
    if not ((has_gap or len(problem.active) < problem.pairs) and any(rx.harvest for rx in problem.receivers)):
        return []
    posed = posed_of(allowed := replace(problem, energy_beams=True, far=None))
    if setup.variances is not None or problem.objective.weights or reference_seconds(posed) > _LONGEST_SOLVE:
        return ["Energy beams may give a better design here, or one at all; try system.energy_beams = true."]
    backend, search = Backend("fast", most_work=0), Search.of(setup)._replace(method="refinement")
    found = search.design(posed, find_reference(posed, "fast"), backend)
    if not (found and certify(allowed, found[0]).holds):
        return []
    if design and found[0].power > (1 - _WORTH_TELLING) * design.power_mw:
        return []
    return [f"With system.energy_beams = true there is a design of {power(found[0].power, 4)}."]
