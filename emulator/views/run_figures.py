"""The figures that any run has."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from emulator.family import Scene
from emulator.network import Plan
from emulator.results.optimum import Goal
from emulator.results.result import BaseResult
from emulator.views import style
from emulator.views.drawing import Drawing, curve, record
from emulator.wording import Terms, sentence_case
from solvers.base import Floats

_MOST_NAMED_FAULTS, _MOST_NAMED_NODES, _MOST_LAID_OUT = 4, 30, 700
LEAST_GAP = 1e-9
_STAGE_COLOURS = (style.SKY, style.ORANGE, style.PURPLE, style.GREEN, style.BLACK, style.BLUE)
_HATCHES = ("////", "\\\\\\\\", "xxx", "...")
_ZOOM = 0.1  # of the last value, on either side


def of_run(scene: Scene, terms: Terms, result: BaseResult) -> dict[str, Drawing]:
    found = {}
    if len(result.trace.get("time_s", ())):
        note = (
            f"The gap is in total {terms.objective} only: the {terms.agents} agree once the residual is small too. "
            "A later stage changes the problem that they iterate on, so its residual starts high again."
        )
        found["convergence"] = Drawing("Convergence", [partial(_convergence, scene.plan, terms, result)], note)
    if len(result.bracket):
        goal, has_bound = (
            scene.goal or Goal(f"total {terms.objective}", terms.unit),
            np.isfinite(result.bracket[:, 2]).any(),
        )
        note = f"The best {terms.decision} meets every constraint."
        note += f" The {terms.agents} proved the bound by messages alone." * bool(has_bound)
        panels = [partial(_bracket, scene.plan, terms, goal, result), partial(_bracket_gaps, scene.plan, terms, result)]
        heading = sentence_case(terms.decision) + (" and bound" if has_bound else " over time")
        # One design and its bound are two numbers, which the summary has.
        has_steps = any(
            len(np.unique(each[np.isfinite(each)])) > least
            for each, least in zip(result.bracket.T[1:], (1, 2), strict=True)
        )
        shown = 2 if has_steps and (has_bound or result.optimum) else 1
        found["bracket"] = Drawing(heading, panels[:shown], note, is_routine=has_steps)
    if scene.links is not None and len(scene.links):
        found["links"] = Drawing("Links", [partial(_links, scene.plan, terms, scene.links)], height=2.7)
    return found


def _convergence(plan: Plan, terms: Terms, result: BaseResult, axes: Axes) -> None:
    for column, label, look in (
        ("residual", "largest residual", {"color": style.ORANGE, "lw": 0.9}),
        ("gap", f"{terms.objective} gap to reference", {"color": style.BLUE, "lw": 1.4}),
        ("distance", f"distance of the worst {terms.agent}", {"color": style.GREEN, "lw": 1.1, "ls": "--"}),
    ):
        if column in result.trace:
            _held(axes, label, result.trace["time_s"], np.maximum(result.trace[column], LEAST_GAP), result.time_s, look)
    axes.set_ylabel("relative gap and residual")
    _on_a_log_scale(axes, "no residual or gap to show")
    if result.settled_time is not None:
        axes.axvline(result.settled_time, color="black", lw=0.8, ls="--", label="settled")
    time_axis(axes, plan, result)


def _bracket(plan: Plan, terms: Terms, goal: Goal, result: BaseResult, axes: Axes) -> None:
    times, (best, bound) = result.bracket[:, 0], goal.shown(result.bracket[:, 1:].T)
    first = {"marker": "o", "ms": 3.5, "markevery": np.flatnonzero(np.isfinite(best))[:1].tolist()}
    _held(
        axes, f"best certified {terms.decision}", times, best, result.time_s, {"color": style.GREEN, "lw": 1.4} | first
    )
    _held(axes, "proved bound", times, bound, result.time_s, {"color": style.PURPLE, "ls": "--"})
    if result.optimum is not None:
        curve(axes, "reference", [0, result.time_s], [goal.shown(result.optimum)] * 2, color="black", ls=":", lw=0.8)
    last = [each for each in (*result.bracket[-1, 1:], result.optimum or np.nan) if each == each]
    limits = goal.shown(np.array([(1 - _ZOOM) * min(last), (1 + _ZOOM) * max(last)]))
    axes.set(ylabel=f"{goal.name} ({goal.unit})", ylim=limits)
    time_axis(axes, plan, result)


def _bracket_gaps(plan: Plan, terms: Terms, result: BaseResult, axes: Axes) -> None:
    times, best, bound = result.bracket.T
    base = bound if result.optimum is None else result.optimum
    above, below = np.maximum(np.abs([best / base - 1, 1 - bound / base]), LEAST_GAP)
    _held(axes, f"best certified {terms.decision}", times, above, result.time_s, {"color": style.GREEN, "lw": 1.4})
    if result.optimum is not None:
        _held(axes, "proved bound", times, below, result.time_s, {"color": style.PURPLE, "ls": "--"})
    axes.set_ylabel(f"relative distance from the {'bound' if result.optimum is None else 'reference'}")
    _on_a_log_scale(axes, "no distance to show")
    time_axis(axes, plan, result)


def _held(axes: Axes, name: str, times: Floats, values: Floats, end: float, look: Mapping[str, object]) -> None:
    curve(axes, name, np.append(times, end), np.append(values, values[-1]), drawstyle="steps-post", **look)


def _on_a_log_scale(axes: Axes, otherwise: str) -> None:
    if not axes.lines:
        axes.set_ylim(1e-6, 10)
        axes.text(0.5, 0.5, otherwise, ha="center", transform=axes.transAxes)
    axes.set_yscale("log")


def time_axis(axes: Axes, plan: Plan, result: BaseResult) -> None:
    """With the stages in a strip along the top, and the faults hatched."""
    end, names = max(result.time_s, 1e-3), list(dict.fromkeys(["agreement", *(name for _, name in result.stages)]))
    for (start, name), (until, _) in zip(result.stages, [*result.stages[1:], (end, "")], strict=False):
        colour = _STAGE_COLOURS[names.index(name) % len(_STAGE_COLOURS)]
        axes.axvspan(start, until, 1.01, 1.05, color=colour, alpha=0.5, lw=0, clip_on=False, label=f"stage: {name}")
        record(axes, f"stage: {name}", [start, until], np.nan)
    faults = [fault for fault in plan.faults if fault.at <= end]
    for number, fault in enumerate(faults):
        label, hatch = (
            (fault.label, _HATCHES[number]) if len(faults) <= _MOST_NAMED_FAULTS else ("a fault", _HATCHES[0])
        )
        look = {"facecolor": "none", "edgecolor": style.VERMILION, "alpha": 0.45, "lw": 0, "hatch": hatch}
        axes.axvspan(fault.at, min(fault.until or end, end), 0, 1, label=label, **look)
    axes.set(xlim=(0, end), xlabel=f"{'real' if result.transport == 'udp' else 'emulated'} time (s)")


def _links(plan: Plan, terms: Terms, counts: Floats, axes: Axes) -> None:
    """`counts` has the rows of links.csv. A link's colour is its share of drops, and its width its traffic."""
    import networkx as nx

    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(plan.nodes))
    graph.add_edges_from(plan.links)
    if plan.nodes > _MOST_LAID_OUT or not nx.is_connected(graph):
        places = nx.circular_layout(graph)
    else:
        places = nx.kamada_kawai_layout(graph)
    traffic: dict[tuple[int, ...], Floats] = {}
    for a, b, *both in counts.astype(int).tolist():
        traffic[min(a, b), max(a, b)] = traffic.get((min(a, b), max(a, b)), 0) + np.array(both, dtype=float)
    used = {edge: both for edge, both in traffic.items() if both.sum() and graph.has_edge(*edge)}
    small = plan.nodes <= _MOST_NAMED_NODES

    idle = [(places[a], places[b]) for a, b in graph.edges if (min(a, b), max(a, b)) not in used]
    if idle:
        axes.add_collection(LineCollection(idle, colors="grey", linestyles=":", linewidths=0.8, label="unused link"))
    totals = np.array([both.sum() for both in used.values()])
    shares = np.array([100 * both[1] for both in used.values()]) / totals
    widths = (4 if small else 1.5) * (0.25 + totals / totals.max(initial=1))
    lines = LineCollection([(places[a], places[b]) for a, b in used], linewidths=widths, cmap="cividis")
    lines.set(array=shares, norm=Normalize(0, max(shares.max(initial=0), 1)))
    axes.add_collection(lines)
    axes.figure.colorbar(lines, ax=axes, label="packets dropped (%)")
    axes.plot([], color="grey", lw=2.5, label="link; a wider one carried more")
    for (a, b), total, share in zip(used, totals, shares, strict=True):
        record(axes, f"link {a}-{b}", total, share)
    host_on = {node: agent for agent, node in enumerate(plan.placement)}
    for node, (x, y) in places.items() if small else ():
        face, text = (style.SKY, f"{terms.agent} {host_on[node]}") if node in host_on else ("white", f"relay {node}")
        box = {"boxstyle": "round", "facecolor": face, "linewidth": 0.6}
        axes.text(x, y, text, ha="center", va="center", fontsize=7 if plan.nodes <= 12 else 6, bbox=box)
    axes.scatter(
        [x for x, _ in places.values()],
        [y for _, y in places.values()],
        s=4,
        color="black",
        zorder=2,
        label=None if small else "node",
    )
    axes.margins(0.08)
    axes.set(xlabel="packets", ylabel="dropped (%)")  # for the numbers
    axes.set_axis_off()
