"""The result of a run or a centralized solve."""

from math import inf

from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging import gaussian, notes, verdict
from emulator.problems.beamforming.judging.advice import advise
from emulator.problems.beamforming.judging.comparisons import Search, with_comparisons
from emulator.problems.beamforming.judging.energy import energy_advice
from emulator.problems.beamforming.judging.proof import anytime_result, central_proof, proof_result
from emulator.problems.beamforming.judging.relaxation import factors_of, prices_of
from emulator.problems.beamforming.result import DesignResult, PositionsResult, RelaxedResult, Result
from emulator.results.result import MessagesResult, SolverResult, Status
from emulator.results.verdict import NO_REFERENCE, Ending, messages_result
from solvers.backends import Backend
from solvers.base import Complexes, Verdict
from solvers.central import Reference, affords_every_link, find_reference
from solvers.design.baselines import design_for
from solvers.design.far import FarRounds


def of_run(setup: Instance, ending: Ending) -> Result:
    if setup.settings[0].sampled_outage:
        setup, ending = gaussian.as_committed(setup, ending)
    reference: Reference | None = ending.reference
    relaxed = RelaxedResult(*ending.progress(setup.scenario.agents.schedule == "lockstep"))
    design = verdict.committed_design(setup.problem, ending)
    proof = proof_result(setup.problem, ending.observer.bracket, design)
    if design and setup.skips_reference:
        design.excess = proof.gap
    status, reason = verdict.judge(setup, ending, relaxed, design, proof) if ending.is_over else ending.interruption
    result = Result(
        status=status,
        reason=reason,
        notes=[*notes.of_decisions(commit.decision for commit in verdict.commits_of(ending)), *ending.late_faults()],
        seed=setup.scenario.seed,
        transport=ending.transport,
        reference=verdict.reference_result(reference),
        relaxed=relaxed,
        design=design,
        anytime=anytime_result(
            ending.observer.bracket,
            setup.goal,
            design.objective if design else None,
            inf if proof.infeasible else proof.bound_mw,
            ending.is_unanimous and design is None,
        ),
        proof=proof,
        positions=positions_of(setup),
        messages=messages_result(ending.network),
        solver=ending.solver(setup.settings[0].solver, reference.fallbacks if reference else 0),
        time_s=ending.time,
    )
    if not setup.is_row:
        result.prices = prices_of(setup.problem, reference, {} if proof.infeasible else proof.witnesses)
        result.factors = factors_of(setup.problem, reference, [state.solution for state in ending.observer.states])
    if result.reference.status == "failed":
        result.notes.append(NO_REFERENCE)
    if status == "infeasible" and result.reference.status != "infeasible" and not proof.infeasible:
        result.notes += verdict.without_proof(ending)
    result.notes += [notes.FALSE_CLAIM] * verdict.overclaims(ending, proof)
    if setup.skips_reference:
        is_affordable = setup.problem.far is None or affords_every_link(setup.posed)
        result.notes.append(notes.NO_REFERENCE_NEEDED if is_affordable else notes.NO_WHOLE_REFERENCE)
    if setup.scenario.agents.algorithm != "prices" and any(
        each.decision.is_by_prices for each in verdict.commits_of(ending)
    ):
        result.notes.append(notes.BY_PRICES if setup.problem.far is not None else notes.BY_PRICES_FOR_THE_TOTAL)
    return completed(setup, result) if ending.is_over else result


def of_solve(setup: Instance) -> Result:
    choice, search = setup.scenario.reference.solver, Search.of(setup)
    assert choice != "none"
    backend = Backend("clarabel" if choice == "clarabel" else setup.settings[0].solver)
    if setup.settings[0].sampled_outage:
        setup = gaussian.calibrated(setup, search)
    reference = find_reference(posed := setup.posed, choice, setup.inputs.memo.remember)
    found = search.design(posed, reference, backend, rounds := FarRounds())
    design = DesignResult.if_certified(setup.problem, *found, reference.power) if found else None
    result = _central_result(setup, reference, backend, design, *verdict.judge_solve(setup, reference, design))
    result.notes = notes.of_solve(setup.scenario, posed, result) + [notes.NO_WHOLE_REFERENCE] * (not reference.is_whole)
    if design and rounds.prices is not None:
        result.proof = central_proof(setup.problem, reference, rounds.prices, design)
        result.objective_bound = result.proof.bound_mw
        design.excess, result.prices = result.proof.gap, prices_of(setup.problem, None, result.proof.witnesses)
    return completed(setup, result)


def completed(setup: Instance, result: Result) -> Result:
    result.notes += energy_advice(setup, result)
    advise(setup, result)
    return gaussian.judged(setup, with_comparisons(setup, result))


def of_directions(setup: Instance, directions: Complexes) -> Result:
    """The cheapest design along a unit row for each receiver."""
    problem, choice, backend = setup.problem, setup.scenario.reference.solver, Backend(setup.settings[0].solver)
    reference = None if choice == "none" else find_reference(setup.posed, choice)
    found = design_for(problem, directions, backend)
    optimum = reference.power if reference else None
    design = DesignResult.if_certified(problem, found, "given", optimum) if found else None
    is_infeasible = bool(reference and reference.relaxation.verdict is Verdict.INFEASIBLE)
    judgement = verdict.along_directions(setup, design, is_infeasible)
    result = _central_result(setup, reference, backend, design, *judgement)
    advise(setup, result)
    return gaussian.judged(setup, with_comparisons(setup, result))


def positions_of(setup: Instance) -> PositionsResult | None:
    return PositionsResult(setup.layout.tx.copy(), setup.layout.rx.copy()) if setup.layout else None


def _central_result(
    setup: Instance,
    reference: Reference | None,
    backend: Backend,
    design: DesignResult | None,
    status: Status,
    reason: str,
) -> Result:
    return Result(
        status=status,
        reason=reason,
        seed=setup.scenario.seed,
        reference=verdict.reference_result(reference),
        relaxed=RelaxedResult(reference.power if reference else None),
        design=design,
        prices=None if setup.is_row else prices_of(setup.problem, reference, {}),
        positions=positions_of(setup),
        factors=None if setup.is_row else factors_of(setup.problem, reference),
        messages=MessagesResult(),
        solver=SolverResult(backend.name, 0, backend.fallbacks + (reference.fallbacks if reference else 0)),
        time_s=0.0,
    )
