"""A Tx that decides again and again. Each *epoch* is a whole run of its algorithm, on the newest estimate.

Packets carry their epoch. A Tx begins the next one once it has an outcome and a newer estimate, or when it hears of it.
An epoch whose decision it has accepted lives on beside the next, so that the commit still reaches everyone. A Tx that
restarts counts from its boot, which is later than any epoch that it may have taken part in.
"""

import struct
import types
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from emulator.problems.beamforming.agents.committed import Committed
from emulator.problems.beamforming.agents.on_air import Aired, sensed
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.protocol.events import Became, FellBack, GaveUp, Solved
from emulator.runtime import Node, Packet
from emulator.runtime.node import INSTANT, Value
from solvers.admm import Algorithm, AlgorithmFactory
from solvers.base import Complexes, Floats
from solvers.fading import Estimate
from solvers.interfaces import LocalSolution, LocalSolver
from solvers.problem import LocalView

Transmitter = Callable[[Node, LocalView, TxSettings], Coroutine[Any, Any, None]]
Number = tuple[int, int]  # the latest boot in the group, in ms, and the count since

_HEADER = struct.Struct("<II")


async def in_epochs(node: Node, transmitter: Transmitter, view: LocalView, settings: TxSettings, is_warm: bool) -> None:
    """`view` is blank. With `is_warm` its algorithm keeps its state from one epoch to the next."""
    tx = _Epochs(node, transmitter, view, settings, is_warm)
    try:
        await tx.run()
    finally:
        for epoch in tx.living:
            epoch.close()


class _Wait(NamedTuple):
    until: float
    listens: bool


class _Work(NamedTuple):
    work: Callable[[], object]
    effort: float


@types.coroutine
def _ask(request: _Wait | _Work) -> Generator[_Wait | _Work, Any, Any]:
    return (yield request)


class _Epoch:
    """It is also the Node of its coroutine, whose waits all end up in the one loop of `_Epochs`."""

    def __init__(
        self, node: Node, number: Number, estimate: Estimate, on_commit: Callable[["_Epoch", Committed], None]
    ) -> None:
        self.index, self.neighbours, self.random = node.index, node.neighbours, node.random
        self.number, self.estimate, self.began = number, estimate, node.now()
        self.has_outcome = self.has_accepted = False
        self.inbox: deque[Packet] = deque()
        self.coroutine: Coroutine[Any, Any, None] | None = None
        self._node, self._on_commit, self._wait = node, on_commit, _Wait(-inf, False)

    @property
    def due(self) -> float:
        return -inf if self._wait.listens and self.inbox else self._wait.until

    async def resume(self) -> None:
        assert self.coroutine
        self._wait = _Wait(inf, False)
        with suppress(StopIteration):
            request = self.coroutine.send(None)
            while isinstance(request, _Work):
                try:
                    value = await self._node.compute(*request)
                except Exception as error:
                    request = self.coroutine.throw(error)
                else:
                    request = self.coroutine.send(value)
            self._wait = request

    def close(self) -> None:
        if self.coroutine:
            self.coroutine.close()

    def now(self) -> float:
        return self._node.now()

    def sense(self) -> Estimate:
        return self.estimate

    def send(self, receiver: int, payload: bytes) -> None:
        self._node.send(receiver, _HEADER.pack(*self.number) + payload)

    def broadcast(self, payload: bytes) -> None:
        for receiver in self.neighbours:
            self.send(receiver, payload)

    async def receive(self, timeout: float | None = None) -> Packet | None:
        if not self.inbox:
            await _ask(_Wait(inf if timeout is None else self.now() + timeout, True))
        return self.inbox.popleft() if self.inbox else None

    async def sleep(self, duration: float) -> None:
        await _ask(_Wait(self.now() + duration, False))

    async def compute(self, work: Callable[[], Value], effort: float = 1.0) -> Value:
        value: Value = await _ask(_Work(work, effort))
        return value

    def emit(self, event: object) -> None:
        """An outcome ends the epoch, and not the run."""
        self.has_outcome |= isinstance(event, Committed | GaveUp)
        self.has_accepted |= isinstance(event, Committed) or event == Became("accepted")
        if isinstance(event, Committed):
            self._on_commit(self, event)
        elif isinstance(event, Solved | FellBack):
            self._node.emit(event)


class _Epochs:
    def __init__(
        self, node: Node, transmitter: Transmitter, view: LocalView, settings: TxSettings, is_warm: bool
    ) -> None:
        self.living: list[_Epoch] = []  # the latest last
        self._node, self._transmitter, self._view, self._settings = node, transmitter, view, settings
        self._is_warm, self._algorithm = is_warm, _Warm(settings.algorithm)
        self._aired: Number | None = None
        self._carried: dict[str, bytes] = {}

    async def run(self) -> None:
        node = self._node
        node.emit(Became("iterating"))
        self._begin((int(1e3 * node.now()), 0))
        while True:
            for epoch in self.living:
                if epoch.due <= node.now():
                    await epoch.resume()
            latest = self.living[-1]
            renewal = (
                latest.estimate.next_at + INSTANT if latest.has_outcome else latest.began + self._settings.end_time
            )
            if renewal <= node.now():
                self._begin((latest.number[0], latest.number[1] + 1))
                continue
            due = min(renewal, *(each.due for each in self.living))
            if packet := await node.receive(max(due - node.now(), INSTANT * (due > node.now()))):
                self._hear(packet)

    def _hear(self, packet: Packet) -> None:
        number, payload = _HEADER.unpack_from(packet.payload), packet.payload[_HEADER.size :]
        if number > self.living[-1].number:
            self._begin(number)
        epoch = next((each for each in self.living if each.number == number), None)
        if epoch and payload:
            epoch.inbox.append(Packet(packet.sender, payload))
        elif payload:
            self.living[-1].send(packet.sender, b"")

    def _begin(self, number: Number) -> None:
        kept = [each for each in self.living[-1:] if each.has_accepted]
        for each in (each for each in self.living if each not in kept):
            each.close()
        if not (kept and self._is_warm):  # prices that ran away are no place to start from
            self._algorithm, self._carried = _Warm(self._settings.algorithm), {}
        epoch, usual = _Epoch(self._node, number, self._node.sense(), self._air), self._settings
        settings = replace(usual, deadline=epoch.began + usual.deadline, end_time=epoch.began + usual.end_time)
        settings = replace(settings, algorithm=self._algorithm, carried=self._carried)
        epoch.coroutine = self._transmitter(epoch, sensed(self._view, epoch.estimate, usual.widening), settings)
        self.living = [*kept, epoch]

    def _air(self, epoch: _Epoch, commit: Committed) -> None:
        if self._aired is None or epoch.number >= self._aired:
            self._aired = epoch.number
            self._node.emit(Aired(commit.beams, commit.split_ratios, epoch.estimate.number))


class _Warm:
    """An AlgorithmFactory that always gives the same algorithm, and the LocalSolver that leads it to a new one."""

    def __init__(self, factory: AlgorithmFactory) -> None:
        self._factory = factory
        self._algorithm: Algorithm | None = None

    def __call__(self, view: LocalView, solver: LocalSolver) -> Algorithm:
        self._solver = solver
        if self._algorithm is None:
            self._algorithm = self._factory(view, self)
        return self._algorithm

    def solve(self, weights: Floats, centres: Floats, cost: Complexes | None = None) -> LocalSolution:
        return self._solver.solve(weights, centres, cost)

    def matrix(self) -> Complexes:
        return self._solver.matrix()
