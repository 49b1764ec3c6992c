"""The exact worst case of a design, in closed form and physical units. It shares no code with the solvers."""

from dataclasses import dataclass

import numpy as np

from solvers.problem import Design, Floats, Problem

ALLOWED_SHORTFALL = 1e-6


@dataclass(frozen=True, eq=False)
class Certificate:
    worst_sinr: Floats
    worst_harvest: Floats
    holds: bool


def certify(problem: Problem, design: Design) -> Certificate:
    """Errors on different links are independent, so each link takes its own worst case."""
    beams, split = design.beams, design.split_ratios
    nominal = np.abs(np.einsum("ijn,jn->ij", problem.channels.conj(), beams))
    # The most that the error adds to or takes from |h^H w|: sqrt(w^H B^-1 w).
    if problem.shapes is None:
        swing = problem.radii * np.linalg.norm(beams, axis=1)
    else:
        solved = np.linalg.solve(problem.shapes, beams[None, :, :, None])[..., 0]
        swing = np.sqrt(np.einsum("jn,ijn->ij", beams.conj(), solved).real)
    strongest = (nominal + swing) ** 2
    weakest = np.maximum(nominal - swing, 0) ** 2
    np.fill_diagonal(strongest, 0)

    sinr_target, harvest_target, efficiency, antenna_noise, circuit_noise = np.array(
        [(rx.sinr, rx.harvest, rx.efficiency, rx.antenna_noise, rx.circuit_noise) for rx in problem.receivers]
    ).T
    sinr = split * np.diag(weakest) / (split * (strongest.sum(axis=1) + antenna_noise) + circuit_noise)
    harvest = efficiency * (1 - split) * (weakest.sum(axis=1) + antenna_noise)
    met = (
        (split > 0)
        & (split <= 1)
        & (sinr >= sinr_target * (1 - ALLOWED_SHORTFALL))
        & (harvest >= harvest_target * (1 - ALLOWED_SHORTFALL))
    )
    return Certificate(sinr, harvest, bool(met.all()))
