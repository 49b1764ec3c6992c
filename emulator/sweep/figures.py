"""A sweep's figures: a statistic of any quantity along the grid, and the share of runs that succeed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emulator import wording
from emulator.sweep.axis import is_numeric, x_axis
from emulator.sweep.curves import BOUND, Curve, Curves, Quantity, Scheme, curves_of, title_of
from emulator.sweep.statistics import NO_OPTIMUM, Summary
from emulator.views import style
from emulator.views.choice import Choice
from emulator.views.drawing import EXPLAINS, INTERVAL, Drawing, record
from solvers.base import Floats

Look = dict[str, Any]

_OF_RUNS = "Every run that is not infeasible counts, whether it converged or not."
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MOST_SPELLED_OUT = 4  # curves that differ in both scheme and setting, before the legend explains each kind once
_DEFAULT = Choice()


def drawing_of(summary: Summary, quantity: Quantity, choice: Choice = _DEFAULT) -> Drawing:
    curves = curves_of(summary, quantity, choice)
    pens = _Pens(summary, curves.each, quantity, choice)
    panels = [partial(_values, summary, quantity, curves, pens)]
    shares = _shares(summary, quantity, curves) if quantity.share_label else []
    if any(np.any(each.middle < 100) for each in shares):
        panels.append(partial(_share_panel, summary, quantity.share_label, shares, pens))
    redrawn = partial(drawing_of, summary, quantity)
    return Drawing(quantity.heading, panels, curves.caption, redrawn=redrawn, names=curves.names)


def of_column(summary: Summary, column: str, heading: str = "", remark: str = "") -> Quantity:
    columns = summary.study.columns
    label = style.literal(columns.names.get(column, column))
    if column in columns.metrics:
        remark = _OF_RUNS + columns.remarks.get(column, "")
    schemes, remarks = [Scheme(column, label, column)], dict.fromkeys(("mean", "median"), remark)
    return Quantity(heading or wording.sentence_case(label), label, schemes, remarks=remarks)


def medians(summary: Summary, metrics: Sequence[str], heading: str = "", note: str = "") -> Drawing:
    """A panel for each."""
    return side_by_side(summary, [of_column(summary, each, heading, note) for each in metrics])


def side_by_side(summary: Summary, quantities: Sequence[Quantity], choice: Choice = _DEFAULT) -> Drawing:
    drawings = [drawing_of(summary, each, choice) for each in quantities]
    notes, panels = [each.note for each in drawings], [panel for each in drawings for panel in each.panels]
    note = (
        notes[0]
        if len(set(notes)) == 1
        else " ".join(f"({chr(ord('a') + at)}) {each}" for at, each in enumerate(notes))
    )
    return replace(drawings[0], panels=panels, note=note, redrawn=partial(side_by_side, summary, quantities))


def feasible_drawing(summary: Summary, choice: Choice = _DEFAULT) -> Drawing:
    quantity = replace(of_column(summary, summary.study.columns.feasibility[-1]), share_label="feasible")
    curves = curves_of(summary, quantity, choice)
    panel = partial(
        _share_panel,
        summary,
        "feasible",
        _shares(summary, quantity, curves),
        _Pens(summary, curves.each, quantity, choice),
    )
    note = f"Of {max(each.total() for each in summary.statuses)} realizations."
    redrawn = partial(feasible_drawing, summary)
    return Drawing("The share that is feasible", [panel], note, redrawn=redrawn, names=curves.names)


class _Pens:
    """Whichever are more, the schemes or the settings, differ in colour and marker. The others differ in dashes."""

    def __init__(self, summary: Summary, curves: list[Curve], quantity: Quantity, choice: Choice) -> None:
        self._choice, self._count = choice, len(curves)
        self._schemes = list(dict.fromkeys(each.scheme for each in curves if each.scheme.name != BOUND))
        self._settings = list(dict.fromkeys(each.setting for each in curves))
        self._names_schemes = len(quantity.schemes) > 1
        self._by_setting = len(self._settings) > len(self._schemes) or len(self._settings) > len(_DASHES)
        self._is_numeric, self._names = is_numeric(summary.study), [self.name(each) for each in curves]

    def placed(self, x: Floats, curve: Curve) -> tuple[Floats, Curve]:
        """From left to right. Over names, the curves stand side by side."""
        order, place = np.argsort(x), self._names.index(self.name(curve)) - (self._count - 1) / 2
        ordered = {name: getattr(curve, name)[order] for name in ("middle", "low", "high", "counts")}
        shift = 0 if self._is_numeric else place * min(0.12, 0.6 / self._count)
        return x[order] + shift, replace(curve, points=[curve.points[each] for each in order], **ordered)

    def name(self, curve: Curve) -> str:
        return ", ".join(filter(None, self._parts(curve)))

    def draw(self, axes: Axes, x: Floats, curve: Curve) -> Look:
        """With its entries in the legend."""
        (scheme, setting), look = self._parts(curve), self._look(curve)
        values = np.where(np.isfinite(curve.middle), curve.middle, np.nan)
        if (np.isfinite(values).sum() == 1 or not self._is_numeric) and not look["marker"]:
            look |= {"marker": "_", "markersize": 9}
        if self._count <= _MOST_SPELLED_OUT or not (scheme and setting):
            look |= {} if self._is_numeric else {"ls": ""}
            axes.plot(x, values, label=self.name(curve) or None, **look)
            return look
        axes.plot(x, values, **look)
        coloured, dashed = (setting, scheme) if self._by_setting else (scheme, setting)
        if curve.scheme.name != BOUND or not self._by_setting:
            solid: Look = {"ls": "-", "mfc": look["color"]} if curve.scheme.name != BOUND else {}
            axes.plot([], label=coloured, **look | solid)
        if curve.scheme.name != BOUND or self._by_setting:
            axes.plot([], label=dashed, color="black", ls=look["ls"], lw=0.9, gid=EXPLAINS)
        return look

    def _parts(self, curve: Curve) -> tuple[str, str]:
        scheme = title_of(curve.scheme, self._choice) if self._names_schemes else ""
        return style.literal(scheme), style.literal(self._choice.names.get(curve.setting, curve.setting))

    def _look(self, curve: Curve) -> Look:
        setting = self._settings.index(curve.setting)
        if curve.scheme.name == BOUND:
            return {"color": style.look(setting)["color"] if self._by_setting else "black", "ls": ":", "marker": ""}
        rank, place = self._schemes.index(curve.scheme), curve.scheme.place
        colour, dashes = (setting, rank) if self._by_setting else (place, setting if len(self._settings) > 1 else place)
        hollow = {"mfc": "white", "mew": 0.8, "lw": 1.0, "zorder": 2} if dashes else {"zorder": 2.1}
        return style.look(colour) | {"ls": _DASHES[dashes and 1 + (dashes - 1) % 3]} | hollow


def _values(summary: Summary, quantity: Quantity, curves: Curves, pens: _Pens, axes: Axes) -> None:
    grid = x_axis(axes, summary.study)
    for each in curves.each:
        record(axes, pens.name(each) or quantity.label, grid, each.middle, each.low, each.high, each.counts)
        x, each = pens.placed(grid, each)
        colour = pens.draw(axes, x, each)["color"] if each.is_drawn else "black"
        if curves.has_bands and each.is_drawn and each.scheme.name != BOUND:
            _band(axes, x, each, colour, is_numeric(summary.study))
        if each.scheme.column in summary.study.columns.metrics:
            _mark_failures(axes, x, summary, each, colour)
    values = np.concatenate([each.middle[np.isfinite(each.middle)] for each in curves.each])
    axes.set_ylabel(f"{curves.statistic} {quantity.label}")
    if len(values):
        _scale(axes, values.min(), values.max(), quantity)


def _scale(axes: Axes, least: float, most: float, quantity: Quantity) -> None:
    """Rounding errors do not fill the axis, and a band that reaches very far runs off it."""
    is_in_db = "(dB" in quantity.label
    if most > 8 * least > 0 and not (is_in_db or quantity.is_from_zero):
        axes.set_yscale("log")
        return
    size, (low, high) = 6.0 if is_in_db else max(abs(least), abs(most)) or 1.0, axes.get_ylim()
    near, far = size / 100, max(most - least, size)
    low, high = np.clip(low, least - far, least - near), np.clip(high, most + near, most + far)
    axes.set_ylim(0 if quantity.is_from_zero else low, high)
    axes.ticklabel_format(axis="y", useOffset=False)


def _band(axes: Axes, x: Floats, curve: Curve, colour: str, is_joined: bool) -> None:
    low, high = (np.where(np.isfinite(each + curve.middle), each, np.nan) for each in (curve.low, curve.high))
    if np.any(high > low):
        if is_joined and np.sum(high >= low) > 1:
            axes.fill_between(x, low, high, color=colour, alpha=0.12, lw=0)
        else:
            axes.vlines(x, low, high, color=colour, alpha=0.2, lw=6)
        axes.fill_between([], [], color="grey", alpha=0.25, lw=0, label=INTERVAL)


def _mark_failures(axes: Axes, x: Floats, summary: Summary, curve: Curve, colour: str) -> None:
    has_failed = [
        bool(summary.statuses[point].keys() - {"converged", "tracked", *NO_OPTIMUM}) for point in curve.points
    ]
    failing, never = np.isfinite(curve.middle) & has_failed, np.isinf(curve.middle)
    if failing.any():
        ring: Look = {"ls": "", "marker": "o", "ms": 8, "mfc": "none", "mew": 0.6}
        axes.plot(x[failing], curve.middle[failing], mec=colour, **ring)
        axes.plot([], mec="black", label="some runs did not end converged", gid=EXPLAINS, **ring)
    if never.any():
        axes.plot(x[never], np.full(never.sum(), 0.98), "x", ms=4, color=colour, transform=axes.get_xaxis_transform())
        axes.plot([], "x", ms=4, color="black", label="half of the runs never got there", gid=EXPLAINS)


def _shares(summary: Summary, quantity: Quantity, curves: Curves) -> list[Curve]:
    """In per cent: of each scheme's successes where there are baselines, and otherwise of the feasible problems."""
    found, is_compared = [], quantity.share_label != "feasible"
    for each in curves.each:
        if each.scheme.name != BOUND if is_compared else each.scheme == curves.each[0].scheme:
            totals = np.array([summary.statuses[point].total() or np.nan for point in each.points])
            if is_compared:
                undefined = np.array(quantity.undefined.get(each.scheme.name, [False] * len(summary.statuses)))
                own = summary.own.get(each.scheme.column)
                successes = [own[point].n if own else 0 for point in each.points]
                shares = np.where(undefined[each.points], np.nan, successes / totals)
            else:
                shares = np.array(list(map(summary.feasible_share, each.points)))
            found.append(replace(each, middle=100 * shares, counts=totals))
    return found


def _share_panel(summary: Summary, label: str, shares: list[Curve], pens: _Pens, axes: Axes) -> None:
    x = x_axis(axes, summary.study)
    for each in (each for each in shares if each.is_drawn):
        record(axes, pens.name(each) or label, x, each.middle, count=each.counts)
        pens.draw(axes, *pens.placed(x, each))
    axes.set(ylabel=f"{label} (%)", ylim=(-4, 104))
