"""One frame of the live view, fitted to the terminal."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from emulator import wording
from emulator.family import Setup
from emulator.network import Network
from emulator.results.bracket import bracket_gaps
from emulator.results.observer import Observer
from emulator.results.optimum import Goal, Optimum, gaps
from emulator.results.service import Service
from emulator.runtime.engine import Engine
from emulator.views import live_service
from emulator.views.chart import chart
from emulator.views.summary import on_the_air
from solvers.base import Floats

_GAP, _RESIDUAL = "bold cyan", "yellow"
_BEST, _BOUND = "bold green", "bold magenta"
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
    title: str,
    setup: Setup,
    engine: Engine,
    observer: Observer,
    optimum: Optimum | None,
    console: Console,
    service: Service | None = None,
) -> RenderableType:
    """With more agents than rows, a map shows every agent's state and the rows go to those with the stalest input."""
    width, height = max(console.width, 40), max(console.height - 1, 16)
    count = len(setup.plan.placement)
    activities = [
        "paused" if node in engine.network.outage.paused else state.activity
        for node, state in zip(setup.plan.placement, observer.states, strict=True)
    ]
    steps = observer.bracket.steps
    channel = engine.network.channel
    air = [Text(f"on the air {on_the_air(channel.airtime, channel.frames, channel.collisions)}")] if channel else []
    height -= bool(len(steps)) + len(air)
    room = height - 4 - _LEAST_CHART  # less two headlines, the tables' headings and the traffic
    crowd = [] if count <= room else _crowd(activities, width)
    rows = max(1, min(max(count, 4), room - len(crowd)))

    size = setup.plan.faults, engine.now, width, min(height - 4 - rows - len(crowd), 24), console.options.ascii_only
    if service:
        figures, plot = (
            live_service.headline(service, engine.now, setup.terms.unit),
            live_service.strips(service, *size),
        )
    else:
        figures, plot = _figures(setup.terms, engine, observer, optimum), chart(_curves(observer, optimum), *size)
    figures.append(", ".join(fault.label for fault in engine.network.outage.faults), "bold red")
    tables = Table.grid(expand=True, padding=(0, 2))
    tables.add_column(no_wrap=True)
    tables.add_column(no_wrap=True, justify="right")
    tables.add_row(_agents(setup, engine, observer, activities, rows), _links(engine.network, rows))
    heading = Text.assemble((title[-24:], "bold"), f"  {setup.headline}")
    lines: list[RenderableType] = [
        heading,
        figures,
        *([_bracket(setup.terms, setup.goal, steps, optimum)] if len(steps) else []),
        plot,
        *crowd,
        tables,
        _traffic(engine.network),
        *air,
    ]
    for line in lines:
        if isinstance(line, Text):
            line.no_wrap, line.overflow = True, "crop"
    return Group(*lines)


def _curves(observer: Observer, optimum: Optimum | None) -> list[tuple[Floats, Floats, str]]:
    (time, _, _, _, objective, residual), steps = observer.trace(_CHART_POINTS).T, observer.bracket.steps
    curves = [(time, residual, _RESIDUAL), (time, gaps(objective, optimum), _GAP)][: 1 + bool(optimum)]
    return curves + [
        (steps[:, 0], each, style) for each, style in zip(bracket_gaps(steps, optimum), (_BOUND, _BEST), strict=True)
    ]


def _figures(terms: wording.Terms, engine: Engine, observer: Observer, optimum: Optimum | None) -> Text:
    text = Text(f"t {wording.duration(engine.now):<8} {terms.objective} {terms.amount(observer.objective, 5)}  ")
    if optimum and optimum.is_summed:
        text.append(f"gap {optimum.gap(observer.objective):.1e}  ", _GAP)
    text.append(f"residual {observer.residual:.1e}  " if np.isfinite(observer.residual) else "residual -  ", _RESIDUAL)
    return text


def _bracket(terms: wording.Terms, goal: Goal, steps: Floats, optimum: Optimum | None) -> Text:
    (_, best, bound), (below, above) = steps[-1], bracket_gaps(steps[-1:], optimum)[:, 0]
    text, signs = Text(f"{goal.name}: " * goal.is_maximised), "-+" if goal.is_maximised else "+-"
    for name, value, sign, gap, style in (
        (f"best {terms.decision}", best, signs[0], above, _BEST),
        ("proved bound", bound, signs[1], below, _BOUND),
    ):
        text.append(f"{name} {goal.amount(value, 5) if value == value else '-'}", style)
        text.append(f" ({sign}{gap:.1e})  " if gap == gap else "  ", style)
    return text


def _crowd(activities: Sequence[str], width: int) -> list[Text]:
    """A letter for each agent, or for the least advanced of each few, and the count in each state."""
    urgency = ["crashed", "paused", "gave up", *_LOOKS]
    each = -(-len(activities) // (width * _MAP_ROWS))
    cells = [min(activities[start : start + each], key=urgency.index) for start in range(0, len(activities), each)]
    counts = Counter(activities)
    legend = [(f"{letter} {name} {counts[name]}  ", style) for name, (letter, style) in _LOOKS.items() if counts[name]]
    lines = [Text.assemble(*(_LOOKS[cell] for cell in cells[at : at + width])) for at in range(0, len(cells), width)]
    return [*lines, Text.assemble(*legend)]


def _agents(setup: Setup, engine: Engine, observer: Observer, activities: list[str], rows: int) -> Text:
    terms, last, now = setup.terms, engine.network.last_delivery, engine.now
    ages = [0.0] * len(activities)
    for a, b in setup.coupled:
        for peer, agent in ((a, b), (b, a)):
            ages[agent] = max(ages[agent], now - last.get((peer, agent), 0.0))
    width, objective = max(4, len(terms.agent)), f"{terms.objective} {terms.unit}".rstrip()
    text = Text(f"{terms.agent:>{width}} {'state':<9} {'solves':>6} {objective:>9} {'stalest':>8}", "dim")
    for agent in sorted(sorted(range(len(ages)), key=lambda agent: -ages[agent])[:rows]):
        state = observer.states[agent]
        text.append(f"\n{agent:>{width}} ", "not dim").append(
            f"{activities[agent]:<9}", f"not dim {_LOOKS[activities[agent]][1]}"
        )
        text.append(f" {state.solves:>6} {state.objective:>9.4g} {wording.duration(ages[agent]):>8}", "not dim")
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
