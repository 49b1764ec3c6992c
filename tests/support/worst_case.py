"""Worst cases by projected gradient descent from many errors. It can only miss one, never invent one."""

import numpy as np

from solvers.channels import complex_gaussian


def least(form, channel, error_map):
    """Of x^H Q x over x = h + R u, |u| <= 1."""
    curvature, slope = error_map.conj().T @ form @ error_map, error_map.conj().T @ form @ channel
    errors = complex_gaussian(np.random.default_rng(0), 12, len(channel))
    step = 1 / (np.linalg.norm(curvature, 2) + 1e-3 * np.linalg.norm(slope) + 1e-300)
    for _ in range(300):
        errors = errors - step * (errors @ curvature.T + slope)
        errors /= np.maximum(np.linalg.norm(errors, axis=1, keepdims=True), 1)
    true = channel + errors @ error_map.T
    return np.einsum("ka,ab,kb->k", true.conj(), form, true).real.min()


def margins(problem, design, rx):
    """A function of the SINR that is zero at the worst case, and the least power into the harvester."""
    outer, own = np.einsum("ia,ib->iab", design.beams, design.beams.conj()), problem.owners[rx]
    receiver, split = problem.receivers[rx], design.split_ratios[rx]

    def over(tx, form):
        if problem.shapes is None:
            return least(form, problem.channels[rx, tx], problem.radii[rx, tx] * np.eye(problem.antennas))
        return least(form, problem.channels[rx, tx], np.linalg.cholesky(np.linalg.inv(problem.shapes[rx, tx])))

    sums = [outer[problem.owners == tx].sum(axis=0) for tx in range(problem.pairs)]
    floor = receiver.antenna_noise - sum(over(tx, -each) for tx, each in enumerate(sums) if tx != own)
    intake = receiver.antenna_noise + sum(over(tx, each) for tx, each in enumerate(sums))

    def margin(sinr):
        return (
            split * (over(own, outer[rx] - sinr * (sums[own] - outer[rx])) - sinr * floor)
            - sinr * receiver.circuit_noise
        )

    return margin, (1 - split) * intake


def worst_cases(problem, design):
    from scipy.optimize import brentq

    found = [margins(problem, design, rx) for rx in range(len(problem.receivers))]
    sinr = [brentq(margin, 1e-9, 1e6, rtol=1e-9) if margin(1e-9) > 0 else 0.0 for margin, _ in found]
    return np.array(sinr), np.array([intake for _, intake in found])
