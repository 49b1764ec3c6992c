import csv
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import emulator
from emulator.sweep.axis import labelled, x_axis
from emulator.sweep.study import Study
from emulator.views.drawing import Drawing, numbers_of, render
from tests.helpers import QUICK, run


@pytest.fixture(scope="module")
def result():
    crash = {"kind": "crash", "tx": 1, "at": "50 ms", "until": "90 ms"}
    return emulator.run(emulator.load("sensors", QUICK | {"agents.algorithm": "prices", "fault": [crash]}))


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def test_a_name_needs_no_quantity_before_it_in_a_legend(tmp_path):
    study = Study({"sweep": {"grid": {"system.pairs": [2]}}}, tmp_path)
    settings = {"network.medium": "802.11a", "agents.algorithm": "fixed_budgets", "network.latency": "5 ms"}
    labels = [labelled(study, *each) for each in settings.items()]
    assert labels == ["802.11a", "fixed_budgets", "one-way latency 5 ms"]


def assert_fit_for_print(figure, width):
    figure.draw_without_rendering()
    assert figure.get_figwidth() == width and min(text.get_fontsize() for text in figure.findobj(Text)) >= 6
    labels = [each for axes in figure.axes if axes.axison for each in (axes.xaxis.label, axes.yaxis.label)]
    for each in (*figure.legends, *(label for label in labels if label.get_text())):
        assert figure.bbox.padded(1).count_contains(each.get_window_extent().corners()) == 4
    for axes in figure.axes:
        boxes = [
            each.get_window_extent() for each in axes.get_xticklabels() if each.get_text() and not each.get_rotation()
        ]
        assert not axes.axison or not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("kind", ["convergence", "bracket", "links", "margins", "patterns", "map"])
def test_each_figure_of_a_run_fits_both_widths(result, kind):
    for size, width in (("column", 3.5), ("page", 7.16)):
        assert_fit_for_print(result.plot(kind, size=size), width)


def test_a_figure_goes_onto_the_users_axes(result):
    figure = Figure()
    first, second = figure.subplots(2)
    assert result.plot("margins", ax=first) is figure and first.get_ylabel() == "SINR (dB)" and not second.lines
    with pytest.raises(emulator.InputError, match="use 'convergence', 'bracket'"):
        result.plot("margin")


def test_the_legend_has_what_is_drawn_and_nothing_else():
    plain, refined = (
        run(),
        run(seed=next(s for s in range(30) if emulator.solve("lossy", seed=s).reference.rank_one is False)),
    )
    assert legend_of(plain.plot()) == [
        "largest residual",
        "power gap to reference",
        "settled",
        "stage: agreement",
    ]
    assert "stage: refinement" in legend_of(refined.plot())
    assert not any("reference" in each for each in legend_of(run(reference__solver="none").plot()))


def test_the_numbers_beside_a_figure_are_those_of_the_result(result):
    rows = list(csv.DictReader(numbers_of(result.plot("margins")).decode().splitlines()))
    worst, nominal = (
        [float(row["y"]) for row in rows if row["curve"] == name and row["panel"] == "0"]
        for name in ("worst case", "on the estimated channels")
    )
    assert worst == result.design.worst_sinr_db.tolist() and np.all(np.array(nominal) > worst)


@pytest.mark.parametrize("convention", ["hermitian", "transpose"])
def test_a_lone_beam_in_line_of_sight_points_at_its_receiver(convention):
    channel = {"model": "geometric", "tx_positions": [[0, 0]], "rx_positions": [[4, 3]], "rician_factor": "90 dB"}
    found = emulator.solve(emulator.build(QUICK | {"channel": channel | {"convention": convention}}))
    beam, mark, _ = found.plot("patterns").axes[0].lines
    assert beam.get_xdata()[beam.get_ydata().argmax()] == pytest.approx(36.87, abs=0.3) == mark.get_xdata()[0]


@pytest.mark.parametrize(
    ("key", "values", "label", "scale", "numbers"),
    [
        ("network.latency", ["1 ms", "10 ms", "100 ms", "1 s"], "one-way latency (ms)", "log", [1, 10, 100, 1000]),
        ("system.pairs", [2, 4, 8, 16], "number of Tx", "log", [2, 4, 8, 16]),
        ("system.pairs", [2, 4, 6, 8], "number of Tx", "linear", [2, 4, 6, 8]),
        ("stop.tolerance", [1e-5, 1e-4, 1e-3], "stopping tolerance", "log", [1e-5, 1e-4, 1e-3]),
        ("system.sinr_target", ["1 dB", "4 dB", "16 dB"], "SINR target (dB)", "linear", [1, 4, 16]),
        ("network.loss", [0, "20%", "50%"], "packet loss (%)", "linear", [0, 20, 50]),
        ("system.max_power", ["-5 dBm", "1 mW", "-20 dBm"], "power cap of a Tx (dBm)", "linear", [-5, 0, -20]),
        ("network.topology", ["interference", "complete"] * 4, "topology", "linear", list(range(8))),
    ],
)
def test_the_x_axis_names_its_quantity_and_suits_its_grid(key, values, label, scale, numbers, tmp_path):
    study, found = Study({"sweep": {"grid": {key: values}}}, tmp_path), []
    figure = render(Drawing("", [lambda axes: found.append(x_axis(axes, study))]), "column")
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_xscale()) == (label, scale)
    assert found[0] == pytest.approx(numbers)
    assert_fit_for_print(figure, 3.5)


def test_the_patterns_tell_of_beams_that_they_leave_out():
    for served, is_cut in ((7, False), (8, True)):
        system = {"transmitters": 1, "receivers_per_tx": served, "antennas": 16}
        figure = emulator.solve(emulator.build(QUICK | {"system": system})).plot("patterns")
        assert ("Only the first 7 beams" in figure.caption) == is_cut
