"""The page of a sweep, and its figures by name."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import tomli_w

from emulator.errors import InputError
from emulator.results.result import BaseResult
from emulator.running import Run
from emulator.sweep import tables
from emulator.sweep.family import SweptFamily
from emulator.sweep.rows import numeric_columns
from emulator.sweep.statistics import Summary
from emulator.views.choice import Choice, require_among
from emulator.views.page import Section, drawn_for_a_page, notes_section, write_page
from emulator.wording import sentence_case

if TYPE_CHECKING:
    from emulator.views.drawing import Drawing

_QUICK_SECONDS = 5.0  # of a run that is repeated for its trace


def write_sweep_page(folder: Path, summary: Summary, kind: str | None = None, choice: Choice | None = None) -> Path:
    """A figure that the user has chosen comes first."""
    study, drawings = summary.study, sweep_drawings(folder, summary, kind if kind == "feasible" else None)
    if choice and choice.metric:
        drawings |= (own := of_metric(summary, choice.metric, kind))
        (kind,) = own
    pictures = drawn_for_a_page(folder, drawings, kind, choice)
    sections = [Section("Runs", "", "", *tables.status_table(summary)), *notes_section(summary.notes)]
    of_metrics = {metric: _figure_name(metric) for metric in _drawn_alone(summary) if _figure_name(metric) != kind}
    sections += [each for name, each in pictures.items() if name not in of_metrics.values()]
    for metric in summary.estimates:
        name = of_metrics.get(metric)
        section = pictures[name] if name else Section(sentence_case(study.columns.names[metric]))
        headings, rows = tables.metric_table(summary, metric)
        sections.append(replace(section, headings=headings, rows=rows))
    title, whole = f"Sweep {folder.resolve().name}", summary.rows >= study.rows
    return write_page(folder, title, summary.headline, whole, sections, tomli_w.dumps(study.table))


def sweep_drawings(folder: Path, summary: Summary, wanted: str | None = None) -> "dict[str, Drawing]":
    """The gaps cost some runs, so they are left out where another figure is wanted."""
    from emulator.sweep import figures

    study = summary.study
    found = cast(SweptFamily, study.family).sweep_drawings(folder, summary)
    found |= {_figure_name(metric): figures.medians(summary, [metric]) for metric in _drawn_alone(summary)}
    if summary.rows and (
        wanted == "feasible" or any(summary.feasible_share(place) < 1 for place in range(len(study.points)))
    ):
        found["feasible"] = figures.feasible_drawing(summary)
    if (
        wanted in (None, "gaps")
        and study.sweep.mode == "run"
        and any(key.startswith("agents") for key in study.sweep.grid)
    ):
        found |= _gaps(summary)
    return found


def of_metric(summary: Summary, metric: str, kind: str | None) -> "dict[str, Drawing]":
    """The figure of any column of numbers, or of a metric that several schemes have."""
    from emulator.sweep import figures

    study, compared = summary.study, cast(SweptFamily, summary.study.family).compared(summary)
    if kind:
        raise InputError(f"metric: it chooses the figure, and so does {str(kind)[:40]!r}; give one of the two")
    numbers = {name: name for name in numeric_columns(study)} | {name: its for its, name in study.own_metrics.items()}
    require_among("metric", [metric], compared | numbers)
    quantity = compared.get(metric) or figures.of_column(summary, numbers[metric])
    return {
        metric if metric in compared else _figure_name(numbers[metric], True): figures.drawing_of(summary, quantity)
    }


def _drawn_alone(summary: Summary) -> list[str]:
    study = summary.study
    return [each for each in summary.estimates if each in (*study.columns.metrics, *study.own_metrics)]


def _figure_name(column: str, is_chosen: bool = False) -> str:
    if column.startswith("metrics.") or is_chosen:
        return column
    return "proved_gap" if column == "proof.gap" else column.rpartition(".")[2]


def _gaps(summary: Summary) -> "dict[str, Drawing]":
    """Runs the first realization again for each setting of the agents, where that is quick and needs no user's code."""
    from emulator.sweep.axis import labelled
    from emulator.sweep.curves import MOST_SETTINGS
    from emulator.views.comparison import compared

    study, results = summary.study, dict[str, BaseResult]()
    for row, point in enumerate(study.points):
        settings = [
            labelled(study, *each) for each in zip(study.sweep.grid, point, strict=True) if each[0].startswith("agents")
        ]
        if (name := ", ".join(settings)) not in results and len(results) < MOST_SETTINGS:
            try:
                setup = study.setup(row)
                if setup.extensions or setup.sensors() or setup.cost("run").seconds > _QUICK_SECONDS:
                    return {}
            except InputError:
                return {}
            results[name] = Run(setup).complete()
    drawing = compared(results, study.family.terms, "gap", ["iterations"])
    note = f"{drawing.note} The first realization, at the first value of every other key."
    return (
        {"gaps": replace(drawing, note=note)}
        if any(each.optimum and each.solver.solves for each in results.values())
        else {}
    )
