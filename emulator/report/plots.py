"""The convergence plot."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from emulator.network import Fault
from emulator.report.result import Result
from solvers.problem import Floats

# From the Okabe-Ito palette, which the colour-blind can tell apart.
_BLUE, _ORANGE, _VERMILION = "#0072B2", "#E69F00", "#D55E00"
_MOST_LABELS = 12


def convergence_plot(title: str, result: Result, trace: Floats, faults: Sequence[Fault]) -> dict[str, bytes]:
    """The picture in each file format, by suffix."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    end = max(result.time_s, 1e-3)
    time, _, _, _, power, residual = (np.vstack([trace, [end, *trace[-1, 1:]]]) if len(trace) else trace).T
    axes.step(
        time,
        np.where(residual > 0, residual, np.nan),
        where="post",
        color=_ORANGE,
        lw=1,
        label="largest residual",
    )
    if result.reference.power_mw:
        gap = np.maximum(np.abs(power / result.reference.power_mw - 1), 1e-9)
        axes.step(
            time, gap, where="post", color=_BLUE, lw=1.5, label="gap of the relaxation to the reference"
        )
        axes.axhline(0.01, color="grey", lw=0.8, ls=":", label="1%")
    if result.relaxed.settled_s is not None:
        axes.axvline(result.relaxed.settled_s, color="black", lw=0.8, ls="--", label="settled")
    for number, fault in enumerate(fault for fault in faults if fault.at <= end):
        axes.axvspan(fault.at, min(fault.until or end, end), color=_VERMILION, alpha=0.12, lw=0)
        if number < _MOST_LABELS:
            place = {"xycoords": ("data", "axes fraction"), "xytext": (2, 0), "textcoords": "offset points"}
            axes.annotate(fault.label, (fault.at, 0.02), rotation=90, color=_VERMILION, fontsize=8, **place)  # type: ignore[arg-type]
    if not any(
        np.any(np.isfinite(line.get_ydata())) for line in axes.lines if line.get_drawstyle() != "default"
    ):
        axes.set_ylim(1e-6, 10)
        axes.text(0.5, 0.5, "no residual or gap to show", ha="center", transform=axes.transAxes)
    axes.set(yscale="log", xlim=(0, end), xlabel="emulated time (s)", ylabel="relative")
    axes.set_title(f"{title}: {result.status}", parse_math=False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    pictures = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, dpi=150, metadata=metadata)
        pictures[suffix] = buffer.getvalue()
    return pictures
