import numpy as np
import pytest

import emulator
from solvers.channels import complex_gaussian


def test_rayleigh_entries_are_circular_with_unit_power():
    entries = complex_gaussian(np.random.default_rng(0), 100_000)
    assert np.mean(np.abs(entries) ** 2) == pytest.approx(1, abs=0.01)
    assert abs(np.mean(entries**2)) < 0.01


def test_geometric_channels_follow_the_path_loss_and_stop_at_the_range():
    channel = {
        "model": "geometric",
        "tx_positions": [[0, 0], [20, 0], [100, 0]],
        "rx_positions": [[5, 0], [20, 4], [100, 2]],
        "path_loss_exponent": 3,
        "rician_factor": "120 dB",
        "error_radius": 1e-6,
        "far_links": "absent",
    }
    problem = emulator.build({"channel": channel}).problem
    assert np.abs(problem.channels[0, :2]) ** 2 == pytest.approx(np.outer([5.0**-3, 15.0**-3], [1e-3] * 4), rel=1e-4)
    assert problem.coupled_pairs() == [(0, 1)]


def test_the_channels_depend_on_the_seed_and_on_nothing_else():
    def channels(**keys):
        return emulator.build(keys).problem.channels

    assert (channels(seed=1) == channels(seed=1, network={"loss": 0.5}, agents={"algorithm": "classic"})).all()
    assert (channels(seed=1) != channels(seed=2)).all()
