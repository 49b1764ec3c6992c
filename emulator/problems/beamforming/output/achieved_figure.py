"""What the receivers achieve under random channel errors, as distributions at one grid point."""

import csv
import json
from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from emulator.errors import InputError
from emulator.problems.beamforming.output.columns import MARGINS, SAMPLED
from emulator.problems.beamforming.result import decibels
from emulator.sweep.axis import point_label, points_at
from emulator.sweep.statistics import Summary, read_columns
from emulator.sweep.store import RESULTS
from emulator.sweep.study import Study
from emulator.views import style
from emulator.views.choice import Choice, require_among
from emulator.views.drawing import EXPLAINS, Drawing, Panel, record
from solvers.base import Floats

_SCHEMES = {"design": ("robust design", "-"), "non_robust": ("non-robust, not certified", "--")}
_LABELS = ("SINR", "harvested power")
_MOST_STEPS = 400


def achieved_drawing(summary: Summary) -> Drawing | None:
    study = summary.study
    if not any(study.values_of("design.non_robust")) or not summary.rows:
        return None
    drawing = _drawing(study, Choice())
    return drawing if drawing.panels else None


def margins_at(study: Study, point: int) -> list[Floats]:
    """In dB over the target, in the order of MARGINS. Older folders have one error for receiver 0."""
    if MARGINS[0] in study.columns.fields:
        with (study.folder / RESULTS).open(encoding="utf-8-sig", newline="") as file:
            rows = [row for number, row in enumerate(csv.DictReader(file)) if number % len(study.points) == point]
        with suppress(ValueError, TypeError):
            return [
                np.array([each for row in rows for each in json.loads(row[name] or "[]")], float) for name in MARGINS
            ]
    elif targets := _first_targets(study, point):
        columns = read_columns(study.folder, study, SAMPLED).values()
        found = (each[:, point] - target for each, target in zip(columns, targets * 2, strict=True))
        return [each[np.isfinite(each)] for each in found]
    return [np.zeros(0)] * len(MARGINS)


def _first_targets(study: Study, point: int) -> list[float]:
    """The algorithm that ran need not be installed here."""
    plain = Study(study.table | {"agents": {}}, study.folder, study.renamed, study.format)
    try:
        first = plain.setup(point).problem.receivers[0]
    except InputError:
        return []
    return list(decibels(np.array([first.sinr or np.nan, first.harvest or np.nan])))


def _drawing(study: Study, choice: Choice) -> Drawing:
    if choice.statistic:
        raise InputError("statistic: this figure shows whole distributions; leave it out")
    require_among("curves", choice.curves or (), _SCHEMES)
    point = points_at(study, choice.at)[0]
    found, where = margins_at(study, point), style.literal(point_label(study, point, list(study.sweep.grid)))
    panels: list[Panel] = []
    for kind, label in enumerate(_LABELS):
        samples = dict(zip(_SCHEMES, found[kind::2], strict=True))
        if samples := {name: samples[name] for name in choice.curves or _SCHEMES if len(samples[name])}:
            panels.append(partial(_panel, label, samples, where * (not panels), choice))
    whom = (
        "all receivers, each under many errors" if MARGINS[0] in study.columns.fields else "receiver 0 under one error"
    )
    note = f"Over {whom}, in those of {study.sweep.realizations} realizations that have a design"
    note += f", at {where}" * bool(where) + ". Errors are uniform in their sets, unless they are Gaussian."
    return Drawing("Under random channel errors", panels, note, redrawn=partial(_drawing, study), names=list(_SCHEMES))


def _panel(label: str, samples: dict[str, Floats], title: str, choice: Choice, axes: Axes) -> None:
    for name, values in samples.items():
        (usual, dashes), ordered = _SCHEMES[name], np.sort(values)
        ranks = np.unique(np.linspace(0, len(ordered) - 1, _MOST_STEPS).astype(int))
        x, shares = np.append(ordered[0], ordered[ranks]), np.append(0, (ranks + 1) / len(ordered))
        shown, colour = style.literal(choice.names.get(name, usual)), style.COLOURS[list(_SCHEMES).index(name)]
        record(axes, shown, x, shares, count=len(ordered))
        axes.plot(x, shares, ls=dashes, color=colour, drawstyle="steps-post", label=shown)
    axes.axvline(0, color="black", lw=0.8, ls=":", label="target", gid=EXPLAINS)
    low, high = np.percentile(np.concatenate(list(samples.values())), [0.2, 90])
    low, high = min(low, 0), max(high, 0)
    axes.set_xlim(low - 0.1 * (high - low) - 1e-3, high + 0.5 * (high - low) + 1e-3)
    axes.set(xlabel=f"achieved {label} over its target (dB)", ylabel="share below", ylim=(-0.02, 1.02))
    axes.set_title(title, loc="left")
