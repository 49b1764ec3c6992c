"""The figures of a sweep's powers, and of what its receivers achieve."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emulator.problems.beamforming.output.columns import POWERS, SAMPLED
from emulator.problems.beamforming.output.objective_figure import objective_drawing
from emulator.sweep.figures import band, crowding_remark, curves, feasible_panel, x_axis
from emulator.sweep.statistics import Summary, read_columns
from emulator.views import style
from emulator.views.drawing import Drawing, curve
from solvers.base import Floats

_DASHES = dict(zip(POWERS, (":", "-", "--"), strict=True))
_PAIRED = (
    "Averaged in mW. Lines are over one set of realizations that have a design at each of their points. Bands are "
    "bootstrap intervals, nominally of 95%; with few realizations and a heavy tail they cover less."
)
_BASELINES = (
    "Medians over the realizations of the paired set. A baseline that cannot meet the targets counts as infinite, so "
    "its line ends where it fails in half of them."
)


def of_sweep(folder: Path, summary: Summary) -> dict[str, Drawing]:
    study, found = summary.study, {}
    if study.columns.scores and summary.rows:
        found["objective"] = objective_drawing(summary)
    if study.columns.comparisons:
        remark = crowding_remark(study, len(study.columns.comparisons) + 1)
        panels = [partial(_baseline_powers, summary), partial(_baseline_shares, summary)]
        found["baselines"] = Drawing("Baselines", panels, _BASELINES + remark)
    if set(POWERS) & summary.estimates.keys():
        found["power"] = powers(summary)
    if study.table["design"]["non_robust"]:
        sampled = read_columns(folder, study, SAMPLED)
        if any(np.isfinite(each[:, 0]).any() for each in sampled.values()):
            found["achieved"] = distributions(sampled, 0)
    return found


def powers(summary: Summary) -> Drawing:
    """Beside them, where it is not all, the share that is feasible."""
    has_shares = any(summary.feasible_share(place) < 1 for place in range(len(summary.statuses)))
    panels = [partial(_powers, summary), partial(feasible_panel, summary)][: 1 + has_shares]
    return Drawing("Power", panels, _PAIRED + crowding_remark(summary.study), height=2.4)


def distributions(columns: dict[str, Floats], point: int) -> Drawing:
    def panel(name: str, label: str, axes: Axes) -> None:
        kinds = (("", "robust design", "-"), ("non_robust_", "non-robust, not certified", "--"))
        samples = [columns[f"sampled.{kind}{name}"][:, point] for kind, _, _ in kinds]
        for number, (values, (_, title, dashes)) in enumerate(zip(samples, kinds, strict=True)):
            ordered = np.sort(values[np.isfinite(values)])
            shares = np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
            curve(axes, title, ordered, shares, ls=dashes, color=style.COLOURS[number], drawstyle="steps-post")
        pooled = np.concatenate(samples)
        if len(np.unique(pooled[np.isfinite(pooled)])) > 10:
            low, high = np.nanpercentile(pooled, [0.2, 90])
            axes.set_xlim(low - 0.1 * (high - low) - 1e-3, high + 0.5 * (high - low) + 1e-3)
        axes.set(xlabel=f"achieved {label}", ylabel="share of realizations below")

    panels = [partial(panel, "sinr_db", "SINR (dB)"), partial(panel, "harvest_dbm", "harvested power (dBm)")]
    note = "Receiver 0 at the first grid point, with errors drawn uniformly from the error sets."
    return Drawing("Under random channel errors", panels, note)


def _title(summary: Summary, name: str, label: str = "") -> str:
    return ", ".join(filter(None, (summary.study.columns.names[name].removesuffix(" (mW)"), label)))


def _powers(summary: Summary, axes: Axes) -> None:
    """Means are taken in mW, and shown in dBm. Colours tell the curves apart, and dashes the kinds of power."""
    x, shown = x_axis(axes, summary.study), [name for name in POWERS if name in summary.estimates]
    main = "design.power_mw" if "design.power_mw" in shown else shown[0]
    for number, label, places in curves(summary.study):
        look = style.look(number)
        for name in shown:
            mean, low, high = 10 * np.log10([summary.estimates[name][place][1:4] for place in places]).T
            own_look = {"ls": _DASHES[name], "label": label if name == main else None}
            own_look |= {} if name == main else {"marker": ""}
            band(axes, _title(summary, name, label), x, mean, low, high, look | own_look)
        own = [summary.own[main][place] for place in places]
        apart = [each.n > summary.estimates[main][place].n for each, place in zip(own, places, strict=True)]
        levels = np.where(apart, 10 * np.log10([each.mean for each in own]), np.nan)
        curve(
            axes,
            _title(summary, main, f"own mean {label}"),
            x,
            levels,
            **look | {"ls": "", "markersize": 5.5, "mfc": "none", "mew": 0.6, "label": None},
        )
        for place in np.flatnonzero(apart):
            at, count = (x[place], levels[place]), str(own[place].n)
            axes.annotate(count, at, (0, 4), textcoords="offset points", ha="center", fontsize=6, color=look["color"])
        if any(apart):
            axes.plot([], "o", mfc="none", mec="black", mew=0.6, label="a point's own mean, and its n")
    for name in shown:
        if any(each.n for each in summary.estimates[name]):
            axes.plot([], color="black" if label else style.COLOURS[0], ls=_DASHES[name], label=_title(summary, name))
    axes.set_ylabel(f"mean total power (dBm), n = {max(each.n for each in summary.estimates[main])}")


def _compared(summary: Summary) -> list[tuple[str, str, range, dict[str, Any]]]:
    """The design and each baseline on each curve: its column, its title, its grid points and its look."""
    names = [name for name in ("design.power_mw", *summary.study.columns.comparisons) if name in summary.estimates]
    return [
        (name, _title(summary, name, label), places, style.look(kind) | {"ls": ("-", "--", ":")[number]})
        for number, label, places in curves(summary.study, 2)
        for kind, name in enumerate(names)
    ]


def _baseline_powers(summary: Summary, axes: Axes) -> None:
    x = x_axis(axes, summary.study)
    for name, title, places, look in _compared(summary):
        median, low, high = 10 * np.log10([summary.estimates[name][place][4:] for place in places]).T
        band(axes, title, x, median, low, high, look | {"label": title})
        lucky = np.where(
            np.isfinite(median), np.nan, 10 * np.log10([summary.own[name][place].median for place in places])
        )
        curve(axes, f"{title}, of its successes", x, lucky, **look | {"ls": "", "mfc": "none", "label": None})
        if np.isfinite(lucky).any():
            axes.plot([], "o", mfc="none", mec="black", mew=0.6, label="median of its successes alone")
    axes.set_ylabel("median total power (dBm)")


def _baseline_shares(summary: Summary, axes: Axes) -> None:
    x = x_axis(axes, summary.study)
    for name, title, places, look in _compared(summary):
        shares = [100 * summary.own[name][place].n / max(summary.statuses[place].total(), 1) for place in places]
        curve(axes, title, x, shares, **look)
    axes.set(ylabel="meets the targets (% of realizations)", ylim=(-4, 104))
