"""Agents as processes on loopback. Their datagrams pass through this process, which plays the network.

It is the emulator's own Network, on a SimPy clock that is kept level with the real one.
"""

import os
import pickle
import select
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait

import simpy

from emulator.errors import Complaint, InputError, option
from emulator.network.fabric import Log
from emulator.network.faults import Outage
from emulator.network.over_radio import network_for
from emulator.processes import SPAWN, shielded
from emulator.runtime.engine import Crashed, Deployment, Listener
from emulator.runtime.udp.child import Brief, Computed, Condition, Failed, Listening, live
from emulator.runtime.udp.datagram import MORE_FOLLOW, NONE_FOLLOWS, ends_of
from emulator.runtime.udp.node import LOOPBACK, Address, open_socket

MOST_PROCESSES = 64
_PIPE_POLL = 0.002
_LONGEST_WAIT = 0.05  # so that the caller can draw, or be interrupted


class AgentError(RuntimeError):
    """An agent's process raised an exception, or died."""


class _Life:
    def __init__(self, brief: Brief) -> None:
        self.index = brief.index
        commands, self.commands = SPAWN.Pipe(duplex=False)
        self.reports, reports = SPAWN.Pipe(duplex=False)
        self.process = SPAWN.Process(target=live, args=(brief, commands, reports), daemon=True)
        try:
            with shielded():
                self.process.start()
        except (pickle.PicklingError, AttributeError) as error:
            raise AgentError(f"on UDP an agent must be defined at the top level of a module: {error}") from None
        commands.close()
        reports.close()
        self.address: Address = (LOOPBACK, 0)

    def read(self) -> object:
        try:
            report = self.reports.recv()
        except (EOFError, OSError):
            raise AgentError(f"the process of node {self.index} died") from None
        if isinstance(report, Failed):
            raise AgentError(f"the agent on node {self.index} failed:\n{report.details}")
        return report

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.commands.close()
        self.reports.close()


def _can_be_read(pipe: Connection) -> bool:
    try:
        return pipe.poll()
    except OSError:  # its process has died, which reading will tell
        return True


class _Host:
    """A process takes a second to start, so the lives after each crash are started ahead and wait."""

    def __init__(self, testbed: "Testbed") -> None:
        self.life: _Life | None = None
        self.spares: deque[_Life] = deque()
        self.broadcast: dict[int, bytes] = {}  # the datagrams of its latest, so far
        self._testbed = testbed

    def accept(self, sender: int, payload: bytes) -> bool:
        if self.life:
            with suppress(OSError):
                self._testbed.socket.sendto(payload, self.life.address)
        return True


class Testbed:
    __test__ = False  # despite its name

    def __init__(self, deployment: Deployment, listener: Listener, log: Log | None = None) -> None:
        plan = deployment.plan
        self._lives = [
            1 + sum(each.kind == "crash" and each.node == node and each.until is not None for each in plan.faults)
            for node in plan.placement
        ]
        if sum(self._lives) > MOST_PROCESSES:
            raise InputError(
                option("transport", "udp")
                + f": {sum(self._lives)} processes, one for each agent and restart, are past the limit of "
                f"{MOST_PROCESSES}; use fewer, or " + Complaint("--transport sim", 'transport="sim"')
            )
        self._deployment, self._listener, self._log = deployment, listener, log
        self._clock = simpy.Environment()
        self.network = network_for(self._clock, plan, deployment.seed, log)
        self.network.on_outage.append(self._apply)
        self.stopped = False
        self.idle_since: float | None = None  # its agents keep their timers to themselves
        self._hosts = [_Host(self) for _ in plan.placement]
        self.network.hosts.update(enumerate(self._hosts))
        self._senders: dict[Address, int] = {}
        self._origin = self._began = 0.0
        self.socket = open_socket((LOOPBACK, 0))
        self.socket.setblocking(False)

    @property
    def now(self) -> float:
        return float(self._clock.now)

    def start(self) -> None:
        deployment, key = self._deployment, os.urandom(32)
        if deployment.warm_up:
            deployment.warm_up()  # here first, so that the children find it compiled
        for index, host in enumerate(self._hosts):
            for number in range(self._lives[index]):
                brief = Brief(
                    index=index,
                    hosts=len(self._hosts),
                    neighbours=deployment.plan.neighbours[index],
                    agent=deployment.agents[index],
                    compute_time=deployment.compute_times[index],
                    seed=deployment.seed,
                    stream=f"{index}/{number}" if number else str(index),
                    warm_up=deployment.warm_up,
                    hub=self.socket.getsockname(),
                    key=key,
                    sensor=deployment.sensor_of(index),
                )
                host.spares.append(_Life(brief))
        for life in (life for host in self._hosts for life in host.spares):
            listening = life.read()
            assert isinstance(listening, Listening)
            life.address = listening.address
            self._senders[life.address] = life.index

    def advance(self, until: float, most_events: int = 2**62) -> bool:
        if not self._origin:
            self._origin, self._began = time.time(), time.monotonic()
            self._apply(self.network.outage)
        for _ in range(most_events):
            if self.stopped or self.now >= until:
                break
            lives = {host.life.reports: host.life for host in self._hosts if host.life}
            pause = min(self._clock.peek(), until) - (time.monotonic() - self._began)
            ready = self._wait(list(lives), min(max(pause, 0), _LONGEST_WAIT))
            self._catch_up(until)
            self._forward()
            for pipe, life in lives.items():
                while pipe in ready and not pipe.closed and not self.stopped and _can_be_read(pipe):
                    self._note(life.index, life.read())
            if not ready and pause > _LONGEST_WAIT and most_events < 2**62:
                break
        return not self.stopped and self.now >= until

    def close(self) -> None:
        for host in self._hosts:
            for life in filter(None, (host.life, *host.spares)):
                life.kill()
            host.life = None
            host.spares.clear()
        self.socket.close()

    def _wait(self, pipes: list[Connection], timeout: float) -> list[object]:
        """Those of the pipes and the socket that can be read."""
        if sys.platform != "win32":
            return list(wait([self.socket, *pipes], timeout))
        # There `wait` probes a socket by reading no bytes, which discards a datagram, and `select` takes no pipes.
        readable = select.select([self.socket], [], [], min(timeout, _PIPE_POLL))[0]
        return [*readable, *(pipe for pipe in pipes if _can_be_read(pipe))]

    def _catch_up(self, until: float) -> None:
        now = min(time.monotonic() - self._began, until)
        if now > self._clock.now:
            self._clock.run(now)

    def _forward(self) -> None:
        for _ in range(1000):
            try:
                data, address = self.socket.recvfrom(2048)
            except ConnectionError:  # news of a closed port
                continue
            except OSError:  # nothing more
                return
            mark = data[:1] * (data[:1] in (MORE_FOLLOW, NONE_FOLLOWS))
            ends = ends_of(data := data[len(mark) :])
            if ends and ends[0] == self._senders.get(address) and ends[0] != ends[1] < len(self._hosts):
                self._pass_on(*ends, data, mark)

    def _pass_on(self, sender: int, receiver: int, data: bytes, mark: bytes) -> None:
        host = self._hosts[sender]
        if not mark:
            self.network.send(sender, receiver, data)
        elif receiver in self.network.plan.neighbours[sender]:
            host.broadcast[receiver] = data
        if mark == NONE_FOLLOWS:
            self.network.broadcast(sender, host.broadcast)
            host.broadcast = {}

    def _note(self, index: int, report: object) -> None:
        if not isinstance(report, Computed):
            self._listener(self.now, index, report)
        elif self._log:
            self._log(self.now, "compute", tx=index, since=report.since, until=report.until)

    def _apply(self, outage: Outage) -> None:
        for index, (host, node) in enumerate(zip(self._hosts, self.network.plan.placement, strict=True)):
            if node in outage.crashed:
                if host.life:
                    host.life.kill()
                    host.life = None
                    self._listener(self.now, index, Crashed())
                continue
            host.life = host.life or host.spares.popleft()
            with suppress(OSError):  # a dead process shows when its reports are read
                host.life.commands.send(Condition(self._origin, node in outage.paused, outage.slowdown(node)))
