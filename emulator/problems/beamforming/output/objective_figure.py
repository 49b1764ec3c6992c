"""A sweep's objective beside its bound and its baselines. Over rate targets, that is the rate-energy region."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from emulator.sweep.figures import band, crowding_remark, curves, x_axis
from emulator.sweep.statistics import Summary
from emulator.views import style
from emulator.views.drawing import Drawing, curve

_DASHES = ("--", "-.", (0, (4, 1, 1, 1, 1, 1)))  # of the baselines
_VISIBLE = 0.01  # of the range of all curves


def objective_drawing(summary: Summary) -> Drawing:
    no_score = summary.study.columns.no_score
    if no_score == 0:
        note = "Means over all realizations, in the worst case. One with no design counts as zero."
    elif np.isnan(no_score):
        note = "Medians over the realizations with a design, each in the unit of its own objective."
    else:
        note = "Medians over all realizations, in the worst case. A line ends where half of them have no design."
    return Drawing("Objective", [partial(_panel, summary)], note + crowding_remark(summary.study), height=2.7)


def _panel(summary: Summary, axes: Axes) -> None:
    """Colours tell the curves apart, and dashes the schemes. The bound is drawn only where it can be seen."""
    columns, x = summary.study.columns, x_axis(axes, summary.study)
    figures = slice(1, 4) if columns.no_score == 0 else slice(4, 7)
    tables = {
        name: np.array([each[figures] for each in summary.estimates[name]])
        for name in columns.scores
        if name in summary.estimates
    }
    ours, bound = tables.pop("objective"), tables.pop("objective_bound", None)
    shown = np.concatenate([each[np.isfinite(each)] for each in (ours, *tables.values())])
    with np.errstate(invalid="ignore"):
        has_gap = bound is not None and len(shown) and np.any(np.abs(bound - ours)[:, 0] > _VISIBLE * np.ptp(shown))
    others = [
        (columns.names[name].rpartition(" (")[0], table, dashes)
        for (name, table), dashes in zip(tables.items(), _DASHES, strict=False)
    ]
    others += [("proved bound", bound, ":")] if has_gap and bound is not None else []
    drawn = list(curves(summary.study))
    for number, label, places in drawn:
        look = style.look(number) | {"ls": "-"}
        middle, low, high = ours[places].T
        band(axes, label or "design", x, middle, low, high, look | {"label": label or "design"})
        for name, table, dashes in others:
            middle = np.where(np.isfinite(table[places, 0]), table[places, 0], np.nan)
            own = look | {"ls": dashes, "marker": "", "lw": 0.9, "label": None if label else name}
            curve(axes, ", ".join(filter(None, (name, label))), x, middle, **own)
    for name, dashes in (
        (("design", "-"), *((name, dashes) for name, _, dashes in others)) if drawn[0][1] and others else ()
    ):
        axes.plot([], color="black", ls=dashes, lw=0.9, label=name)
    axes.set_ylabel(f"{'mean' if columns.no_score == 0 else 'median'} {columns.names['objective']}")
    if columns.no_score == 0:
        axes.set_ylim(bottom=0)
