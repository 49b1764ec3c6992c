"""The [network] table: its defaults, its consistency, and the graph that it describes."""

from collections.abc import Mapping
from math import inf

import networkx as nx
import numpy as np

from emulator.errors import InputError
from emulator.network import Delay, LinkModel, Loss
from emulator.network.routing import Hop
from emulator.network.topology import named_edges
from emulator.scenario import limits
from emulator.scenario.schema import BurstLoss, Ends, Impairments, Network
from solvers.problem import Problem

_DEFAULTS = {
    "latency": "0 ms",
    "jitter": "0 ms",
    "distribution": "uniform",
    "reorder": True,
    "loss": 0,
    "duplicate": 0,
}
_QUEUE_PACKETS = 1000  # as in tc-netem
PRESETS: dict[str | None, dict[str, object]] = {
    None: {},
    "fibre": {"latency": "7.5 ms", "jitter": "2.5 ms", "bandwidth": "1 Gbit/s"},
    "dsl": {"latency": "37.5 ms", "jitter": "22.5 ms", "bandwidth": "10 Mbit/s"},
    "wireless": {"latency": "20 ms", "jitter": "15 ms", "bandwidth": "50 Mbit/s"},
}


def complete_network(keys: Network, pairs: int) -> Network:
    given = keys.model_dump(by_alias=True, exclude_none=True)
    if keys.edges is not None and keys.topology is not None:
        raise InputError("network.topology: the graph is also given by network.edges; keep one")
    named = [*(keys.placement or ()), *(node for edge in keys.edges or () for node in edge)]
    nodes = keys.nodes or max(pairs, max(named, default=0) + 1)
    if nodes > limits.NODES:
        raise InputError(
            f"network.nodes: {nodes} nodes are past the limit of {limits.NODES}; number them from 0"
        )
    defaults = _DEFAULTS | PRESETS[keys.preset] | {"nodes": nodes}
    if keys.edges is None:
        defaults["topology"] = "complete"
    return Network.model_validate(defaults | given)


def placement_of(keys: Network, pairs: int) -> tuple[int, ...]:
    nodes = keys.nodes or pairs
    if nodes < pairs:
        raise InputError(f"network.nodes: {nodes} nodes cannot host {pairs} Tx; give at least {pairs}")
    placement = tuple(range(pairs) if keys.placement is None else keys.placement)
    if len(placement) != pairs or len(set(placement)) != pairs or max(placement) >= nodes:
        raise InputError(
            f"network.placement: list {pairs} different nodes from 0 to {nodes - 1}, one for each Tx"
        )
    return placement


def links_of(keys: Network, problem: Problem, placement: tuple[int, ...]) -> dict[Hop, LinkModel]:
    coupled = np.argwhere(np.triu(problem.interferes | problem.interferes.T)).tolist()
    needed = [(placement[a], placement[b]) for a, b in coupled]
    edges = needed if keys.topology == "interference" else _edges(keys)
    _check_paths(edges, needed, placement)
    common = _impairments(keys)
    model = _model(common)
    links = {hop: model for a, b in edges for hop in ((a, b), (b, a))}
    changed: dict[Hop, dict[str, object]] = {}
    for number, link in enumerate(keys.link):
        for hop in hops_named(link, links, f"network.link[{number}]"):
            changed[hop] = changed.get(hop, common) | PRESETS[link.preset] | _impairments(link)
    return links | {hop: _model(given) for hop, given in changed.items()}


def hops_named(ends: Ends, links: Mapping[Hop, LinkModel], key: str) -> tuple[Hop, ...]:
    hops: tuple[Hop, ...]
    if ends.between is not None and ends.source is None and ends.target is None:
        hops = (ends.between[0], ends.between[1]), (ends.between[1], ends.between[0])
    elif ends.between is None and ends.source is not None and ends.target is not None:
        hops = ((ends.source, ends.target),)
    else:
        raise InputError(f"{key}: name the link by between = [0, 1], or one direction by from = 0 and to = 1")
    if hops[0] not in links:
        source, target = hops[0]
        near = ", ".join([str(b) for a, b in links if a == source][:10]) or "nothing"
        raise InputError(
            f"{key}: no link joins nodes {source} and {target}; node {source} is linked to {near}"
        )
    return hops


def _edges(keys: Network) -> list[Hop]:
    nodes = keys.nodes or 1
    if keys.topology is None or keys.topology == "interference":
        for edge in keys.edges or ():
            if max(edge) >= nodes:
                raise InputError(f"network.edges: {edge} names a node past {nodes - 1}; raise network.nodes")
        return [(a, b) for a, b in keys.edges or () if a != b]
    if keys.topology == "complete" and nodes * (nodes - 1) // 2 > limits.LINKS:
        raise InputError(
            f"network.topology: a complete graph of {nodes} nodes is past the limit of {limits.LINKS} links; "
            'use "interference" or "grid"'
        )
    return named_edges(keys.topology, nodes)


def _check_paths(edges: list[Hop], needed: list[Hop], placement: tuple[int, ...]) -> None:
    parts = nx.utils.UnionFind()
    for edge in edges:
        parts.union(*edge)
    for a, b in needed:
        if parts[a] != parts[b]:
            raise InputError(
                f"network.edges: Tx {placement.index(a)} and Tx {placement.index(b)} are coupled, but no path joins "
                f"their nodes {a} and {b}; add a link such as [{a}, {b}]"
            )


def _impairments(keys: Impairments) -> dict[str, object]:
    return keys.model_dump(include=set(Impairments.model_fields), exclude_none=True)


def _model(given: dict[str, object]) -> LinkModel:
    keys = Impairments.model_validate(given)
    loss, queue = keys.loss, keys.queue or _QUEUE_PACKETS
    return LinkModel(
        delay=Delay(float(keys.latency or 0), float(keys.jitter or 0), keys.distribution or "uniform"),
        loss=Loss(loss.good, loss.bad, loss.p, loss.r)
        if isinstance(loss, BurstLoss)
        else Loss(float(loss or 0)),
        duplicate=float(keys.duplicate or 0),
        reorder=bool(keys.reorder),
        bandwidth=keys.bandwidth or inf,
        queue_packets=queue if isinstance(queue, int) else inf,
        queue_bytes=inf if isinstance(queue, int) else queue,
    )
