"""Agents for the conformance suite. On UDP they must be importable."""

import os
import time

LARGE = bytes(range(256)) * 200


async def tour(node):
    """Every method of Node once, with what it gave."""
    other, facts = 1 - node.index, {"neighbours": node.neighbours, "draw": node.random.random()}
    began = node.now()
    facts["silence"] = await node.receive(timeout=0), await node.receive(timeout=0.05)
    facts["waited"] = node.now() - began
    await node.sleep(0.3)
    for payload in (b"", bytearray(b"small"), LARGE):
        node.send(other, payload)
    facts["packets"] = [tuple(await node.receive()) for _ in range(3)]
    began = node.now()
    facts["computed"] = await node.compute(lambda: 6 * 7, effort=2)
    facts["took"] = node.now() - began
    node.emit("done")
    for receiver, payload in ((other, "text"), (5, b""), (node.index, b"")):
        try:
            node.send(receiver, payload)
        except (TypeError, ValueError) as error:
            facts.setdefault("refused", []).append(type(error).__name__)
    return facts


async def heartbeat(node):
    """Node 1 beats with its count and process; node 0 listens for a while."""
    beats = []
    while node.index == 1:
        beats.append(None)
        node.send(0, f"{len(beats)} {os.getpid()}".encode())
        await node.sleep(0.02)
    while packet := await node.receive(timeout=1.5 - node.now()):
        beats.append((node.now(), *map(int, packet.payload.split())))
    return beats


async def busy(node):
    """Node 0 computes for a long time on the wall clock; meanwhile node 1 knocks. Gives when that was read."""
    if node.index == 0:
        return await node.compute(lambda: time.sleep(1.0) or node.last_delivery)
    await node.sleep(0.2)
    node.send(0, b"knock")
    return None


async def broken(node):
    raise KeyError("a bug of mine")


async def greeter(node):
    """Of two. Gives what the other said."""
    node.send(1 - node.index, str(node.index).encode())
    return (await node.receive()).payload
