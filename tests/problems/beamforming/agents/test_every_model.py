"""The paper's algorithm and a user's own, beyond the paper's model."""

import runpy
from functools import partial

import numpy as np
import pytest

import emulator
from tests.helpers import QUICK, ROOT

PlainAdmm = runpy.run_path(str(ROOT / "docs" / "examples" / "plain_admm.py"))["PlainAdmm"]
CELLS = {"system.transmitters": 2, "system.receivers_per_tx": 2, "system.antennas": 6, "system.sinr_target": "0 dB"}
MODELS = {
    "pairs": {"system.pairs": 3},
    "cells": CELLS,
    "uneven cells": {"system.serving": [1, 0, 1, 2], "system.antennas": 6, "system.sinr_target": "0 dB"},
    "one station": CELLS | {"system.transmitters": 1},
    "a split range": {"system.pairs": 2, "system.split_range": [0.3, 0.6]},
    "one target each": CELLS
    | {"system.sinr_target": ["0 dB", "none"] * 2, "system.harvest_target": ["0 mW", "-5 dBm"] * 2},
}


def run(algorithm, keys):
    keys = QUICK | keys | {"agents.schedule": "lockstep", "network.loss": "10%"}
    if algorithm == "classic":
        return emulator.run(emulator.build(keys | {"agents.algorithm": "classic", "agents.penalty": 10.0}))
    return emulator.run(emulator.build(keys), algorithm=partial(PlainAdmm, penalty=10.0))


@pytest.mark.parametrize("algorithm", ["classic", "own"])
@pytest.mark.parametrize("model", MODELS)
def test_it_settles_at_the_central_optimum(algorithm, model):
    result = run(algorithm, MODELS[model])
    assert result.status == "converged" and result.relaxed.gap < 1e-3


@pytest.mark.parametrize("algorithm", ["classic", "own"])
@pytest.mark.parametrize("cap", ["max_power", "max_antenna_power"])
def test_it_keeps_a_cap_that_binds(algorithm, cap):
    def load(result):
        powers = (np.abs(result.design.beams) ** 2).reshape(2, 2, -1).sum(axis=1)
        return float((powers.sum(axis=1) if cap == "max_power" else powers).max())

    free = emulator.solve(emulator.build(QUICK | CELLS))
    result = run(algorithm, CELLS | {f"system.{cap}": f"{0.95 * load(free)} mW"})
    assert result.status == "converged" and result.relaxed.gap < 1e-3
    assert load(result) == pytest.approx(0.95 * load(free), rel=1e-3)


def test_an_algorithm_that_poses_too_few_values_is_told_how_many():
    class ForPairs(PlainAdmm):
        def flat(self, table):
            return super().flat(table)[:-2]

    with pytest.raises(ValueError, match="needs 8 weights and centres"):
        emulator.run(emulator.build(QUICK | CELLS), algorithm=ForPairs)
