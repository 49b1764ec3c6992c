"""The result of a run or a solve whose objective is maximised."""

from math import inf

import numpy as np

from emulator.problems.beamforming.agents.bounds.central import Ascent, ascend
from emulator.problems.beamforming.agents.messages import Decision, Omission
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging import gaussian, notes, verdict
from emulator.problems.beamforming.judging.comparisons import Search
from emulator.problems.beamforming.judging.infeasibility import infeasibility_reason
from emulator.problems.beamforming.judging.outcome import completed, positions_of
from emulator.problems.beamforming.judging.proof import anytime_result, as_given
from emulator.problems.beamforming.result import DesignResult, ProofResult, ReferenceResult, RelaxedResult, Result
from emulator.protocol.messages import Abort
from emulator.results.optimum import Optimum
from emulator.results.result import MessagesResult, SolverResult
from emulator.results.verdict import NO_REFERENCE, Ending, Judgement, messages_result
from emulator.wording import percent, sentence_case
from solvers.backends import Backend
from solvers.base import Complexes
from solvers.design.baselines import design_for
from solvers.objectives.gain import Gain
from solvers.posing import as_physical
from solvers.proof import Witness, proved_bound, proved_limit

_CLAIM_SLACK = 1e-3


def find_reference(setup: Instance) -> tuple[Ascent, Optimum | None]:
    ascent = ascend(setup.posed, setup.settings[0])
    return ascent, Optimum(ascent.bound, is_summed=False) if abs(ascent.bound) < inf else None


def of_run(setup: Instance, ending: Ending) -> Result:
    if setup.settings[0].sampled_outage:
        setup, ending = gaussian.as_committed(setup, ending)
    bracket, decisions = ending.observer.bracket, [each.decision for each in verdict.commits_of(ending)]
    design, reference = verdict.committed_design(setup.problem, ending), _reference_result(setup, ending.reference)
    claim = next((each for each in bracket.proofs.values() if each.key is not None), None)
    proof, bound = _checked(setup, claim.bound if claim else inf, bracket.witnesses(claim) if claim else {}, design)
    overclaims = bool(claim and not proof.infeasible and (bound or inf) > (1 + _CLAIM_SLACK) * claim.bound)
    if not ending.is_over:
        status, reason = ending.interruption
    elif disagreement := ending.disagreement(setup.terms):
        status, reason = disagreement
    elif design:
        status, reason = _judge(
            setup, f"Every Tx committed the same certified design{ending.afresh()}", decisions, proof, overclaims
        )
    else:
        status, reason = verdict.without_design(setup, ending, proof, reference.status == "infeasible")
    value = setup.goal.linear(design.objective) if design else None
    result = Result(
        status=status,
        reason=reason,
        notes=[*notes.of_decisions(decisions), *ending.late_faults(), *[notes.FALSE_CLAIM] * overclaims],
        seed=setup.scenario.seed,
        transport=ending.transport,
        objective_name=setup.problem.objective.name,
        objective_bound=bound and float(setup.goal.shown(bound)),
        reference=reference,
        relaxed=RelaxedResult(iterations=ending.progress(False).iterations),
        design=design,
        anytime=anytime_result(bracket, setup.goal, value, bound, ending.is_unanimous and design is None),
        proof=proof,
        positions=positions_of(setup),
        messages=messages_result(ending.network),
        solver=ending.solver("fast", 0),
        time_s=ending.time,
    )
    result.notes[:0] = notes.of_a_chosen_algorithm(setup.scenario)
    result.notes += [NO_REFERENCE] * (reference.status == "failed")
    if status == "infeasible" and reference.status != "infeasible" and not proof.infeasible:
        result.notes += verdict.without_proof(ending)
    if setup.scenario.agents.algorithm == "resilient" and any(each.is_by_prices for each in decisions):
        result.notes.append(notes.BY_PRICES_FOR_THE_LEVEL)
    return completed(setup, result) if ending.is_over else result


def of_solve(setup: Instance) -> Result:
    if setup.settings[0].sampled_outage:
        setup = gaussian.calibrated(setup, Search.of(setup))
    (ascent, optimum), design = find_reference(setup), None
    found, posed = ascent.conclusion, ascent.design
    if posed and isinstance(found, Decision):
        design = DesignResult.if_certified(
            setup.problem, as_physical(setup.posed, posed), found.source, optimum and optimum.value
        )
    proof, bound = _checked(
        setup, ascent.bound, dict(zip(setup.problem.active, ascent.witnesses, strict=False)), design
    )
    judgement: Judgement = (
        "solver_failure",
        "The centralized solver's beams fail the certificate, so there is no design.",
    )
    if isinstance(found, Abort):
        judgement = (
            found.status,
            infeasibility_reason(setup) if found.status == "infeasible" else f"{sentence_case(found.reason)}.",
        )
    elif design:
        judgement = _judge(setup, "The centralized solver found a certified design", [found], proof, False)
    result = _central_result(setup, ascent, judgement, design, proof, bound)
    result.notes = notes.of_decisions([found]) if isinstance(found, Decision) else []
    return completed(setup, result)


def of_directions(setup: Instance, directions: Complexes) -> Result:
    """The best design along a unit row for each receiver."""
    ascent, optimum = (None, None) if setup.scenario.reference.solver == "none" else find_reference(setup)
    found = design_for(setup.problem, directions, Backend("fast"))
    design = DesignResult.if_certified(setup.problem, found, "given", optimum and optimum.value) if found else None
    witnesses = dict(zip(setup.problem.active, ascent.witnesses, strict=False)) if ascent else {}
    proof, bound = _checked(setup, ascent.bound if ascent else inf, witnesses, design)
    judgement = verdict.along_directions(setup, design, _reference_result(setup, ascent).status == "infeasible")
    return completed(setup, _central_result(setup, ascent, judgement, design, proof, bound))


def _central_result(
    setup: Instance,
    ascent: Ascent | None,
    judgement: Judgement,
    design: DesignResult | None,
    proof: ProofResult,
    bound: float | None,
) -> Result:
    return Result(
        status=judgement[0],
        reason=judgement[1],
        seed=setup.scenario.seed,
        objective_name=setup.problem.objective.name,
        objective_bound=bound and float(setup.goal.shown(bound)),
        reference=_reference_result(setup, ascent),
        relaxed=RelaxedResult(),
        design=design,
        proof=proof,
        positions=positions_of(setup),
        messages=MessagesResult(),
        solver=SolverResult("fast", 0, 0),
        time_s=0.0,
    )


def _checked(
    setup: Instance, claim: float, witnesses: dict[int, Witness], design: DesignResult | None
) -> tuple[ProofResult, float | None]:
    """With the weaker of the bound that was claimed and the one that the check confirms, if there is one."""
    problem, proof, bound = setup.problem, ProofResult(), inf
    witnesses = as_given(problem, witnesses)
    if claim == -inf:
        proof.infeasible = proved_bound(problem, witnesses) == inf
    elif claim < inf:
        bound = proved_limit(problem, witnesses, claim)
    if proof.infeasible or bound < inf:
        proof.witnesses.update(witnesses)
    if design and bound < inf:
        proof.gap = bound / float(setup.goal.linear(design.objective)) - 1
    return proof, bound if bound < inf else None


def _reference_result(setup: Instance, ascent: Ascent | None) -> ReferenceResult:
    if ascent is None:
        return ReferenceResult()
    found, shown = ascent.conclusion, setup.goal.shown
    if abs(ascent.bound) < inf:
        return ReferenceResult(None, "fast", "solved", objective=float(shown(ascent.bound)))
    if isinstance(found, Decision):
        return ReferenceResult(None, "fast", "local", objective=float(shown(found.value)))
    return ReferenceResult(None, "fast", "infeasible" if found.status == "infeasible" else "failed")


def _judge(setup: Instance, found: str, decisions: list[Decision], proof: ProofResult, overclaims: bool) -> Judgement:
    if proof.gap is not None:
        gap = max(proof.gap, 0)
        within = f"{10 * np.log10(1 + gap):.2g} dB" if setup.goal.unit == "dB" else percent(gap)[1:]
        quality = f", proved to be within {within} of the optimum" + " for the errors' balls" * (
            setup.variances is not None
        )
    else:
        quality = ", with no bound on the optimum"
    if any(Omission.DEADLINE in each.omissions for each in decisions):
        return "feasible", f"Every Tx committed the best certified design that they had at stop.deadline{quality}."
    if overclaims:
        return (
            "not_converged",
            f"The Tx stopped on a bound that does not pass the check, with a certified design{quality}.",
        )
    if not all(each.confirmed for each in decisions):
        return "not_converged", f"The search had to stop before the prices settled, with a certified design{quality}."
    return (
        "converged",
        f"{found}{quality if _has_bound(setup) else ', which is a local optimum; this objective has no bound'}.",
    )


def _has_bound(setup: Instance) -> bool:
    problem = setup.problem
    assert isinstance(problem.objective, Gain) and problem.hardware
    return problem.objective.has_bound(
        problem.receivers, np.array([problem.hardware[tx].split_range for tx in problem.owners])
    )
