"""A summary as tables of text, for the terminal and the page."""

import math

from emulator import wording
from emulator.sweep.statistics import Estimate, Summary
from emulator.views import spreadsheet

Table = tuple[list[str], list[list[str]]]


def status_table(summary: Summary) -> Table:
    seen = [
        status
        for status in summary.study.columns.statuses
        if status == summary.study.columns.statuses[0] or any(counts[status] for counts in summary.statuses)
    ]
    figures = [[str(counts.total()), *(str(counts[status]) for status in seen)] for counts in summary.statuses]
    return _labelled(summary, ["runs", *seen], figures)


def metric_table(summary: Summary, metric: str) -> Table:
    estimates = summary.estimates[metric]
    own, headings = summary.own.get(metric, estimates), ["n", "mean [95%]", "median [95%]"]
    figures = [[str(each.n), *_intervals(each)] for each in estimates]
    if [each.n for each in own] != [each.n for each in estimates]:
        headings = ["n", "own mean [95%]", "median", "n", "paired mean [95%]"]
        figures = [
            [str(each.n), _intervals(each)[0], _text(each.median), *paired[:2]]
            for each, paired in zip(own, figures, strict=True)
        ]
    if metric in summary.own and summary.study.columns.other_unit:
        unit, convert = summary.study.columns.other_unit
        headings.insert(2, unit)
        for row, each in zip(figures, own, strict=True):
            row.insert(2, f"{convert(each.mean):.2f}" if each.mean > 0 else "-")
    return _labelled(summary, headings, figures)


def _labelled(summary: Summary, headings: list[str], figures: list[list[str]]) -> Table:
    body = [[*map(_label, point), *row] for point, row in zip(summary.study.points, figures, strict=True)]
    return [*(key.rpartition(".")[2] for key in summary.study.sweep.grid), *headings], body


def _label(value: object) -> str:
    return spreadsheet.cell(wording.setting(value) if isinstance(value, dict) else value)


def _intervals(estimate: Estimate) -> list[str]:
    return [
        _text(middle) + ("" if math.isnan(low) else f" [{_text(low)}, {_text(high)}]")
        for middle, low, high in (estimate[1:4], estimate[4:])
    ]


def _text(value: float) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "never" if value > 0 else "none"
    return f"{value:.0f}" if 1e3 <= value < 1e7 else f"{value:.3g}"
