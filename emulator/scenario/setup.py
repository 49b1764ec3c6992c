"""A scenario made concrete: the problem, the network and each Tx's settings."""

from dataclasses import dataclass, replace
from pathlib import Path

from emulator.agents import Settings
from emulator.agents.precision import Precision
from emulator.errors import InputError
from emulator.network import Delay, Plan
from emulator.scenario.backhaul import complete_network, links_of, placement_of
from emulator.scenario.schema import RandomTime, Scenario
from emulator.scenario.system import build_problem, complete_channel, each_of
from emulator.scenario.timeline import faults_of
from solvers.backends import BEARABLE_WORK, clarabel_work
from solvers.links import Links
from solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Scenario  # with every default filled in
    problem: Problem
    plan: Plan
    settings: tuple[Settings, ...]
    solve_times: tuple[Delay, ...]

    @classmethod
    def of(cls, scenario: Scenario, folder: Path) -> "Setup":
        """Raises InputError. Files are found from `folder`."""
        channel = complete_channel(scenario.channel)
        problem = build_problem(scenario.system, channel, scenario.seed, folder)
        _check_clarabel(scenario, problem)
        pairs = problem.pairs
        network = complete_network(scenario.network, pairs)
        placement = placement_of(network, pairs)
        links = links_of(network, problem, placement)
        plan = Plan(network.nodes or pairs, links, placement, reroute_delay=float(network.reroute_delay))
        system = scenario.system.model_copy(update={"pairs": pairs, "antennas": problem.antennas})
        return cls(
            scenario.model_copy(update={"system": system, "channel": channel, "network": network}),
            problem,
            replace(plan, faults=faults_of(scenario, plan)),
            tuple(
                _settings(scenario, float(each))
                for each in each_of(scenario.agents.interval, pairs, "agents.interval")
            ),
            tuple(
                Delay(each.mean, each.jitter, each.distribution)
                if isinstance(each, RandomTime)
                else Delay(each)
                for each in each_of(scenario.agents.solve_time, pairs, "agents.solve_time")
            ),
        )

    def summary(self) -> dict[str, int]:
        return {
            "pairs": self.problem.pairs,
            "antennas": self.problem.antennas,
            "coupled_links": int(self.problem.interferes.sum()),
            "nodes": self.plan.nodes,
            "links": len(self.plan.links) // 2,
            "faults": len(self.plan.faults),
        }


def _settings(scenario: Scenario, interval: float) -> Settings:
    agents = scenario.agents
    return Settings(
        algorithm=agents.algorithm,
        schedule=agents.schedule,
        interval=interval,
        retransmit=float(agents.retransmit or interval),
        penalty=agents.penalty,
        precision=Precision(int(str(agents.precision).removeprefix("float"))),
        tolerance=scenario.stop.tolerance,
        max_iterations=scenario.stop.max_iterations,
        method=scenario.design.method,
        candidates=scenario.design.candidates,
    )


def _check_clarabel(scenario: Scenario, problem: Problem) -> None:
    for table in ("reference", "agents"):
        if getattr(scenario, table).solver == "clarabel":
            work = [clarabel_work([Links.of(problem.view(tx))]) for tx in range(problem.pairs)]
            if (sum(work) if table == "reference" else max(work)) > BEARABLE_WORK:
                raise InputError(
                    f'{table}.solver: this system is past the limit for Clarabel; use "auto" or "fast"'
                )
