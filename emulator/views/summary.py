"""The closing summary. Its text is ASCII, so it is safe in any code page."""

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from emulator import wording
from emulator.family import Setup
from emulator.results.result import BaseResult

Fact = tuple[str, str]
_COLOURS = {
    "converged": "green",
    "feasible": "cyan",
    "tracked": "cyan",
}
_COLOURS |= dict.fromkeys(("stopped", "biased", "interrupted"), "yellow")


def summary(setup: Setup, result: BaseResult) -> RenderableType:
    headline = Text.assemble((result.status, f"bold {_COLOURS.get(result.status, 'red')}"), ": ", result.reason)
    lines = [Text.assemble((f"{name:<12}", "dim"), value) for name, value in setup.family.facts(result)]
    return Group(headline, *lines, *setup.family.details(setup, result))


def within_1pct(result: BaseResult, solves: int | None, time: float | None, terms: wording.Terms) -> list[Fact]:
    if time is None:
        return []
    times, residuals = (result.trace.get(name, np.zeros(0)) for name in ("time_s", "residual"))
    then = residuals[times <= time][-1:]
    state = f"at a residual of {then[0]:.2g}" if np.isfinite(then).any() else f"before the {terms.agents} agree"
    return [("within 1%", f"from {solves} solves, {wording.duration(time)}: in {terms.objective} only, {state}")]


def on_the_air(airtime: float | None, frames: int, collisions: int | None) -> str:
    share = (collisions or 0) / max(frames, 1)
    return f"{wording.duration(airtime or 0)} in {wording.count(frames)} frames, of which {share:.1%} collided"


def traffic_facts(result: BaseResult) -> list[Fact]:
    messages, clock = result.messages, "real" if result.transport == "udp" else "emulated"
    if not (result.time_s or messages.sent):
        return []
    drops = "".join(f", {number} dropped by {cause}" for cause, number in messages.dropped.items() if number)
    return [
        ("messages", f"{messages.sent} sent, {wording.size(messages.bytes)}{drops}"),
        *([("air", on_the_air(messages.airtime_s, messages.frames, messages.collisions))] if messages.frames else []),
        ("ended at", f"{wording.duration(result.time_s)} of {clock} time"),
    ]
