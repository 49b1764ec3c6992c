"""A Tx that serves nobody and sends no energy beams. It is a group of its own, whose design is silence."""

import numpy as np

from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.messages import Decision, Share
from emulator.protocol.events import Found, Proved, Settled
from emulator.runtime import Node


async def idle(node: Node, antennas: int) -> None:
    decision = Decision.of((-node.index, 0), "eigenvector", 0, (Share(node.index, 0.0, b""),))
    for event in (Settled(0.0), Found(decision.members, 0.0), Proved(decision.members, 0.0, None)):
        node.emit(event)
    node.emit(Committed.of(decision, np.zeros((0, antennas), dtype=complex), np.zeros(0)))
    await silent(node)


async def silent(node: Node) -> None:
    """That is all in a run that tracks, where nobody commits."""
    while await node.receive():
        pass
