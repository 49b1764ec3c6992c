"""The results of Wang, Peng and Huang from the bundled sweeps, with each claim beside what was measured."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emulator.problems.beamforming.output.achieved_figure import achieved_drawing, margins_at
from emulator.problems.beamforming.output.sweep_figures import powers
from emulator.running import Run
from emulator.sweep import figures
from emulator.sweep.statistics import Summary, read_columns, summarise
from emulator.sweep.store import stored_study
from emulator.views import style
from emulator.views.drawing import Drawing, curve
from emulator.views.page import Section, drawn, write_page

POWER_STUDIES = {
    "paper-harvest-k2": "Power against the harvest target, K = 2",
    "paper-harvest-k4": "Power against the harvest target, K = 4",
    "paper-sinr-k2": "Power against the SINR target, K = 2",
    "paper-sinr-k4": "Power against the SINR target, K = 4",
}
ACHIEVED, CONVERGENCE, NETWORK = "paper-achieved", "paper-convergence", "network-study"
STUDIES = (*POWER_STUDIES, ACHIEVED, CONVERGENCE, NETWORK)
QUICK_DIVISOR = 25
_EXAMPLES = 5
_WITHIN = " for the total power to stay within 1%, before the iterates need agree"
_ITERATIONS = "relaxed.iterations_to_1pct"


def write_paper_page(folder: Path, summaries: dict[str, Summary] | None = None) -> tuple[Path, list[list[str]]]:
    """The page, and its table of claims. Without `summaries`, it makes those of the sweeps anew."""
    summaries = summaries or {name: summarise(folder / name, stored_study(folder / name)) for name in STUDIES}
    drawings = {name: (title, powers(summaries[name])) for name, title in POWER_STUDIES.items()}
    if achieved := achieved_drawing(summaries[ACHIEVED]):
        drawings[ACHIEVED] = "Achieved SINR and harvest under random errors, K = 2", achieved
    drawings[CONVERGENCE] = ("Convergence of classic ADMM", _convergence(folder / CONVERGENCE, summaries[CONVERGENCE]))
    network = figures.medians(summaries[NETWORK], ["time_s", "messages.bytes", "relaxed.gap"])
    drawings[NETWORK] = "Beyond the paper: loss and latency", network
    claims = _claims(folder, summaries)
    sections = [Section("Claims", headings=["the paper", "measured"], rows=claims)]
    sections += [
        drawn(folder, name, replace(drawing, heading=title, note=f"{drawing.note} {summaries[name].headline}".strip()))
        for name, (title, drawing) in drawings.items()
    ]
    verdict = (
        f"{summaries[ACHIEVED].rows} realizations a point. Each subfolder is a sweep that `report` can show in full."
    )
    return write_page(folder, "The paper's results", verdict, True, sections, ""), claims


def _claims(folder: Path, summaries: dict[str, Summary]) -> list[list[str]]:
    def column(study: str, name: str) -> np.ndarray:
        return read_columns(folder / study, summaries[study].study, (name,))[name]

    shares = [np.mean(each >= 0) for each in margins_at(summaries[ACHIEVED].study, 0)]
    met = "SINR in {:.1%} of draws, harvest in {:.1%}".format

    def over(study: str, upper: str, lower: str) -> str:
        estimates = summaries[study].estimates
        ratios = [10 * np.log10(a.mean / b.mean) for a, b in zip(estimates[upper], estimates[lower], strict=True)]
        return f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f} dB"

    def solves(point: int) -> str:
        estimate = summaries[CONVERGENCE].estimates[_ITERATIONS][point]
        return f"median {estimate.median:.0f} [{estimate.median_low:.0f}, {estimate.median_high:.0f}]{_WITHIN}"

    two, four = list(POWER_STUDIES)[:2]
    rank_one = np.nanmean(column(two, "reference.rank_one"), axis=0)
    robust, bound, trusting = "design.power_mw", "reference.power_mw", "non_robust.power_mw"
    return [
        [
            "Over 80% of relaxations are rank one at K = 2",
            f"{rank_one.min():.0%} to {rank_one.max():.0%}, by grid point",
        ],
        ["The robust design costs almost the bound at K = 2", f"{over(two, robust, bound)} above it"],
        ["It is visibly above the bound at K = 4", f"{over(four, robust, bound)} above it"],
        [
            "It costs slightly more than the non-robust one",
            f"{over(two, robust, trusting)} at K = 2, {over(four, robust, trusting)} at K = 4",
        ],
        ["The robust design meets its targets", met(*shares[:2])],
        ["The non-robust one does about half the time", met(*shares[2:])],
        ["ADMM converges within 20 iterations at K = 2", solves(0)],
        ["and in about 70 at K = 4", solves(1)],
    ]


def _convergence(folder: Path, summary: Summary) -> Drawing:
    """The first realizations' gaps round by round, beside the distribution over all of them."""
    study = summary.study
    columns = read_columns(folder, study, (_ITERATIONS, "reference.power_mw"))
    feasible = np.isfinite(columns["reference.power_mw"]).T
    looks: list[dict[str, Any]] = [
        {"color": style.COLOURS[point], "ls": ("-", "--")[point % 2], "label": f"K = {pairs}"}
        for point, (pairs,) in enumerate(study.points)
    ]
    examples = [
        (looks[point], realization, Run(study.setup(realization * len(study.points) + point)).complete().trace)
        for point in range(len(study.points))
        for realization in np.flatnonzero(feasible[point])[:_EXAMPLES].tolist()
    ]

    def gaps(axes: Axes) -> None:
        for look, realization, trace in examples:
            each_round = len(np.unique(trace["tx"]))
            values = np.maximum(trace["gap"][each_round - 1 :: each_round], 1e-9)
            curve(
                axes,
                f"{look['label']}, realization {realization}",
                np.arange(1, len(values) + 1),
                values,
                lw=0.8,
                **look,
            )
        axes.set(xlabel="iteration", ylabel="relative gap in total power", xscale="log", yscale="log", ylim=(1e-4, 2))

    def spread(axes: Axes) -> None:
        for point, look in enumerate(looks):
            counts = np.sort(columns[_ITERATIONS][feasible[point], point])
            shares = np.arange(1, len(counts) + 1) / max(len(counts), 1)
            curve(axes, look["label"], counts[counts > 0], shares[counts > 0], drawstyle="steps-post", **look)
        axes.set(xlabel="iterations to stay within 1% in power", ylabel="share of realizations", xscale="log")
        axes.set(xlim=(1, 400), ylim=(0, 1.02))

    return Drawing("", [gaps, spread])
