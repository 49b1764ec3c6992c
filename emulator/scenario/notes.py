"""What a scenario makes the emulator assume, ignore or leave out, a sentence each.

A key counts as given where it differs from its default, so a stored scenario, which spells all out, has the same notes.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from emulator.network import LinkModel, Plan
from emulator.scenario.schema import Scenario
from emulator.scenario.system import GEOMETRIC_DEFAULTS
from solvers.problem import Problem

_DEFAULTS = Scenario()
SWEEP_IGNORED = "The [sweep] table has no effect here; the sweep command runs it."


def scenario_notes(scenario: Scenario, problem: Problem, plan: Plan) -> tuple[str, ...]:
    idle = (f"{key} has no effect {cause}." for key, cause in _idle_keys(scenario, problem, plan))
    return (*_far_links(scenario, problem), *idle)


def solve_notes(scenario: Scenario, plan: Plan) -> list[str]:
    models = plan.links.values()
    given = {
        "[network]": any(replace(each, queue_packets=inf) != LinkModel() for each in models),
        "[[fault]]": bool(scenario.fault),
        "[agents]": scenario.agents.model_copy(update={"solver": "auto"}) != _DEFAULTS.agents,
        "[stop]": scenario.stop != _DEFAULTS.stop,
    }
    tables = ", ".join(name for name, is_given in given.items() if is_given)
    return [f"A centralized solve has no Tx and no network, so it ignores {tables}."] if tables else []


def _far_links(scenario: Scenario, problem: Problem) -> Iterator[str]:
    channel = scenario.channel
    if channel.model != "geometric" or channel.interference_range is None:
        return
    reach = f"channel.interference_range ({channel.interference_range.written})"
    is_any_beyond = int(problem.interferes.sum()) < problem.pairs * (problem.pairs - 1)
    if problem.far is not None:
        yield (
            f"Links beyond {reach} count in the design and its certificate, but not in ADMM or the "
            "bound, which is for designs that do not rely on them for their harvest."
        )
    elif is_any_beyond:
        yield (
            f'Links beyond {reach} are taken as absent, since channel.far_links is "absent", so the '
            "design is not certified against their interference."
        )


def _idle_keys(scenario: Scenario, problem: Problem, plan: Plan) -> Iterator[tuple[str, str]]:
    agents, channel, design, network = scenario.agents, scenario.channel, scenario.design, scenario.network
    links = plan.links.values()

    def is_given(key: str) -> bool:
        return bool(channel.model_dump()[key] not in (None, GEOMETRIC_DEFAULTS[key]))

    if agents.penalty != _DEFAULTS.agents.penalty and agents.algorithm != "classic":
        yield "agents.penalty", 'unless agents.algorithm is "classic"'
    if agents.interval != _DEFAULTS.agents.interval and agents.schedule == "lockstep" and agents.retransmit:
        yield "agents.interval", "in lockstep, once agents.retransmit is given"
    if design.candidates != _DEFAULTS.design.candidates and design.method in ("eigenvector", "refinement"):
        yield "design.candidates", f'with design.method = "{design.method}"'
    has_harvest = any(receiver.harvest for receiver in problem.receivers)
    if scenario.system.harvest_efficiency != _DEFAULTS.system.harvest_efficiency and not has_harvest:
        yield "system.harvest_efficiency", "without a harvest target"
    if channel.far_links and channel.model != "geometric":
        yield "channel.far_links", 'unless channel.model is "geometric"'
    if channel.tx_positions and is_given("spacing"):
        yield "channel.spacing", "beside channel.tx_positions"
    if channel.rx_positions and is_given("receiver_distance"):
        yield "channel.receiver_distance", "beside channel.rx_positions"
    if network.queue and all(each.bandwidth == inf for each in links):
        yield "network.queue", "without network.bandwidth"
    if network.jitter and all(each.delay.distribution == "constant" for each in links):
        yield "network.jitter", 'with network.distribution = "constant"'
    if network.distribution in ("normal", "pareto") and not any(each.delay.jitter for each in links):
        yield "network.distribution", "without network.jitter"
