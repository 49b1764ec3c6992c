"""The figures of a design: what robustness costs each receiver, the beams' patterns, and the map."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from emulator.errors import InputError
from emulator.problems.beamforming.input.geometry import Layout, Site
from emulator.problems.beamforming.result import DesignResult, decibels
from emulator.views import style
from emulator.views.drawing import Drawing, curve
from solvers.base import Floats
from solvers.problem import Problem
from solvers.sampling import achieved

_MOST_PATTERNS, _MOST_BEAMS, _MOST_NUMBERED = 2, 7, 12
_PATTERN_DEPTH = 40  # dB
_MARGINS = "The space between the two marks is what the design spends on the channel error."
_PATTERNS = (
    "For a linear array with half a wavelength between isotropic antennas. Scattering also reaches a receiver "
    "from other angles, so a beam need not point at it."
)


def of_design(site: Site, design: DesignResult | None, tx: int | Sequence[int] | None) -> dict[str, Drawing]:
    """`tx` are those whose patterns to show."""
    problem, found = site.problem, {}
    shown = problem.active[:_MOST_PATTERNS] if tx is None else np.atleast_1d(tx).tolist()
    if not (len(shown) and all(each in range(problem.pairs) for each in shown)):
        raise InputError(f"tx: expected one or more numbers from 0 to {problem.pairs - 1}")
    if design:
        found["margins"] = Drawing("Nominal and worst case", _margin_panels(problem, design), _MARGINS)
    if design and problem.antennas > 1:
        is_cut = any(np.sum(problem.owners == each) > _MOST_BEAMS for each in shown)
        note = _PATTERNS + f" Only the first {_MOST_BEAMS} beams of a Tx are drawn." * is_cut
        panels = [partial(_pattern, site, design, int(each)) for each in shown]
        found["patterns"] = Drawing("Beam patterns", panels, note)
    if site.layout:
        found["map"] = Drawing("Map", [partial(_map, problem, site.layout)], height=2.8)
    return found


def _margin_panels(problem: Problem, design: DesignResult) -> list[partial[None]]:
    nominal = decibels(np.array(achieved(problem, problem.channels, design.as_design)))
    targets = decibels(np.array([(rx.sinr or np.nan, rx.harvest or np.nan) for rx in problem.receivers])).T
    labels, worst = ("SINR (dB)", "harvested power (dBm)"), (design.worst_sinr_db, design.worst_harvest_dbm)
    return [
        partial(_margins, *each)
        for each in zip(labels, targets, nominal, worst, strict=True)
        if np.isfinite(each[1]).any()
    ]


def _margins(label: str, targets: Floats, nominal: Floats, worst: Floats, axes: Axes) -> None:
    shown = np.flatnonzero(np.isfinite(targets))
    size = 4.5 if len(targets) <= 30 else 2
    axes.vlines(shown, worst[shown], nominal[shown], color=style.BLUE, lw=0.6)
    curve(
        axes,
        "on the estimated channels",
        shown,
        nominal[shown],
        ls="",
        marker="o",
        ms=size,
        mfc="white",
        color=style.BLUE,
    )
    curve(axes, "worst case", shown, worst[shown], ls="", marker="v", ms=size, color=style.VERMILION)
    curve(axes, "target", shown, targets[shown], ls="", marker="_", ms=2.5 * size, color="black", mew=0.8)
    axes.set(xlabel="receiver", ylabel=label, xlim=(-0.5, len(targets) - 0.5))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)


def _pattern(site: Site, design: DesignResult, tx: int, axes: Axes) -> None:
    problem, angles = site.problem, np.linspace(-90, 90, max(361, 8 * site.problem.antennas + 1))
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles)), np.arange(problem.antennas)))
    served = np.flatnonzero(problem.owners == tx)[:_MOST_BEAMS]
    towards, energy = (steering if site.is_transposed else steering.conj()).T, np.equal(design.energy_tx or [], tx)
    levels = decibels(np.abs(design.beams[served] @ towards) ** 2)
    fed = decibels(np.sum(np.abs(design.energy_beams[energy] @ towards) ** 2, axis=0))
    top = float(levels.max(initial=fed.max() if len(served) or energy.any() else 0.0)) + 4
    if fed.max() > top - _PATTERN_DEPTH:
        curve(axes, "energy beams", angles, fed, color="black", ls=":")
    for rx, level in zip(served.tolist(), levels, strict=True):
        if level.max() > top - _PATTERN_DEPTH:
            curve(axes, f"beam for Rx {rx}", angles, level, color=style.look(rx)["color"], ls=("-", "--", "-.")[rx % 3])
    if site.layout:
        offsets = site.layout.rx - site.layout.tx[tx]
        bearings = np.degrees(np.arcsin(np.sin(np.arctan2(offsets[:, 1], offsets[:, 0]))))
        for rx in served.tolist():
            curve(
                axes,
                f"direction of Rx {rx}",
                [bearings[rx]],
                [top - 1.5],
                ls="",
                marker="v",
                ms=4,
                color=style.look(rx)["color"],
                label=None,
            )
        axes.plot([], "v", ms=4, color="grey", label="direction of that Rx")
        others = np.flatnonzero(problem.interferes[:, tx])
        foot = np.full(len(others), top - _PATTERN_DEPTH + 1.5)
        curve(
            axes,
            "direction of another Rx",
            bearings[others],
            foot,
            ls="",
            marker="x",
            ms=4,
            color="black",
            mew=0.7,
        )
    axes.set(xlabel=f"angle from the broadside of Tx {tx} (degrees)", ylabel="EIRP (dBm)")
    axes.set(xlim=(-92, 92), xticks=range(-90, 91, 30), ylim=(top - _PATTERN_DEPTH, top))


def _map(problem: Problem, layout: Layout, axes: Axes) -> None:
    size = 5 if len(layout.rx) <= 70 else 2
    own_links = np.stack([layout.tx[problem.owners], layout.rx], axis=1)
    axes.add_collection(LineCollection(list(own_links), colors="grey", linewidths=0.6, label="serves"))
    curve(axes, "Tx", *layout.tx.T, ls="", marker="^", ms=size, color=style.VERMILION)
    curve(axes, "receiver", *layout.rx.T, ls="", marker="o", ms=0.7 * size, color=style.BLUE)
    for points, colour, shift in ((layout.tx, style.VERMILION, (-8, -7)), (layout.rx, style.BLUE, (3, 2))):
        for number, (x, y) in enumerate(points if len(layout.rx) <= _MOST_NUMBERED else ()):
            axes.annotate(str(number), (x, y), shift, textcoords="offset points", fontsize=7, color=colour)
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
