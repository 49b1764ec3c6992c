"""What is on the air where. A frame is lost wherever another overlaps it, and a node's own frames count as others."""

from collections.abc import Callable, Iterable

from emulator.network.routing import Hop

INSTANT = 1e-9  # frames that overlap by less only touch


class Area:
    """Nodes that hear the same senders, themselves among them. A complete graph is one area, whatever its size."""

    __slots__ = "busy_until", "latest", "on_frame"

    def __init__(self) -> None:
        self.busy_until = 0.0
        self.latest: set[Area] = set()  # where the frame that ends last here is lost
        self.on_frame: Callable[[float, float], None] | None = None  # with its start and its claim


class Air:
    def __init__(self, nodes: int, links: Iterable[Hop]) -> None:
        self.heard = [{node} for node in range(nodes)]
        for source, target in links:
            self.heard[target].add(source)
        areas: dict[frozenset[int], Area] = {}
        self.area_of = [areas.setdefault(frozenset(each), Area()) for each in self.heard]
        self._reached: list[list[Area]] = [[] for _ in range(nodes)]
        for senders, area in areas.items():
            for sender in senders:
                self._reached[sender].append(area)

    def send(self, node: int, start: float, end: float, claim: float = 0.0) -> set[Area]:
        """Where the frame is lost, which is final at its end. Whoever reads it keeps quiet for `claim` after that."""
        lost: set[Area] = set()
        for area in self._reached[node]:
            if area.busy_until > start + INSTANT:
                lost.add(area)
                area.latest.add(area)
            if end > area.busy_until:
                area.busy_until, area.latest = end, lost
            if area.on_frame:
                area.on_frame(start, claim)
        return lost
