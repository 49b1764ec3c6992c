"""Agents whose own optima already agree, at a kink of every objective."""

import cvxpy as cp
import numpy as np
import pytest

import emulator


@pytest.mark.parametrize("seed", range(3))
def test_a_lasso_whose_optimum_is_zero_converges_on_a_slow_network(seed):
    """Only the prices move. A penalty that rises without end for that turns the solver's noise into prices."""
    random, parts, at_zero = np.random.default_rng(seed), [], 0.0
    for _ in range(6):
        x, matrix, seen = cp.Variable(2, name="x"), random.normal(size=(2, 2)), 0.1 * random.normal(size=2)
        cost = cp.sum_squares(matrix @ x - seen) / 2 + 2.6 * cp.norm1(x)
        parts.append(emulator.Part(cp.Problem(cp.Minimize(cost)), shared={"x": x}))
        at_zero += seen @ seen / 2
    network = {"latency": "10 ms", "loss": 0.35, "bandwidth": "4800 bit/s"}
    result = emulator.coordinate(parts, {"seed": seed, "network": network, "stop.max_time": "1 h"})
    assert result.status == "converged" and result.iterations < 200
    assert result.objective == pytest.approx(at_zero, rel=1e-6)
