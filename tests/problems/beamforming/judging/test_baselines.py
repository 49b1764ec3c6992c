import csv

import numpy as np
import pytest

import emulator
from solvers.problem import Design
from tests.helpers import QUICK, cli, complaint, some_channels
from tests.problems.beamforming.test_cell_optima import assert_meets_every_limit, load
from tests.support import textbook

ALL = {"design.baselines": ["mrt", "zf", "slnr"]}


def directions(problem, name):
    """From their textbook formulas."""
    rows = []
    for rx, (tx, receiver) in enumerate(zip(problem.owners, problem.receivers, strict=True)):
        own = problem.channels[rx, tx]
        others = np.array(
            [problem.channels[k, tx] for k, each in enumerate(problem.receivers) if k != rx and each.sinr]
        ).T
        power = receiver.demand / (np.linalg.norm(own) + problem.radii[rx, tx]) ** 2
        loading = (receiver.antenna_noise + receiver.circuit_noise) / power * np.eye(len(own))
        row = {
            "mrt": own,
            "zf": own - others @ np.linalg.pinv(others) @ own,
            "slnr": np.linalg.solve(others @ others.conj().T + loading, own),
        }[name]
        rows.append(row / np.linalg.norm(row))
    return np.array(rows)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("one_station", {"system.sinr_target": "-3 dB"}),
        ("two_cells", {}),
        ("separate_receivers", {}),
        ("capped", {}),
        ("antenna_caps", {"system.max_antenna_power": "0.3 mW"}),
        ("logistic", {}),
    ],
)
def test_each_is_the_cheapest_design_along_its_directions(name, keys):
    setup = load(name, ALL | keys)
    result = emulator.solve(setup)
    for kind, baseline in result.baselines.items():
        along = textbook.cell_problem(setup.problem, directions(setup.problem, kind))
        # Clarabel fails on the infeasible ones as they stand here, and SCS is too rough for the others.
        optimum = along.solve(solver="CLARABEL" if baseline.power_mw else "SCS")
        assert (baseline.power_mw or np.inf) == pytest.approx(optimum, rel=2e-4), kind
        assert (baseline.power_mw or np.inf) >= result.design.power_mw
    if baseline.power_mw:
        beams = baseline.beams_re + 1j * baseline.beams_im
        assert_meets_every_limit(setup.problem, Design(beams, baseline.split_ratios))


def test_zero_forcing_needs_an_antenna_for_each_receiver(tmp_path):
    keys = QUICK | ALL | {"system.pairs": 3, "system.antennas": 2, "system.sinr_target": "-10 dB"}
    emulator.run(emulator.build(keys), out=tmp_path / "run")
    stored = emulator.load_result(tmp_path / "run").baselines
    assert stored["zf"].power_mw is None and stored["mrt"].power_mw > 0
    assert (stored["zf"].status, stored["mrt"].status) == ("undefined", "certified")
    assert stored["zf"].reason == "Tx 0 has too few antennas (2) to null 2 other receivers"
    shown = cli("solve", tmp_path / "run" / "scenario.toml").stdout
    assert "undefined: Tx 0 has too few" in shown


def test_twins_cannot_be_nulled_and_a_miss_is_not_called_undefined():
    channels = some_channels(2, 1, 4)
    twins = emulator.solve(emulator.build({"design.baselines": ["cell_zf"]}, channels=channels[[0, 0]]))
    assert "the channel of Rx 0 lies in the span" in twins.baselines["cell_zf"].reason
    hard = emulator.solve(emulator.build({"design.baselines": ["mrt", "rzf"], "system.sinr_target": "60 dB"}))
    assert {each.status for each in hard.baselines.values()} == {"no_design"}


def along(setup, regulariser=None):
    """The power along textbook directions: regularised over all cells, or with None zero-forcing within each."""
    problem, rows = setup.problem, []
    for rx, tx in enumerate(problem.owners):
        everyone, own = problem.channels[:, tx], problem.channels[rx, tx]
        served = np.flatnonzero(problem.owners == tx)
        loading = (regulariser or 0) * np.linalg.norm(own) ** 2 * np.eye(len(own))
        within = np.linalg.pinv(everyone[served].conj())[:, list(served).index(rx)]
        rows.append(np.linalg.solve(everyone.T @ everyone.conj() + loading, own) if regulariser else within)
    design = emulator.allocate(setup, rows).design
    return design.power_mw if design else np.inf


@pytest.mark.parametrize("seed", [100, 101])
def test_the_strong_baselines_are_their_formulas_and_no_regulariser_is_much_better(seed):
    keys = {"seed": seed, "system.transmitters": 5, "reference.solver": "none", "design.baselines": []}
    setup = emulator.load("indoor", keys)
    found = emulator.solve(emulator.load("indoor", keys | QUICK | {"design.baselines": ["zf", "cell_zf", "rzf"]}))
    zf, within, regularised = found.baselines.values()
    assert zf.status == "undefined" and within.power_mw == pytest.approx(along(setup), rel=1e-4)
    assert regularised.power_mw == pytest.approx(along(setup, regularised.regulariser), rel=1e-4)
    assert (
        found.design.power_mw < regularised.power_mw < 1.01 * min(along(setup, each) for each in np.logspace(-3, 2, 14))
    )


def test_a_design_for_a_linear_harvester_is_judged_on_the_curve(tmp_path):
    linear = {"system.harvester.model": "linear", "system.harvest_efficiency": 0.8}
    keys = {"design.baselines": ["linear"], "design.made_for.linear": linear, "reference.solver": "fast"}
    result = emulator.solve(emulator.load("indoor", keys), out=tmp_path)
    judged, curve = result.baselines["linear"], emulator.load("indoor").problem.harvester
    assert (judged.status, judged.power_mw) == ("uncertified", None) and "miss a harvest target by" in judged.reason
    assert judged.harvest_margin_db == pytest.approx(10 * np.log10(curve.output(np.array(0.01 / 0.8)) / 0.01), abs=1e-3)
    assert emulator.solve(tmp_path / "scenario.toml").baselines["linear"].reason == judged.reason
    cautious = emulator.solve(
        emulator.load("indoor", keys | {"design.made_for.linear": linear | {"system.harvest_efficiency": 0.2}})
    )
    assert cautious.baselines["linear"].power_mw > 1.2 * result.design.power_mw


def test_one_made_for_exact_channels_is_the_non_robust_design():
    keys = {"baselines": ["naive"], "made_for": {"naive": {"channel": {"error_radius": 0}}}, "non_robust": True}
    result = emulator.solve(emulator.build({"design": keys, "channel.relative_variance": "-30 dB"}))
    assert result.baselines["naive"].sinr_margin_db == pytest.approx(
        result.non_robust.worst_sinr_db.min() - 5, abs=1e-2
    )


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (
            {"baselines": ["x"], "made_for": {"x": {"system.antennas": 2}}},
            "design.made_for.x: system.antennas: a design",
        ),
        ({"baselines": ["x"], "made_for": {"x": {"system.sinr_target": 2}}}, "design.made_for.x: system.sinr_target"),
        ({"baselines": ["zf"], "made_for": {"zf": {}}}, "this name is taken"),
        ({"baselines": ["zf"], "options": {"zf": {"a": 1}}}, "only a baseline of your own takes options"),
        ({"baselines": ["a.b"]}, "design.baselines[0]: expected a name"),
        ({"baselines": ["mmse"]}, '"mmse" is unknown; use "mrt", "zf", "slnr", "cell_zf", "rzf"'),
    ],
)
def test_mistakes_are_named(design, words):
    assert words in complaint({"design": design})


def test_they_are_columns_and_curves_of_a_sweep_that_leave_its_pairing_alone(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[design]\nbaselines = ["zf", "mrt"]\n[sweep]\nmode = "solve"\nrealizations = 8\n'
        '[sweep.grid]\n"system.sinr_target" = ["0 dB", "6 dB"]\n'
    )
    done = cli("sweep", tmp_path / "s.toml", "--out", tmp_path / "out", "--workers", 1)
    assert done.returncode == 0 and "MRT (mW)" in done.stdout and "dBm" in done.stdout
    rows, sums = (list(csv.DictReader((tmp_path / "out" / name).open())) for name in ("results.csv", "summary.csv"))
    alone = emulator.solve(emulator.build(QUICK | ALL | {"seed": 3, "system.sinr_target": "6 dB"}))
    assert float(rows[7]["baselines.zf.power_mw"]) == alone.baselines["zf"].power_mw
    assert "baselines.slnr.power_mw" not in rows[0]
    hard = {row["metric"]: row for row in sums if row["system.sinr_target"] == "6 dB"}
    mrt = hard["baselines.mrt.power_mw"]
    assert hard["design.power_mw"]["n"] == mrt["n"] == "8" and int(mrt["own_n"]) < 8 and not mrt["mean"]
    assert cli("report", tmp_path / "out").returncode == 0 and (tmp_path / "out/figures/baselines.pdf").exists()
