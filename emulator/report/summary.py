"""The closing summary. Its text is ASCII, so it is safe in any code page."""

from collections.abc import Iterable

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from emulator.report import wording
from emulator.report.result import DesignResult, Result, decibels
from solvers.problem import Floats, Problem

RECEIVER_HEADINGS = ("Rx", "Tx mW", "split", "worst SINR dB", "target", "worst harvest dBm", "target")
_MOST_RECEIVERS = 8
_COLOURS = {"converged": "green", "biased": "yellow", "interrupted": "yellow"}


def summary(result: Result, problem: Problem) -> RenderableType:
    headline = Text.assemble((result.status, f"bold {_COLOURS.get(result.status, 'red')}"), ": ", result.reason)
    lines = [Text.assemble((f"{name:<12}", "dim"), value) for name, value in facts(result)]
    return Group(headline, *lines, *([_receivers(result.design, problem)] if result.design else []))


def facts(result: Result) -> list[tuple[str, str]]:
    reference, relaxed, design, messages = result.reference, result.relaxed, result.design, result.messages
    found = []
    if design:
        excess = "" if design.excess is None else f", {wording.percent(design.excess)} against the bound"
        found.append(("design", f"{design.power_mw:.6g} mW{excess}, by {design.source}"))
    bound = reference.status if reference.power_mw is None else f"{reference.power_mw:.6g} mW"
    rank = ", rank above one" if reference.rank_one is False else ""
    found.append(("bound", bound + (f" ({reference.solver}{rank})" if reference.solver else "")))
    if relaxed.iterations:
        gap = "" if relaxed.gap is None else f", gap {relaxed.gap:.1e}"
        state = "unsettled" if relaxed.settled_s is None else f"settled at {wording.duration(relaxed.settled_s)}"
        found.append(("relaxation", f"{relaxed.power_mw:.6g} mW{gap}, {relaxed.iterations} solves, {state}"))
    if relaxed.time_to_1pct_s is not None:
        when = f"from {relaxed.iterations_to_1pct} solves, {wording.duration(relaxed.time_to_1pct_s)}"
        found.append(("within 1%", f"{when}: in power only, {_disagreement(result, relaxed.time_to_1pct_s)}"))
    if result.time_s or messages.sent:
        drops = "".join(f", {number} dropped by {cause}" for cause, number in messages.dropped.items() if number)
        found.append(("messages", f"{messages.sent} sent, {wording.size(messages.bytes)}{drops}"))
        found.append(
            (
                "ended at",
                f"{wording.duration(result.time_s)} of {'real' if result.transport == 'udp' else 'emulated'} time",
            )
        )
    if result.non_robust:
        nominal = result.non_robust
        worst = f"{nominal.worst_sinr_db.min():.2f} dB, {nominal.worst_harvest_dbm.min():.2f} dBm"
        found.append(("non-robust", f"NOT CERTIFIED: {nominal.power_mw:.6g} mW; worst case down to {worst}"))
    if result.solver.fallbacks:
        found.append(("fallbacks", f"{result.solver.fallbacks} solves went to Clarabel"))
    return found


def _disagreement(result: Result, time: float) -> str:
    times, residuals = (result.trace.get(name, np.zeros(0)) for name in ("time_s", "residual"))
    then = residuals[times <= time][-1:]
    return f"at a residual of {then[0]:.2g}" if np.isfinite(then).any() else "before the Tx agree"


def receiver_rows(design: DesignResult, problem: Problem, receivers: Iterable[int]) -> list[list[str]]:
    powers = np.sum(np.abs(design.beams) ** 2, axis=1)
    sinr, harvest = _targets(problem)
    return [
        [
            str(rx),
            f"{powers[rx]:.4g}",
            f"{design.split_ratios[rx]:.3g}",
            f"{design.worst_sinr_db[rx]:.3f}",
            f"{sinr[rx]:.3f}",
            f"{design.worst_harvest_dbm[rx]:.3f}",
            f"{harvest[rx]:.3f}" if problem.receivers[rx].harvest else "none",
        ]
        for rx in receivers
    ]


def _targets(problem: Problem) -> Floats:
    return decibels(np.array([(rx.sinr, rx.harvest) for rx in problem.receivers])).T


def _receivers(design: DesignResult, problem: Problem) -> Table:
    margins = np.min([design.worst_sinr_db, design.worst_harvest_dbm] - _targets(problem), axis=0)
    shown = sorted(np.argsort(margins.round(6), kind="stable")[:_MOST_RECEIVERS].tolist())
    caption = f"the {len(shown)} tightest of {problem.pairs} receivers" if len(shown) < problem.pairs else None
    table = Table(box=None, pad_edge=False, header_style="dim", caption=caption)
    for heading in RECEIVER_HEADINGS:
        table.add_column(heading, justify="right")
    for row in receiver_rows(design, problem, shown):
        table.add_row(*row)
    return table
