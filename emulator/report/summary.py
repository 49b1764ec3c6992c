"""The closing summary. Its text is ASCII, so it is safe in any code page."""

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from emulator.report import wording
from emulator.report.result import DesignResult, Result, decibels
from solvers.problem import Problem

_MOST_RECEIVERS = 8
_COLOURS = {"converged": "green", "biased": "yellow", "interrupted": "yellow"}


def summary(result: Result, problem: Problem) -> RenderableType:
    headline = Text.assemble(
        (result.status, f"bold {_COLOURS.get(result.status, 'red')}"), ": ", result.reason
    )
    facts = Table.grid(padding=(0, 2))
    for name, value in _facts(result):
        facts.add_row(Text(name, "dim"), Text(value))
    return Group(headline, facts, *([_receivers(result.design, problem)] if result.design else []))


def _facts(result: Result) -> list[tuple[str, str]]:
    reference, relaxed, design, messages = result.reference, result.relaxed, result.design, result.messages
    facts = []
    if design:
        excess = "" if design.excess is None else f", {wording.percent(design.excess)} against the bound"
        facts.append(("design", f"{design.power_mw:.6g} mW{excess}, by {design.method}"))
    bound = reference.status if reference.power_mw is None else f"{reference.power_mw:.6g} mW"
    rank = ", rank above one" if reference.rank_one is False else ""
    facts.append(("bound", bound + (f" ({reference.solver}{rank})" if reference.solver else "")))
    if relaxed.iterations:
        gap = "" if relaxed.gap is None else f", gap {relaxed.gap:.1e}"
        state = (
            "unsettled" if relaxed.settled_s is None else f"settled at {wording.duration(relaxed.settled_s)}"
        )
        facts.append(("relaxation", f"{relaxed.power_mw:.6g} mW{gap}, {relaxed.iterations} solves, {state}"))
    if relaxed.time_to_1pct_s is not None:
        facts.append(
            (
                "within 1%",
                f"from {relaxed.iterations_to_1pct} solves, {wording.duration(relaxed.time_to_1pct_s)}",
            )
        )
    if result.time_s or messages.sent:
        drops = "".join(
            f", {number} dropped by {cause}" for cause, number in messages.dropped.items() if number
        )
        facts.append(("messages", f"{messages.sent} sent, {wording.size(messages.bytes)}{drops}"))
        facts.append(("ended at", f"{wording.duration(result.time_s)} of emulated time"))
    if result.solver.fallbacks:
        facts.append(("fallbacks", f"{result.solver.fallbacks} solves went to Clarabel"))
    return facts


def _receivers(design: DesignResult, problem: Problem) -> Table:
    sinr, harvest = decibels(np.array([(rx.sinr, rx.harvest) for rx in problem.receivers])).T
    margins = np.minimum(design.worst_sinr_db - sinr, design.worst_harvest_dbm - harvest)
    shown = sorted(np.argsort(margins.round(6), kind="stable")[:_MOST_RECEIVERS])
    caption = (
        f"the {len(shown)} tightest of {problem.pairs} receivers" if len(shown) < problem.pairs else None
    )
    table = Table(box=None, pad_edge=False, header_style="dim", caption=caption)
    for heading in ("Rx", "Tx mW", "split", "worst SINR dB", "target", "worst harvest dBm", "target"):
        table.add_column(heading, justify="right")
    powers = np.sum(np.abs(design.beams) ** 2, axis=1)
    for rx in shown:
        table.add_row(
            str(rx),
            f"{powers[rx]:.4g}",
            f"{design.split_ratios[rx]:.3g}",
            f"{design.worst_sinr_db[rx]:.3f}",
            f"{sinr[rx]:.3f}",
            f"{design.worst_harvest_dbm[rx]:.3f}",
            f"{harvest[rx]:.3f}" if problem.receivers[rx].harvest else "none",
        )
    return table
