"""The keys of a beamforming scenario that have no effect beside its others."""

from collections.abc import Iterator

from emulator.problems.beamforming.agents.algorithms import WITHOUT_ADMM, keeps_budgets
from emulator.problems.beamforming.input.keys import BeamformingScenario, Channel
from emulator.problems.beamforming.input.receivers import LOGISTIC_KEYS
from emulator.problems.beamforming.input.system import EXPONENT_KEYS, GEOMETRIC_DEFAULTS
from emulator.scenario.notes import Idle
from solvers.problem import Problem

_DEFAULTS = BeamformingScenario()
_NOT_FOR_BUDGETS = (
    *(f"agents.{name}" for name in ("schedule", "solver", "precision", "retransmit")),
    *(f"design.{name}" for name in ("method", "candidates")),
    *(f"stop.{name}" for name in ("tolerance", "max_iterations", "deadline")),
)


def idle_keys(scenario: BeamformingScenario, problem: Problem) -> list[Idle]:
    found = [
        Idle("stop.absolute_tolerance", "unless the problem is made of parts", bool(scenario.stop.absolute_tolerance)),
        *_of_tracking(scenario),
        *_of_the_search(scenario, problem),
        *_of_the_system(scenario, problem),
        *_of_the_channel(scenario.channel),
    ]
    return list({each.key: each for each in reversed(found)}.values())[::-1]  # each with its first cause


def _of_tracking(scenario: BeamformingScenario) -> Iterator[Idle]:
    channel, algorithm = scenario.channel, scenario.agents.algorithm
    if not scenario.tracking:
        keys = (key for key in ("doppler", "speed", "time_step", "estimate_every") if getattr(channel, key) is not None)
        yield from (Idle(f"channel.{key}", "without a table [tracking]") for key in keys)
        return
    unused = dict.fromkeys(("design.non_robust", "design.baselines"), "in a run that tracks, only in `solve`")
    if keeps_budgets(algorithm):
        unused |= dict.fromkeys(_NOT_FOR_BUDGETS, f'with agents.algorithm = "{algorithm}"')
    for key, cause in unused.items():
        table, name = key.split(".")
        yield Idle(key, cause, getattr(getattr(scenario, table), name) != getattr(getattr(_DEFAULTS, table), name))


def _of_the_search(scenario: BeamformingScenario, problem: Problem) -> Iterator[Idle]:
    design, agents, channel = scenario.design, scenario.agents, scenario.channel
    has_candidates = design.candidates != _DEFAULTS.design.candidates

    def without_draws(cause: str) -> Iterator[Idle]:
        yield Idle("agents.solver", cause, agents.solver == "clarabel")
        yield Idle("design.candidates", cause, has_candidates)
        yield from [Idle('design.method = "gaussian"', cause)] * (design.method == "gaussian")

    if design.method in ("eigenvector", "refinement"):
        yield Idle("design.candidates", f'with design.method = "{design.method}"', has_candidates)
    if agents.algorithm != "classic":
        yield Idle("agents.penalty", 'unless agents.algorithm is "classic"', agents.penalty != _DEFAULTS.agents.penalty)
    if agents.algorithm in WITHOUT_ADMM:
        cause = f'with agents.algorithm = "{agents.algorithm}"'
        yield Idle("agents.precision", cause, agents.precision != _DEFAULTS.agents.precision)
        yield from without_draws(cause) if agents.algorithm == "prices" else ()
    if problem.objective.is_maximised:
        yield from without_draws(cause := f'with system.objective = "{problem.objective.name}"')
        yield from [Idle("reference.solver", cause)] * (scenario.reference.solver == "clarabel")
        if channel.interference_range is not None and channel.far_links == "counted":
            yield Idle("channel.interference_range", cause)
    for table in ("options", "made_for"):
        for name in (each for each in getattr(design, table) or () if each not in (design.baselines or ())):
            yield Idle(f"design.{table}.{name[:60]}", "unless design.baselines names it")


def _of_the_system(scenario: BeamformingScenario, problem: Problem) -> Iterator[Idle]:
    system, has_harvest = scenario.system, any(receiver.harvest for receiver in problem.receivers)
    if system.energy_beams and not has_harvest:
        yield Idle("system.energy_beams", "without a harvest target")
    if problem.harvester or not has_harvest:
        cause = "beside system.harvester" if has_harvest else "without a harvest target"
        yield Idle("system.harvest_efficiency", cause, system.harvest_efficiency != _DEFAULTS.system.harvest_efficiency)
    if harvester := system.harvester:
        idle = [*(LOGISTIC_KEYS if harvester.model != "logistic" else ()), *["column"] * (harvester.file is None)]
        yield from (
            Idle(f"system.harvester.{key}", "with this harvester") for key in idle if dict(harvester)[key] is not None
        )
        yield from [Idle("system.harvester", "without a harvest target")] * (not has_harvest)
    noises = [each if isinstance(each, list) else [each] for each in (system.antenna_noise, system.circuit_noise)]
    if system.bandwidth and not any(each.is_per_hertz for of_a_kind in noises for each in of_a_kind):
        yield Idle("system.bandwidth", "without a noise in dBm/Hz")


def _of_the_channel(channel: Channel) -> Iterator[Idle]:
    def beside(other: str, key: str) -> Iterator[Idle]:
        if getattr(channel, other) and (value := channel.model_dump()[key]) is not None:
            yield Idle(f"channel.{key}", f"beside channel.{other}", value != GEOMETRIC_DEFAULTS[key])

    for key in EXPONENT_KEYS:
        yield from beside("path_loss", key)
    if channel.far_links and channel.model != "geometric":
        yield Idle("channel.far_links", 'unless channel.model is "geometric"')
    yield from beside("tx_positions", "spacing")
    yield from beside("rx_positions", "receiver_distance")
