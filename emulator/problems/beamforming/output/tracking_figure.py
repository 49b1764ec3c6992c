"""A run that tracks: what the receivers got and what the Tx spent, over time and with the faults."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emulator.network import Plan
from emulator.problems.beamforming.result import Result, decibels
from emulator.views import style
from emulator.views.drawing import Drawing, curve
from emulator.views.run_figures import time_axis
from solvers.base import Floats
from solvers.problem import Problem

_MOST_RECEIVERS, _MOST_POINTS = 6, 1500
_DEPTH = 6.0  # dB under the target, at most
_NOTE = "On the true channels. A curve that leaves its panel at the bottom belongs to a Tx that is silent, or far off."


def tracking_drawing(problem: Problem, plan: Plan, result: Result) -> dict[str, Drawing]:
    steps = result.tracking.steps if result.tracking else {}
    if not steps:
        return {}
    targets = decibels(np.array([(rx.sinr or np.nan, rx.harvest or np.nan) for rx in problem.receivers])).T
    kinds = zip(("SINR", "harvest"), (steps["sinr_db"], steps["harvest_dbm"]), targets, strict=True)
    panels = [
        partial(_margins, plan, result, name, values - target)
        for name, values, target in kinds
        if np.isfinite(target).any()
    ]
    return {"tracking": Drawing("Over time", [*panels, partial(_power, plan, result)], _NOTE, height=1.5, across=1)}


def _margins(plan: Plan, result: Result, name: str, margins: Floats, axes: Axes) -> None:
    assert result.tracking
    times, counted = result.tracking.steps["time_s"], np.flatnonzero(np.isfinite(margins[0]))
    lines = {f"Rx {rx}": (margins[:, rx], rx) for rx in counted.tolist()}
    if len(counted) > _MOST_RECEIVERS:
        lines = {
            "median receiver": (np.median(margins[:, counted], axis=1), 0),
            "worst receiver": (margins[:, counted].min(axis=1), 1),
        }
    for label, (values, colour) in lines.items():
        curve(axes, label, *_thinned(times, values), color=style.look(colour)["color"], lw=0.6)
    axes.axhline(0, color="black", ls=":", lw=0.8, label="target")
    heard = np.array([values for values, _ in lines.values()])
    low, high = np.percentile(heard[heard > -100], [1, 99.5]) if np.any(heard > -100) else (-_DEPTH, 0.0)
    axes.set(ylabel=f"{name} over its target (dB)", ylim=(min(max(low, -5 * _DEPTH), 0) - 0.5, max(high, 0) + 0.5))
    time_axis(axes, plan, result)


def _power(plan: Plan, result: Result, axes: Axes) -> None:
    assert result.tracking
    steps = result.tracking.steps
    with np.errstate(divide="ignore"):
        powers, optima = 10 * np.log10([steps["power_mw"], steps["optimum_mw"]])
    curve(axes, "on the air", *_thinned(steps["time_s"], powers), color="black", lw=0.7)
    solved = np.isfinite(optima)
    dots: dict[str, Any] = {"ls": "", "marker": ".", "ms": 2, "color": style.PURPLE}
    curve(axes, "optimum of the moment", steps["time_s"][solved], optima[solved], **dots)
    axes.set_ylabel("total power (dBm)")
    time_axis(axes, plan, result)


def _thinned(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The lowest of each few steps, so that no miss is hidden."""
    starts = np.arange(0, len(times), -(-len(times) // _MOST_POINTS))
    return times[starts], np.minimum.reduceat(values, starts)
