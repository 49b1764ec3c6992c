"""What every problem takes from a scenario: the network with its faults, and each agent's timing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import TypeVar

from emulator.errors import InputError
from emulator.network import Delay
from emulator.network.routing import Hop
from emulator.protocol import Settings
from emulator.protocol.precision import Precision
from emulator.scenario.backhaul import Backhaul, build_backhaul
from emulator.scenario.inputs import Inputs
from emulator.scenario.schema import Network, RandomTime, Scenario
from emulator.scenario.timeline import faults_of
from emulator.units import Quantity
from emulator.wording import plural

_Value = TypeVar("_Value")
_MOST_HOSTS_KEPT = 16


@dataclass(frozen=True, eq=False)
class Hosting:
    backhaul: Backhaul
    intervals: list[float]
    solve_times: tuple[Delay, ...]

    @classmethod
    def of(cls, scenario: Scenario, hosts: int, coupled: list[Hop], inputs: Inputs, noun: str) -> "Hosting":
        """`coupled` lists the agents that a path must join. Raises InputError, with every complaint."""
        complaints: list[str] = []
        with gathered(complaints):
            backhaul = plan_of(scenario, hosts, coupled, inputs, noun)
        with gathered(complaints):
            intervals = each_of(scenario.agents.interval, hosts, "agents.interval", noun)
        with gathered(complaints):
            solve_times = compute_times_of(scenario, hosts, noun)
        if complaints:
            raise InputError(*complaints)
        return cls(backhaul, list(map(float, intervals)), solve_times)

    def summary(self) -> dict[str, object]:
        plan = self.backhaul.plan
        return {"nodes": plan.nodes, "links": len(plan.links) // 2, "faults": len(plan.faults)}


@contextmanager
def gathered(complaints: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        complaints += error.complaints


def each_of(value: _Value | list[_Value], count: int, key: str, noun: str) -> list[_Value]:
    if not isinstance(value, list):
        return [value] * count
    if len(value) != count:
        those = plural(noun)
        raise InputError(
            f"{key}: the list has {len(value)} entries for {count} {those}; give one for each, or one value"
        )
    return value


@dataclass(frozen=True)
class _Wanted:
    """A network that needs no file. Equal for the rows of a sweep's grid point, which share one table of keys."""

    identity: int  # of the keys, which this keeps alive
    hosts: int
    coupled: tuple[Hop, ...]
    noun: str
    keys: Network = field(compare=False)

    def build(self) -> Backhaul:
        return build_backhaul(self.keys, self.hosts, list(self.coupled), Inputs(Path()), self.noun)


def plan_of(scenario: Scenario, hosts: int, coupled: list[Hop], inputs: Inputs, noun: str) -> Backhaul:
    keys = scenario.network
    is_plain = keys.file is None and keys.trace is None and not keys.link
    is_small = hosts <= _MOST_HOSTS_KEPT and len(keys.edges or ()) + (keys.nodes or 0) <= 2 * _MOST_HOSTS_KEPT
    if is_plain and is_small:
        backhaul = inputs.memo.of(_Wanted.build, 64)(_Wanted(id(keys), hosts, tuple(coupled), noun, keys))
    else:
        backhaul = build_backhaul(keys, hosts, coupled, inputs, noun)
    plan = backhaul.plan  # whose links a recalled network would otherwise share with every setup
    return replace(backhaul, plan=replace(plan, links=dict(plan.links), faults=faults_of(scenario, plan, noun)))


def compute_times_of(scenario: Scenario, hosts: int, noun: str) -> tuple[Delay, ...]:
    times: list[Quantity | RandomTime] = each_of(scenario.agents.solve_time, hosts, "agents.solve_time", noun)
    return tuple(
        Delay(each.mean, each.jitter, each.distribution) if isinstance(each, RandomTime) else Delay(each)
        for each in times
    )


def protocol_settings(scenario: Scenario, interval: float) -> Settings:
    agents = scenario.agents
    return Settings(
        schedule=agents.schedule,
        interval=interval,
        retransmit=float(agents.retransmit or interval),
        precision=Precision(int(str(agents.precision).removeprefix("float"))),
        tolerance=scenario.stop.tolerance,
        max_iterations=scenario.stop.max_iterations,
        end_time=float(scenario.stop.max_time),
        deadline=float(scenario.stop.deadline or inf),
    )
