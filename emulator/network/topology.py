"""Named link graphs on the nodes 0 to n - 1."""

import math
from itertools import combinations
from typing import Literal

Shape = Literal["complete", "ring", "line", "star", "grid", "tree"]


def named_edges(shape: Shape, nodes: int) -> list[tuple[int, int]]:
    """A star and a binary tree have node 0 at the centre. A grid fills rows of ceil(sqrt(n)) nodes."""
    others = range(1, nodes)
    match shape:
        case "complete":
            return list(combinations(range(nodes), 2))
        case "line":
            return [(node - 1, node) for node in others]
        case "ring":
            return named_edges("line", nodes) + ([(0, nodes - 1)] if nodes > 2 else [])
        case "star":
            return [(0, node) for node in others]
        case "tree":
            return [((node - 1) // 2, node) for node in others]
        case "grid":
            width = math.isqrt(nodes - 1) + 1
            across = [(node - 1, node) for node in others if node % width]
            return across + [(node - width, node) for node in range(width, nodes)]
