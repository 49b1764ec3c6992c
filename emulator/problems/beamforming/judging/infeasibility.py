"""Why a problem is infeasible, and what to change."""

import math

import numpy as np

from emulator.problems.beamforming.input.channel_file import SQUARE_MATRIX
from emulator.problems.beamforming.instance import Instance
from emulator.wording import names, power
from solvers.central import Reference
from solvers.design.caps import Relief, relief_for
from solvers.problem import Problem


def infeasibility_reason(setup: Instance, reference: Reference) -> str:
    problem = setup.problem
    if saturated := [rx for each in reference.links for rx in each.saturated]:
        return (
            f"The problem is infeasible: the target of {names('Rx', saturated)} is out of reach; {remedies(problem)}."
        )
    if swallowed := [rx for each in reference.links for rx in each.swallowed]:
        cause = f"the error can cancel the whole own channel of {names('Rx', swallowed)}; lower the channel error"
    elif relief := relief_for(setup.posed):
        return _too_low(problem, relief)
    else:
        fewer = "pairs" if problem.is_paired else "receivers"
        wanted = (
            "all SINR targets under the worst interference" if _all_decode(problem) else "all targets in the worst case"
        )
        advice = f"lower system.sinr_target or the channel error, or use more antennas or fewer {fewer}"
        cause = f"no power meets {wanted}; {advice}"
    if setup.assumed and setup.assumed.is_square_matrix:
        return f"The problem is infeasible as it was read: {SQUARE_MATRIX}."
    return f"The problem is infeasible: {cause}."


def remedies(problem: Problem) -> str:
    """Where no reference tells the cause."""
    if problem.harvester and not all(rx.efficiency for rx in problem.receivers):
        most = float(problem.harvester.output(np.array(np.inf)))
        return f"the harvester saturates at {power(most, 3)}, so set system.harvest_target below that"
    caps = [kind for kind in ("max_power", "max_antenna_power") if _caps(problem, kind)]
    return f"raise {_keys(caps)}, or " * bool(caps) + "lower system.sinr_target or the channel error"


def _all_decode(problem: Problem) -> bool:
    return all(rx.sinr for rx in problem.receivers)


def _too_low(problem: Problem, relief: Relief) -> str:
    caps = [_caps(problem, kind) for kind in relief.kinds]
    amount = f"caps {_rounded_up(relief.factor):g} times as high"
    if all(len(each) == 1 for each in caps):
        amount = " and ".join(power(_rounded_up(relief.factor * each.pop()), 4) for each in caps)
    outcome = f"{amount} would do" if relief.has_design else f"it takes at least {amount}"
    return (
        f"The problem is infeasible within {_keys(list(relief.kinds))}, which holds back "
        f"{names('Tx', relief.transmitters)}; {outcome}."
    )


def _caps(problem: Problem, kind: str) -> set[float]:
    return {getattr(each, kind) for each in problem.hardware or ()} - {math.inf}


def _keys(kinds: list[str]) -> str:
    return " and ".join(f"system.{kind}" for kind in kinds)


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(value / step) * step
