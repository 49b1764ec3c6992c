"""A run of the emulator, and the centralized solve that it is measured against."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from emulator.errors import InputError
from emulator.family import Setup
from emulator.network.fabric import Log
from emulator.protocol.events import Solved
from emulator.results.observer import Observer
from emulator.results.optimum import Optimum
from emulator.results.result import BaseResult
from emulator.results.tracer import Tracer
from emulator.results.verdict import Ending
from emulator.runtime.bundling import ways_of
from emulator.runtime.engine import Deployment, Listener, Transport
from emulator.runtime.transports import make_engine
from emulator.runtime.turns import Manners, in_turns
from emulator.scenario.notes import SWEEP_IGNORED, solve_notes
from emulator.threads import one_thread

__all__ = ["Run", "one_thread", "solve"]
_RESENDS = 6


class Run:
    """One run, to be advanced all at once or a little at a time. In emulated time that never changes its result."""

    def __init__(self, setup: Setup, transport: Transport = "sim", log: Log | None = None) -> None:
        self.setup, self.cost = setup, setup.cost("run")
        self.reference: Any = None
        self.optimum: Optimum | None = None
        self.service = setup.service()
        self.observer = Observer(len(setup.plan.placement), setup.goal.is_maximised, self.service is None)
        self.on_event: Listener | None = None
        self.is_over = False
        self._tracer: Tracer | None = None
        self._transport, self._log = transport, log
        agents, warm_up = setup.agents()
        plan, keys = setup.plan, setup.scenario.agents
        if radio := plan.radio:
            plan = replace(plan, radio=replace(radio, resends=_RESENDS if keys.resends is None else keys.resends))
            may_bundle = keys.broadcast is not False
            agents = [
                partial(in_turns, agent=agent, manners=Manners(radio, ways, may_bundle, setup.repeats_itself))
                for agent, ways in zip(agents, ways_of(plan, setup.coupled), strict=True)
            ]
        deployment = Deployment(plan, agents, setup.solve_times, setup.scenario.seed, warm_up, setup.sensors())
        self.engine = make_engine(transport, deployment, self._note, log)

    def prepare(self) -> None:
        """Solves the reference, which the agents never see, and gets the agents ready."""
        self.reference, self.optimum = self.setup.find_reference()
        self._tracer = self.setup.tracer(self.reference)
        self.engine.start()

    def advance(self, until: float = float("inf"), most_events: int = 2**62) -> None:
        """The run is over once every agent has an outcome, or at its end time; one that tracks, after its duration."""
        end = self.service.duration if self.service else self.setup.end_time
        reached = self.engine.advance(min(until, end), most_events)
        self.is_over = self.engine.stopped or (reached and until >= end)
        if self.service:
            self.service.advance(self.engine.now)

    def complete(self) -> BaseResult:
        with one_thread(), closing(self):
            self.prepare()
            self.advance()
            return self.finish()

    def close(self) -> None:
        self.engine.close()

    def finish(self) -> BaseResult:
        """Before the run is over this interrupts it."""
        self.close()
        setup, engine = self.setup, self.engine
        found = self.observer, engine.network, self.reference, self.optimum, engine.now, self._transport
        result = setup.judge(Ending(*found, self.is_over, engine.idle_since, self.service, self._tracer))
        result.trace = self.observer.columns(setup.family.trace_columns, self.optimum)
        result.trace |= self._tracer.columns() if self._tracer else {}
        result.notes[:0], result.stages = _scenario_notes(setup), self.observer.stages
        links = sorted((a, b, link.carried, link.dropped) for (a, b), link in engine.network.links.items())
        result.origin = setup.scene._replace(links=np.array(links, dtype=float).reshape(-1, 4))
        return result

    def _note(self, time: float, agent: int, event: object) -> None:
        state = self.observer.states[agent]
        before = state.activity
        self.observer.note(time, agent, event)
        if self._log and state.activity != before:
            self._log(time, "state", tx=agent, state=state.activity)
        if self._tracer and isinstance(event, Solved):
            self._tracer.note(agent, event.iterate, self.engine.network.bytes)
        if self.service:
            self.service.note(time, agent, event)
        if self.on_event:
            self.on_event(time, agent, event)
        if self.observer.has_ended:
            self.engine.stopped = True


def solve(setup: Setup) -> BaseResult:
    """What a unit that holds the whole problem finds."""
    if setup.scenario.reference.solver == "none":
        raise InputError('reference.solver: solve needs one; use "auto"')
    if not setup.is_row:
        setup.cost("solve")
    with one_thread():
        result = setup.solve()
    result.notes[:0] = [
        *_scenario_notes(setup),
        *solve_notes(setup.given or setup.scenario, setup.plan, setup.terms.agents),
    ]
    result.origin = setup.scene
    return result


def _scenario_notes(setup: Setup) -> list[str]:
    return [*setup.notes, *[SWEEP_IGNORED] * (setup.scenario.sweep is not None)]
