"""Topologies: nodes and edges with their attributes, from any format that is known."""

import io
import re
from dataclasses import replace

from emulator.errors import InputError
from emulator.formats.arrays import read_arrays
from emulator.formats.graphs import markup, sndlib
from emulator.formats.graphs.graph import FORMATS, Graph, Hints, check_size
from emulator.formats.graphs.layouts import graph_in_arrays, graph_in_text
from emulator.formats.text import check_lines

__all__ = ["Graph", "Hints", "read_graph"]

_FOREIGN = {
    "BRITE's format": r"Topology: *\(",
    "Pajek's format": r"\*vertices\b",
    "Graphviz's DOT": r"(?:strict +)?(?:di)?graph\b[^\n\[]{0,100}\s*\{",
    "DIMACS's format": r"p +(?:edge|sp|max|min|col) +\d+ +\d+",
    "YAML": r"(?:nodes|links|edges|topology): *$",
    "Rocketfuel's map format": r"-?\d+ @\S+ .{0,200}->",
}


def read_graph(document: str | bytes, hints: Hints) -> Graph:
    """From text, or from the bytes of a file of arrays."""
    contents = read_arrays(lambda: io.BytesIO(document)) if isinstance(document, bytes) else None
    hints.refuse("a file of arrays", *["skip"] * bool(contents))
    graph = graph_in_arrays(contents, hints) if contents else _in_text(hints.kept(str(document)), hints)
    check_size(len(graph.nodes), len({frozenset(edge[:2]) for edge in graph.edges}))
    if not graph.nodes:
        raise InputError(f"holds no nodes; expected {FORMATS}")
    if hints.variable is not None and contents is None:
        return replace(graph, notes=(*graph.notes, f"there are no variables, so {hints.prefix}variable has no effect"))
    return graph


def _in_text(text: str, hints: Hints) -> Graph:
    check_lines(text)
    body = text.lstrip()
    if re.match(r"\[\s*\[", body):
        return graph_in_text(markup.nested_lists_as_table(body), hints)
    if body.startswith("<"):
        graph = _xml(body)
    elif body.startswith(("{", "[")):
        graph = markup.read_node_link(body)
    elif body.startswith("?SNDlib") or re.search(r"(?m)^NODES \([ \t]*$", body):
        graph = sndlib.read_native(body)
    elif re.search(r"^[ \t]*graph\s*\[", body, re.MULTILINE | re.IGNORECASE) and not _is(body, "Graphviz's DOT"):
        graph = markup.read_gml(text)
    else:
        for name in _FOREIGN:
            if _is(body, name):
                raise InputError(f"is in {name}, which is not read; convert it to {FORMATS}")
        return graph_in_text(text, hints)
    hints.refuse(graph.form, "rows")
    idle = [f"the format is {graph.form}, so {hints.prefix}layout has no effect"] * bool(hints.layout)
    return replace(graph, notes=(*graph.notes, *idle))


def _is(text: str, foreign: str) -> bool:
    return bool(re.search(rf"^[ \t]*{_FOREIGN[foreign]}", text[:5000], re.MULTILINE | re.IGNORECASE))


def _xml(text: str) -> Graph:
    if "<!ENTITY" in text:
        raise InputError("defines XML entities, which are never expanded; export the graph again")
    text = re.sub(r"^<\?xml[^>]*>", "", text)
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w.-]*)", re.sub(r"(?s)<!--.{0,10000}?-->", "", text[:100_000]))
    if root and root[1] == "network" and "networkStructure" in text:
        return sndlib.read_xml(text)
    if root and root[1] != "graphml":
        raise InputError(f"is XML of the kind <{root[1][:40]}>, which is not read; convert it to {FORMATS}")
    return markup.read_graphml(text)
