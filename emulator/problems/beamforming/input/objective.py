"""The keys system.objective and system.weights, and what they need of the rest of the system."""

from dataclasses import replace
from math import inf

from emulator import limits
from emulator.errors import InputError
from emulator.problems.beamforming.input.keys import System
from emulator.scenario.hosting import each_of
from emulator.wording import names
from solvers.objectives.base import LeastPower, Objective
from solvers.objectives.catalogue import OBJECTIVES
from solvers.objectives.gain import Gain
from solvers.objectives.max_min import MaxMin
from solvers.objectives.sums import SumRate
from solvers.problem import Problem
from solvers.receiver import NO_FLOOR

_WIDEST_WEIGHTS = 1e6


def objective_of(system: System, problem: Problem) -> Objective:
    kind, name = OBJECTIVES[system.objective or LeastPower.name], f'"{system.objective}"'
    if kind is not SumRate and any(rx.sinr == NO_FLOOR for rx in problem.receivers):
        raise InputError(
            'system.sinr_target: only objective = "sum_rate" takes 0, as no floor; give a target from -60 dB on, '
            'or "none" for a receiver that does not decode'
        )
    if not issubclass(kind, Gain):
        return _least_power(system, problem)
    targets, key = (
        [(rx.sinr, rx.harvest)[kind.kind] for rx in problem.receivers],
        ("sinr_target", "harvest_target")[kind.kind],
    )
    if not any(targets):
        raise InputError(f"system.{key}: {name} counts the receivers that have one, and none has; give one")
    if uncapped := [tx for tx in problem.active if not (problem.hardware and problem.hardware[tx].most_power(1) < inf)]:
        raise InputError(
            f"system.objective: nothing bounds {name}, since {names('Tx', uncapped)} may send any power; "
            'set system.max_power or system.max_total_power, such as "30 dBm"'
        )
    if len(problem.active) > limits.PRICED_TRANSMITTERS:
        raise InputError(
            f'system.objective: {name} has a limit of {limits.PRICED_TRANSMITTERS} Tx; use fewer, or "power"'
        )
    if issubclass(kind, MaxMin):
        if system.weights:
            raise InputError(
                f"system.weights: {name} takes none; remove them, and give a list for system.{key} instead"
            )
        return kind(tuple(targets), problem.harvester)
    weights = each_of(system.weights or 1.0, len(targets), "system.weights", "receiver")
    objective = kind(tuple(float(weight * bool(target)) for weight, target in zip(weights, targets, strict=True)))
    if not objective.counted:
        raise InputError(f"system.weights: they are 0 for every receiver that has a system.{key}; raise one")
    return replace(objective, harvester=problem.harvester)


def _least_power(system: System, problem: Problem) -> LeastPower:
    weights = tuple(map(float, each_of(system.weights or 1.0, problem.pairs, "system.weights", "Tx")))
    if min(weights) * _WIDEST_WEIGHTS < max(*weights, 1):
        raise InputError("system.weights: each must be at least a millionth of the largest, and of 1; raise the lowest")
    return LeastPower(weights if set(weights) != {1} else ())
