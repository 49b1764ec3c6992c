import csv

import numpy as np
import pytest

import emulator
from solvers.problem import Design
from tests.helpers import QUICK, cli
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
