"""Powers along fixed beams at which the weighted sum rate is stationary, by WMMSE from many starts at once."""

from collections.abc import Callable

import numpy as np

from solvers.base import Floats

_STEPS, _MOST_PAIRS = 30, 200
_FAINT = 1e-4  # of its power, for a beam that starts switched off


def stationary_powers(gains: Floats, noise: Floats, weights: Floats, most_powers: Callable[[Floats], Floats]) -> Floats:
    """start x beam. The optimum often switches most beams off, so it starts from all, each one, and the best twos.

    With the amplitudes v, receiver k has the equaliser u = sqrt(g_kk) v_k / (all that it receives) and the weight
    w = a_k (1 + SINR). Then v_k = w_k u_k sqrt(g_kk) / sum_i w_i u_i^2 g_ik, within the caps.
    """
    own, alone = gains.diagonal(), np.eye(len(gains))
    cross, (first, second) = gains - np.diag(own), np.triu_indices(len(gains), 1)

    def at_the_caps(chosen: Floats) -> Floats:
        return most_powers(1e30 * chosen)

    twos = at_the_caps(alone[first] + alone[second])
    best_twos = np.argsort(-np.log1p(twos * own / (twos @ cross.T + noise)) @ weights)[:_MOST_PAIRS]
    powers = np.vstack([at_the_caps(np.vstack([weights > 0, alone])), twos[best_twos]])
    powers = np.maximum(powers, _FAINT * powers[0])
    for _ in range(_STEPS):
        signal, against = powers * own, powers @ cross.T + noise
        pull = (weights * signal / (signal + against) / against) @ gains
        powers = most_powers(powers * (weights * own / against / np.maximum(pull, 1e-300)).clip(max=1e30) ** 2)
    return powers
