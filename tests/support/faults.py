"""Seeded networks and healing faults, for a problem of either family."""

import math
from typing import NamedTuple

import networkx as nx

from emulator.network.radio.media import MEDIA
from emulator.scenario import schema
from emulator.scenario.timeline import fault_of
from tests.support.ordinary import BANDWIDTHS, LATENCIES_MS, LOSSES, loss_of_a_hop

LONGEST_FAULT = 3600  # seconds
STAGES = ("offered", "accepted", "committed")


def milliseconds(value):
    return f"{value:.3f} ms"


def draw_impairments(random, hops):
    """The ordinary range of links, with other distributions, duplicates, bursts and short queues too."""
    latency, bandwidth = random.choice(LATENCIES_MS), random.choice(BANDWIDTHS)
    bursts = [{"p": 0.03 / hops, "r": 0.2}, {"p": 0.01 / hops, "r": 0.1, "good": 0.02, "bad": 0.9}]
    keys = {
        "latency": milliseconds(latency),
        "jitter": milliseconds(latency * random.choice([0, 0.3, 1])),
        "distribution": random.choice(["constant", "uniform", "normal", "pareto"]),
        "reorder": random.random() < 0.7,
        "duplicate": random.choice([0, 0, 0.2]),
        "loss": random.choice([*(loss_of_a_hop(loss, hops) for loss in LOSSES), *bursts]),
    }
    if bandwidth:
        keys |= {"bandwidth": f"{bandwidth} bit/s", "queue": random.choice([8, 100, 1000, "16 kB"])}
    return keys


def on_a_medium(random, network):
    """The same graph, with links that have no rate or queue of their own."""

    def shared(keys):
        return {key: value for key, value in keys.items() if key not in ("bandwidth", "queue")}

    medium = {"medium": random.choice(list(MEDIA))} | random.choice([{}, {}, {"duty_cycle": "10%"}])
    return shared(network) | {"link": list(map(shared, network["link"]))} | medium


def draw_fault(random, nodes, placement, edges):
    """Without its times."""
    kind = random.choice(["crash", "crash", "crash", "pause", "slow", "link_down", "partition"])
    fault = {"kind": kind}
    if kind == "partition":
        order, cut = random.sample(range(nodes), nodes), random.randint(1, nodes - 1)
        return fault | {"groups": [order[:cut], order[cut:]]}
    if kind == "link_down":
        source, target = random.sample(random.choice(edges), 2)
        return fault | random.choice([{"between": [source, target]}, {"from": source, "to": target}])
    if kind == "crash":
        return fault | {"node": random.choice([placement[0], random.choice(placement), random.randrange(nodes)])}
    slowdown = {"factor": random.choice([5, 100, 3000])} if kind == "slow" else {}
    return fault | {"node": random.choice(placement)} | slowdown


def draw_network(random, agents):
    """A random connected graph with up to three relays, and one link that is unlike the others."""
    nodes = max(2, agents + random.choice([0, 0, 1, 3]))
    edges = [[random.randrange(node), node] for node in range(1, nodes)]
    edges += [random.sample(range(nodes), 2) for _ in range(random.choice([0, nodes, 3 * nodes]))]
    placement, hops = random.sample(range(nodes), agents), nx.diameter(nx.Graph(edges))
    odd_link = {"between": random.choice(edges), **draw_impairments(random, hops)}
    return {"edges": edges, "nodes": nodes, "placement": placement, "link": [odd_link]} | draw_impairments(random, hops)


class PlannedFault(NamedTuple):
    """A fault that is due after so many packets, or else when the first agent reaches a stage or gives up."""

    fault: dict
    packets: float
    stage: str
    delay: float  # as a share of the time until then
    lasts: float  # ms


def draw_planned_faults(random, network):
    """Over half of them strike where the agents stop and agree."""
    places, most_packets = (network["nodes"], network["placement"], network["edges"]), 300 * len(network["placement"])
    return [
        PlannedFault(
            draw_fault(random, *places),
            random.choice([math.inf, most_packets ** math.sqrt(random.random())]),
            random.choice([*STAGES, "accepted"]),
            random.choice([0, 0.01, 0.1]) * random.random(),
            10 ** random.uniform(0, math.log10(1e3 * LONGEST_FAULT)),
        )
        for _ in range(random.choice([1, 1, 2, 3, 5]))
    ]


class Striker:
    """Starts each fault_plan in a run when it is due. `faults` then has them as a scenario would."""

    def __init__(self, run, planned):
        self.faults, self._run, self._waiting = [], run, list(planned)
        run.on_event = self._look

    def advance(self, most_events):
        while most_events > 0 and not self._run.is_over:
            events = 16 if any(each.packets < math.inf for each in self._waiting) else most_events
            self._run.advance(most_events=events)
            most_events -= events
            self._strike(lambda each: each.packets <= self._run.engine.network.sent)

    def _look(self, time, agent, event):
        activity = self._run.observer.states[agent].activity
        if self._waiting and activity in (*STAGES, "gave up"):
            reached = STAGES[: STAGES.index(activity) + 1] if activity in STAGES else STAGES
            self._strike(lambda each: each.stage in reached)

    def _strike(self, is_due):
        engine, setup = self._run.engine, self._run.setup
        for fault_plan in [each for each in self._waiting if is_due(each)]:
            self._waiting.remove(fault_plan)
            at = 1e3 * engine.now * (1 + fault_plan.delay) + 0.002
            self.faults.append(
                fault_plan.fault | {"at": milliseconds(at), "until": milliseconds(at + fault_plan.lasts)}
            )
            fault = fault_of(schema.Fault.model_validate(self.faults[-1]), setup.plan, "fault", "agent")
            for time, change in ((fault.at, engine.network.begin), (fault.until, engine.network.end)):
                engine.clock.timeout(time - engine.now).callbacks.append(lambda _, c=change, f=fault: c(f))
