"""How far the caps must rise, or the targets fall, for an infeasible problem to have a design.

That takes tens of solves. So a sweep's rows go without, and other results work it out when their reason is read.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from emulator import limits
from emulator.problems.beamforming.agents.bounds.central import ascend
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.problems.beamforming.input.cost import reference_seconds
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.infeasibility import conflict_in, infeasibility_reason, keys_of, plain_cause
from emulator.problems.beamforming.result import Result
from emulator.protocol.messages import Abort
from emulator.threads import one_thread
from emulator.wording import names, power
from solvers.base import Floats
from solvers.carriers import with_carriers
from solvers.design.caps import Relief, relief_for
from solvers.links import links_of
from solvers.objectives.base import LeastPower
from solvers.objectives.gain import HARVEST, SINR
from solvers.objectives.max_min import MaxMin, MaxMinHarvest, MaxMinSinr
from solvers.posing import posed
from solvers.problem import Hardware, Problem
from solvers.receiver import NO_FLOOR

_LONGEST_SOLVE = 3.0  # seconds
_NO_CAP = 1e4  # times what all Tx would spend alone
_ROOM = 10**0.1  # under the highest SINR targets, where the harvest targets must fall too
_KINDS = {SINR: ("SINR", MaxMinSinr), HARVEST: ("harvest", MaxMinHarvest)}


def advise(setup: Instance, result: Result) -> None:
    if result.status == "infeasible" and not setup.is_row:
        result.explain_when_read(partial(_explained, setup, result.reason, result.reference.status == "infeasible"))


def _explained(setup: Instance, reason: str, is_by_the_reference: bool) -> str:
    if plain_cause(setup) or (setup.assumed and setup.assumed.is_square_matrix):
        return reason
    problem = setup.problem
    with one_thread():
        if is_by_the_reference and problem.is_capped:
            at_the_floors = replace(setup.posed, objective=LeastPower())
            relief = relief_for(at_the_floors)
            reason = infeasibility_reason(setup, _too_low(problem, relief) if relief else f": {conflict_in(problem)}")
        return reason + _falls(
            replace(problem, far=None, receivers=problem.objective.floors(problem.receivers)), setup.settings[0]
        )


def _falls(problem: Problem, settings: TxSettings) -> str:
    """Each figure is that of a design, which a max-min search has found."""
    if len(problem.active) > limits.PRICED_TRANSMITTERS or reference_seconds(problem) > _LONGEST_SOLVE:
        return ""
    kinds = [kind for kind in _KINDS if _targets(problem, kind).any() and (kind == SINR or problem.is_capped)]
    levels = {kind: level for kind in kinds if (level := _level(problem, kind, settings))}
    if levels:
        falls = (f"the {_KINDS[kind][0]} targets by {_fall(level)}" for kind, level in levels.items())
        return f" For a design, lower {', or '.join(falls)}."
    if len(kinds) == len(_KINDS) and (alone := _level(_times(problem, HARVEST, 1e-12), SINR, settings)):
        sinr = min(alone, 1) / _ROOM
        if harvest := _level(_times(problem, SINR, sinr), HARVEST, settings):
            return (
                f" For a design, lower the SINR targets by {_fall(sinr)} and the harvest targets by {_fall(harvest)}."
            )
    return ""


def _targets(problem: Problem, kind: int) -> Floats:
    targets = np.array([(rx.sinr, rx.harvest)[kind] for rx in problem.receivers])
    return np.asarray(targets * (targets > NO_FLOOR))


def _raising(problem: Problem, kind: int) -> MaxMin:
    return _KINDS[kind][1](tuple(_targets(problem, kind).tolist()), problem.harvester)


def _times(problem: Problem, kind: int, level: float) -> Problem:
    return replace(problem, receivers=_raising(problem, kind).at_level(problem.receivers, level))


def _level(problem: Problem, kind: int, settings: TxSettings) -> float | None:
    """The factor on the targets of that kind at which there is a design."""
    hardware = problem.hardware or (Hardware(),) * problem.pairs
    plenty = _NO_CAP * sum(each.lone_power for each in links_of(with_carriers(problem)))
    capped = tuple(replace(each, max_power=plenty) if each.most_power(1) == math.inf else each for each in hardware)
    found = ascend(posed(replace(problem, hardware=capped, objective=_raising(problem, kind))), settings).conclusion
    return None if isinstance(found, Abort) else found.value


def _fall(level: float) -> str:
    return f"{max(math.ceil(-1000 * math.log10(level) + 0.5), 1) / 100:g} dB"


def _too_low(problem: Problem, relief: Relief) -> str:
    caps = [{getattr(each, kind) for each in problem.hardware or ()} - {math.inf} for kind in relief.kinds]
    amount = f"caps {_rounded_up(relief.factor):g} times as high"
    if all(len(each) == 1 for each in caps):
        amount = " and ".join(power(_rounded_up(relief.factor * each.pop()), 4) for each in caps)
    outcome = f"{amount} would do" if relief.has_design else f"it takes at least {amount}"
    return f" within {keys_of(relief.kinds)}, which holds back {names('Tx', relief.transmitters)}; {outcome}"


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(value / step) * step
