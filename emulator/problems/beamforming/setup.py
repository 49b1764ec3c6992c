"""A beamforming scenario made concrete."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from emulator.cost import Cost, Job
from emulator.errors import InputError
from emulator.extensions import Kind
from emulator.family import Scene
from emulator.network.routing import Hop
from emulator.own_code.values import digests_of
from emulator.problems.beamforming.agents.algorithms import (
    WITHOUT_ADMM,
    agent_for,
    check_group_size,
    check_objective,
    check_outage_method,
    check_tracking,
    find_algorithm,
    is_own,
    keeps_budgets,
    tracking_agents,
    views_for,
    with_an_algorithm_for,
)
from emulator.problems.beamforming.agents.bounds.central import Ascent
from emulator.problems.beamforming.agents.idle import idle, silent
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.problems.beamforming.input.baselines import check_baselines, made_for, own_baselines
from emulator.problems.beamforming.input.cost import cost_of, require_compiler, tracking_cost
from emulator.problems.beamforming.input.geometry import Site
from emulator.problems.beamforming.input.keys import BeamformingScenario, Channel
from emulator.problems.beamforming.input.receivers import transmitters_in
from emulator.problems.beamforming.input.system import (
    OUTAGE,
    build_system,
    check_cell_entries,
    complete_channel,
    has_too_many_entries,
)
from emulator.problems.beamforming.input.world import World, steps_in, with_steps
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging import gains, notes, outcome, tracking
from emulator.problems.beamforming.judging.idle_keys import idle_keys
from emulator.problems.beamforming.judging.record import Record
from emulator.problems.beamforming.output.saving import (
    save_channels,
    save_design,
    save_positions,
    save_proof,
    save_relaxation,
)
from emulator.problems.beamforming.result import Result, goal_of
from emulator.results.optimum import Optimum
from emulator.results.verdict import Ending
from emulator.runtime.engine import Agent, Sensor
from emulator.scenario.hosting import Hosting, gathered, protocol_settings
from emulator.scenario.inputs import Inputs
from emulator.scenario.notes import Idle, idle_notes
from emulator.scenario.schema import Scenario
from solvers.admm import AlgorithmFactory
from solvers.backends import BEARABLE_WORK, SolverName, clarabel_work, list_cell_kernels, load_solvers
from solvers.base import Complexes
from solvers.budgets.cones import load_cone_solver
from solvers.carriers import with_carriers
from solvers.central import Reference, find_reference
from solvers.channels import ground_distances
from solvers.links import links_of
from solvers.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BeamformingSetup(Instance):
    @classmethod
    def of(cls, scenario: BeamformingScenario, inputs: Inputs) -> Self:
        complaints: list[str] = []
        problem = None
        with gathered(complaints):
            channel = complete_channel(_with_first_realization(scenario))
            channel = with_steps(channel) if scenario.tracking else channel
            built = build_system(scenario.system, channel, scenario.seed, inputs, scenario.tracking is not None)
            channel = built.keys
            world = World.of(scenario.model_copy(update={"channel": channel}), built) if scenario.tracking else None
            problem = built.problem
            _check_clarabel(scenario, with_carriers(problem))
            scenario = scenario.model_copy(update={"agents": with_an_algorithm_for(problem.objective, scenario.agents)})
            scenario = scenario.with_implied_defaults()
            check_group_size(scenario.agents.algorithm, problem)
        # Without the channels, the rest is still checked if the scenario tells the number of pairs otherwise.
        drawn = scenario.channel.file is None and not scenario.channel.tx_positions
        pairs = problem.pairs if problem else 0
        with suppress(InputError):
            pairs = pairs or transmitters_in(scenario.system) or len(scenario.network.placement or ()) or 2 * drawn
        if pairs:
            with gathered(complaints):
                hosting = Hosting.of(scenario, pairs, problem.coupled_pairs() if problem else [], inputs, "Tx")
        with gathered(complaints):
            settings = settings_of(scenario.model_copy(update={"channel": channel}) if problem else scenario, 0.0)
        with gathered(complaints):
            check_baselines(scenario.design)
        if complaints or problem is None:
            raise InputError(*complaints)
        backhaul = hosting.backhaul
        system = scenario.system.model_copy(update={"pairs": pairs, "transmitters": None, "antennas": problem.antennas})
        sizes = {
            "pairs": pairs,
            "transmitters": pairs,
            "receivers": len(problem.receivers),
            "antennas": problem.antennas,
        }
        timed = {
            each: replace(settings, interval=each, retransmit=protocol_settings(scenario, each).retransmit)
            for each in set(hosting.intervals)
        }
        return cls(
            scenario=scenario.model_copy(update={"system": system, "channel": channel, "network": backhaul.keys}),
            problem=problem,
            plan=backhaul.plan,
            settings=tuple(timed[each] for each in hosting.intervals),
            solve_times=hosting.solve_times,
            inputs=inputs,
            summary={
                **sizes,
                "coupled_links": int(problem.interferes.sum()),
                **hosting.summary(),
                **built.findings,
                **backhaul.findings,
            },
            file_notes=(*built.notes, *backhaul.notes),
            assumed=built.assumed,
            layout=built.layout,
            variances=built.variances,
            world=world,
            made_for={
                name: cls._assumed(scenario, name, inputs)
                for name in scenario.design.made_for or ()
                if name in (scenario.design.baselines or ())
            },
        )

    @classmethod
    def _assumed(cls, scenario: BeamformingScenario, name: str, inputs: Inputs) -> Self:
        try:
            return cls.of(made_for(scenario, name), inputs)
        except InputError as error:
            raise error.within(f"design.made_for.{name}") from None

    @property
    def idle_keys(self) -> list[Idle]:
        return [*idle_keys(self.scenario, self.problem), *super().idle_keys]

    @property
    def notes(self) -> tuple[str, ...]:
        ageing = self.world.ageing_note(self.problem, self.settings[0].widening) if self.world else ()
        return (*self.file_notes, *ageing, *notes.of_scenario(self.scenario, self.problem), *idle_notes(self.idle_keys))

    @property
    def headline(self) -> str:
        problem, agents = self.problem, self.scenario.agents
        size = f"K={problem.pairs} N={problem.antennas}" + f", {len(problem.receivers)} Rx" * (not problem.is_paired)
        return f"{size}, {agents.algorithm}, {agents.schedule}, seed {self.scenario.seed}"

    @property
    def usual_job(self) -> Job:
        is_central = self.settings[0].sampled_outage and self.scenario.agents.algorithm != "gather"
        return "solve" if is_central or has_too_many_entries(self.posed) else "run"

    @property
    def counts(self) -> dict[str, object]:
        return {name.replace("transmitters", "Tx"): value for name, value in super().counts.items() if name != "pairs"}

    @property
    def scene(self) -> Scene:
        system = Site(self.problem, self.layout, self.scenario.channel.convention == "transpose")
        objective = self.problem.objective
        return Scene(self.plan, self.headline, system, goal=goal_of(objective) if objective.weights else None)

    @cached_property
    def coupled(self) -> list[Hop]:
        return self.problem.coupled_pairs()

    @property
    def extensions(self) -> tuple[tuple[Kind, str], ...]:
        name = self.scenario.agents.algorithm
        own: list[tuple[Kind, str]] = [("baseline", each) for each in own_baselines(self.scenario.design)]
        return (("algorithm", name), *own) if is_own(name) else tuple(own)

    @property
    def is_drawn(self) -> bool:
        return self.scenario.channel.file is None or (self.world is not None and self.variances is not None)

    def is_as_built(self, build: Callable[[], Self]) -> bool:
        def contents(setup: Self) -> tuple[object, ...]:
            links = {hop: (replace(link, trace=None), link.trace is None) for hop, link in setup.plan.links.items()}
            return links, digests_of("", [getattr(setup.problem, each.name) for each in fields(Problem)])

        return contents(self) == contents(build())

    def cost(self, job: Job) -> Cost:
        require_compiler()
        posed = self.posed
        if job == "run":
            check_cell_entries(posed)
            check_tracking(self.scenario.agents.algorithm, self.world is not None)
            check_outage_method(self.scenario.agents.algorithm, self.settings[0])
            check_objective(self.scenario.agents.algorithm, self.problem.objective)
        those = "pairs" if self.problem.is_paired else f"Tx, {len(self.problem.receivers)} receivers,"
        needer = f"system.pairs: K = {self.problem.pairs} {those} with N = {self.problem.antennas} antennas"
        cost = cost_of(posed, self.scenario, job, self.skips_reference)
        if self.world and job == "run":
            cost = tracking_cost(self.problem, self.world, cost, keeps_budgets(self.scenario.agents.algorithm))
        return cost.afforded(needer, "use fewer pairs or antennas, or a larger machine")

    def with_algorithm(self, name: str, factory: AlgorithmFactory) -> Self:
        agents = self.scenario.agents.model_copy(update={"algorithm": name})
        settings = tuple(replace(each, algorithm=factory, doubles_notices=False) for each in self.settings)
        return replace(self, scenario=self.scenario.model_copy(update={"agents": agents}), settings=settings)

    def agents(self) -> tuple[Sequence[Agent], Callable[[], object]]:
        algorithm = self.scenario.agents.algorithm
        if self.world:
            distances = ground_distances(self.layout.tx, self.layout.rx) if self.layout else None
            tracking_ones = tracking_agents(algorithm, self.problem, self.settings, distances)
            return [tracking_ones.get(tx, silent) for tx in range(self.problem.pairs)], partial(
                _load_for, algorithm, self.settings[0].solver, self.posed
            )
        solver, posed = self.settings[0].solver, self.posed
        list_cell_kernels(solver, posed)
        view, active = views_for(algorithm, posed), set(self.problem.active)
        agents = [
            agent_for(algorithm, view(tx), each) if tx in active else partial(idle, antennas=self.problem.antennas)
            for tx, each in enumerate(self.settings)
        ]
        return agents, partial(load_solvers, solver, posed)

    @property
    def repeats_itself(self) -> bool:
        return keeps_budgets(self.scenario.agents.algorithm)

    def sensors(self) -> Sequence[Sensor]:
        return self.world.sensors if self.world else ()

    def service(self) -> Record | None:
        if self.world and not np.allclose(
            self.world.channels_at(0), self.problem.channels, 0, 1e-9 * abs(self.problem.channels).max()
        ):
            raise InputError(
                "scenario: its channels were changed, and [tracking] moves those that it was built with; give the "
                'changed ones to emulator.build, with an axis "time"'
            )
        return Record(self.problem, self.world) if self.world else None

    def channels_at(self, time: float) -> Complexes:
        """The true ones, in the Hermitian convention."""
        return (
            self.world.channels_at(steps_in(time, self.world.time_step)) if self.world else self.problem.channels.copy()
        )

    def find_reference(self) -> tuple[Reference | Ascent | None, Optimum | None]:
        choice = "none" if self.world else self.scenario.reference.solver
        if self.problem.objective.is_maximised and choice != "none":
            return gains.find_reference(self)
        reference = None if choice == "none" or self.skips_reference else find_reference(self.posed, choice)
        return reference, Optimum(reference.power) if reference and reference.power else None

    def judge(self, ending: Ending) -> Result:
        if self.world:
            return tracking.of_run(self, self.world, ending)
        return gains.of_run(self, ending) if self.problem.objective.is_maximised else outcome.of_run(self, ending)

    def solve(self) -> Result:
        result = gains.of_solve(self) if self.problem.objective.is_maximised else outcome.of_solve(self)
        result.notes += ["A centralized solve ignores [tracking], and takes the channels at time 0."] * bool(self.world)
        return result

    def save(self, folder: Path, table: dict[str, Any], result: Result) -> None:
        save_channels(folder, self.problem, self.scenario.channel, self.assumed, table, self.world)
        if result.tracking:
            np.savez_compressed(folder / "tracking.npz", **result.tracking.steps)
        if self.layout:
            save_positions(folder, self.layout, self.problem)
        if result.proof.witnesses:
            save_proof(folder, result.proof.witnesses)
        if result.factors is not None:
            save_relaxation(folder, result)
        if result.design:
            save_design(folder, result.design)


def settings_of(scenario: BeamformingScenario, interval: float) -> TxSettings:
    agents, channel = scenario.agents, scenario.channel
    return TxSettings(
        **vars(replace(protocol_settings(scenario, interval), doubles_notices=agents.algorithm in WITHOUT_ADMM)),
        algorithm=find_algorithm(agents),
        solver="clarabel" if agents.solver == "clarabel" else "fast",
        method=scenario.design.method,
        candidates=scenario.design.candidates,
        sampled_outage=float(channel.outage or OUTAGE) if channel.outage_method == "sampled" else None,
        estimate_every=float(channel.estimate_every or 0),
        widening=(scenario.tracking and scenario.tracking.widening) or 1.0,
    )


def _load_for(algorithm: str, solver: SolverName, problem: Problem) -> None:
    if keeps_budgets(algorithm):
        load_cone_solver()
    else:
        load_solvers(solver, problem)


def _with_first_realization(scenario: BeamformingScenario) -> Channel:
    """A sweep picks from its axis row by row. Anything else takes the first entry, unless one is selected."""
    channel, axis = scenario.channel, scenario.sweep.axis if scenario.sweep else None
    if not axis:
        return channel
    if axis not in (channel.axes or ()) or axis in ("rx", "tx", "antenna"):
        raise InputError(f'sweep.axis: "{axis[:60]}" is no extra axis of the channel file; name it in channel.axes')
    return channel.model_copy(update={"select": {axis: 0} | (channel.select or {})})


def _check_clarabel(scenario: Scenario, problem: Problem) -> None:
    for table in ("reference", "agents"):
        if getattr(scenario, table).solver == "clarabel":
            work = [clarabel_work([each]) for each in links_of(problem)]
            if (sum(work) if table == "reference" else max(work)) > BEARABLE_WORK:
                raise InputError(f'{table}.solver: this system is past the limit for Clarabel; use "auto" or "fast"')
