"""A run of the emulator, and the centralized solve that it is measured against."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from threadpoolctl import threadpool_limits

from emulator.agents import transmitter
from emulator.errors import InputError
from emulator.network.fabric import Log
from emulator.report import verdict
from emulator.report.observer import Observer
from emulator.report.result import DesignResult, MessagesResult, RelaxedResult, Result, SolverResult, Status
from emulator.runtime.randomness import random_stream
from emulator.runtime.sim import Simulation
from emulator.scenario import Setup
from solvers.backends import Backend
from solvers.central import Reference, find_design, find_reference
from solvers.interfaces import Verdict


class Run:
    """One run, to be advanced all at once or a little at a time. How it is advanced never changes its result."""

    def __init__(self, setup: Setup, log: Log | None = None) -> None:
        scenario, problem = setup.scenario, setup.problem
        self.setup = setup
        self.reference: Reference | None = None
        self.observer = Observer(problem.pairs)
        self.is_over = False
        self._log = log
        self._backend = Backend("clarabel" if scenario.agents.solver == "clarabel" else "fast")
        agents = [
            partial(transmitter, view=problem.view(tx), settings=settings, backend=self._backend)
            for tx, settings in enumerate(setup.settings)
        ]
        self.simulation = Simulation(setup.plan, agents, setup.solve_times, scenario.seed, self._note, log)

    @property
    def optimum(self) -> float | None:
        return self.reference.power if self.reference else None

    def prepare(self) -> None:
        """Solves the reference, which the Tx never see, and loads their solver."""
        choice = self.setup.scenario.reference.solver
        if choice != "none":
            self.reference = find_reference(self.setup.problem, choice)
        self._backend.load()

    def advance(self, until: float = float("inf"), most_events: int = 2**62) -> None:
        """The run is over once every Tx has an outcome, or at stop.max_time."""
        end = self.setup.scenario.stop.max_time
        reached = self.simulation.advance(min(until, end), most_events)
        self.is_over = self.simulation.stopped or (reached and until >= end)

    def finish(self) -> Result:
        """Before the run is over this interrupts it."""
        simulation, observer = self.simulation, self.observer
        simulation.close()
        relaxed = verdict.relaxed_result(self.setup, observer, self.optimum)
        design = verdict.committed_design(self.setup.problem, observer, self.optimum)
        status: Status = "interrupted"
        reason = f"Interrupted after {simulation.now:.3f} s of emulated time."
        if self.is_over:
            status, reason = verdict.judge(
                self.setup, self.reference, observer, simulation.network, relaxed, design
            )
        fallbacks = self._backend.fallbacks + (self.reference.fallbacks if self.reference else 0)
        return Result(
            status=status,
            reason=reason,
            seed=self.setup.scenario.seed,
            reference=verdict.reference_result(self.reference),
            relaxed=relaxed,
            design=design,
            messages=verdict.messages_result(simulation.network),
            solver=SolverResult(
                self._backend.name, sum(state.solves for state in observer.states), fallbacks
            ),
            time_s=simulation.now,
        )

    def _note(self, time: float, tx: int, event: object) -> None:
        before = self.observer.states[tx].activity
        self.observer.note(time, tx, event)
        if self._log and self.observer.states[tx].activity != before:
            self._log(time, "state", tx=tx, state=self.observer.states[tx].activity)
        if not self.observer.pending:
            self.simulation.stopped = True


@contextmanager
def one_thread() -> Iterator[None]:
    """The matrices are too small to gain from threads, which would only crowd out other workers."""
    with threadpool_limits(1):
        yield


def run(setup: Setup) -> Result:
    """Emulates the scenario to its end."""
    with one_thread():
        emulation = Run(setup)
        emulation.prepare()
        emulation.advance()
        return emulation.finish()


def solve(setup: Setup) -> Result:
    """The design that a unit with all the channels finds."""
    scenario = setup.scenario
    choice = scenario.reference.solver
    if choice == "none":
        raise InputError('reference.solver: solve needs one; use "auto", "fast" or "clarabel"')
    backend = Backend("clarabel" if "clarabel" in (choice, scenario.agents.solver) else "fast")
    design = None
    with one_thread():
        reference = find_reference(setup.problem, choice)
        if reference.power is not None:
            random = random_stream(scenario.seed, "candidates")
            found = find_design(
                reference, backend, scenario.design.method, scenario.design.candidates, random
            )
            design = found and DesignResult.if_certified(setup.problem, *found, reference.power)
    status, reason = _judge_solve(reference, design)
    return Result(
        status=status,
        reason=reason,
        seed=scenario.seed,
        reference=verdict.reference_result(reference),
        relaxed=RelaxedResult(reference.power),
        design=design,
        messages=MessagesResult(),
        solver=SolverResult(backend.name, 0, backend.fallbacks + reference.fallbacks),
        time_s=0.0,
    )


def _judge_solve(reference: Reference, design: DesignResult | None) -> tuple[Status, str]:
    if design is not None:
        return "converged", "The centralized solver found a certified design."
    if reference.relaxation.verdict is Verdict.INFEASIBLE:
        return "infeasible", verdict.infeasibility_reason(reference)
    if reference.relaxation.verdict is Verdict.FAILED:
        return (
            "solver_failure",
            "No accurate solution of the relaxation was found; try another reference.solver.",
        )
    return "no_design", (
        "The relaxation was solved, but no beam directions that were tried can meet the targets; "
        'try design.method = "best", more design.candidates or a lower system.sinr_target.'
    )
