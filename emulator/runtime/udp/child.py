"""One life of one agent, in a process of its own. It talks to its parent over two private pipes."""

import asyncio
import os
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from random import Random

from emulator.network import Delay
from emulator.processes import follow_parent
from emulator.runtime.engine import Agent, Returned, Sensor
from emulator.runtime.node import Node
from emulator.runtime.randomness import random_stream
from emulator.runtime.udp.node import LOOPBACK, Address, UdpNode, open_socket, run_loop


@dataclass(frozen=True)
class Brief:
    index: int
    hosts: int
    neighbours: tuple[int, ...]
    agent: Agent
    compute_time: Delay
    seed: int
    stream: str
    warm_up: Callable[[], object] | None
    hub: Address
    key: bytes
    sensor: Sensor | None = None


@dataclass(frozen=True)
class Condition:
    """From the parent. The first one starts the agent."""

    origin: float
    paused: bool
    slowdown: float


@dataclass(frozen=True)
class Listening:
    address: Address


@dataclass(frozen=True)
class Computed:
    since: float
    until: float


@dataclass(frozen=True)
class Failed:
    details: str


def live(brief: Brief, commands: Connection, reports: Connection) -> None:
    follow_parent()
    lock = threading.Lock()  # computations emit from another thread

    def report(event: object) -> None:
        with lock:
            reports.send(event)

    try:
        if brief.warm_up:
            brief.warm_up()
        run_loop(_serve(brief, commands, report))
    except (BrokenPipeError, EOFError):
        os._exit(1)
    except Exception:
        report(Failed(traceback.format_exc()))


async def _serve(brief: Brief, commands: Connection, report: Callable[[object], None]) -> None:
    opened = open_socket((LOOPBACK, 0))
    report(Listening(opened.getsockname()))
    condition: Condition = commands.recv()
    peers = {peer: brief.hub for peer in range(brief.hosts) if peer != brief.index}
    random = random_stream(brief.seed, f"node/{brief.stream}")
    node = UdpNode(brief.index, peers, brief.key, brief.neighbours, random, report, condition.origin)
    node.sensor, node.has_hub = brief.sensor, True
    draw = brief.compute_time.sampler(Random(f"{brief.seed}/compute/{brief.stream}"))
    node.on_compute = lambda start: report(Computed(start, node.now()))
    loop = asyncio.get_running_loop()

    def obey(condition: Condition) -> None:
        node.compute_time = lambda: condition.slowdown * draw()
        (node.running.clear if condition.paused else node.running.set)()

    def listen() -> None:
        try:
            while True:
                loop.call_soon_threadsafe(obey, commands.recv())
        except EOFError:
            os._exit(1)

    async def agent(node: Node) -> None:
        report(Returned(await brief.agent(node)))
        # Its last messages may still wait for a greeting, and its peers for one from it.
        await loop.create_future()

    obey(condition)
    threading.Thread(target=listen, daemon=True).start()
    await node.serve(opened, agent)
