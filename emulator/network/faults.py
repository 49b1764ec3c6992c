"""Faults on a timeline, and what those in force add up to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

FaultKind = Literal["crash", "pause", "slow", "link_down", "partition"]


@dataclass(frozen=True, eq=False)
class Fault:
    """All numbers name nodes of the graph. Faults may overlap; each holds from `at` until `until`."""

    kind: FaultKind
    at: float
    until: float | None = None
    node: int | None = None
    factor: float = 1.0
    links: tuple[tuple[int, int], ...] = ()  # directed
    groups: tuple[tuple[int, ...], ...] = ()

    @property
    def label(self) -> str:
        if self.kind == "partition":
            return "partition"
        if self.kind == "link_down":
            source, target = self.links[0]
            return f"link {source}{'-' if len(self.links) > 1 else '>'}{target} down"
        return f"{self.kind} {self.node}"


class Outage:
    """The state of the network under a set of faults."""

    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self.faults = tuple(faults)
        self.crashed = {fault.node for fault in self.faults if fault.kind == "crash"}
        self.paused = {fault.node for fault in self.faults if fault.kind == "pause"}
        self._down = {link for fault in self.faults for link in fault.links}
        self.partitions = [
            {node: side for side, group in enumerate(fault.groups) for node in group}
            for fault in self.faults
            if fault.groups
        ]

    def slowdown(self, node: int) -> float:
        return math.prod(fault.factor for fault in self.faults if fault.node == node)

    def separates(self, a: int, b: int) -> bool:
        return any(a in sides and b in sides and sides[a] != sides[b] for sides in self.partitions)

    def blocks(self, source: int, target: int) -> str | None:
        """Why nothing can cross this link."""
        if source in self.crashed or target in self.crashed:
            return "node_down"
        if (source, target) in self._down:
            return "link_down"
        return "partition" if self.separates(source, target) else None
