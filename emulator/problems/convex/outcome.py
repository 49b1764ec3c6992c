"""Judges a run or a solve of a convex problem. Agreement to a tolerance is never called a certificate."""

from dataclasses import replace
from typing import cast

from emulator.family import Setup
from emulator.problems.convex.agent import Agreed
from emulator.problems.convex.algorithms import standard_method
from emulator.problems.convex.building import ConvexProblem
from emulator.problems.convex.messages import Consensus, offer_of
from emulator.problems.convex.result import Arrays, ConvexResult, ReferenceResult
from emulator.results.result import MessagesResult, SolverResult, Status
from emulator.results.verdict import EVIDENCE_ONLY, NO_REFERENCE, Ending, Judgement, messages_result, unreachable
from emulator.wording import names, sentence_case
from solvers.base import Floats
from solvers.convex.conic import ACCURACY
from solvers.convex.joined import Joined, solve_joined
from solvers.convex.program import Program

_GROWING_VALUES = "Values that diverge are evidence of unboundedness, and no proof; a reference.solver can give one."
_LAST_ITERATES = "The values and prices are those of the last iterates, on which the agents have not agreed."


def of_run(setup: Setup, ending: Ending) -> ConvexResult:
    problem, joined = setup.problem, cast(Joined | None, ending.reference)
    progress = ending.progress(setup.scenario.agents.schedule == "lockstep")
    iterates = ending.tracer.latest if ending.tracer else [None] * len(problem.parts)
    is_agreed = ending.is_unanimous and not _proved_without_optimum(joined)
    points: list[Floats | None]
    if is_agreed:
        commits = [cast(Agreed, commit) for _, commit in ending.commits]
        by_agent = {offer.agent: offer for commit in commits for offer in commit.decision.offers}
        offers, points = [by_agent[agent] for agent in sorted(by_agent)], [commit.point for commit in commits]
    else:
        offers = [offer_of(view, each, False) for view, each in zip(problem.views, iterates, strict=True) if each]
        points = [each.point if each else None for each in iterates]
    found, is_whole = Consensus.of(offers), len(offers) == len(points)
    gap = ending.optimum.gap(problem.sign * found.objective) if is_whole and ending.optimum else progress.gap
    status, reason = _judge(setup, ending, is_agreed, gap) if ending.is_over else ending.interruption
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
    if offers:
        result.objective = problem.sign * found.objective if is_agreed or (is_whole and status == "stopped") else None
        result.mismatch = found.mismatch if is_whole else None
        result.shared, result.prices = _shaped(problem, found.shared), _shaped(problem, found.prices)
        result.values = [{} if at is None else part.values(at) for part, at in zip(problem.parts, points, strict=True)]
        result.last = [view.program.quantities for view in problem.views], iterates
        result.notes += [_LAST_ITERATES] * (not is_agreed)
    result.notes += _reference_notes(joined)
    if (
        status in ("infeasible", "unbounded")
        and ending.evidence == "divergence"
        and not _proved_without_optimum(joined)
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
            "Clarabel found no accurate solution of the joined problem; check that its optimum is attained.",
        )
    result = ConvexResult(
        status=status,
        reason=reason,
        notes=_reference_notes(joined) if joined.outcome == "solved" else [],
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
    """The price of a limit is the negative of a slope."""
    quantities = (problem.quantities[name] for name in sorted(numbers))
    return {
        each.name: each.array((-numbers[each.name]).clip(0) if each.is_limit else numbers[each.name])
        for each in quantities
    }


def _proved_without_optimum(joined: Joined | None) -> bool:
    return joined is not None and joined.outcome in ("infeasible", "unbounded") and joined.is_proved


def _reference_notes(joined: Joined | None) -> list[str]:
    if joined is None or _proved_without_optimum(joined):
        return []
    if joined.outcome == "solved":
        return [f"The reference could be solved only to {joined.accuracy:g}."] * (joined.accuracy > ACCURACY)
    return [NO_REFERENCE]


def _reference(problem: ConvexProblem, joined: Joined | None) -> ReferenceResult:
    if joined is None:
        return ReferenceResult()
    status = "suspected " * (not joined.is_proved and joined.outcome != "failed") + joined.outcome
    return ReferenceResult(None if joined.objective is None else problem.sign * joined.objective, "clarabel", status)


def _without_optimum(programs: list[Program], joined: Joined | None) -> Judgement | None:
    if joined and joined.outcome in ("infeasible", "unbounded") and not joined.is_proved:
        reason = f"The problem is suspected to be {joined.outcome}: the solver finds no optimum, and no proof of that."
        return joined.outcome, reason
    if joined and joined.outcome == "unbounded":
        return (
            "unbounded",
            "The problem is unbounded: its objective has no limit; add the constraints that give it one.",
        )
    if joined and joined.outcome == "infeasible":
        alone = [
            index
            for index, each in enumerate(programs)
            if _proved_without_optimum(found := solve_joined([replace(each, quantities=())]))
            and found.outcome == "infeasible"
        ]
        cause = f"the constraints of {names('part', alone)} cannot be met even alone"
        if not alone:
            cause = "each part's constraints can be met, but not so that the shared values agree and the balances hold"
        return "infeasible", f"The problem is infeasible: {cause}."
    return None


def _judge(setup: Setup, ending: Ending, is_agreed: bool, gap: float | None) -> Judgement:
    programs, stop = [part.program for part in setup.problem.parts], setup.scenario.stop
    if judgement := ending.disagreement(setup.terms):
        return judgement
    if _proved_without_optimum(ending.reference) and (judgement := _without_optimum(programs, ending.reference)):
        return judgement
    if is_agreed:
        return _of_agreement(setup, ending, gap)
    cut_off, abort = unreachable(setup.coupled, ending.network), ending.observer.first_abort
    status: Status
    if abort:
        status, reason = abort.status, sentence_case(abort.reason)
    elif stop.deadline and stop.deadline < stop.max_time:
        status, reason = "stopped", f"At stop.deadline ({stop.deadline.written}) each agent kept the point that it had"
    else:
        status, reason = ending.timeout(stop.max_time.written, bool(cut_off))
    if status in ("infeasible", "unbounded") and ending.optimum:
        status, reason = "not_converged", f"{reason}, but the reference found an optimum"
    routes = "" if abort or cut_off else ending.poor_routes(setup.terms, setup.coupled)
    return status, f"{reason}{routes}{ending.circumstances(setup.terms, cut_off)}."


def _of_agreement(setup: Setup, ending: Ending, gap: float | None) -> Judgement:
    stop, optimum, agreed = setup.scenario.stop, ending.optimum, "Every agent committed the same solution"
    if optimum is None or gap is None:
        allowed = f"a tolerance of {stop.tolerance:g}"
        allowed += f", or an absolute one of {stop.absolute_tolerance:g}" if stop.absolute_tolerance else ""
        if all(cast(Agreed, commit).decision.confirmed for _, commit in ending.commits):
            return "converged", f"{agreed}, agreed to {allowed}{ending.afresh()}; no reference checked its cost."
        return "not_converged", (
            f"The agents committed a solution, but by their own estimate it may miss {allowed}, and more accuracy "
            "could not be had."
        )
    size = max(abs(optimum.value), optimum.floor)
    most = max(stop.tolerance * size, stop.absolute_tolerance or 0.0)
    is_absolute = most > stop.tolerance * abs(optimum.value)
    if gap * size <= most:
        within = f"an absolute gap of {most:.2g}" if is_absolute else f"a tolerance of {stop.tolerance:g}"
        return "converged", f"{agreed}, whose objective is within {within} of the optimum{ending.afresh()}."
    distance = f"{gap * size:.2g}" if is_absolute else f"{100 * gap:.3g}%"
    method = standard_method(setup.scenario.agents.algorithm)
    if method and method.needs_rounds and setup.scenario.agents.schedule == "async":
        remedy = 'this method needs agents.schedule = "lockstep"'
    else:
        remedy = (
            "the optimum is about zero, and perhaps never attained, so set stop.absolute_tolerance"
            if abs(optimum.value) < optimum.floor
            else "lower stop.tolerance, or send more bits"
        )
    return (
        "biased",
        f"The agents agreed on an objective {distance} from the optimum, more than the tolerance; {remedy}.",
    )
