"""Routes: the fewest hops, and among those the least latency."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

from emulator.network.faults import Outage
from emulator.network.link import LinkModel

Hop = tuple[int, int]


class Router:
    def __init__(self, nodes: int, links: Mapping[Hop, LinkModel]) -> None:
        self._nodes, self._links = nodes, links
        self._total_latency = 1 + sum(model.delay.mean for model in links.values())

    @cached_property
    def _graph(self) -> Any:
        import networkx as nx

        graph: nx.DiGraph[int] = nx.DiGraph(list(self._links))
        graph.add_nodes_from(range(self._nodes))
        return graph

    def route(self, source: int, target: int, outage: Outage) -> list[Hop] | None:
        """None where the outage leaves no way."""
        if (source, target) in self._links and not outage.blocks(source, target):
            return [(source, target)]

        import networkx as nx  # slow to import, and direct links do without it

        def cost(a: int, b: int, _: object) -> float | None:
            return None if outage.blocks(a, b) else 1 + self._links[a, b].delay.mean / self._total_latency

        try:
            return list(pairwise(nx.bidirectional_dijkstra(self._graph, source, target, cost)[1]))
        except nx.NetworkXNoPath:
            return None
