"""The page of a sweep, and its figures by name."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import tomli_w

from emulator.errors import InputError
from emulator.results.result import BaseResult
from emulator.running import Run
from emulator.sweep import tables
from emulator.sweep.family import SweptFamily
from emulator.sweep.statistics import Summary
from emulator.views.page import Section, drawn, notes_section, write_page
from emulator.wording import sentence_case

if TYPE_CHECKING:
    from emulator.views.drawing import Drawing

_FEASIBLE = "Medians over every run that is not infeasible, whether it converged or not."
_QUICK_SECONDS = 5.0  # of a run that is repeated for its trace


def write_sweep_page(folder: Path, summary: Summary) -> Path:
    study, drawings = summary.study, sweep_drawings(folder, summary)
    sections = [Section("Runs", "", "", *tables.status_table(summary)), *notes_section(summary.notes)]
    of_metrics = {metric: _figure_name(metric) for metric in summary.estimates if metric in study.columns.metrics}
    sections += [drawn(folder, name, each) for name, each in drawings.items() if name not in of_metrics.values()]
    for metric in summary.estimates:
        name = of_metrics.get(metric)
        section = drawn(folder, name, drawings[name]) if name else Section(sentence_case(study.columns.names[metric]))
        headings, rows = tables.metric_table(summary, metric)
        sections.append(replace(section, headings=headings, rows=rows))
    title, whole = f"Sweep {folder.resolve().name}", summary.rows >= study.rows
    return write_page(folder, title, summary.headline, whole, sections, tomli_w.dumps(study.table))


def sweep_drawings(folder: Path, summary: Summary, wanted: str | None = None) -> "dict[str, Drawing]":
    """The gaps cost some runs, so they are left out where another figure is wanted."""
    from emulator.sweep import figures
    from emulator.views.drawing import Drawing

    study = summary.study
    found = cast(SweptFamily, study.family).sweep_drawings(folder, summary)
    for metric in (each for each in summary.estimates if each in study.columns.metrics):
        found[_figure_name(metric)] = figures.medians(
            summary, [metric], note=_FEASIBLE + study.columns.remarks.get(metric, "")
        )
    if summary.rows and (
        wanted == "feasible" or any(summary.feasible_share(place) < 1 for place in range(len(study.points)))
    ):
        found["feasible"] = Drawing("The share that is feasible", [partial(figures.feasible_panel, summary)])
    if (
        wanted in (None, "gaps")
        and study.sweep.mode == "run"
        and any(key.startswith("agents") for key in study.sweep.grid)
    ):
        found |= _gaps(summary)
    return found


def _figure_name(metric: str) -> str:
    return "proved_gap" if metric == "proof.gap" else metric.rpartition(".")[2]


def _gaps(summary: Summary) -> "dict[str, Drawing]":
    """Runs the first realization again for each setting of the agents, where that is quick and needs no user's code."""
    from emulator.sweep.figures import MOST_CURVES, labelled
    from emulator.views.run_figures import gaps_by_iteration

    study, results = summary.study, dict[str, BaseResult]()
    for row, point in enumerate(study.points):
        settings = [
            labelled(study, *each) for each in zip(study.sweep.grid, point, strict=True) if each[0].startswith("agents")
        ]
        if (name := ", ".join(settings)) not in results and len(results) < MOST_CURVES:
            try:
                setup = study.setup(row)
                if setup.extensions or setup.cost("run").seconds > _QUICK_SECONDS:
                    return {}
            except InputError:
                return {}
            results[name] = Run(setup).complete()
    drawing = gaps_by_iteration(results, study.family.terms)
    note = f"{drawing.note} The first realization, at the first value of every other key."
    return (
        {"gaps": replace(drawing, note=note)}
        if any(each.optimum and each.solver.solves for each in results.values())
        else {}
    )
