"""Who settles each number with whom. A number that many parts hold travels along the link graph."""

import zlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from emulator.network import Plan
from emulator.network.routing import Hop
from solvers.base import Ints
from solvers.convex.program import PartView, Program

_MOST_PEERS = 4  # for one number, unless it takes more to join its holders


def views_of(programs: Sequence[Program], plan: Plan | None) -> list[PartView]:
    """Without a plan, any two may be peers. All holders of a name must have a path between them."""
    found: list[dict[int, dict[str, list[Ints]]]] = [{} for _ in programs]
    edges: dict[tuple[int, ...], list[Hop]] = {}
    for name, holders in sorted(holders_of(programs).items()):
        for group, numbers in _by_holders(name, holders, programs):
            if group not in edges:
                edges[group] = _thinned(_near(group, plan) if plan and len(group) > 2 else _any(group))
            for agent, peer in (each for pair in edges[group] for each in (pair, pair[::-1])):
                found[agent].setdefault(peer, {}).setdefault(name, []).append(numbers)
    views = [_view(index, program, found[index]) for index, program in enumerate(programs)]
    return [replace(view, peers_copies=_peers_copies(view, views)) for view in views]


def holders_of(programs: Sequence[Program]) -> dict[str, list[int]]:
    holders: dict[str, list[int]] = {}
    for index, program in enumerate(programs):
        for each in program.quantities:
            holders.setdefault(each.name, []).append(index)
    return holders


def _by_holders(name: str, holders: list[int], programs: Sequence[Program]) -> Iterator[tuple[tuple[int, ...], Ints]]:
    """The numbers of a name, by the parts that must settle them.

    A part has no say in a sum to which it adds a zero. A shared zero binds the others, unless they all have it too.
    """
    first = programs[holders[0]]
    has_say = ~np.array([programs[each].is_zero[programs[each].places[name]] for each in holders])
    if not first.is_balance[first.places[name]].any():
        has_say[:] = has_say.any(axis=0)
    patterns, kinds = np.unique(has_say, axis=1, return_inverse=True)
    for kind, pattern in enumerate(patterns.T):
        yield tuple(np.array(holders)[pattern].tolist()), np.flatnonzero(kinds == kind)


def _view(index: int, program: Program, found: dict[int, dict[str, list[Ints]]]) -> PartView:
    numbers = {
        peer: np.concatenate([program.places[name].start + np.sort(np.concatenate(each)) for name, each in own.items()])
        for peer, own in found.items()
    }
    return PartView(index, program, {peer: tuple(found[peer]) for peer in sorted(found)}, numbers)


def _peers_copies(view: PartView, views: Sequence[PartView]) -> Ints:
    theirs = (views[peer].copies[views[peer].origins[views[peer].places[view.index]]] for peer in view.peers)
    return np.concatenate([np.zeros(0, int), *theirs])


def _any(group: Sequence[int]) -> dict[Hop, int]:
    """Enough pairs to choose from, as if each were one hop apart."""
    steps = {*range(1, 4), *(2**power for power in range(2, len(group).bit_length()))}
    pairs = ((group[place], group[(place + step) % len(group)]) for place in range(len(group)) for step in steps)
    return {(min(pair), max(pair)): 1 for pair in pairs if pair[0] != pair[1]}


def _near(group: Sequence[int], plan: Plan) -> dict[Hop, int]:
    """Each node belongs to its nearest holder. Holders whose regions touch are neighbours, so many hops apart."""
    onward: dict[int, list[int]] = {}
    for a, b in plan.links:
        onward.setdefault(a, []).append(b)
    nearest = {plan.placement[agent]: (agent, 0) for agent in group}
    waiting = deque(nearest)
    while waiting:
        node = waiting.popleft()
        for other in onward.get(node, ()):
            if other not in nearest:
                nearest[other] = nearest[node][0], nearest[node][1] + 1
                waiting.append(other)
    hops: dict[Hop, int] = {}
    for a, b in plan.links:
        if a in nearest and b in nearest and nearest[a][0] < nearest[b][0]:
            pair, length = (nearest[a][0], nearest[b][0]), nearest[a][1] + 1 + nearest[b][1]
            hops[pair] = min(length, hops.get(pair, length))
    return hops


def _thinned(hops: Mapping[Hop, int]) -> list[Hop]:
    """The shortest pairs first, and those in a fixed random order, which leaves a dense graph well connected."""
    order = sorted(
        hops, key=lambda pair: (hops[pair], zlib.crc32(f"{pair[0] * 7919}/{pair[1] * 104729}".encode()), pair)
    )
    degrees = dict.fromkeys((end for pair in hops for end in pair), 0)
    component = {agent: {agent} for agent in degrees}
    kept = []
    for must_join in (False, True):
        for a, b in order:
            is_apart = component[a] is not component[b]
            if is_apart if must_join else max(degrees[a], degrees[b]) < _MOST_PEERS:
                kept.append((a, b))
                degrees[a], degrees[b] = degrees[a] + 1, degrees[b] + 1
                if is_apart:
                    smaller, larger = sorted((component[a], component[b]), key=len)
                    larger |= smaller
                    component.update(dict.fromkeys(smaller, larger))
    return kept
