"""The page of a sweep."""

from collections import Counter
from pathlib import Path

import numpy as np
import tomli_w

from emulator.report import style
from emulator.report.page import Section, notes_section, picture, write_page
from emulator.sweep import figures, tables
from emulator.sweep.statistics import POWERS, RUN_METRICS, Summary, read_columns, summarise
from emulator.sweep.store import stored_study

SAMPLED = tuple(f"sampled.{kind}{name}" for kind in ("", "non_robust_") for name in ("sinr_db", "harvest_dbm"))
_PAIRED = (
    "Averaged in mW. Lines are over one set of realizations that have a design at each of their points. Bands are "
    "bootstrap intervals, nominally of 95%; with few realizations and a heavy tail they cover less."
)
_POWER_ONLY = " Within 1% is said of the total power of iterates that need not yet agree."
_FEASIBLE = "Over every run that is not infeasible, whether it converged or not. Bands are 95% confidence intervals."


@style.plain_text()
def write_sweep_page(folder: Path, summary: Summary | None = None) -> Path:
    summary = summary or summarise(folder, stored_study(folder))
    study = summary.study
    sections = [Section("Runs", "", "", *tables.status_table(summary)), *notes_section(summary.notes)]
    crowded = len(study.points) > figures.MOST_CURVES * len(next(iter(study.sweep.grid.values()), [0]))
    more = f" The figure shows the first {figures.MOST_CURVES} curves." * crowded
    if set(POWERS) & summary.estimates.keys():
        sections.append(Section("Power", _PAIRED + more, picture(figures.powers(summary), folder, "power")))
    if study.table["design"]["non_robust"]:
        sampled = read_columns(folder, study, SAMPLED)
        if any(np.isfinite(each[:, 0]).any() for each in sampled.values()):
            note = "Receiver 0 at the first grid point, with errors drawn uniformly from the error sets."
            achieved = picture(figures.distributions(sampled, 0), folder, "achieved")
            sections.append(Section("Under random channel errors", note, achieved))
    for metric in summary.estimates:
        is_curve = metric in RUN_METRICS
        curve = picture(figures.medians(summary, [metric]), folder, metric.rpartition(".")[2]) if is_curve else ""
        name = tables.NAMES[metric]
        note = (_FEASIBLE + more) * is_curve + _POWER_ONLY * metric.endswith("1pct")
        sections.append(Section(name[0].upper() + name[1:], note, curve, *tables.metric_table(summary, metric)))
    whole = summary.rows >= study.rows
    return write_page(
        folder, f"Sweep {folder.resolve().name}", headline(summary), whole, sections, tomli_w.dumps(study.table)
    )


def headline(summary: Summary) -> str:
    counts = ", ".join(f"{count} {status}" for status, count in sum(summary.statuses, Counter[str]()).most_common())
    progress = (
        f"Unfinished: {summary.rows} of {summary.study.rows}" if summary.rows < summary.study.rows else summary.rows
    )
    return f"{progress} rows: {counts or 'none yet'}."
