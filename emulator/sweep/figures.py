"""A sweep's curves, with their confidence bands."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from emulator import units, wording
from emulator.sweep.statistics import NO_OPTIMUM, Summary
from emulator.sweep.study import Study
from emulator.views import style
from emulator.views.drawing import INTERVAL, Drawing, curve, record
from solvers.base import Floats

_QUANTITIES = {
    "network.loss": "packet loss",
    "network.latency": "one-way latency",
    "network.jitter": "jitter of the latency",
    "network.bandwidth": "link bandwidth",
    "network.duplicate": "duplicated packets",
    "agents.interval": "wake-up interval",
    "agents.solve_time": "time of a local solve",
    "agents.precision": "message precision",
    "stop.tolerance": "stopping tolerance",
}
_MOST_TICKS = 8
MOST_CURVES = 12


def crowding_remark(study: Study, lines_each: int = 1) -> str:
    most = _most_curves(lines_each)
    is_crowded = len(study.points) > most * len(next(iter(study.sweep.grid.values()), [0]))
    return f" The figure shows the first {most} curves." * is_crowded


def _most_curves(lines_each: int) -> int:
    """Curves of several lines are told apart by their dashes alone."""
    return MOST_CURVES if lines_each == 1 else 3


def medians(summary: Summary, metrics: Sequence[str], heading: str = "", note: str = "") -> Drawing:
    heading = heading or wording.sentence_case(summary.study.columns.names[metrics[0]])
    panels = [partial(median_panel, summary, metric) for metric in metrics]
    return Drawing(heading, panels, note + crowding_remark(summary.study))


def median_panel(summary: Summary, metric: str, axes: Axes) -> None:
    x, estimates, name = x_axis(axes, summary.study), summary.estimates[metric], summary.study.columns.names[metric]
    for number, label, places in curves(summary.study):
        median, low, high = np.array([estimates[place][4:] for place in places]).T
        look, top = style.look(number), axes.get_xaxis_transform()
        band(axes, label or name, x, median, low, high, look | {"label": label or "median"})
        has_failed = [bool(summary.statuses[place].keys() - {"converged", *NO_OPTIMUM}) for place in places]
        failing, never = np.isfinite(median) & has_failed, np.isinf(median)
        axes.plot(x[failing], median[failing], "o", ms=8, mfc="none", mec=look["color"], mew=0.6)
        axes.plot(x[never], np.full(never.sum(), 0.98), "x", ms=4, color=look["color"], transform=top)
        if failing.any():
            axes.plot([], "o", ms=8, mfc="none", mec="black", mew=0.6, label="some runs did not end converged")
        if never.any():
            axes.plot([], "x", ms=4, color="black", label="half of the runs never got there")
    finite = [each.median for each in estimates if np.isfinite(each.median)]
    axes.set(ylabel=name, yscale="log" if finite and max(finite) > 8 * min(finite) > 0 else "linear")


def feasible_panel(summary: Summary, axes: Axes) -> None:
    x = x_axis(axes, summary.study)
    for number, label, places in curves(summary.study):
        shares = [100 * summary.feasible_share(place) for place in places]
        curve(axes, label or "feasible", x, shares, label=label or None, **style.look(number))
    axes.set(ylabel=f"feasible (% of {max(each.total() for each in summary.statuses)} realizations)", ylim=(-4, 104))


def band(axes: Axes, name: str, x: Floats, middle: Floats, low: Floats, high: Floats, look: dict[str, Any]) -> None:
    """A curve with its interval."""
    record(axes, name, x, middle, low, high)
    middle, low, high = (np.where(np.isfinite(each), each, np.nan) for each in (middle, low, high))
    if np.isfinite(middle).any():
        axes.plot(x, middle, **look)
    if np.any(high > low):
        if len(x) > 1:
            axes.fill_between(x, low, high, color=look["color"], alpha=0.12, lw=0)
        else:
            axes.vlines(x, low, high, color=look["color"], alpha=0.2, lw=6)
        axes.fill_between([], [], color="grey", alpha=0.25, lw=0, label=INTERVAL)


def curves(study: Study, lines_each: int = 1) -> Iterator[tuple[int, str, range]]:
    """Each one's number, label and grid points."""
    keys = list(study.sweep.grid)
    count = len(study.points) // (len(study.sweep.grid[keys[0]]) if keys else 1)
    for number in range(min(count, _most_curves(lines_each))):
        parts = map(partial(labelled, study), keys[1:], study.points[number][1:])
        yield number, ", ".join(map(style.literal, parts)), range(number, len(study.points), count)


def x_axis(axes: Axes, study: Study) -> Floats:
    """To scale where the values are one kind of quantity, with a log axis where they grow by factors."""
    key, values = next(iter(study.sweep.grid.items()), ("", [""]))
    name, (numbers, unit) = style.literal(_quantity(study, key)), _in_one_unit(values)
    steps = np.diff(numbers)
    if len(numbers) < len(values) or not (np.all(steps > 0) or np.all(steps < 0)):
        axes.set(xlabel=name, xlim=(-0.5, len(values) - 0.5))
        every = -(-len(values) // (2 * _MOST_TICKS))
        axes.set_xticks(
            range(len(values))[::every], [style.literal(wording.setting(value))[:24] for value in values[::every]]
        )
        return np.arange(len(values), dtype=float)
    axes.set_xlabel(f"{name} ({style.literal(unit)})" if unit else name)
    spaced = numbers
    if len(numbers) > 2 and numbers.min() > 0 and not unit.lower().startswith("db"):
        ratios = np.abs(np.diff(np.log(numbers)))
        if (
            numbers.max() >= 4 * numbers.min()
            and ratios.max() / ratios.min() < np.abs(steps).max() / np.abs(steps).min() / 1.5
        ):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            spaced = np.log(numbers)
    if len(numbers) <= _MOST_TICKS and np.all(np.abs(np.diff(spaced)) >= np.ptp(spaced) / 10):
        axes.set_xticks(numbers, [f"{number:g}".replace("-", "\u2212") for number in numbers])
    axes.update_datalim(np.column_stack([numbers, numbers]), updatey=False)
    return numbers


def _in_one_unit(values: Sequence[object]) -> tuple[Floats, str]:
    """In the unit that most of them have. Fewer numbers than values where there is none."""
    matches = [re.fullmatch(r"(-?[0-9.]{1,20}(?:e[-+]?[0-9]{1,2})?) ?([^\d.]*)", str(value)) for value in values]
    with suppress(ValueError):
        found = [(float(match[1]), match[2]) for match in matches if match]
        written = [unit for number, unit in found if number or unit]
        usual = max(written, key=written.count, default="")
        if len(set(written)) <= 1:
            return np.array([number for number, _ in found]), usual
        for kind in (units.TIME, units.BANDWIDTH, units.LENGTH, units.FREQUENCY, units.POWER, units.FRACTION):
            with suppress(ValueError):
                if not usual.lower().startswith("db"):
                    return np.array([kind.parse(value) / kind.parse(f"1 {usual}") for value in values]), usual
    return np.zeros(0), ""


def _quantity(study: Study, key: str) -> str:
    words = (
        word.upper() if word in study.family.terms.capitals else word for word in key.rpartition(".")[2].split("_")
    )
    return study.columns.names.get(key) or _QUANTITIES.get(key) or " ".join(words)


def labelled(study: Study, key: str, value: object) -> str:
    speaks_for_itself = isinstance(value, dict) or (isinstance(value, str) and value.isalpha() and value != "none")
    return wording.setting(value) if speaks_for_itself else f"{_quantity(study, key)} {value}"
