"""A sweep's figures: what they show by default, and what a user can choose."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

import emulator
from emulator.views.drawing import Drawing, render
from tests.helpers import cli, run
from tests.views.test_figures import assert_fit_for_print, legend_of

TARGETS = ["-3 dB", "3 dB", "9 dB"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    grid = {"system.sinr_target": TARGETS, "system.antennas": [4, 1]}
    keys = {"design": {"baselines": ["mrt", "zf"], "non_robust": True}, "channel.error_radius": 0.03}
    keys |= {"sweep": {"mode": "solve", "realizations": 20, "grid": grid}}
    return emulator.run_sweep(emulator.build(keys), tmp_path_factory.mktemp("study"), workers=1)


FOUR = {"at": {"system.antennas": 4}}


def numbers(figure, curve, column="y", panel="0"):
    rows = csv.DictReader(figure.to_csv().decode().splitlines())
    return np.array([float(row[column] or "nan") for row in rows if (row["curve"], row["panel"]) == (curve, panel)])


def powers(study, column):
    """realization x target, with four antennas."""
    return study.rows[column].reshape(20, 3, 2)[:, :, 0]


@pytest.mark.parametrize("statistic", ["median", "mean"])
def test_no_baseline_is_ever_drawn_below_the_design(study, statistic):
    figure = study.plot(statistic=statistic, **FOUR)
    ours, matched = numbers(figure, "robust design"), numbers(figure, "MRT")
    assert np.isfinite(matched[0]) and not np.isfinite(matched[-1]) and not np.any(matched < ours)
    assert 0 < np.isfinite(powers(study, "baselines.mrt.power_mw")[:, -1]).sum() < 10, "some draws are lucky"
    assert not figure.axes[0].texts and not figure.axes[0].collections
    assert figure.caption.startswith(f"{statistic.capitalize()}s over {numbers(figure, 'MRT', 'n')[0]:.0f} of 20")


def test_a_mean_is_over_the_same_draws_for_every_curve(study):
    figure = study.plot(statistic="mean", curves=["design", "mrt"], **FOUR)
    ours, matched = powers(study, "design.power_mw"), powers(study, "baselines.mrt.power_mw")
    common = np.isfinite(matched[:, np.isfinite(numbers(figure, "MRT"))]).all(axis=1)
    assert numbers(figure, "robust design") == pytest.approx(10 * np.log10(ours[common].mean(axis=0)))
    assert set(numbers(figure, "robust design", "n")) == {common.sum()} and common.sum() < 20


def test_an_undefined_baseline_is_said_to_be_and_has_no_share(study):
    figure = study.plot(at={"system.antennas": 1})
    assert "ZF is undefined at every point" in figure.caption and "ZF" not in legend_of(figure)
    assert any("zf is undefined: Tx" in note for note in study.notes)


def test_curves_are_chosen_and_renamed_and_bands_and_panels_left_out(study):
    names = {"median total power (dBm)": "P (dBm)"}
    figure = study.plot(curves={"zf": "$theirs", "design": "ours"}, names=names, panels=0, bands=False, **FOUR)
    (axes,) = figure.axes
    assert legend_of(figure) == [r"\$theirs", "ours"] and axes.get_ylabel() == "P (dBm)" and not axes.collections
    assert study.plot(curves=["zf", "design"], **FOUR).axes[0].collections
    assert legend_of(study.plot("power", curves=["design", "antennas of a Tx 4"], bands=False)) == [
        "robust design, antennas of a Tx 4"
    ]


def test_a_bound_that_cannot_be_seen_is_in_the_caption_and_not_in_the_legend(study):
    figure = study.plot("power", **FOUR)
    assert "relaxation bound" not in legend_of(figure) and "relaxation bound lies within" in figure.caption
    assert "relaxation bound" in legend_of(study.plot("power", curves=["design", "bound"], **FOUR))


def test_a_scheme_looks_the_same_in_every_figure_and_rounding_errors_do_not_fill_an_axis(study):
    powers, margins = study.plot(**FOUR).axes[0], study.plot(metric="sinr_margin_db", **FOUR).axes[0]
    colours = [{line.get_label(): line.get_color() for line in axes.lines} for axes in (powers, margins)]
    assert colours[1]["ZF"] == colours[0]["ZF"] != colours[0]["robust design"] and np.ptp(margins.get_ylim()) > 0.1


def test_names_are_not_joined_by_lines_and_baselines_have_their_power_under_any_objective(tmp_path):
    keys = {"system": {"objective": "sum_harvest", "max_power": "10 mW"}, "design.baselines": ["zf"]}
    keys |= {"sweep": {"mode": "solve", "realizations": 2, "grid": {"design.method": ["best", "eigenvector"]}}}
    figure = emulator.run_sweep(emulator.build(keys), tmp_path, workers=1).plot(metric="power_mw", bands=True)
    assert legend_of(figure) == ["robust design", "ZF"] and "too few" in figure.caption
    assert {line.get_linestyle() for line in figure.axes[0].lines} == {"None"}


def test_any_column_can_be_drawn(study):
    figure = study.plot(metric="baselines.zf.sinr_margin_db", statistic="mean", **FOUR)
    expected = np.nanmean(powers(study, "baselines.zf.sinr_margin_db"), axis=0)
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(expected)


def test_a_distribution_names_its_point_marks_the_target_and_pools_errors_and_receivers(study):
    figure = study.plot("achieved", at={"system.sinr_target": "9dB"})
    assert figure.axes[0].get_title("left") == "SINR target 9 dB, antennas of a Tx 4" and "target" in legend_of(figure)
    robust, trusting = (numbers(figure, each, "x") for each in ("robust design", "non-robust, not certified"))
    assert robust.min() >= 0 and 0.3 < np.mean(trusting < 0) < 0.7 and len(robust) > 200


@pytest.mark.parametrize("kind", ["baselines", "power", "achieved", "feasible"])
def test_each_fits_a_column(study, kind):
    assert_fit_for_print(study.plot(kind, size="column"), 3.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"curves": ["slnr"]}, 'curves: there is no "slnr" in this figure; use "design", "mrt", "zf"'),
        ({"names": {"desing": "x"}}, 'names: there is no "desing"'),
        ({"panels": [2]}, "panels: there is no 2"),
        ({"metric": "status"}, 'metric: there is no "status"'),
        ({"metric": "time_s", "kind": "power"}, "give one of the two"),
        ({"statistic": "max"}, '"mean" or "median"'),
        ({"at": {"system.antennas": 3}}, "use one of 4, 1"),
        ({"at": {"system.sinr_target": "3 dB"}}, "is the x axis"),
        ({"colour": "red"}, "no such option"),
    ],
)
def test_a_choice_that_cannot_be_met_names_those_that_can(study, options, words):
    with pytest.raises(emulator.InputError) as caught:
        study.plot(**options)
    assert words in str(caught.value)


def test_the_report_takes_the_same_choices_and_writes_the_caption(study):
    done = cli("report", study.folder, "--figure=power", "--statistic=median", "--at=system.antennas=4", "--no-bands")
    caption = (study.folder / "figures" / "power.txt").read_text()
    assert done.returncode == 0 and "Medians over" in caption and "at antennas of a Tx 4" in caption
    refused = cli("report", study.folder, "--curve=nobody")
    assert refused.returncode == 2 and "Traceback" not in refused.stderr


@pytest.mark.parametrize("values", [[0.35, 0.9], [0.3, 7], [3e4, 2e5], [0.02, 900]])
def test_a_narrow_logarithmic_axis_has_plain_numbers(values):
    figure = render(Drawing("", [lambda axes: axes.semilogy(values)]), "column")
    figure.draw_without_rendering()
    low, high = figure.axes[0].get_ylim()
    labels = [each for each in figure.axes[0].get_yticklabels(which="both") if low <= each.get_position()[1] <= high]
    shown = [float(each.get_text().replace(",", "")) for each in labels if each.get_text()]
    assert len(shown) >= 2


def test_a_run_with_one_design_has_no_empty_panels(tmp_path):
    result = emulator.run(emulator.load("lossy", {"agents.algorithm": "gather"}), out=tmp_path)
    assert len(result.plot("bracket").axes) == 1
    assert emulator.report(tmp_path) and not (tmp_path / "figures" / "bracket.pdf").exists()


def test_a_runs_figure_takes_curves_and_names_and_leaves_the_users_lines():
    axes = Figure().subplots()
    axes.plot([0, 1], label="theirs")
    run().plot(ax=axes, curves={"largest residual": "residual"})
    assert [line.get_label() for line in axes.lines] == ["theirs", "residual"]
