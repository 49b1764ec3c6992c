"""A shared medium with no agents on it."""

import simpy

from emulator.network.over_radio import network_for
from emulator.scenario.hosting import plan_of
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import validate_as
from emulator.scenario.schema import Scenario


class Host:
    def __init__(self, clock, on_packet):
        self.clock, self.on_packet, self.arrivals = clock, on_packet, []

    def accept(self, sender, payload):
        self.arrivals.append((self.clock.now, sender, payload))
        self.on_packet(sender)
        return True


def medium(keys, hosts, seed=0, faults=(), log=None, on_packet=lambda sender: None):
    """The clock and the network."""
    scenario, clock = validate_as(Scenario, {"network": keys, "fault": list(faults)}), simpy.Environment()
    network = network_for(clock, plan_of(scenario, hosts, [], Inputs(), "agent").plan, seed, log)
    network.hosts.update({index: Host(clock, on_packet) for index in range(hosts)})
    return clock, network


def saturated(keys, senders, size, seconds, seed=0):
    """Each sender always has a message for the last node."""
    payload = bytes(size)

    def fill(sender):
        while len(network.channel.stations[sender].queue) < 8:
            network.send(sender, senders, payload)

    clock, network = medium(keys, senders + 1, seed, on_packet=fill)
    for step in range(1, 1001):
        for sender in range(senders):
            fill(sender)
        clock.run(seconds * step / 1000)
    return network
