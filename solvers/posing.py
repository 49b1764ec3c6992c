"""A problem as the solvers and the Tx work on it, and the way back from their design."""

from dataclasses import replace

import numpy as np

from solvers.carriers import carrier, with_carriers, without_carriers
from solvers.objectives.gain import SINR, Gain
from solvers.problem import Design, Problem
from solvers.receiver import NO_FLOOR

_LEAST_SNR = 1e-4  # at a Tx's whole power


def posed(problem: Problem) -> Problem:
    """With carriers for energy beams, weights on power folded into the channels, and floors for what is maximised."""
    problem = with_carriers(problem)
    return _at_the_floors(problem) if problem.objective.is_maximised else weighted(problem)


def weighted(problem: Problem) -> Problem:
    """A Tx whose mW costs c sends sqrt(c) w over channels that are sqrt(c) times weaker. Then only the total counts."""
    if problem.objective.is_maximised or not problem.objective.weights:
        return problem
    costs = problem.objective.power_weights(problem.pairs)
    return replace(
        problem,
        channels=problem.channels / np.sqrt(costs)[:, None],
        radii=problem.radii / np.sqrt(costs),
        shapes=None if problem.shapes is None else problem.shapes * costs[:, None, None],
        hardware=problem.hardware
        and tuple(map(lambda each, cost: each.with_caps_times(cost), problem.hardware, costs.tolist())),
    )


def as_physical(posed: Problem, design: Design) -> Design:
    costs = posed.objective.power_weights(posed.pairs)[posed.owners]
    return without_carriers(posed, replace(design, beams=design.beams / np.sqrt(costs)[:, None]))


def _at_the_floors(problem: Problem) -> Problem:
    """Under a sum, a receiver without a floor that its Tx can hardly reach gives up decoding."""
    objective = problem.objective.for_part(range(problem.pairs), range(len(problem.receivers)))
    assert isinstance(objective, Gain)
    receivers, weights = list(objective.floors(problem.receivers)), list(objective.weights)
    for index, rx in enumerate(problem.receivers):
        if objective.kind == SINR and rx.sinr == NO_FLOOR and _best_snr(problem, index) < _LEAST_SNR:
            receivers[index], weights[index] = replace(rx, sinr=0.0) if rx.harvest else carrier(rx.circuit_noise), 0.0
    return replace(problem, receivers=objective.posed(receivers), objective=replace(objective, weights=tuple(weights)))


def _best_snr(problem: Problem, rx: int) -> float:
    """In the worst case, along its channel."""
    assert problem.hardware
    tx, receiver = problem.owners[rx], problem.receivers[rx]
    channel, norm = problem.channels[rx, tx], float(np.linalg.norm(problem.channels[rx, tx]))
    error = problem.radii[rx, tx]
    if problem.shapes is not None and norm:
        error = norm / np.sqrt((channel.conj() @ problem.shapes[rx, tx] @ channel).real)
    power = problem.hardware[tx].most_power(problem.antennas)
    return float(power * max(norm - error, 0) ** 2 / (receiver.antenna_noise + receiver.circuit_noise))
