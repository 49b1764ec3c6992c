"""A graph as its file gives it, and what the user can say about that file."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from emulator import limits
from emulator.errors import InputError
from emulator.formats.hints import TableHints
from emulator.formats.table import whole_number

Attributes = Mapping[str, Any]
Edge = tuple[Hashable, Hashable, Attributes]
Layout = Literal["edges", "counted_edges", "neighbours", "neighbours_by_row", "adjacency", "delays", "round_trips"]
Repeats = Literal["quickest", "mean", "median"]
Unit = Literal["ns", "us", "ms", "s", "m", "km"]
FORMATS = "GML, GraphML, node-link JSON, SNDlib, an edge list or a matrix"


@dataclass(frozen=True)
class Graph:
    nodes: Mapping[Hashable, Attributes]
    edges: list[Edge]
    form: str  # such as "edge list"
    directed: bool | None = None  # None where the format does not say
    notes: tuple[str, ...] = ()
    headings: Mapping[str, str] | None = None  # of a table's attributes, where they are not to be read by their names


@dataclass(frozen=True)
class Hints(TableHints):
    unit: Unit | None = None
    layout: Layout | None = None
    variable: str | None = None
    repeats: Repeats | None = None

    def as_layout(self, layout: Layout) -> str:
        return self.advice("layout", layout)


def graph_of(edges: list[Edge], form: str, listed: Iterable[str] = ()) -> Graph:
    """Numbered nodes stand in numeric order, and 1, 01 and 1.0 are one node."""
    names = list(dict.fromkeys([*listed, *(str(end) for edge in edges for end in edge[:2])]))
    numbers = {name: number for name in names if (number := whole_number(name)) is not None}
    if len(numbers) < len(names):
        return Graph({name: {} for name in names}, edges, form)
    spelt = sorted({number: name for name, number in reversed(numbers.items())}.items())
    nodes: dict[Hashable, Attributes] = {str(number): {"label": str(number), "name": name} for number, name in spelt}
    return Graph(nodes, [(str(numbers[str(a)]), str(numbers[str(b)]), more) for a, b, more in edges], form)


def check_size(nodes: int, links: int) -> None:
    if nodes > limits.NODES or links > limits.LINKS:
        raise InputError(f"is past the limits of {limits.NODES} nodes and {limits.LINKS} links; use a part of it")
