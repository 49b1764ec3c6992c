"""What a beamforming scenario, run or solve assumed, ignored or left out."""

from collections.abc import Iterable, Iterator

import numpy as np

from emulator.problems.beamforming.agents.algorithms import WITHOUT_ADMM, keeps_budgets
from emulator.problems.beamforming.agents.messages import Decision, Omission
from emulator.problems.beamforming.input.keys import BeamformingScenario
from emulator.problems.beamforming.result import Result
from emulator.wording import names
from solvers.design.recovery import candidates_for, sources_of
from solvers.problem import Problem

_DEFAULTS = BeamformingScenario()
NO_REFERENCE_NEEDED = (
    'The reference was left out, since it would take far longer than the run; reference.solver = "fast" computes it.'
)
NO_WHOLE_REFERENCE = (
    "The relaxation over every link is too large to solve, so there is no reference. Any excess is over a proved bound."
)
BY_PRICES = "ADMM had no design that was proved within 2%, so price coordination over every link found this one."
BY_PRICES_FOR_THE_TOTAL = "ADMM had no design within system.max_total_power, so price coordination found this one."
BY_PRICES_FOR_THE_LEVEL = "Price coordination, which proves the bound, also improved on the last design of ADMM."
FALSE_CLAIM = "The Tx claimed a better bound than their witnesses prove. The result has only what passed the check."
_OMISSIONS = {
    Omission.CANDIDATES: "Fewer Gaussian candidates than design.candidates were drawn, since the rest would have taken "
    "too long on this network.",
    Omission.REFINEMENT_SOLVES: "Refinement ran out of solves before it settled, so a cheaper design may exist.",
    Omission.ACCURACY_SOLVES: "The Tx tried for more accuracy, and ran out of solves before they reached it.",
    Omission.OUT_OF_TIME: "The search for a cheaper design was cut short, to leave time for the agreement before "
    "stop.max_time.",
    Omission.DEADLINE: "The search for a cheaper design ended at stop.deadline.",
    Omission.ROUNDS: "The search for a cheaper design ended at stop.max_iterations.",
    Omission.ABORTED: "The search for a cheaper design was cut short, since a Tx could not go on.",
    Omission.LARGE_GROUP: "Fewer Gaussian candidates than design.candidates were drawn, as always for over 64 pairs.",
    Omission.CELLS: "Fewer Gaussian candidates than design.candidates were drawn, as always for cells.",
}


def of_scenario(scenario: BeamformingScenario, problem: Problem) -> list[str]:
    return [*_far_links(scenario, problem), *_assumptions(scenario, problem)]


def of_a_chosen_algorithm(scenario: BeamformingScenario) -> list[str]:
    agents = scenario.agents
    is_chosen = "algorithm" not in agents.model_fields_set and agents.algorithm != _DEFAULTS.agents.algorithm
    return [
        f'agents.algorithm was left out, so the run used "{agents.algorithm}", which takes this objective.'
    ] * is_chosen


def of_decisions(decisions: Iterable[Decision]) -> list[str]:
    return [_OMISSIONS[each] for each in sorted({each for decision in decisions for each in decision.omissions})]


def of_solve(scenario: BeamformingScenario, problem: Problem, result: Result) -> list[str]:
    keys = scenario.design
    has_drawn = result.reference.rank_one is False and "gaussian" in sources_of(keys.method)
    most_served = int(np.bincount(problem.owners).max())
    is_fewer = has_drawn and candidates_for(keys.method, keys.candidates, problem.pairs, most_served) < keys.candidates
    return [_OMISSIONS[Omission.CELLS if most_served > 1 else Omission.LARGE_GROUP]] * is_fewer


def _assumptions(scenario: BeamformingScenario, problem: Problem) -> Iterator[str]:
    if scenario.agents.algorithm == "gather":
        yield 'With "gather" the channels leave their Tx: each sends all of its own to one Tx, which solves.'
    if scenario.channel.outage_method == "sampled":
        yield (
            "The Gaussian errors were replaced by balls, which were shrunk until the sampled outage was near "
            "channel.outage. The certificate and the bound are for those balls; only sampling confirms the outage."
        )
    elif scenario.channel.outage is not None:
        yield (
            "The Gaussian errors were replaced by balls that hold them all with the chance 1 - channel.outage at each "
            "receiver. The certificate and the bound are for those balls, so the true outage is lower, and "
            'channel.outage_method = "sampled" may find a cheaper design.'
        )
    if problem.has_total_cap and keeps_budgets(scenario.agents.algorithm):
        yield "Under budgets each Tx keeps an equal part of system.max_total_power."
    if idle := sorted(set(range(problem.pairs)) - set(problem.owners.tolist())):
        state = "sends only energy beams" if problem.energy_beams else "is idle"
        yield f"A Tx that serves no receiver {state}: {names('Tx', idle)}."
    if scenario.system.split_range and not all(rx.sinr and rx.harvest for rx in problem.receivers):
        yield "A receiver with one target has no splitter, so system.split_range does not apply to it."


def _far_links(scenario: BeamformingScenario, problem: Problem) -> Iterator[str]:
    channel = scenario.channel
    if channel.model != "geometric" or channel.interference_range is None:
        return
    reach = f"channel.interference_range ({channel.interference_range.written})"
    is_any_beyond = int(problem.is_heard.sum()) < len(problem.receivers) * (len(problem.active) - 1)
    if problem.far is not None:
        if scenario.agents.algorithm not in WITHOUT_ADMM and not keeps_budgets(scenario.agents.algorithm):
            yield (
                f"Links beyond {reach} count in the design, its certificate and the bound. Under ADMM the Tx do not "
                "iterate over them, but pay their receivers' prices."
            )
    elif is_any_beyond:
        yield (
            f'Links beyond {reach} are taken as absent, since channel.far_links is "absent", so the '
            "design is not certified against their interference."
        )
