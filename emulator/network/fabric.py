"""Carries packets hop by hop between hosts, and accounts for every one."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any, Protocol

import simpy
from msgspec import Struct

from emulator.network.faults import Fault, Outage
from emulator.network.link import Link, LinkModel
from emulator.network.radio.access import Radio
from emulator.network.radio.station import Channel
from emulator.network.routing import Hop, Router

DROP_CAUSES = ("loss", "queue", "link_down", "partition", "node_down", "inbox_full")


@dataclass(frozen=True, eq=False)
class Plan:
    """A network as described. Host i sits on the node `placement[i]`; the other nodes only relay."""

    nodes: int
    links: Mapping[Hop, LinkModel]
    placement: tuple[int, ...]
    faults: tuple[Fault, ...] = ()
    reroute_delay: float = 0.05
    radio: Radio | None = None  # if the links share a medium

    @cached_property
    def neighbours(self) -> list[tuple[int, ...]]:
        """For each host, the hosts one link away."""
        host_on = {node: host for host, node in enumerate(self.placement)}
        found: list[list[int]] = [[] for _ in self.placement]
        for source, target in self.links:
            if source in host_on and target in host_on:
                found[host_on[source]].append(host_on[target])
        return [tuple(sorted(each)) for each in found]


class Host(Protocol):
    def accept(self, sender: int, payload: bytes) -> bool:
        """False where there is no room for the packet."""
        ...


class Log(Protocol):
    def __call__(self, time: float, event: str, /, **details: Any) -> None: ...


class Packet(Struct, gc=False):
    number: int
    sender: int
    receiver: int
    payload: bytes
    route: list[Link]
    hop: int = 0
    is_copy: bool = False


class Network:
    """At any time: sent + duplicated = delivered + dropped + in_flight."""

    def __init__(self, clock: simpy.Environment, plan: Plan, seed: int, log: Log | None = None) -> None:
        self.plan = plan
        self.hosts: dict[int, Host] = {}
        self.links: dict[Hop, Link] = {}  # those that were ever on a route
        self.outage = Outage()
        self.on_outage: list[Callable[[Outage], None]] = []
        self.sent = self.bytes = self.duplicated = self.delivered = self.in_flight = 0
        self.dropped: Counter[str] = Counter()
        self.last_delivery: dict[Hop, float] = {}  # by sender and receiver
        self.has_crashed = False
        self.channel: Channel | None = None  # of a shared medium
        self._clock, self._seed, self._log = clock, seed, log
        self._router = Router(plan.nodes, plan.links)
        self._routed_for = self.outage
        self._routes: dict[Hop, list[Link]] = {}
        for fault in plan.faults:
            self._after(fault.at, self.begin, fault)
        for fault in plan.faults:
            if fault.until is not None:
                self._after(fault.until, self.end, fault)

    def send(self, sender: int, receiver: int, payload: bytes) -> None:
        route = self._routes.get((sender, receiver)) or self._find_route(sender, receiver)
        packet = self._packet(sender, receiver, payload, route)
        self.bytes += len(payload)
        if self.outage.partitions and self.outage.separates(route[0].source, route[-1].target):
            self._drop(packet, "partition", route[0])
        else:
            self._cross(packet)

    def broadcast(self, sender: int, payloads: Mapping[int, bytes]) -> None:
        """One message to neighbours. On real sockets each has its own envelope."""
        for receiver, payload in payloads.items():
            self.send(sender, receiver, payload)

    def begin(self, fault: Fault) -> None:
        self._change(Outage((*self.outage.faults, fault)), "fault_begins", fault)

    def end(self, fault: Fault) -> None:
        self._change(Outage(other for other in self.outage.faults if other is not fault), "fault_ends", fault)

    def can_reach(self, sender: int, receiver: int) -> bool:
        """Whether a packet sent now has any chance, once routes have caught up."""
        source, target = self.plan.placement[sender], self.plan.placement[receiver]
        if self.outage.separates(source, target) or {source, target} & self.outage.paused:
            return False
        route = self._router.route(source, target, self.outage)
        return route is not None and not any(self.plan.links[hop].loses_everything for hop in route)

    def usual_route(self, sender: int, receiver: int) -> list[LinkModel]:
        """Its links, with no fault."""
        hops = self._router.route(self.plan.placement[sender], self.plan.placement[receiver], Outage())
        return [self.plan.links[hop] for hop in hops or ()]

    def _packet(self, sender: int, receiver: int, payload: bytes, route: list[Link]) -> Packet:
        packet = Packet(self.sent + self.duplicated, sender, receiver, payload, route)
        self.sent += 1
        self.in_flight += 1
        if self._log:
            self._record("send", packet, bytes=len(payload))
        return packet

    def _cross(self, packet: Packet) -> None:
        link = packet.route[packet.hop]
        verdict = link.verdict(self._clock.now, len(packet.payload))
        if isinstance(verdict, str):
            self._drop(packet, verdict, link)
        else:
            self._carry(packet, link, verdict)

    def _carry(self, packet: Packet, link: Link, delay: float) -> None:
        link.carried += 1
        simpy.Timeout(self._clock, delay, packet).callbacks.append(self._arrive)
        # Copies are not copied again: over many hops they would multiply without bound.
        if link.model.duplicate and not packet.is_copy and link.duplicates():
            copy = Packet(self.sent + self.duplicated, packet.sender, packet.receiver, packet.payload, packet.route)
            copy.hop, copy.is_copy = packet.hop, True
            self.duplicated += 1
            self.in_flight += 1
            if self._log:
                self._record("duplicate", copy, of=packet.number)
            self._cross(copy)

    def _arrive(self, event: simpy.Event) -> None:
        packet: Any = event.value
        link = packet.route[packet.hop]
        packet.hop += 1
        if link.target in self.outage.crashed:
            self._drop(packet, "node_down", link)
        elif packet.hop < len(packet.route):
            self._cross(packet)
        elif self.hosts[packet.receiver].accept(packet.sender, packet.payload):
            self.delivered += 1
            self.last_delivery[packet.sender, packet.receiver] = self._clock.now
            self.in_flight -= 1
            if self._log:
                self._record("deliver", packet)
        else:
            self._drop(packet, "inbox_full", link)

    def _drop(self, packet: Packet, cause: str, link: Link) -> None:
        self.dropped[cause] += 1
        self.in_flight -= 1
        link.dropped += 1
        if self._log:
            self._record("drop", packet, cause=cause, link=(link.source, link.target))

    def _record(self, event: str, packet: Packet, **details: Any) -> None:
        assert self._log
        self._log(
            self._clock.now, event, packet=packet.number, sender=packet.sender, receiver=packet.receiver, **details
        )

    def _find_route(self, sender: int, receiver: int) -> list[Link]:
        """With no way round an outage the usual route stays, so that the drop is charged to its true cause."""
        if receiver == sender or receiver not in self.hosts:
            raise ValueError(f"node {sender} cannot send to {receiver}; name another of the {len(self.hosts)} agents")
        source, target = self.plan.placement[sender], self.plan.placement[receiver]
        hops = self._router.route(source, target, self._routed_for) or self._router.route(source, target, Outage())
        if not hops:
            raise ValueError(f"no path leads from host {sender} to host {receiver}")
        route = self._routes[sender, receiver] = [self._link(*hop) for hop in hops]
        return route

    def _link(self, source: int, target: int) -> Link:
        if (hop := (source, target)) not in self.links:
            self.links[hop] = Link(*hop, self.plan.links[hop], Random(f"{self._seed}/link/{hop}"))
            self.links[hop].blocked = self.outage.blocks(*hop)
        return self.links[hop]

    def _change(self, outage: Outage, event: str, fault: Fault) -> None:
        self.outage = outage
        self.has_crashed |= bool(outage.crashed)
        for hop, link in self.links.items():
            link.blocked = outage.blocks(*hop)
        self._after(self.plan.reroute_delay, self._reroute, outage)
        if self._log:
            self._log(self._clock.now, event, fault=fault.label)
        for listener in self.on_outage:
            listener(outage)

    def _reroute(self, outage: Outage) -> None:
        self._routed_for = outage
        self._routes.clear()

    def _after(self, delay: float, action: Callable[[Any], None], argument: object) -> None:
        self._clock.timeout(delay).callbacks.append(lambda _: action(argument))
