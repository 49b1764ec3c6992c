"""Coroutines on SimPy's virtual time. Nothing here reads the wall clock."""

import types
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from math import inf
from random import Random
from typing import Any, cast

import simpy

from emulator.network.fabric import Log
from emulator.network.faults import Outage
from emulator.network.over_radio import network_for
from emulator.runtime.engine import INBOX_PACKETS, Crashed, Deployment, Listener, Returned
from emulator.runtime.node import Packet, Value, as_bytes
from emulator.runtime.randomness import random_stream

_SUSPEND = object()


class ForeignAwaitError(RuntimeError):
    def __init__(self, index: int) -> None:
        super().__init__(
            f"the agent on node {index} awaited something that emulated time cannot serve, such as asyncio.sleep; "
            "await only node.receive, node.sleep and node.compute"
        )


@types.coroutine
def _suspend() -> Generator[object, None, None]:
    yield _SUSPEND


class Simulation:
    """One agent on each host of a network. A crash closes its coroutine, and a restart calls it anew."""

    def __init__(self, deployment: Deployment, listener: Listener, log: Log | None = None) -> None:
        self.deployment, self.listener, self.log = deployment, listener, log
        self.clock = simpy.Environment()
        self.network = network_for(self.clock, deployment.plan, deployment.seed, log)
        self.stopped = False
        self.idle_since: float | None = None
        self._outage = self.network.outage
        self.network.on_outage.append(self._note_outage)  # ahead of the hosts, which a fault may wake
        self._hosts = [_Host(self, index) for index in range(len(deployment.agents))]

    def start(self) -> None:
        if self.deployment.warm_up:
            self.deployment.warm_up()

    @property
    def now(self) -> float:
        return float(self.clock.now)

    def advance(self, until: float, most_events: int = 2**62) -> bool:
        """Runs events up to the given time, or until `stopped` is set. Whether that time was reached."""
        peek, step = self.clock.peek, self.clock.step
        for _ in range(most_events):
            if self.stopped:
                return False
            if peek() > until:
                self._note_idleness()
                if until > self.clock.now:
                    self.clock.run(until)
                return True
            step()
        return False

    def close(self) -> None:
        for host in self._hosts:
            host.stop()

    def _note_outage(self, outage: Outage) -> None:
        self._note_idleness()
        self._outage = outage

    def _note_idleness(self) -> None:
        """Only a fault can end it, so it is enough to look when one comes, and when the time is up."""
        is_quiet = self.idle_since is None and not (self.network.in_flight or self._outage.faults)
        if is_quiet and all(host.has_no_timer for host in self._hosts):
            self.idle_since = max(host.now() for host in self._hosts)


class _Host:
    """Drives one agent. It is also the agent's Node, behind a facade that hides the rest."""

    def __init__(self, simulation: Simulation, index: int) -> None:
        deployment = simulation.deployment
        self._crashed = self._paused = False
        self._simulation, self._clock, self._network = simulation, simulation.clock, simulation.network
        self._index, self._agent = index, deployment.agents[index]
        self._node = _Facade(self, index, deployment)
        self._compute_time = deployment.compute_times[index].sampler(Random(f"{deployment.seed}/compute/{index}"))
        self._slowdown = 1.0
        self._inbox: deque[Packet] = deque()
        self._coroutine: Coroutine[Any, Any, object] | None = None
        self._listening = False
        self._resumed_at: float = self._clock.now  # time stands still while the agent runs
        self._deadline = inf  # of the wait that the agent is in
        self._alarms: list[float] = []  # pending, latest first
        self._network.hosts[index] = self
        self._network.on_outage.append(self._apply)
        self._wake_at(self._clock.now)

    @property
    def has_no_timer(self) -> bool:
        return self._deadline == inf

    def now(self) -> float:
        return self._resumed_at

    def send(self, receiver: int, payload: bytes) -> None:
        self._network.send(self._index, receiver, payload if type(payload) is bytes else as_bytes(payload))

    def broadcast(self, payload: bytes) -> None:
        self._network.broadcast(self._index, dict.fromkeys(self._node.neighbours, as_bytes(payload)))

    @types.coroutine
    def receive(self, timeout: float | None = None) -> Generator[object, None, Packet | None]:
        if not self._inbox and (timeout is None or timeout > 0):
            self._listening = True
            self._wake_at(inf if timeout is None else self._resumed_at + timeout)
            yield _SUSPEND
        return self._inbox.popleft() if self._inbox else None

    async def sleep(self, duration: float) -> None:
        self._wake_at(self._resumed_at + max(duration, 0.0))
        await _suspend()

    async def compute(self, work: Callable[[], Value], effort: float = 1.0) -> Value:
        duration = effort * self._slowdown * self._compute_time()
        start = self._resumed_at
        self._wake_at(start + max(duration, 0.0))
        await _suspend()
        if self._simulation.log:
            self._simulation.log(self._clock.now, "compute", tx=self._index, since=start)
        return work()

    def emit(self, event: object) -> None:
        self._simulation.listener(self._clock.now, self._index, event)

    def accept(self, sender: int, payload: bytes) -> bool:
        if len(self._inbox) >= INBOX_PACKETS:
            return False
        self._inbox.append(tuple.__new__(Packet, (sender, payload)))  # spares a call for every packet
        if self._listening and not self._paused:
            self._resume()
        return True

    def stop(self) -> None:
        if self._coroutine is not None:
            self._coroutine.close()
        self._coroutine, self._listening, self._deadline = None, False, inf
        self._inbox.clear()

    def _wake_at(self, deadline: float) -> None:
        """SimPy cannot cancel a timeout. Setting one only ahead of those pending keeps their number small."""
        self._deadline = deadline
        if deadline < (self._alarms[-1] if self._alarms else inf):
            self._alarms.append(deadline)
            delay = deadline - self._clock.now
            simpy.Timeout(self._clock, delay if delay > 0 else 0.0).callbacks.append(self._ring)

    def _ring(self, _: simpy.Event) -> None:
        rang_for = self._alarms.pop()
        if self._deadline > rang_for:
            self._wake_at(self._deadline)
        elif not self._paused:
            self._resume()

    def _resume(self) -> None:
        self._listening, self._deadline, self._resumed_at = False, inf, self._clock.now
        self._coroutine = self._coroutine or self._agent(self._node)
        try:
            awaited = self._coroutine.send(None)
        except StopIteration as ending:
            self._coroutine = None
            self.emit(Returned(ending.value))
        except RuntimeError as error:
            if "no running event loop" in str(error):
                raise ForeignAwaitError(self._index) from error
            raise
        else:
            if awaited is not _SUSPEND:
                raise ForeignAwaitError(self._index)

    def _apply(self, outage: Outage) -> None:
        place = self._network.plan.placement[self._index]
        was_crashed, was_paused = self._crashed, self._paused
        self._crashed, self._paused = place in outage.crashed, place in outage.paused
        self._slowdown = outage.slowdown(place)
        if self._crashed and not was_crashed:
            self.stop()
            self.emit(Crashed())
        elif was_crashed and not self._crashed:
            self._wake_at(self._clock.now)
        elif was_paused and not self._paused:
            overdue = self._deadline <= self._clock.now or (self._listening and bool(self._inbox))
            self._wake_at(self._clock.now if overdue else self._deadline)


class _Facade:
    """The Node interface and nothing else, so that an agent cannot stumble on the network's state."""

    def __init__(self, host: _Host, index: int, deployment: Deployment) -> None:
        self.index, self.neighbours = index, deployment.plan.neighbours[index]
        self.random = random_stream(deployment.seed, f"node/{index}")
        self.now, self.send, self.broadcast, self.emit = host.now, host.send, host.broadcast, host.emit
        self.receive, self.sleep, self.compute = cast(Any, host.receive), host.sleep, host.compute
        sensor = deployment.sensor_of(index)
        self.sense = lambda: sensor and sensor(host.now())
