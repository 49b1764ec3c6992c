"""What the command line does, from Python."""

import multiprocessing
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import emulator
from tests.helpers import QUICK, cli, some_channels
from tests.problems.beamforming.test_cell_optima import load


def test_a_seed_and_overwriting(tmp_path):
    setup = emulator.load("lossy", QUICK)
    first = emulator.solve(setup, seed=3, out=tmp_path)
    assert first.to_json() == emulator.solve(emulator.load("lossy", QUICK | {"seed": 3})).to_json()
    with pytest.raises(emulator.InputError, match=r'^out=".*": it already holds .* pass overwrite=True$'):
        emulator.run(setup, out=tmp_path)
    emulator.run(setup, seed=4, out=tmp_path, overwrite=True, events=True)
    assert emulator.load_result(tmp_path).seed == 4 and (tmp_path / "timeline.json").exists()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda out: emulator.run("lossy", seed=-1), "seed: expected at least 0"),
        (lambda out: emulator.run({"seed": 1}), "scenario: expected a Setup"),
        (lambda out: emulator.run("lossy", events=True), "events:"),
        (lambda out: emulator.run(emulator.load("campus", {"system.pairs": 65}), transport="udp"), 'transport="sim"'),
        (lambda out: emulator.load("lossy", {"fault": [], "fault.3.at": "1 s"}), "fault.3.at: this list"),
        (lambda out: emulator.build({"agents.algorithm": "mine"}), "import the code"),
        (lambda out: emulator.run_sweep("lossy", out, workers=0), 'workers="0": give'),
        (lambda out: emulator.run_sweep("lossy", out, workers=1, scheduler="x"), "workers: with scheduler"),
        (
            lambda out: emulator.run_sweep("network-study", out, overrides={"network.loss": 0}),
            "sweep.grid.network.loss",
        ),
        (lambda out: emulator.load_sweep(out), "folder:"),
        (lambda out: emulator.report(out), "given as out"),
        (lambda out: emulator.certify("ideal", np.ones((4, 2))), "transpose it"),
        (lambda out: emulator.certify("ideal", np.ones((2, 4)), [0.5, 2]), "split_ratios:"),
        (lambda out: emulator.allocate("ideal", np.full((2, 4), np.nan)), "directions: it holds NaN"),
        (lambda out: emulator.certify("lasso", [[1]]), "no beams"),
        (lambda out: emulator.plot_gaps([]), "results:"),
    ],
)
def test_errors_name_the_argument_and_no_flag(call, words, tmp_path):
    with pytest.raises(emulator.InputError, match=words) as caught:
        call(tmp_path)
    assert "--" not in str(caught.value).replace(str(tmp_path), "")


def test_a_sweep_from_a_script_needs_no_guard_and_has_the_bytes_of_the_command(tmp_path):
    (tmp_path / "s.toml").write_text('[sweep]\nrealizations = 3\n[sweep.grid]\n"network.loss" = [0, 0.2]\n')
    (tmp_path / "script.py").write_text(
        'import emulator\nprint(emulator.run_sweep("s.toml", "python", workers=2, seed=5))'
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "<SweepResult 6 rows: 6 converged.>\n", done.stderr
    cli("sweep", "s.toml", "--out", "shell", "--seed", 5, "--workers", 1, cwd=tmp_path)
    assert (tmp_path / "python/results.csv").read_bytes() == (tmp_path / "shell/results.csv").read_bytes()
    study = emulator.load_sweep(tmp_path / "shell")
    for columns, name in ((study.rows, "results.csv"), (study.summary, "summary.csv")):
        read = pd.read_csv(tmp_path / "shell" / name).select_dtypes("number")
        pd.testing.assert_frame_equal(pd.DataFrame(columns)[read.columns].astype(float), read.astype(float))
    assert "<table" in study._repr_html_() and pd.DataFrame(study.rows)["reference.rank_one"].dtype == bool


def test_a_sweep_leaves_the_programs_own_processes_alone(tmp_path):
    child = multiprocessing.get_context("spawn").Process(target=time.sleep, args=(60,))
    child.start()
    emulator.run_sweep(emulator.build({"sweep.realizations": 1}), tmp_path, workers=1, progress=False)
    assert child.is_alive()
    child.kill()


@pytest.mark.parametrize("convention", ["hermitian", "transpose"])
def test_own_beams_are_judged_in_the_inputs_convention(convention):
    h = some_channels(2, 2, 4)
    setup = emulator.build(QUICK | {"channel.convention": convention}, channels=h)
    design = emulator.solve(setup).design
    found = emulator.certify(setup, design.beams, design.split_ratios)
    nominal = np.abs(np.einsum("ijn,jn->ij", h if convention == "transpose" else h.conj(), design.beams))
    swing = 0.1 * np.linalg.norm(design.beams, axis=1)
    sinr = (nominal - swing).diagonal() ** 2 / (
        (nominal + swing)[[0, 1], [1, 0]] ** 2 + 1e-7 + 1e-5 / design.split_ratios
    )
    assert found.holds and found.worst_sinr_db == pytest.approx(10 * np.log10(sinr))
    assert emulator.certify(setup, design.beams).holds and not emulator.certify(setup, design.beams.conj()).holds
    assert not emulator.certify(setup, 0.999 * design.beams).holds


@pytest.mark.parametrize("name", ["separate_receivers", "capped_cells", "logistic"])
def test_the_optimal_directions_get_the_optimal_powers(name):
    setup = load(name)
    best = emulator.solve(setup).design
    found = emulator.allocate(setup, best.beams * np.arange(1, len(best.beams) + 1)[:, None])
    assert (found.status, found.design.source) == ("converged", "given") and emulator.certify(setup, best.beams).holds
    assert found.design.power_mw == pytest.approx(best.power_mw, rel=1e-3)


def test_directions_outside_the_channels_span_are_kept_and_hopeless_ones_give_no_design():
    setup = emulator.build(QUICK | {"system.antennas": 8})
    directions = emulator.solve(setup).design.beams + 0.05 * some_channels(2, 8)
    ratios = emulator.allocate(setup, directions).design.beams / directions
    assert np.allclose(ratios, ratios[:, :1].real)
    hopeless = emulator.allocate(setup, setup.problem.channels[[1, 0], [0, 1]])
    assert (hopeless.status, hopeless.design) == ("no_design", None)


@pytest.mark.parametrize("keys", [{}, {"reference.solver": "clarabel"}, {"system.receivers_per_tx": 2}])
def test_prices_are_the_slopes_of_the_optimum(keys):
    def solved(**system):
        system = {
            "sinr_target": "0 dB",
            "circuit_noise": "-10 dBm",
            "antenna_noise": "0.01 mW",
            "harvest_target": "0.3 mW",
        } | system
        return emulator.solve(emulator.build(QUICK | {"system": system} | keys))

    result = solved()
    (rate, harvest), ratios = result.prices.T, result.design.split_ratios
    slopes = [
        (solved(**more).reference.power_mw - result.reference.power_mw) / 1e-3
        for more in ({"antenna_noise": "0.011 mW"}, {"harvest_target": "0.301 mW"})
    ]
    assert slopes == pytest.approx([np.sum(rate - harvest), np.sum(harvest / (0.25 * (1 - ratios)))], rel=5e-3)


@pytest.mark.parametrize(
    "keys", [QUICK, *({"reference.solver": "none", "agents.algorithm": each} for each in ("resilient", "prices"))]
)
def test_matrices_prices_and_positions_are_in_the_result_and_its_folder(keys, tmp_path):
    result = emulator.run(emulator.load("sensors", keys), out=tmp_path)
    stored, beams = emulator.load_result(tmp_path), result.design.beams
    assert result.matrices == pytest.approx(
        beams[:, :, None] * beams[:, None, :].conj(), abs=1e-2 * result.design.power_mw
    )
    assert (stored.matrices == np.load(tmp_path / "relaxation.npz")["matrices"]).all()
    assert (stored.prices == result.prices).all() and (stored.positions.rx == result.positions.rx).all()
    assert len(pd.DataFrame(stored.receivers)) == 4 and "Receivers" in result._repr_html_()


def test_users_text_stays_text_in_a_cell(tmp_path):
    np.savez(tmp_path / "h.npz", **{"<b>h": some_channels(2, 2, 4), "<i>": np.ones(3)})
    setup = emulator.build(QUICK | {"channel.file": tmp_path / "h.npz"})
    for shown in (setup._repr_html_(), emulator.solve(setup)._repr_html_()):
        assert "&lt;b&gt;h" in shown and "<b>" not in shown and "<i>" not in shown


def test_slips_on_the_command_line_are_told_their_fix(tmp_path):
    (tmp_path / "mine.toml").write_text('[sweep.grid]\n"network.latency" = [10 ms, 0, "5 ms"]\n')
    assert "did you mean mine.toml?" in cli("run", "mine", cwd=tmp_path).stderr
    assert '["10 ms", 0, "5 ms"]' in cli("check", "mine.toml", cwd=tmp_path).stderr
    assert (
        """'sweep.grid.network.loss=["0%","20%"]'"""
        in cli("check", "lossy", "--set=sweep.grid.network.loss=[0%,20%]").stderr
    )
