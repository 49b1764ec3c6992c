"""A sweep's curves, with their confidence bands."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emulator.report import style
from emulator.sweep.statistics import POWERS, Estimate, Summary
from emulator.sweep.study import Study
from emulator.sweep.tables import NAMES
from solvers.problem import Floats

MOST_CURVES = 12
_DASHES = dict(zip(POWERS, (":", "-", "--"), strict=True))


def powers(summary: Summary) -> Figure:
    """Means are taken in mW, and shown in dBm. Beside them, where it is not all, the share that is feasible."""
    shares = np.array([summary.feasible_share(place) for place in range(len(summary.statuses))])
    has_shares = bool(np.any(shares < 1))
    figure, panels = style.new_figure(1 + has_shares, (9.6 if has_shares else 6.4, 4.6))
    axes = panels[0]
    x = _x_axis(axes, summary.study)
    shown = [name for name in POWERS if name in summary.estimates]
    main = "design.power_mw" if "design.power_mw" in shown else shown[0]
    handles = [
        Line2D([], [], color="black", ls=_DASHES[name], label=NAMES[name].removesuffix(" (mW)")) for name in shown
    ]
    has_own = False
    for number, label, places in _curves(summary.study):
        look = style.look(number)
        for name in shown:
            mean, low, high = 10 * np.log10([summary.estimates[name][place][1:4] for place in places]).T
            axes.plot(x, mean, ls=_DASHES[name], **look | {"markersize": look["markersize"] * (name == main)})
            _band(axes, x, low, high, look["color"])
        for at, place in zip(x, places, strict=True):
            if summary.own[main][place].n > summary.estimates[main][place].n:
                _mark_own_mean(axes, at, summary.own[main][place], look)
                has_own = True
        handles += [Line2D([], [], label=label, **look)] * bool(label)
        if has_shares:
            panels[1].plot(x, 100 * shares[places], **look)
    if has_own:
        handles.append(Line2D([], [], ls="", marker="o", mfc="none", mec="black", label="a point's own mean, and n"))
    if has_shares:
        _x_axis(panels[1], summary.study)
        panels[1].set(ylabel="feasible (%)", ylim=(-4, 104))
        panels[1].set_title(f"of {max(each.total() for each in summary.statuses)} realizations", fontsize=10)
    axes.set_ylabel("mean total power (dBm)")
    axes.set_title(f"lines: paired means, n = {max(each.n for each in summary.estimates[main])}", fontsize=10)
    figure.legend(handles=handles, loc="outside lower center", ncols=2 + has_shares, frameon=False, fontsize=9)
    return figure


def _mark_own_mean(axes: Axes, at: float, own: Estimate, look: dict[str, Any]) -> None:
    level, colour = 10 * np.log10(own.mean), look["color"]
    axes.plot(at, level, marker=look["marker"], ms=7, mfc="none", mec=colour, mew=0.8)
    axes.annotate(str(own.n), (at, level), (4, 4), textcoords="offset points", fontsize=7, color=colour)


def medians(summary: Summary, metrics: Sequence[str]) -> Figure:
    """A ring marks each point at which some feasible run did not end `converged`; a cross at the top, never."""
    figure, panels = style.new_figure(len(metrics), (max(6.4, 3.5 * len(metrics)), 4.2))
    for axes, metric in zip(panels, metrics, strict=True):
        x = _x_axis(axes, summary.study)
        for number, label, places in _curves(summary.study):
            median, low, high = np.array([summary.estimates[metric][place][4:] for place in places]).T
            look = style.look(number)
            axes.plot(x, median, label=label if axes is panels[0] else None, **look)
            _band(axes, x, low, high, look["color"])
            failing = [bool(summary.statuses[place].keys() - {"converged", "infeasible"}) for place in places]
            axes.plot(x[failing], median[failing], "o", ms=10, mfc="none", mec=look["color"], mew=0.8)
            for never in x[np.isinf(median)]:
                axes.plot(never, 0.98, "x", color=look["color"], transform=axes.get_xaxis_transform())
        finite = [each.median for each in summary.estimates[metric] if 0 < each.median < np.inf]
        wide = bool(finite) and max(finite) > 8 * min(finite)
        axes.set(ylabel=f"{NAMES[metric]}, median", yscale="log" if wide else "linear")
        counts = sorted({each.n for each in summary.estimates[metric]})
        axes.set_title(f"n = {counts[0]}" + f" to {counts[-1]}" * (len(counts) > 1) + " a point", fontsize=10)
    handles = panels[0].get_legend_handles_labels()[0]
    ring = Line2D([], [], ls="", marker="o", ms=10, mfc="none", mec="black", label="some runs biased or not converged")
    figure.legend(
        handles=[*handles, ring], loc="outside lower center", ncols=min(len(metrics) + 1, 3), frameon=False, fontsize=9
    )
    return figure


def distributions(columns: dict[str, Floats], point: int) -> Figure:
    """Of what receiver 0 achieves under random errors, at one grid point."""
    figure, panels = style.new_figure(2, (7.5, 3.4))
    for axes, name, label in zip(panels, ("sinr_db", "harvest_dbm"), ("SINR (dB)", "harvest (dBm)"), strict=True):
        kinds = (("", "robust design", "-"), ("non_robust_", "non-robust, not certified", "--"))
        samples = [columns[f"sampled.{kind}{name}"][:, point] for kind, _, _ in kinds]
        for number, (values, (_, curve, dashes)) in enumerate(zip(samples, kinds, strict=True)):
            if np.isfinite(values).any():
                axes.ecdf(values[np.isfinite(values)], ls=dashes, color=style.COLOURS[number], label=curve)
        pooled = np.concatenate(samples)
        if len(np.unique(pooled[np.isfinite(pooled)])) > 10:
            low, high = np.nanpercentile(pooled, [0.2, 90])
            axes.set_xlim(low - 0.1 * (high - low) - 1e-3, high + 0.5 * (high - low) + 1e-3)
        axes.set(xlabel=f"achieved {label}", ylabel="share of realizations")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _band(axes: Axes, x: Floats, low: Floats, high: Floats, colour: str) -> None:
    low, high = (np.where(np.isfinite(each), each, np.nan) for each in (low, high))
    if len(x) > 1:
        axes.fill_between(x, low, high, color=colour, alpha=0.12, lw=0)
    else:
        axes.vlines(x, low, high, color=colour, alpha=0.4, lw=4)


def _curves(study: Study) -> Iterator[tuple[int, str, range]]:
    """Each one's number, label and grid points."""
    keys = list(study.sweep.grid)
    count = len(study.points) // (len(study.sweep.grid[keys[0]]) if keys else 1)
    for number in range(min(count, MOST_CURVES)):
        parts = [
            str(value)
            if isinstance(value, str) and value.isalpha()
            else f"{key.rpartition('.')[2].replace('_', ' ')} {value}"
            for key, value in zip(keys[1:], study.points[number][1:], strict=True)
        ]
        yield number, ", ".join(map(style.literal, parts)), range(number, len(study.points), count)


def _x_axis(axes: Axes, study: Study) -> Floats:
    """To scale where all values are numbers in one unit, and evenly spaced otherwise."""
    key, values = next(iter(study.sweep.grid.items()), ("", [""]))
    matches = [re.fullmatch(r"(-?[0-9]{1,12}(?:\.[0-9]+)?) ?(\D*)", str(value)) for value in values]
    numbers = [float(match[1]) for match in matches if match]
    units = {match[2] for match in matches if match and (float(match[1]) or match[2])}
    name = style.literal(key.rpartition(".")[2].replace("_", " ").replace("sinr", "SINR"))
    if len(numbers) == len(values) and len(units) <= 1 and numbers in (sorted(numbers), sorted(numbers)[::-1]):
        axes.set_xlabel(f"{name} ({style.literal(*units)})" if any(units) else name)
        if len(numbers) <= 8 and np.all(np.abs(np.diff(numbers)) >= np.ptp(numbers) / 10):
            axes.set_xticks(numbers)
        return np.array(numbers)
    axes.set_xlabel(name)
    axes.set_xticks(range(len(values)), [style.literal(value) for value in values], rotation=20 * (len(values) > 4))
    return np.arange(len(values), dtype=float)
