"""Node on asyncio and a UDP socket."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from emulator.runtime.engine import INBOX_PACKETS, Agent, Sensor
from emulator.runtime.node import Packet, Value, as_bytes
from emulator.runtime.udp.datagram import MORE_FOLLOW, NONE_FOLLOWS
from emulator.runtime.udp.session import Session

Address = tuple[str, int]

LOOPBACK = "127.0.0.1"
_GREETING_PERIOD = 0.02
_BUFFER_BYTES = 2**22


def open_socket(address: Address) -> socket.socket:
    opened = socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        # Room for all the parts of a large message at once, where the system allows it.
        with suppress(OSError):
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        opened.bind(address)
    except OSError:
        opened.close()
        raise
    return opened


def run_loop(main: Coroutine[Any, Any, Value]) -> Value:
    """Windows' default loop stops reading a socket once a datagram from it has met a closed port."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)


class UdpNode(asyncio.DatagramProtocol):
    """Its clock counts from `origin`, in Unix time. Errors of the socket, such as a closed port, are ignored."""

    def __init__(
        self,
        index: int,
        addresses: Mapping[int, Address],
        key: bytes,
        neighbours: tuple[int, ...],
        random: np.random.Generator,
        emit: Callable[[object], None],
        origin: float = 0.0,
    ) -> None:
        self.index, self.neighbours, self.random, self._emit = index, neighbours, random, emit
        self.session = Session(index, addresses, key, self._transmit)
        self.admits: Callable[[Packet], str | None] = lambda packet: None  # or the cause of its refusal
        self.compute_time: Callable[[], float] = lambda: 0.0  # the least that a computation takes
        self.on_compute: Callable[[float], None] = lambda start: None
        self.has_hub = False  # that plays the network
        self.sensor: Sensor | None = None
        self.running = asyncio.Event()  # clear it to pause the agent
        self.running.set()
        self._addresses = addresses
        self._offset = time.time() - origin - time.monotonic()
        self.last_delivery = self.now()
        self._inbox: deque[Packet] = deque()
        self._arrival = asyncio.Event()
        self._transport: asyncio.DatagramTransport | None = None

    async def serve(self, opened: socket.socket, agent: Agent) -> object:
        """Runs the agent on the socket."""
        self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, sock=opened)
        greeter = asyncio.create_task(self._greet())
        try:
            await self.running.wait()
            return await agent(self)
        finally:
            greeter.cancel()
            self._transport.close()

    def now(self) -> float:
        return time.monotonic() + self._offset

    def send(self, receiver: int, payload: bytes) -> None:
        self.session.send(receiver, as_bytes(payload))

    def broadcast(self, payload: bytes) -> None:
        for part in self.session.for_all(self.neighbours, as_bytes(payload)):
            for number, (receiver, data) in enumerate(part.items(), 1):
                mark = NONE_FOLLOWS if number == len(part) else MORE_FOLLOW
                self._transmit(receiver, mark * self.has_hub + data)

    async def receive(self, timeout: float | None = None) -> Packet | None:
        self._arrival.clear()
        if self._inbox or (timeout is not None and timeout <= 0):
            await asyncio.sleep(0)  # lets the socket be read even by an agent that never waits
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout(None if timeout == float("inf") else timeout):
                    await self._arrival.wait()
        await self.running.wait()
        return self._inbox.popleft() if self._inbox else None

    async def sleep(self, duration: float) -> None:
        await asyncio.sleep(duration)
        await self.running.wait()

    async def compute(self, work: Callable[[], Value], effort: float = 1.0) -> Value:
        start = self.now()
        value = await asyncio.to_thread(work)
        await self.sleep(start + effort * self.compute_time() - self.now())
        self.on_compute(start)
        return value

    def sense(self) -> Any:
        return self.sensor and self.sensor(self.now())

    def emit(self, event: object) -> None:
        self._emit(event)

    def datagram_received(self, data: bytes, address: object) -> None:
        packet = self.session.receive(data)
        if packet is None:
            return
        refusal = "inbox_full" if len(self._inbox) >= INBOX_PACKETS else self.admits(packet)
        if refusal:
            self.session.rejected[refusal] += 1
            return
        self.last_delivery = self.now()
        self._inbox.append(packet)
        self._arrival.set()

    def _transmit(self, receiver: int, data: bytes) -> None:
        assert self._transport is not None
        self._transport.sendto(data, self._addresses[receiver])

    async def _greet(self) -> None:
        while True:
            await asyncio.sleep(_GREETING_PERIOD)
            self.session.greet_strangers()
