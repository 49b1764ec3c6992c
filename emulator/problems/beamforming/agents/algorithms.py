"""The beamforming algorithms by name: ours, and users' own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from emulator.errors import InputError
from emulator.extensions import NamedAlgorithm
from emulator.problems.beamforming.agents.admm import transmitter as admm
from emulator.problems.beamforming.agents.bounds.messages import MOST_TRANSMITTERS
from emulator.problems.beamforming.agents.gather import transmitter as gather
from emulator.problems.beamforming.agents.prices import transmitter as prices
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.runtime.engine import Agent
from emulator.scenario.schema import Agents
from solvers.admm import Algorithm, AlgorithmFactory, CellResilient, Classic, Resilient
from solvers.interfaces import LocalSolver
from solvers.problem import CellView, LocalView, Problem

BUILT_IN = ("resilient", "classic", "prices", "gather")
WITHOUT_ADMM = BUILT_IN[2:]


def find_algorithm(keys: Agents) -> AlgorithmFactory:
    """For a Tx that iterates with its peers."""
    if keys.algorithm not in BUILT_IN:
        return NamedAlgorithm.of("algorithm", keys.algorithm, keys.options or {})
    if keys.options:
        raise InputError(f'agents.options: "{keys.algorithm}" takes none; remove them, or name your own algorithm')
    if keys.algorithm == "classic":
        return partial(Classic, penalty=keys.penalty)
    return partial(_resilient, relaxation=keys.relaxation)


def views_for(algorithm: str, problem: Problem) -> Callable[[int], LocalView]:
    """Price coordination counts far links like any other."""
    return replace(problem, far=None).view if algorithm == "prices" else problem.view


def agent_for(algorithm: str, view: LocalView, settings: TxSettings) -> Agent:
    if algorithm == "prices":
        return partial(prices.transmitter, view=view.as_cell(), settings=settings)
    if algorithm == "gather":
        return partial(gather.transmitter, view=view.as_cell(), settings=settings)
    return partial(admm.transmitter, view=view, settings=settings)


def check_model(algorithm: str, problem: Problem) -> None:
    if algorithm == "classic" and not problem.is_papers:
        raise InputError(
            'agents.algorithm: "classic" is for the paper\'s model, with one receiver a Tx, an SINR target for each, '
            'and no cap or split range; use "resilient"'
        )
    if algorithm == "prices" and problem.pairs > MOST_TRANSMITTERS and _largest_group(problem) > MOST_TRANSMITTERS:
        raise InputError(
            f'agents.algorithm: "prices" has a limit of {MOST_TRANSMITTERS} Tx in a coupled group; use "resilient"'
        )
    if algorithm not in BUILT_IN and not problem.is_paired:
        raise InputError('agents.algorithm: your own algorithm needs Tx i to serve Rx i alone; use "resilient"')


def _largest_group(problem: Problem) -> int:
    import networkx as nx

    return max(map(len, nx.connected_components(nx.Graph(replace(problem, far=None).coupled_pairs()))), default=1)


def _resilient(view: LocalView, solver: LocalSolver, relaxation: float | None) -> Algorithm:
    return (CellResilient if isinstance(view, CellView) else Resilient)(view, solver, relaxation)
