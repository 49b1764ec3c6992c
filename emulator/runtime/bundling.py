"""On a shared medium, what an agent has for several others goes into one message, where that saves airtime.

A bundle is the byte 0xC1, with which few messages begin, and then its deflated sender and letters. What they have
in common thus travels once. Letters for neighbours go as a broadcast. Those that take one way go to the first agent on
it, which keeps its own and passes the rest on.
"""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from math import inf

import msgspec

from emulator.network import Plan
from emulator.network.faults import Outage
from emulator.network.radio.access import Radio
from emulator.network.radio.media import MEDIA, airtime
from emulator.network.routing import Hop, Router
from emulator.runtime.node import Node, Packet

_MARK, _RAW = b"\xc1", -15
_MOST_FRAMES = 4  # of a broadcast, which is lost with any of them
_HOPS_HEARD = 3  # of a route, that one place hears; the others can send at the same time
_QUIET_TURNS = 4  # after which an agent that has not been heard is not asked to pass letters on
Letters = list[tuple[int, bytes]]  # each with its receiver
Ways = Mapping[int, tuple[int, int]]  # for a receiver: the next agent on the way, and the hops in all


def ways_of(plan: Plan, peers: Iterable[Hop]) -> list[Ways]:
    """Each agent's routing table, as it is with no fault."""
    router, agent_on = Router(plan.nodes, plan.links), {node: agent for agent, node in enumerate(plan.placement)}
    ways: list[dict[int, tuple[int, int]]] = [{} for _ in plan.placement]
    for sender, receiver in (each for pair in peers for each in (pair, pair[::-1])):
        if receiver not in ways[sender]:
            route = router.route(plan.placement[sender], plan.placement[receiver], Outage()) or []
            stops = [(agent_on[node], len(route) - at) for at, (node, _) in enumerate(route) if node in agent_on]
            for (agent, hops), (onward, _) in pairwise([*stops, (receiver, 0)]):
                ways[agent].setdefault(receiver, (onward, hops))
    return list(ways)


class Post:
    def __init__(self, node: Node, radio: Radio, ways: Ways, may_bundle: bool) -> None:
        self._node, self._radio, self._ways, self._may_bundle = node, radio, ways, may_bundle
        self._decode = msgspec.msgpack.Decoder(tuple[int, bool, Letters]).decode
        self._turns = 0
        self._heard_in: dict[int, int] = {}  # the turn, by agent

    def send(self, letters: Letters) -> float:
        """Gives about the time that they will take on the air, where most of their hops are heard."""
        node, near, used, self._turns = self._node, Letters(), 0.0, self._turns + 1
        for onward, group in self._by_way(letters).items():
            if onward in node.neighbours and all(receiver == onward for receiver, _ in group):
                near += group
            else:
                used += self._along(onward, group)
        for group, bundle in self._broadcasts(near):
            by_way = self._by_way(group)
            if bundle and len(by_way) > 1 and airtime(self._radio, len(bundle), False) < self._apart(group):
                node.broadcast(bundle)
                used += airtime(self._radio, len(bundle), False)
            else:
                used += sum(self._along(*each) for each in by_way.items())
        return used

    def opened(self, packet: Packet) -> list[Packet]:
        node, self._heard_in[packet.sender] = self._node, self._turns
        if not packet.payload.startswith(_MARK):
            return [packet]
        sender, is_broadcast, letters = self._decode(zlib.decompress(packet.payload[1:], _RAW))
        others = [each for each in letters if each[0] != node.index and not is_broadcast]
        for onward, group in self._by_way(others).items():
            node.send(onward, _bundled(sender, False, group))
        return [Packet(sender, payload) for receiver, payload in letters if receiver == node.index]

    def _by_way(self, letters: Letters) -> dict[int, Letters]:
        """The network finds a way round an agent that is down, so letters go only through one heard of late."""
        found: dict[int, Letters] = {}
        for receiver, payload in letters:
            onward = self._ways.get(receiver, (receiver, 1))[0]
            is_alive = self._turns - self._heard_in.get(onward, -inf) <= _QUIET_TURNS
            found.setdefault(onward if is_alive and self._may_bundle else receiver, []).append((receiver, payload))
        return found

    def _along(self, onward: int, letters: Letters) -> float:
        if self._may_bundle and len(letters) > 1:
            bundle, hops = _bundled(self._node.index, False, letters), max(self._hops(each) for each, _ in letters)
            if (used := hops * airtime(self._radio, len(bundle), True)) < self._apart(letters):
                self._node.send(onward, bundle)
                return used
        for receiver, payload in letters:
            is_plain = not payload.startswith(_MARK)
            self._node.send(receiver, payload if is_plain else _bundled(self._node.index, False, [(receiver, payload)]))
        return self._apart(letters)

    def _broadcasts(self, letters: Letters) -> Iterator[tuple[Letters, bytes]]:
        """Groups of them, each with its bundle, or with none."""
        bundle = _bundled(self._node.index, True, letters) if self._may_bundle and len(letters) > 1 else b""
        if len(bundle) > _MOST_FRAMES * MEDIA[self._radio.kind].frame_bytes(self._radio):
            yield from self._broadcasts(letters[: len(letters) // 2])
            yield from self._broadcasts(letters[len(letters) // 2 :])
        elif letters:
            yield letters, bundle

    def _hops(self, receiver: int) -> int:
        return min(self._ways.get(receiver, (receiver, 1))[1], _HOPS_HEARD)

    def _apart(self, letters: Letters) -> float:
        return sum(self._hops(receiver) * airtime(self._radio, len(payload), True) for receiver, payload in letters)


def _bundled(sender: int, is_broadcast: bool, letters: Letters) -> bytes:
    return _MARK + zlib.compress(msgspec.msgpack.encode((sender, is_broadcast, letters)), 9, _RAW)
