"""Judges a finished run or solve: its status, the reason, and its design."""

from dataclasses import replace
from typing import cast

import numpy as np

from emulator.problems.beamforming.agents.aborts import no_design
from emulator.problems.beamforming.agents.admm.root import BIAS_TOLERANCES
from emulator.problems.beamforming.agents.algorithms import WITHOUT_ADMM
from emulator.problems.beamforming.agents.bounds.messages import MOST_TRANSMITTERS
from emulator.problems.beamforming.agents.bounds.pool import PROVED_INFEASIBLE
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Omission
from emulator.problems.beamforming.input.system import has_too_many_entries
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.infeasibility import infeasibility_reason, remedies
from emulator.problems.beamforming.result import DesignResult, ProofResult, ReferenceResult, RelaxedResult
from emulator.results.result import Status
from emulator.results.verdict import EVIDENCE_ONLY, Ending, unreachable
from emulator.wording import percent, sentence_case
from solvers.admm.classic import suitable_penalty
from solvers.base import Verdict
from solvers.central import Reference
from solvers.design.recovery import best_draws_for
from solvers.links import links_of
from solvers.matrices import is_rank_one
from solvers.problem import Design, Problem

_UNSUITED_PENALTY = 30  # times off the suggestion
_CLAIM_SLACK = 1e-3
_WORD_OF_THE_ROOT = "That there is no design is the word of the root's solver, and no independent check confirms it."
_FAR_ADVICE = "; far links may be the cause, and a larger channel.interference_range may help"
_CAP_ADVICE = "; the caps may leave no room for single beams, so higher ones may help"


def reference_result(reference: Reference | None) -> ReferenceResult:
    if reference is None or (reference.relaxation.verdict is Verdict.SOLVED and not reference.is_whole):
        return ReferenceResult()
    matrices = reference.relaxation.matrices
    rank_one = all(map(is_rank_one, matrices)) if matrices else None
    return ReferenceResult(
        reference.power, reference.solver, reference.relaxation.verdict.value, rank_one, reference.power
    )


def commits_of(ending: Ending) -> list[Committed]:
    return [cast(Committed, commit) for _, commit in ending.commits]


def committed_design(problem: Problem, ending: Ending) -> DesignResult | None:
    if not ending.is_unanimous:
        return None
    commits = commits_of(ending)
    by_receiver = np.argsort(np.argsort(problem.owners, kind="stable"))
    beams, ratios = np.vstack([each.beams for each in commits]), np.hstack([each.split_ratios for each in commits])
    design = Design(beams[by_receiver], ratios[by_receiver])
    if problem.energy_beams:
        energy = {tx: each.energy_beams for tx, each in enumerate(commits) if each.energy_beams is not None}
        senders = tuple(tx for tx, rows in energy.items() for _ in rows)
        design = replace(design, energy_beams=np.vstack([beams[:0], *energy.values()]), energy_tx=senders).pruned()
    sources = {each.decision.source for each in commits}
    source = next(each for each in ("refinement", "gaussian", "eigenvector") if each in sources)
    return DesignResult.if_certified(problem, design, source, ending.optimum.value if ending.optimum else None)


def judge(
    setup: Instance, ending: Ending, relaxed: RelaxedResult, design: DesignResult | None, proof: ProofResult
) -> tuple[Status, str]:
    reference: Reference | None = ending.reference
    if disagreement := ending.disagreement(setup.terms):
        return disagreement
    if design is not None:
        if any(Omission.DEADLINE in commit.decision.omissions for commit in commits_of(ending)):
            return (
                "feasible",
                f"Every Tx committed the best certified design that they had at stop.deadline{proved(setup, proof)}.",
            )
        is_by_prices = any(commit.decision.is_by_prices for commit in commits_of(ending))
        if setup.scenario.agents.algorithm in WITHOUT_ADMM or setup.problem.far is not None or is_by_prices:
            return _judge_own_stop(setup, ending, proof)
        return _judge_design(setup, ending, relaxed, design, proof)
    return without_design(setup, ending, proof, bool(reference and reference.relaxation.verdict is Verdict.INFEASIBLE))


def without_design(setup: Instance, ending: Ending, proof: ProofResult, is_infeasible: bool) -> tuple[Status, str]:
    """`is_infeasible` is the word of the reference."""
    if is_infeasible:
        return "infeasible", infeasibility_reason(setup)
    if proof.infeasible:
        return "infeasible", f"{sentence_case(PROVED_INFEASIBLE)}; {remedies(setup.problem)}."
    if len(ending.commits) == setup.problem.pairs:
        return "solver_failure", "The Tx committed beams that fail the certificate, so there is no design."
    cut_off = unreachable(setup.coupled, ending.network)
    status, reason = _why_no_design(setup, ending, bool(cut_off))
    advice = _penalty_advice(setup) if status != "infeasible" and not cut_off else ""
    advice += _design_advice(setup.problem) * (status == "no_design")
    return status, f"{reason}{ending.circumstances(setup.terms, cut_off)}{advice}."


def without_proof(ending: Ending) -> list[str]:
    """A note on a verdict of infeasible that has neither a reference nor a checked proof."""
    return {"solver": [_WORD_OF_THE_ROOT], "divergence": [EVIDENCE_ONLY]}.get(ending.evidence or "", [])


def overclaims(ending: Ending, proof: ProofResult) -> bool:
    """Whether all the Tx together claim a higher bound than the check confirms."""
    claims = ending.observer.bracket.proofs.values()
    is_whole = sum(len(each.members) for each in claims) >= len(ending.observer.states)
    claimed = sum(each.bound for each in claims)
    return is_whole and not proof.infeasible and claimed > (1 + _CLAIM_SLACK) * (proof.bound_mw or 0)


def proved(setup: Instance, proof: ProofResult) -> str:
    optimum = "the optimum" + " for the errors' balls" * (setup.variances is not None)
    return "" if proof.gap is None else f", proved to be within {percent(max(proof.gap, 0))[1:]} of {optimum}"


def _judge_own_stop(setup: Instance, ending: Ending, proof: ProofResult) -> tuple[Status, str]:
    if overclaims(ending, proof):
        return (
            "not_converged",
            f"The Tx stopped on a bound that does not pass the check, with a certified design{proved(setup, proof)}.",
        )
    if all(commit.decision.confirmed for commit in commits_of(ending)):
        return "converged", f"Every Tx committed the same certified design{ending.afresh()}{proved(setup, proof)}."
    return (
        "not_converged",
        f"The Tx had to stop before the prices settled, with a certified design{proved(setup, proof)}.",
    )


def _judge_design(
    setup: Instance, ending: Ending, relaxed: RelaxedResult, design: DesignResult, proof: ProofResult
) -> tuple[Status, str]:
    allowed = BIAS_TOLERANCES * setup.scenario.stop.tolerance
    is_near = relaxed.gap is not None and relaxed.gap <= allowed
    # ADMM keeps a little under any caps, which can cost many times that little. The design does not.
    is_near |= relaxed.gap is None and proof.gap is not None and proof.gap <= allowed
    is_near |= setup.problem.is_capped and design.excess is not None and design.excess <= allowed
    if not is_near and not all(commit.decision.confirmed for commit in commits_of(ending)):
        return "not_converged", (
            f"The Tx committed a certified design, but its power is more than {BIAS_TOLERANCES} tolerances from "
            f"ADMM's, and they had to stop before more accuracy could settle that{_penalty_advice(setup)}."
        )
    if not is_near and relaxed.gap is not None:
        return "biased", (
            f"The Tx settled {relaxed.gap:.2%} from the optimum, more than {BIAS_TOLERANCES} tolerances; "
            f"their design is certified, but ADMM stopped at a wrong point{_penalty_advice(setup)}."
        )
    unchecked = "" if relaxed.gap is not None else f"{proved(setup, proof)}; no reference checked its cost"
    return "converged", f"Every Tx committed the same certified design{ending.afresh()}{unchecked}."


def _why_no_design(setup: Instance, ending: Ending, is_cut_off: bool) -> tuple[Status, str]:
    abort = ending.observer.first_abort
    if abort is None:
        return ending.timeout(setup.scenario.stop.max_time.written, is_cut_off)
    reason = sentence_case(abort.reason)
    if abort.status != "infeasible":
        return abort.status, reason
    if abort.evidence == "proof":
        return "not_converged", "The Tx stopped on a proof that no design exists, and it does not pass the check"
    if ending.optimum or getattr(ending.reference, "design", None):
        return "not_converged", f"{reason}, but the reference found the problem feasible"
    return "infeasible", f"{reason}; {remedies(setup.problem)}"


def _design_advice(problem: Problem) -> str:
    return (
        _FAR_ADVICE * (problem.far is not None and len(problem.active) > MOST_TRANSMITTERS)
        + _CAP_ADVICE * problem.is_capped
    )


def _penalty_advice(setup: Instance) -> str:
    agents, problem = setup.scenario.agents, setup.problem
    if agents.algorithm != "classic":
        return ""
    suited = list(map(suitable_penalty, links_of(problem)))
    suggestion = float(np.exp(np.log(suited).mean()))
    if 1 / _UNSUITED_PENALTY < agents.penalty / suggestion < _UNSUITED_PENALTY:
        return ""
    return (
        f"; classic's c = {agents.penalty:g} does not suit the size of these powers in mW, "
        f"so try agents.penalty = {float(f'{suggestion:.0e}'):g}"
    )


def judge_solve(setup: Instance, reference: Reference, design: DesignResult | None) -> tuple[Status, str]:
    if design is not None:
        return "converged", "The centralized solver found a certified design."
    if reference.relaxation.verdict is Verdict.INFEASIBLE:
        return "infeasible", infeasibility_reason(setup)
    if reference.relaxation.verdict is Verdict.FAILED:
        advice = 'try another reference.solver, or a run with agents.algorithm = "prices"'
        if has_too_many_entries(setup.posed):
            advice = "a cell this large may be infeasible or nearly so; try lower targets, or fewer receivers"
        return "solver_failure", f"No accurate solution of the relaxation was found; {advice}."
    reason = no_design(setup.scenario.design.method, best_draws_for(setup.problem.pairs)).reason
    return "no_design", f"{sentence_case(reason)}{_design_advice(setup.problem)}."


def along_directions(setup: Instance, design: DesignResult | None, is_infeasible: bool) -> tuple[Status, str]:
    if design:
        return "converged", "The power control found a certified design along these directions."
    if is_infeasible:
        return "infeasible", infeasibility_reason(setup)
    return "no_design", "No powers along these directions meet every target in the worst case."
