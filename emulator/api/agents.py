"""Your own agents on the emulated or the real network, with no beamforming involved."""

import inspect
import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from emulator import limits, wording
from emulator.api.runs import Event
from emulator.errors import InputError
from emulator.results.result import MessagesResult
from emulator.results.verdict import messages_result
from emulator.runtime.engine import Agent, Crashed, Deployment, Returned, Transport
from emulator.runtime.transports import make_engine
from emulator.scenario.hosting import compute_times_of, plan_of
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import validate_as
from emulator.scenario.objects import as_files
from emulator.scenario.schema import Scenario

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AgentsResult:
    returned: dict[int, object]  # by node; one that was still running, or had crashed, is missing
    events: list[Event]  # what the agents emitted
    messages: MessagesResult
    time_s: float
    notes: list[str] = field(default_factory=list)  # names the agents that never returned


def run_agents(
    agent: Agent,
    count: int,
    *,
    network: Mapping[str, object] | None = None,
    faults: Sequence[Mapping[str, object]] = (),
    compute_time: object = "1 ms",
    max_time: str = "10 min",
    seed: int = 0,
    transport: Transport = "sim",
) -> AgentsResult:
    """Runs `count` copies of `async def agent(node)` until all have returned, or until `max_time`.

    `network`, `faults` and `compute_time` are a scenario's [network], [[fault]] and agents.solve_time.
    """
    if not (inspect.iscoroutinefunction(agent) or inspect.iscoroutinefunction(type(agent).__call__)):
        raise InputError("agent: expected a function defined with async def, which takes a node")
    if not 1 <= count <= limits.NODES:
        raise InputError(f"count: expected 1 to {limits.NODES} agents, not {count}")
    objects: dict[str, str] = {}
    scenario = validate_as(
        Scenario,
        {
            "seed": seed,
            "network": as_files(network or {}, objects, "network"),
            "fault": [dict(fault) for fault in faults],
            "agents": {"solve_time": compute_time},
            "stop": {"max_time": max_time},
        },
    )
    plan = plan_of(scenario, count, [], Inputs(objects=objects), "agent").plan
    returned: dict[int, object] = {}
    events: list[Event] = []

    def note(time: float, node: int, what: object) -> None:
        if isinstance(what, Returned):
            returned[node] = what.value
            engine.stopped = len(returned) == count
        elif isinstance(what, Crashed):
            returned.pop(node, None)
        else:
            events.append(Event(time, node, what))

    deployment = Deployment(plan, [agent] * count, compute_times_of(scenario, count, "agent"), seed)
    with closing(make_engine(transport, deployment, note)) as engine:
        engine.start()
        engine.advance(scenario.stop.max_time)
    missing = [node for node in range(count) if node not in returned]
    notes = [f"By max_time ({max_time}), {wording.names('agent', missing)} had not returned."] if missing else []
    if notes:
        _log.warning(notes[0])
    return AgentsResult(dict(sorted(returned.items())), events, messages_result(engine.network), engine.now, notes)
