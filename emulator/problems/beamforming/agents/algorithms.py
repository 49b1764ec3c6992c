"""The beamforming algorithms by name: ours, and users' own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType

from emulator.errors import InputError
from emulator.extensions import NamedAlgorithm, yields
from emulator.problems.beamforming.agents.admm import transmitter as admm
from emulator.problems.beamforming.agents.admm.messages import numbers_in
from emulator.problems.beamforming.agents.bounds.messages import MOST_TRANSMITTERS
from emulator.problems.beamforming.agents.budgets import transmitter as budgets
from emulator.problems.beamforming.agents.epochs import in_epochs
from emulator.problems.beamforming.agents.gather import transmitter as gather
from emulator.problems.beamforming.agents.on_air import blank
from emulator.problems.beamforming.agents.prices import transmitter as prices
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.problems.beamforming.input.keys import TxAgents
from emulator.protocol.vetting import Vetting
from emulator.runtime.engine import Agent
from emulator.units import shown
from solvers.admm import AlgorithmFactory, Classic, Resilient
from solvers.base import Floats
from solvers.budgets.moving import standing_budgets
from solvers.objectives.base import Objective
from solvers.objectives.max_min import MaxMin
from solvers.problem import LocalView, Problem

_WITHOUT_ADMM = {"prices": prices, "gather": gather}  # each module has a `transmitter` and a `CODEC`
WITHOUT_ADMM = tuple(_WITHOUT_ADMM)
BUILT_IN = ("resilient", "classic", *WITHOUT_ADMM)


def keeps_budgets(algorithm: str) -> bool:
    return yields("algorithm", algorithm)


def is_own(algorithm: str) -> bool:
    return algorithm not in BUILT_IN and not keeps_budgets(algorithm)


def find_algorithm(keys: TxAgents) -> AlgorithmFactory:
    """For a Tx that iterates with its peers."""
    if is_own(keys.algorithm):
        return NamedAlgorithm.of("algorithm", keys.algorithm, keys.options or {})
    if keys.options:
        raise InputError(f'agents.options: "{keys.algorithm}" takes none; remove them, or name your own algorithm')
    if keys.algorithm == "classic":
        return partial(Classic, penalty=keys.penalty)
    return partial(Resilient, relaxation=keys.relaxation)


def views_for(algorithm: str, problem: Problem) -> Callable[[int], LocalView]:
    """Price coordination and budgets count far links like any other."""
    return replace(problem, far=None).view if algorithm == "prices" or keeps_budgets(algorithm) else problem.view


def agent_for(algorithm: str, view: LocalView, settings: TxSettings) -> Agent:
    return partial(_scheme(algorithm).transmitter, view=view, settings=settings)


def tracking_agents(
    algorithm: str, problem: Problem, settings: Sequence[TxSettings], distances: Floats | None
) -> dict[int, Agent]:
    """Of the Tx that are not idle. None is given a channel. Standing budgets follow from targets and sites."""
    views = {
        tx: blank(view)
        for tx, view in zip(problem.active, map(views_for(algorithm, problem), problem.active), strict=True)
    }
    if not keeps_budgets(algorithm):
        # Classic's copies of the prices must agree exactly, which the end of an epoch does not leave them.
        each = partial(in_epochs, transmitter=_scheme(algorithm).transmitter, is_warm=algorithm != "classic")
        return {tx: partial(each, view=view, settings=settings[tx]) for tx, view in views.items()}
    standing = standing_budgets(replace(problem, far=None), distances)
    return {
        tx: partial(
            budgets.transmitter,
            view=view,
            settings=settings[tx],
            standing={(rx, each): float(standing[rx, each]) for rx, each in _shared_links(view)},
            cap=view.hardware.max_total_power / len(views),
            talks=algorithm == "budgets",
        )
        for tx, view in views.items()
    }


def _shared_links(view: LocalView) -> list[tuple[int, int]]:
    """Each as its receiver and its interferer."""
    return [(rx, peer if rx in view.served else view.index) for rx, peer in view.edges]


def vetting_for(algorithm: str, view: LocalView, settings: TxSettings) -> Vetting:
    numbers = partial(numbers_in, far_receivers=len(view.far.radii) if view.far else 0)
    return Vetting(_scheme(algorithm).CODEC, settings.precision, numbers)


def _scheme(algorithm: str) -> ModuleType:
    return _WITHOUT_ADMM.get(algorithm, admm)


def check_group_size(algorithm: str, problem: Problem) -> None:
    if algorithm == "prices" and problem.pairs > MOST_TRANSMITTERS and _largest_group(problem) > MOST_TRANSMITTERS:
        raise InputError(
            f'agents.algorithm: "prices" has a limit of {MOST_TRANSMITTERS} Tx in a coupled group; use "resilient"'
        )


def algorithms_for(objective: Objective) -> tuple[str, ...] | None:
    """Those that take it, with the usual one first; None for all."""
    if not objective.is_maximised:
        return None
    return ("resilient", *WITHOUT_ADMM) if isinstance(objective, MaxMin) else WITHOUT_ADMM


def with_an_algorithm_for(objective: Objective, keys: TxAgents) -> TxAgents:
    """The key still counts as left out, so that a stored scenario makes the same choice."""
    able = algorithms_for(objective)
    if able is None or "algorithm" in keys.model_fields_set:
        return keys
    return TxAgents.model_construct(keys.model_fields_set, **dict(keys) | {"algorithm": able[0]})


def check_objective(algorithm: str, objective: Objective) -> None:
    if (able := algorithms_for(objective)) and algorithm not in able:
        raise InputError(
            f'agents.algorithm: {shown(algorithm)} does not take system.objective = "{objective.name}"; use '
            f"{' or '.join(map(shown, able))}, or leave the key out"
        )


def check_tracking(algorithm: str, tracks: bool) -> None:
    if keeps_budgets(algorithm) and not tracks:
        raise InputError(
            f'agents.algorithm: "{algorithm}" follows moving channels; add [tracking] with duration = "10 s"'
        )


def check_outage_method(algorithm: str, settings: TxSettings) -> None:
    if settings.sampled_outage and algorithm != "gather":
        raise InputError(
            'channel.outage_method: "sampled" needs all channels in one place; use solve or agents.algorithm = '
            '"gather", or else "span"'
        )


def _largest_group(problem: Problem) -> int:
    import networkx as nx

    return max(map(len, nx.connected_components(nx.Graph(replace(problem, far=None).coupled_pairs()))), default=1)
