"""A network whose every hop is over the shared channel. Links add loss to each frame, and delay after it."""

from collections.abc import Mapping
from random import Random

import simpy

from emulator.network.fabric import Log, Network, Packet, Plan
from emulator.network.faults import Fault, Outage
from emulator.network.link import Link
from emulator.network.radio.access import Radio
from emulator.network.radio.air import Air
from emulator.network.radio.media import MEDIA
from emulator.network.radio.station import Channel, Outgoing, Station


def network_for(clock: simpy.Environment, plan: Plan, seed: int, log: Log | None = None) -> Network:
    return RadioNetwork(clock, plan, plan.radio, seed, log) if plan.radio else Network(clock, plan, seed, log)


class RadioNetwork(Network):
    def __init__(self, clock: simpy.Environment, plan: Plan, radio: Radio, seed: int, log: Log | None) -> None:
        super().__init__(clock, plan, seed, log)
        air = Air(plan.nodes, plan.links)
        access = MEDIA[radio.kind](radio, air, clock)
        self.channel = channel = Channel(radio, air, access, clock, self._link, self._carry, self._drop, log)
        channel.stations |= {node: Station(node, channel, Random(f"{seed}/radio/{node}")) for node in range(plan.nodes)}
        self._stations = channel.stations

    def broadcast(self, sender: int, payloads: Mapping[int, bytes]) -> None:
        """It counts as a packet for each receiver, and its bytes count once."""
        source, packets = self.plan.placement[sender], {}
        for receiver, payload in payloads.items():
            link = self._link(source, self.plan.placement[receiver])
            packets[link] = self._packet(sender, receiver, payload, [link])
        if packets:
            self.bytes += (size := max(map(len, payloads.values())))
            self._queue(next(iter(packets)), Outgoing(size, packets, True))

    def _cross(self, packet: Packet) -> None:
        link = packet.route[packet.hop]
        self._queue(link, Outgoing(len(packet.payload), {link: packet}, False))

    def _queue(self, link: Link, message: Outgoing) -> None:
        station, model = self._stations[link.source], link.model
        is_full = len(station.queue) >= model.queue_packets or station.queued_bytes + message.size > model.queue_bytes
        if (station.queue and is_full) or link.source in self.outage.crashed:
            for each, packet in message.packets.items():
                self._drop(packet, "queue" if is_full else "node_down", each)
        else:
            station.put(message)

    def _change(self, outage: Outage, event: str, fault: Fault) -> None:
        if fault.node is not None and fault.node in outage.crashed - self.outage.crashed:
            self._stations[fault.node].clear("node_down")
        super()._change(outage, event, fault)
