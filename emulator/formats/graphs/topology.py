"""A topology file as numbered nodes, their labels, and the values of each directed link."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean, median

from emulator.formats.graphs import read_graph
from emulator.formats.graphs.graph import Attributes, Edge, Graph, Hints, Repeats
from emulator.formats.graphs.link_values import LIGHT_IN_FIBRE, LinkReader, LinkValues
from emulator.formats.table import is_number, pointed
from emulator.formats.wording import counted, listed, passed_over

Hop = tuple[int, int]
_Ranked = tuple[int, LinkValues]  # with the place of its delay's source in _SOURCES
_EARTH_RADIUS = 6.371e6
_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
_LABELS = ("label", "name")
_SOURCES = ("attribute", "coordinates", "default")  # of a link's delay, best first


@dataclass(frozen=True)
class Topology:
    """Nodes count from 0 in the file's order."""

    names: list[set[str]]
    links: dict[Hop, LinkValues]  # both directions of each, the lower node's first
    sources: dict[str, int]  # how many links took their delay from each
    summary: dict[str, object]
    notes: tuple[str, ...]


def read_topology(document: str | bytes, hints: Hints) -> Topology:
    """Links work both ways. Self-loops are left out."""
    graph = read_graph(document, hints)
    number = {name: place for place, name in enumerate(graph.nodes)}
    nodes = [{str(key).lower(): value for key, value in each.items()} for each in graph.nodes.values()]
    edges = [edge for edge in graph.edges if edge[0] != edge[1]]
    reader = LinkReader(edges, graph.headings, hints)
    loops, edges = len(graph.edges) - len(edges), [edge for edge in edges if not reader.is_absent(edge)]
    hops = [(number[source], number[target]) for source, target, _ in edges]
    given = set(hops)
    one_way = sum((b, a) not in given for a, b in given)
    # A list that has every link once in each direction tells the two apart.
    is_directed = graph.directed or (graph.directed is None and (not one_way or hints.repeats is not None))
    rows: dict[Hop, list[_Ranked]] = {}
    for edge, (a, b) in zip(edges, hops, strict=True):
        values = reader.values(edge)
        delays = (values.delay, _flight_time(nodes[a], nodes[b]))
        rank = next((rank for rank, delay in enumerate(delays) if delay is not None), 2)
        hop = (a, b) if is_directed else (min(a, b), max(a, b))
        rows.setdefault(hop, []).append((rank, values._replace(delay=(*delays, None)[rank])))
    if graph.form == "edge list" and not hints.repeats and any(len(set(each)) > 1 for each in rows.values()):
        _ask_about_repeats(edges, reader.used(), hints)
    best = {hop: _merged(each, hints.repeats) for hop, each in rows.items()}
    links: dict[Hop, LinkValues] = {}
    ranks: Counter[int] = Counter()
    for a, b in dict.fromkeys((min(hop), max(hop)) for hop in best):
        both = [best[hop] for hop in ((a, b), (b, a)) if hop in best]
        rank = min(each[0] for each in both)
        both = [each for each in both if each[0] == rank]
        links[a, b], links[b, a] = both[0][1], both[-1][1]
        ranks[rank] += 1
    names = [
        {str(node[key]) for key in _LABELS if key in node} or {str(name)}
        for name, node in zip(graph.nodes, nodes, strict=True)
    ]
    counts = {
        "self-loops were left out": loops,
        f"repeated links were merged, and the {hints.repeats or 'quickest'} of each counts": len(edges) - len(best),
        "links that are given in one direction only work both ways": one_way * bool(graph.directed),
        "links without a delay take that of light in fibre between their ends' coordinates": ranks[1],
    }
    notes = [*graph.notes, *reader.notes(), *(f"{text} ({count})" for text, count in counts.items() if count)]
    notes += [*_node_notes(nodes, names), *_idle_unit(hints, graph, reader)]
    sources = {source: ranks[rank] for rank, source in enumerate(_SOURCES)}
    summary: dict[str, object] = {"format": graph.form, "attributes": reader.used()}
    return Topology(names, links, sources, summary, tuple(notes))


def _merged(rows: list[_Ranked], repeats: Repeats | None) -> _Ranked:
    rank, quickest = min(rows, key=lambda each: (each[0], each[1].delay or 0.0))
    if repeats in (None, "quickest"):
        return rank, quickest
    fields = zip(*(values if each == rank else values._replace(delay=None) for each, values in rows), strict=True)
    known = [[value for value in field if value is not None] for field in fields]
    return rank, LinkValues(*((fmean if repeats == "mean" else median)(each) if each else None for each in known))


def _ask_about_repeats(edges: list[Edge], used: Mapping[str, str], hints: Hints) -> None:
    """An idle column that tells the rows apart may stand for several networks."""
    parting = (name for name in edges[0][2] if len({(a, b, more.get(name)) for a, b, more in edges}) == len(edges))
    picks = [f", or pick rows, as in {hints.picking(name, edges[0][2][name])}" for name in parting if name not in used]
    fix = f'say which counts with {hints.advice("repeats", "median")}, "mean" or "quickest"'
    hints.ask(f"has several rows for one link, with different values; {fix}{''.join(picks[:1])}")


def _node_notes(nodes: list[dict[str, object]], names: list[set[str]]) -> list[str]:
    spellings: dict[str, set[str]] = {}
    for name in sorted(set().union(*names)):
        spellings.setdefault(name.casefold(), set()).add(name)
    alike = [
        " / ".join(sorted(each))
        for each in spellings.values()
        if len(each) > 1 and not any(each <= own for own in names)
    ]
    known = {"id", *_LABELS, *_LATITUDES, *_LONGITUDES}
    notes = passed_over("node attribute", (key for node in nodes for key in node if key not in known))
    if alike:
        notes.append(
            f"{counted(len(alike), 'name')} that differ only in case count as different nodes: {listed(alike)}"
        )
    return notes


def _idle_unit(hints: Hints, graph: Graph, reader: LinkReader) -> list[str]:
    is_idle = hints.unit is not None and not reader.has_used_unit and bool(graph.edges)
    return [f"no value lacks its unit, so {hints.prefix}unit has no effect"] * is_idle


def _position(node: Attributes) -> tuple[float, float] | None:
    texts = [next((pointed(str(node[key])) for key in keys if key in node), "") for keys in (_LATITUDES, _LONGITUDES)]
    if not all(map(is_number, texts)) or abs(float(texts[0])) > 90 or abs(float(texts[1])) > 360:
        return None
    return math.radians(float(texts[0])), math.radians(float(texts[1]))


def _flight_time(a: Attributes, b: Attributes) -> float | None:
    """Along the great circle, by the haversine formula."""
    here, there = _position(a), _position(b)
    if here is None or there is None:
        return None
    half_chord = math.sin((there[0] - here[0]) / 2) ** 2
    half_chord += math.cos(here[0]) * math.cos(there[0]) * math.sin((there[1] - here[1]) / 2) ** 2
    return 2 * _EARTH_RADIUS * math.asin(min(1.0, math.sqrt(half_chord))) / LIGHT_IN_FIBRE
