"""Gathers what the agents emit into the global picture that none of them has."""

from array import array
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from emulator.protocol.events import (
    Became,
    Began,
    Commitment,
    FellBack,
    Found,
    GaveUp,
    HasObjective,
    Proved,
    Settled,
    Solved,
    Testified,
)
from emulator.protocol.messages import Abort, Decision
from emulator.results.bracket import Bracket
from emulator.results.optimum import Optimum, gaps
from emulator.runtime.engine import Crashed
from solvers.base import Floats

# A row of the trace: the time, the agent, its solves and objective, the sum of all objectives, the largest residual.
_TRACE_WIDTH = 6


class SettledAt(NamedTuple):
    time: float
    solves: int
    objective: float


@dataclass
class AgentState(HasObjective):
    activity: str = "starting"
    solves: int = 0  # over all its lives
    objective: float = 0.0
    settled_solves: int | None = None
    commit: Commitment | None = None
    abort: Abort | None = None
    unmet: Decision | None = None  # that it knows to be committed, and cannot carry out
    holds_decision: bool = False  # it has accepted or committed one in this life
    decisions_lost: int = 0  # in crashes
    settlements: dict[int, SettledAt] = field(default_factory=dict)  # by level
    solution: Any = None  # at which it last settled


def group_of(decision: Decision) -> tuple[int, int]:
    """The root and the size of its group."""
    return -decision.identity[0], decision.size


class Observer:
    """The objective counts each agent's latest solve until it has settled, and what it settled on from then."""

    def __init__(self, count: int, is_maximised: bool = False, keeps_trace: bool = True) -> None:
        self._keeps_trace = keeps_trace
        self.states = [AgentState() for _ in range(count)]
        self.commits: list[tuple[int, Commitment]] = []  # those lost in a crash too
        self.pending = count
        self.fallbacks = 0
        self.stages: list[tuple[float, str]] = []
        self.bracket = Bracket(count, is_maximised)
        self._is_small = count < 8  # lists are then quicker than arrays
        self._objectives: Any = [0.0] * count if self._is_small else np.zeros(count)
        self._residuals: Any = [np.inf] * count if self._is_small else np.full(count, np.inf)
        self._rows = array("d")
        self._aborts: dict[int, Abort] = {}  # those still held, in their order
        self._settled_at: dict[int, float] = {}

    @property
    def first_abort(self) -> Abort | None:
        return next(iter(self._aborts.values()), None)

    @property
    def settled_at(self) -> float | None:
        return max(self._settled_at.values(), default=None)

    @property
    def has_ended(self) -> bool:
        """Every agent has an outcome, and none that gave up has yet to learn of a commit in its group."""
        if self.pending:
            return False
        known = (state.commit.decision if state.commit else state.unmet for state in self.states)
        groups = Counter(map(group_of, filter(None, known)))
        return all(committed == size for (_, size), committed in groups.items())

    @property
    def objective(self) -> float:
        return float(sum(self._objectives) if self._is_small else np.add.reduce(self._objectives))

    @property
    def residual(self) -> float:
        return float(max(self._residuals) if self._is_small else self._residuals[self._residuals.argmax()])

    @property
    def has_settled(self) -> bool:
        return all(state.settled_solves is not None for state in self.states)

    def trace(self, most_rows: int | None = None) -> Floats:
        """A row for each solve, or an even sample of them."""
        rows: Floats = np.frombuffer(self._rows).reshape(-1, _TRACE_WIDTH)
        if most_rows is not None and len(rows) > most_rows:
            return rows.take(np.linspace(0, len(rows) - 1, most_rows).astype(int), axis=0)
        return rows.copy()

    def columns(self, names: tuple[str, ...], optimum: Optimum | None) -> dict[str, Floats]:
        """The trace under these names, with the gap; NaN where there is no value."""
        trace = self.trace().T
        trace[5][np.isinf(trace[5])] = np.nan
        return dict(zip(names, trace, strict=True)) | {"gap": gaps(trace[4], optimum)}

    def note(self, time: float, agent: int, event: object) -> None:
        state = self.states[agent]
        if isinstance(event, Solved):
            state.solves += 1
            state.objective, self._residuals[agent] = event.objective, event.residual
            if state.settled_solves is None:
                self._objectives[agent] = event.objective
            if self._keeps_trace:
                self._rows.extend((time, agent, state.solves, event.objective, self.objective, self.residual))
        elif isinstance(event, Settled):
            state.settlements[event.level] = SettledAt(time, state.solves, event.objective)
            self._count(agent, state.settlements[event.level])
            state.solution = event.solution
        elif isinstance(event, Began):
            self._begin(time, event.stage)
        elif isinstance(event, FellBack):
            self.fallbacks += 1
        elif isinstance(event, Found | Proved | Testified):
            self.bracket.note(time, agent, event)
        else:
            self._note_outcome(agent, state, event)
            if state.activity == "accepted":
                self._begin(time, "agreement")

    def _begin(self, time: float, stage: str) -> None:
        if not self.stages or self.stages[-1][1] != stage:
            self.stages.append((time, stage))

    def _count(self, agent: int, settlement: SettledAt) -> None:
        self._settled_at[agent], self.states[agent].settled_solves, self._objectives[agent] = settlement

    def _note_outcome(self, agent: int, state: AgentState, event: object) -> None:
        had_outcome = bool(state.commit or state.abort)
        if isinstance(event, Became):
            state.activity, state.abort = event.activity, None
            state.holds_decision |= event.activity == "accepted"
        elif isinstance(event, Commitment):
            state.activity, state.commit, state.abort = "committed", event, None
            state.objective = event.objective
            state.holds_decision = True
            self.commits.append((agent, event))
            # It may have settled at a higher level too, which the rest of its group never reached.
            if event.decision.level in state.settlements:
                self._count(agent, state.settlements[event.decision.level])
        elif isinstance(event, GaveUp):
            state.activity, state.abort, state.unmet = "gave up", event.abort, event.decision
            self._aborts[agent] = event.abort
        elif isinstance(event, Crashed):
            state.activity, state.commit, state.abort, state.objective = "crashed", None, None, 0.0
            state.decisions_lost, state.holds_decision = state.decisions_lost + state.holds_decision, False
            if state.settled_solves is None:
                self._objectives[agent] = 0.0
        if state.abort is None:
            self._aborts.pop(agent, None)
        self.pending += had_outcome - bool(state.commit or state.abort)
