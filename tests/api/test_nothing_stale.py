"""What a program holds is what runs: neither an older file nor a newer one."""

import numpy as np
import pytest

import emulator
from tests.helpers import QUICK, some_channels


def test_a_seed_reads_no_file_again_and_keeps_changed_arrays(tmp_path):
    channels = some_channels(2, 2, 3)
    np.save(tmp_path / "h.npy", channels)
    setup = emulator.build(QUICK | {"channel.file": str(tmp_path / "h.npy")})
    np.save(tmp_path / "h.npy", some_channels(2, 2, 3, seed=1))
    setup.problem.channels[:] *= 2
    doubled = emulator.solve(emulator.build(QUICK, channels=2 * channels))
    again = emulator.run(setup, seed=5)
    assert again.seed == 5 and again.reference.power_mw == pytest.approx(doubled.reference.power_mw)
    with pytest.raises(emulator.InputError, match="no longer matches"):
        emulator.run_sweep(setup, tmp_path / "out")


def test_a_seed_that_would_drop_changes_to_drawn_channels_is_refused():
    setup = emulator.load("ideal", QUICK)
    assert emulator.run(setup, seed=5).to_json() == emulator.run(emulator.load("ideal", QUICK | {"seed": 5})).to_json()
    setup.problem.channels[:] *= 2
    with pytest.raises(emulator.InputError, match="drop your changes"):
        emulator.run(setup, seed=5)
