"""One frame of the live view, fitted to the terminal."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from emulator.network import Network
from emulator.report import wording
from emulator.report.chart import chart
from emulator.report.observer import Observer
from emulator.runtime.engine import Engine
from emulator.scenario import Setup

_GAP, _RESIDUAL = "bold cyan", "yellow"
_LOOKS = {
    "starting": ("s", "dim"),
    "iterating": ("i", "cyan"),
    "refining": ("f", "magenta"),
    "waiting": ("w", "yellow"),
    "resting": ("r", "blue"),
    "offered": ("o", "blue"),
    "accepted": ("a", "green"),
    "committed": ("C", "bold green"),
    "gave up": ("G", "red"),
    "crashed": ("X", "bold red"),
    "paused": ("P", "red"),
}
_CHART_POINTS = 600
_LEAST_CHART = 9
_MAP_ROWS = 2


def frame(
    title: str, setup: Setup, engine: Engine, observer: Observer, optimum: float | None, console: Console
) -> RenderableType:
    """With more Tx than rows, a map shows every Tx's state and the rows go to those with the stalest input."""
    width, height = max(console.width, 40), max(console.height - 1, 16)
    pairs = setup.problem.pairs
    activities = [
        "paused" if node in engine.network.outage.paused else state.activity
        for node, state in zip(setup.plan.placement, observer.states, strict=True)
    ]
    room = height - 4 - _LEAST_CHART  # less two headlines, the tables' headings and the traffic
    crowd = [] if pairs <= room else _crowd(activities, width)
    rows = max(1, min(max(pairs, 4), room - len(crowd)))

    time, _, _, _, power, residual = observer.trace(_CHART_POINTS).T
    curves = [(residual, _RESIDUAL)] + ([(np.abs(power / optimum - 1), _GAP)] if optimum else [])
    chart_height = min(height - 4 - rows - len(crowd), 24)
    plot = chart(time, curves, setup.plan.faults, engine.now, width, chart_height, console.options.ascii_only)
    tables = Table.grid(expand=True, padding=(0, 2))
    tables.add_column(no_wrap=True)
    tables.add_column(no_wrap=True, justify="right")
    tables.add_row(_transmitters(setup, engine, observer, activities, rows), _links(engine.network, rows))
    heading = Text.assemble((title[-24:], "bold"), f"  {wording.system_line(setup)}")
    lines: list[RenderableType] = [
        heading,
        _figures(engine, observer, optimum),
        plot,
        *crowd,
        tables,
        _traffic(engine.network),
    ]
    for line in lines:
        if isinstance(line, Text):
            line.no_wrap, line.overflow = True, "crop"
    return Group(*lines)


def _figures(engine: Engine, observer: Observer, optimum: float | None) -> Text:
    text = Text(f"t {wording.duration(engine.now):<8} power {observer.relaxed_power:.5g} mW  ")
    if optimum:
        text.append(f"gap {abs(observer.relaxed_power / optimum - 1):.1e}  ", _GAP)
    text.append(f"residual {observer.residual:.1e}  " if np.isfinite(observer.residual) else "residual -  ", _RESIDUAL)
    return text.append(", ".join(fault.label for fault in engine.network.outage.faults), "bold red")


def _crowd(activities: Sequence[str], width: int) -> list[Text]:
    """A letter for each Tx, or for the least advanced of each few, and the count in each state."""
    urgency = ["crashed", "paused", "gave up", *_LOOKS]
    each = -(-len(activities) // (width * _MAP_ROWS))
    cells = [min(activities[start : start + each], key=urgency.index) for start in range(0, len(activities), each)]
    counts = Counter(activities)
    legend = [(f"{letter} {name} {counts[name]}  ", style) for name, (letter, style) in _LOOKS.items() if counts[name]]
    lines = [Text.assemble(*(_LOOKS[cell] for cell in cells[at : at + width])) for at in range(0, len(cells), width)]
    return [*lines, Text.assemble(*legend)]


def _transmitters(setup: Setup, engine: Engine, observer: Observer, activities: list[str], rows: int) -> Text:
    coupled, last, now = setup.problem.interferes, engine.network.last_delivery, engine.now
    ages = [
        max((now - last.get((peer, tx), 0.0) for peer in np.flatnonzero(heard).tolist()), default=0.0)
        for tx, heard in enumerate(coupled | coupled.T)
    ]
    text = Text(f"{'Tx':>4} {'state':<9} {'solves':>6} {'power mW':>9} {'stalest':>8}", "dim")
    for tx in sorted(sorted(range(len(ages)), key=lambda tx: -ages[tx])[:rows]):
        state = observer.states[tx]
        text.append(f"\n{tx:>4} ", "not dim").append(f"{activities[tx]:<9}", f"not dim {_LOOKS[activities[tx]][1]}")
        text.append(f" {state.solves:>6} {state.power:>9.4g} {wording.duration(ages[tx]):>8}", "not dim")
    return text


def _links(network: Network, rows: int) -> Text:
    """The links that drop the most."""
    text = Text(f"{'link':>9} {'carried':>7} {'dropped':>7} {'lost':>4}", "dim")
    for link in sorted(network.links.values(), key=lambda link: (-link.dropped, -link.carried))[:rows]:
        share = "down" if link.blocked else f"{link.dropped / max(link.carried + link.dropped, 1):.0%}"
        name, carried, dropped = (
            f"{link.source}>{link.target}",
            wording.count(link.carried),
            wording.count(link.dropped),
        )
        text.append(f"\n{name:>9} {carried:>7} {dropped:>7} {share:>4}", "not dim red" if link.blocked else "not dim")
    return text


def _traffic(network: Network) -> Text:
    drops = ", ".join(f"{cause} {wording.count(number)}" for cause, number in network.dropped.most_common())
    sent = f"sent {wording.count(network.sent)} ({wording.size(network.bytes)})"
    return Text(f"{sent}  in flight {network.in_flight}  dropped: {drops or 'none'}")
