"""Judges a run or a solve of a convex problem. Agreement to a tolerance is never called a certificate."""

from dataclasses import replace
from typing import cast

import numpy as np

from emulator.family import Setup
from emulator.problems.convex.agent import Agreed
from emulator.problems.convex.building import ConvexProblem
from emulator.problems.convex.decider import BIAS_TOLERANCES
from emulator.problems.convex.messages import Consensus
from emulator.problems.convex.result import Arrays, ConvexResult, ReferenceResult
from emulator.results.result import MessagesResult, SolverResult
from emulator.results.verdict import EVIDENCE_ONLY, NO_REFERENCE, Ending, Judgement, messages_result, unreachable
from emulator.wording import names, sentence_case
from solvers.base import Floats
from solvers.convex.joined import Joined, solve_joined
from solvers.convex.program import Program

_GROWING_VALUES = "Values that diverge are evidence of unboundedness, and no proof; a reference.solver can give one."


def of_run(setup: Setup, ending: Ending) -> ConvexResult:
    problem, joined = setup.problem, cast(Joined | None, ending.reference)
    progress = ending.progress(setup.scenario.agents.schedule == "lockstep")
    commits = [cast(Agreed, commit) for _, commit in ending.commits]
    has_solution = ending.is_unanimous and not (joined and joined.outcome in ("infeasible", "unbounded"))
    offers = {offer.agent: offer for commit in commits for offer in commit.decision.offers}
    found = Consensus.of(offers[agent] for agent in sorted(offers)) if has_solution else None
    gap = ending.optimum.gap(problem.sign * found.objective) if found and ending.optimum else progress.gap
    status, reason = _judge(setup, ending, found, gap) if ending.is_over else ending.interruption
    result = ConvexResult(
        status=status,
        reason=reason,
        notes=ending.late_faults(),
        seed=setup.scenario.seed,
        transport=ending.transport,
        reference=_reference(problem, joined),
        gap=gap,
        iterations=max(state.solves for state in ending.observer.states),
        iterations_to_1pct=progress.iterations_to_1pct,
        time_to_1pct_s=progress.time_to_1pct_s,
        settled_s=progress.settled_s,
        messages=messages_result(ending.network),
        solver=ending.solver("clarabel"),
        time_s=ending.time,
    )
    if found:
        result.objective, result.mismatch = problem.sign * found.objective, found.mismatch
        result.shared, result.prices = _shaped(problem, found.shared), _shaped(problem, found.prices)
        result.values = [part.values(commit.point) for part, commit in zip(problem.parts, commits, strict=True)]
    if joined and joined.outcome == "failed":
        result.notes.append(NO_REFERENCE)
    if (
        status in ("infeasible", "unbounded")
        and ending.evidence == "divergence"
        and not (joined and joined.outcome == status)
    ):
        result.notes.append(EVIDENCE_ONLY if status == "infeasible" else _GROWING_VALUES)
    return result


def of_solve(setup: Setup) -> ConvexResult:
    problem, programs = setup.problem, [part.program for part in setup.problem.parts]
    joined = solve_joined(programs)
    status, reason = _without_optimum(programs, joined) or (
        "converged",
        "The centralized solver solved the joined problem.",
    )
    if joined.outcome == "failed":
        status, reason = (
            "solver_failure",
            "Clarabel found no accurate solution of the joined problem; rescale its data.",
        )
    result = ConvexResult(
        status=status,
        reason=reason,
        seed=setup.scenario.seed,
        reference=_reference(problem, joined),
        messages=MessagesResult(),
        solver=SolverResult("clarabel", 0, 0),
        time_s=0.0,
    )
    if joined.outcome == "solved":
        held = ((each, point[each.coupled]) for each, point in zip(programs, joined.points, strict=True))
        shared = {
            name: numbers[place]
            for each, numbers in held
            for name, place in each.places.items()
            if name not in joined.prices
        }
        result.objective = result.reference.objective
        result.shared, result.prices = _shaped(problem, shared), _shaped(problem, joined.prices)
        result.values = [part.values(point) for part, point in zip(problem.parts, joined.points, strict=True)]
    return result


def _shaped(problem: ConvexProblem, numbers: dict[str, Floats]) -> Arrays:
    return {name: problem.quantities[name].array(np.asarray(numbers[name])) for name in sorted(numbers)}


def _reference(problem: ConvexProblem, joined: Joined | None) -> ReferenceResult:
    if joined is None:
        return ReferenceResult()
    return ReferenceResult(
        None if joined.objective is None else problem.sign * joined.objective, "clarabel", joined.outcome
    )


def _without_optimum(programs: list[Program], joined: Joined | None) -> Judgement | None:
    if joined and joined.outcome == "unbounded":
        return (
            "unbounded",
            "The problem is unbounded: its objective has no limit; add the constraints that give it one.",
        )
    if joined and joined.outcome == "infeasible":
        alone = [
            index
            for index, each in enumerate(programs)
            if solve_joined([replace(each, quantities=())]).outcome == "infeasible"
        ]
        cause = f"the constraints of {names('part', alone)} cannot be met even alone"
        if not alone:
            cause = "each part's constraints can be met, but not so that the shared values agree and the balances hold"
        return "infeasible", f"The problem is infeasible: {cause}."
    return None


def _judge(setup: Setup, ending: Ending, found: Consensus | None, gap: float | None) -> Judgement:
    programs = [part.program for part in setup.problem.parts]
    if judgement := ending.disagreement(setup.terms) or _without_optimum(programs, ending.reference):
        return judgement
    tolerance = setup.scenario.stop.tolerance
    if found and gap is not None and gap > BIAS_TOLERANCES * tolerance:
        return "biased", (
            f"The agents agreed on a point {gap:.2%} from the optimum, more than {BIAS_TOLERANCES} tolerances; "
            "lower stop.tolerance, or send more bits."
        )
    if found and gap is None and not all(cast(Agreed, commit).decision.confirmed for _, commit in ending.commits):
        return "not_converged", (
            f"The agents committed a solution, but its mismatch may cost more than {BIAS_TOLERANCES} tolerances, and "
            "they had to stop before more accuracy could settle that."
        )
    if found:
        unchecked = "; no reference checked its cost" * (gap is None)
        agreed = f"Every agent committed the same solution, agreed to a tolerance of {tolerance:g}"
        return "converged", f"{agreed}{ending.afresh()}{unchecked}."
    cut_off, abort = unreachable(setup.coupled, ending.network), ending.observer.first_abort
    status, reason = (
        (abort.status, sentence_case(abort.reason))
        if abort
        else ending.timeout(setup.scenario.stop.max_time.written, bool(cut_off))
    )
    if status in ("infeasible", "unbounded") and ending.optimum:
        status, reason = "not_converged", f"{reason}, but the reference found an optimum"
    return status, f"{reason}{ending.circumstances(setup.terms, cut_off)}."
