"""Why a problem is infeasible, and what to change."""

import math
from collections.abc import Sequence

import numpy as np

from emulator.problems.beamforming.input.channel_file import SQUARE_MATRIX
from emulator.problems.beamforming.instance import Instance
from emulator.wording import names, power
from solvers.links import links_of
from solvers.objectives.gain import SINR
from solvers.problem import CAPS, Problem


def infeasibility_reason(setup: Instance, advice: str = "") -> str:
    """`advice` is the rest of the first sentence, where further solves have told more."""
    problem = setup.problem
    if plain := plain_cause(setup):
        cause = f": {plain}"
    elif caps := caps_in(problem):
        cause = f": no design within {keys_of(caps)} meets all targets in the worst case; {remedies(problem)}"
    else:
        cause = f": {conflict_in(problem)}"
    if setup.assumed and setup.assumed.is_square_matrix:
        return f"The problem is infeasible as it was read: {SQUARE_MATRIX}."
    return f"The problem is infeasible{advice or cause}."


def plain_cause(setup: Instance) -> str | None:
    links = links_of(setup.posed)
    if saturated := [rx for each in links for rx in each.saturated]:
        return f"the target of {names('Rx', saturated)} is out of reach; {remedies(setup.problem)}"
    if swallowed := [rx for each in links for rx in each.swallowed]:
        return f"the error can cancel the whole own channel of {names('Rx', swallowed)}; lower the channel error"
    return None


def conflict_in(problem: Problem) -> str:
    fewer = "pairs" if problem.is_paired else "receivers"
    decode = all(rx.sinr for rx in problem.receivers)
    wanted = "all SINR targets under the worst interference" if decode else "all targets in the worst case"
    return (
        f"no power meets {wanted}; lower system.sinr_target or the channel error, or use more antennas or fewer {fewer}"
    )


def remedies(problem: Problem) -> str:
    """Where no reference tells the cause."""
    if problem.harvester and not all(rx.efficiency for rx in problem.receivers):
        most = float(problem.harvester.output(np.array(np.inf)))
        return f"the harvester saturates at {power(most, 3)}, so set system.harvest_target below that"
    caps, raised = caps_in(problem), getattr(problem.objective, "kind", None)
    target = "system.harvest_target" if raised == SINR else "system.sinr_target"
    return f"raise {keys_of(caps)}, or " * bool(caps) + f"lower {target} or the channel error"


def caps_in(problem: Problem) -> list[str]:
    return [kind for kind in CAPS if any(getattr(each, kind) < math.inf for each in problem.hardware or ())]


def keys_of(kinds: Sequence[str]) -> str:
    return " and ".join(f"system.{kind}" for kind in kinds)
