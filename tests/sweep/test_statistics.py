import csv

import numpy as np
import pytest

import emulator
from emulator.problems.beamforming.output import sweep_figures
from emulator.sweep.statistics import Estimate, summarise
from emulator.views.drawing import render
from tests.helpers import ROOT
from tests.sweep.test_sweep import sweep_here, table
from tools.interval_coverage import TAILS, coverage

POWER = "design.power_mw"


def test_a_few_hopeless_points_do_not_shrink_the_means_to_one_draw(tmp_path):
    scenario = ROOT / "tests" / "scenarios" / "faults" / "one_draw_mean.toml"
    study = sweep_here(scenario, tmp_path, {"channel.far_links": "absent"})
    summary, found = summarise(tmp_path, study), table(tmp_path)
    for place, own in enumerate(summary.own[POWER]):
        powers = [float(row[POWER]) for row in found[place :: len(study.points)] if row[POWER]]
        assert own.n == len(powers) and (not powers or own.mean == pytest.approx(np.mean(powers)))
    assert summary.own[POWER][0][:2] == (20, pytest.approx(3755, abs=1))
    paired = summary.estimates[POWER][0].n
    assert paired >= 5 and {each.n for each in summary.estimates[POWER]} == {0, paired}
    assert any("The pairing leaves out" in note for note in summary.notes)

    first = next(row for row in csv.DictReader(summary.to_csv().decode().splitlines()) if row["metric"] == POWER)
    assert (first["n"], first["own_n"], first["feasible_share"]) == (str(paired), "20", "1.0")
    figure = render(sweep_figures.powers(summary), "page")
    power, share = figure.axes
    assert figure.caption.startswith(f"Means over {paired} of 20 realizations.") and not power.texts
    infeasible = sum(row["status"] == "infeasible" for row in found[12 :: len(study.points)])
    assert share.lines[0].get_ydata()[4] == pytest.approx(100 - 5 * infeasible)


def test_the_interval_of_a_heavy_tailed_mean_is_positive_and_covers_more_than_students():
    ours, students = coverage(TAILS["log-normal, 6 dB"], 20, samples=500)
    assert ours > 0.83 and ours > students + 0.05
    estimate = Estimate.of(np.array([1.0] * 10 + [2.0] * 9 + [500.0]))
    assert 0 < estimate.mean_low < estimate.mean < estimate.mean_high


@pytest.mark.parametrize("values", [[3.0] * 9, [1.0, 2.0], [1.0] * 8 + [2.0]])
def test_degenerate_samples_give_no_warning_and_no_wrong_interval(values):
    with np.errstate(all="raise"):
        estimate = Estimate.of(np.array(values))
    assert np.isnan(estimate.mean_low) if len(values) < 5 else estimate.mean_low <= estimate.mean <= estimate.mean_high


def test_gathering_has_no_count_of_solves_and_is_not_said_never_to_arrive(tmp_path):
    grid = {"agents": [{"algorithm": "gather"}, {"algorithm": "prices", "schedule": "lockstep"}]}
    study = emulator.run_sweep(emulator.build({"sweep": {"realizations": 2, "grid": grid}}), tmp_path, workers=1)
    counts = study.summary["n"][np.array(study.summary["metric"]) == "relaxed.iterations_to_1pct"]
    assert counts.tolist() == [0, 2]
    assert "never" not in study._repr_html_() and "prices, lockstep" in study._repr_html_()


def test_private_links_have_no_airtime_and_a_note_tells_where_it_holds(tmp_path):
    keys = {"system.pairs": 2, "agents.resends": 3, "sweep.realizations": 1, "network.preset": "none"}
    study = sweep_here("ideal", tmp_path, keys | {"sweep.grid": {"network.medium": ["none", "802.11a"]}})
    summary = summarise(tmp_path, study)
    private, shared = summary.estimates["messages.airtime_s"]
    assert (private.n, shared.n) == (0, 1) and 0 < shared.median < 1
    assert summary.notes == ["Where network.medium is none: agents.resends has no effect without network.medium."]
