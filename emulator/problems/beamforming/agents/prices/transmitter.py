"""One Tx under `prices`. It holds its node and its local view, and nothing else."""

from math import inf

import numpy as np

from emulator.problems.beamforming.agents.aborts import hopeless
from emulator.problems.beamforming.agents.bounds.coordinator import Coordinator
from emulator.problems.beamforming.agents.bounds.messages import Ask, Call, Purpose, Replies
from emulator.problems.beamforming.agents.bounds.responder import Responder
from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Decision, Offer
from emulator.problems.beamforming.agents.offers import own_part
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol import refuse, take_part
from emulator.protocol.events import Became, Settled, Solved
from emulator.protocol.messages import Abort, codec_for
from emulator.protocol.tree import Tree
from emulator.runtime import Node
from solvers.base import Complexes
from solvers.links import Links
from solvers.problem import LocalView

CODEC = codec_for(Offer, Decision, Call, Replies)


async def transmitter(node: Node, view: LocalView, settings: TxSettings) -> None:
    links = Links.of(view)
    if reason := hopeless(links):
        await refuse(node, CODEC, Abort("infeasible", reason))
    else:
        await take_part(node, _Transmitter(node, links, settings), view.peers, settings)


class _Transmitter:
    codec = CODEC

    def __init__(self, node: Node, links: Links, settings: TxSettings) -> None:
        self._node, self._links, self._settings = node, links, settings
        self._purpose: Purpose | None = None
        self._power: float | None = None  # in the master's last plan, before any refinement
        self._mixture: Complexes | None = None

    def decider(self, node: Node, tree: Tree) -> Coordinator:
        self._responder = responder = Responder(node, tree, self._links, is_repeated=True)
        responder.on_answer = self._report
        if self._settings.carried:
            responder.generator.last_prices = np.frombuffer(self._settings.carried["prices"])
        responder.open()
        return Coordinator(node, tree, responder, self._settings)

    async def commitment(self, node: Node, decision: Decision) -> Committed:
        if decision.confirmed:
            self._settle()
        return Committed.of(decision, *own_part(self._links, decision), self._links.view)

    def _report(self, call: Call, ask: Ask) -> None:
        if call.purpose == Purpose.REFINE:
            self._settle()
        else:
            self._power, self._mixture = ask.power, self._responder.generator.mixture
            if self._settings.carried is not None and ask.prices:
                self._settings.carried["prices"] = ask.prices
        self._node.emit(Solved(ask.power, inf if call.gap is None else call.gap))
        if call.purpose != self._purpose:
            self._purpose = call.purpose
            self._node.emit(Became("refining" if call.purpose == Purpose.REFINE else "iterating"))

    def _settle(self) -> None:
        if self._power is not None:
            self._node.emit(
                Settled(self._power, 0, None if self._mixture is None else self._links.factors(self._mixture))
            )
            self._power = None
