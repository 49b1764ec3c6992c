"""What the shared tables of a scenario make the emulator ignore or leave out, a sentence each.

A key counts as given where it differs from its default, so a stored scenario, which spells all out, has the same notes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from emulator.network import LinkModel, Plan
from emulator.scenario.fields import Table, as_written
from emulator.scenario.schema import Agents, Scenario

SWEEP_IGNORED = "The [sweep] table has no effect here; the sweep command runs it."


class Idle(NamedTuple):
    """A key that has no effect."""

    key: str
    cause: str
    is_given: bool = True


def _is_given(table: Table, but: str = "") -> bool:
    """Defaults are validated only where a key is written in another way."""
    fields = type(table).model_fields
    given = [key for key, value in table if key != but and as_written(value) != fields[key].default]
    return any(getattr(table, key) != getattr(type(table)(), key) for key in given)


def idle_notes(keys: Iterable[Idle]) -> list[str]:
    return [f"{key} has no effect {cause}." for key, cause, is_given in keys if is_given]


def solve_notes(scenario: Scenario, plan: Plan, agents: str) -> list[str]:
    models = {id(each): each for each in plan.links.values()}.values()  # most links share one
    given = {
        "[network]": bool(plan.radio) or any(replace(each, queue_packets=inf) != LinkModel() for each in models),
        "[[fault]]": bool(scenario.fault),
        "[agents]": _is_given(scenario.agents, but="solver"),
        "[stop]": _is_given(scenario.stop),
    }
    tables = ", ".join(name for name, is_given in given.items() if is_given)
    return [f"A centralized solve has no {agents} and no network, so it ignores {tables}."] if tables else []


def idle_agent_keys(scenario: Scenario) -> Iterator[Idle]:
    agents = scenario.agents
    if agents.relaxation and agents.algorithm != "resilient":
        yield Idle("agents.relaxation", 'unless agents.algorithm is "resilient"')
    if scenario.stop.deadline and scenario.stop.deadline >= scenario.stop.max_time:
        yield Idle("stop.deadline", "at or after stop.max_time")
    if agents.schedule == "lockstep" and agents.retransmit:
        yield Idle(
            "agents.interval", "in lockstep, once agents.retransmit is given", agents.interval != Agents().interval
        )


def idle_network_keys(scenario: Scenario, plan: Plan) -> Iterator[Idle]:
    network, links = scenario.network, plan.links.values()
    for key in ("broadcast", "resends"):
        if getattr(scenario.agents, key) is not None and not plan.radio:
            yield Idle(f"agents.{key}", "without network.medium")
    if network.queue and not plan.radio and all(each.bandwidth == inf for each in links):
        yield Idle("network.queue", "without network.bandwidth")
    if network.jitter and all(each.delay.distribution == "constant" for each in links):
        yield Idle("network.jitter", 'with network.distribution = "constant"')
    if network.distribution in ("normal", "pareto") and not any(each.delay.jitter for each in links):
        yield Idle("network.distribution", "without network.jitter")
