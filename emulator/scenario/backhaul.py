"""The [network] table: its defaults, its consistency, and the graph that it describes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from emulator import limits
from emulator.errors import InputError
from emulator.formats.graphs.link_values import LinkValues
from emulator.formats.graphs.topology import Topology
from emulator.formats.wording import counted
from emulator.network import Delay, LinkModel, Loss, Plan
from emulator.network.routing import Hop
from emulator.network.topology import named_edges
from emulator.scenario.inputs import Inputs
from emulator.scenario.medium import radio_of
from emulator.scenario.network_files import FILE_KEYS, TRACE_KEYS, NetworkFiles, node_named, with_values
from emulator.scenario.schema import BurstLoss, Ends, Impairments, Network
from emulator.wording import plural

_DEFAULTS = {"latency": "0 ms", "jitter": "0 ms", "distribution": "uniform", "reorder": True, "loss": 0, "duplicate": 0}
_FILE_VALUES = {"latency": "delay", "jitter": "jitter", "loss": "loss", "bandwidth": "bandwidth"}  # by their keys
_QUEUE_PACKETS = 1000  # as in tc-netem
PRESETS: dict[str | None, dict[str, object]] = {
    None: {},
    "fibre": {"latency": "7.5 ms", "jitter": "2.5 ms", "bandwidth": "1 Gbit/s"},
    "dsl": {"latency": "37.5 ms", "jitter": "22.5 ms", "bandwidth": "10 Mbit/s"},
    "wireless": {"latency": "20 ms", "jitter": "15 ms", "bandwidth": "50 Mbit/s"},
}


@dataclass(frozen=True, eq=False)
class Backhaul:
    keys: Network  # with every default filled in
    plan: Plan  # without its faults
    findings: dict[str, object]  # what `check` says of the files
    notes: tuple[str, ...]


def build_backhaul(keys: Network, hosts: int, coupled: list[Hop], inputs: Inputs, noun: str) -> Backhaul:
    """`coupled` lists the pairs of hosts that a path must join. Complaints call a host by `noun`."""
    files = NetworkFiles(inputs)
    topology = files.topology(keys)
    keys = _complete(keys, hosts, topology)
    nodes = len(topology.names) if topology else keys.nodes or hosts
    placement = _placement(keys, hosts, nodes, topology, noun)
    needed = [(placement[a], placement[b]) for a, b in coupled]
    measured = dict(topology.links) if topology else {}
    edges = list(measured)[::2] if topology else needed if keys.topology == "interference" else _edges(keys)
    _check_paths(edges, needed, placement, "network.placement" if topology else "network.edges", noun)

    radio, common = radio_of(keys, measured), _impairments(keys)
    if radio:
        common.pop("bandwidth", None)  # that of the medium, and of no link
    model = _model(common, files, "network")
    links = {
        hop: with_values(model, measured[hop]) if topology else model for a, b in edges for hop in ((a, b), (b, a))
    }
    changed: dict[Hop, dict[str, object]] = {}
    for number, link in enumerate(keys.link):
        own = PRESETS[link.preset] | _impairments(link)
        for hop in hops_named(link, links, f"network.link[{number}]"):
            before = changed.get(hop, common)
            # What describes one trace says nothing of another.
            changed[hop] = {key: value for key, value in before.items() if not (link.trace and key in TRACE_KEYS)} | own
            links[hop] = _model(changed[hop], files, f"network.link[{number}]")
            if topology:
                replaced = {_FILE_VALUES[key]: None for key in own.keys() & _FILE_VALUES.keys()}
                measured[hop] = measured[hop]._replace(**replaced)
                links[hop] = with_values(links[hop], measured[hop])
    if topology:
        files.note("network.file", *_notes_on_keys(keys, model, measured, changed))
    plan = Plan(nodes, links, placement, reroute_delay=float(keys.reroute_delay), radio=radio)
    return Backhaul(keys, plan, files.findings, tuple(files.notes))


def _notes_on_keys(
    keys: Network, model: LinkModel, measured: Mapping[Hop, LinkValues], changed: Mapping[Hop, Mapping[str, object]]
) -> Iterator[str]:
    """How the file's values and the scenario's met."""
    bare = {frozenset(hop) for hop, values in measured.items() if values.delay is None and hop not in changed}
    if bare and not model.delay.mean and model.trace is None:
        yield f"{counted(len(bare), 'link')} without a delay stayed at 0 ms; network.latency gives them one"
    if model.delay.mean and not bare and not keys.preset and not changed:
        yield "every link has its own delay, so network.latency has no effect"
    given = {"jitter": model.delay.jitter, "loss": model.loss.mean, "bandwidth": model.bandwidth < inf}
    for name, is_given in given.items():
        if is_given and any(getattr(values, name) for values in measured.values()):
            yield f"the links have their own {name}, and network.{name} comes on top of it"


def _complete(keys: Network, hosts: int, topology: Topology | None) -> Network:
    given = keys.model_dump(by_alias=True, exclude_none=True)
    graphs = [key for key in ("file", "edges", "topology") if key in given]
    if len(graphs) > 1:
        raise InputError(f"network.{graphs[1]}: the graph is also given by network.{graphs[0]}; keep one")
    defaults = _DEFAULTS | PRESETS[keys.preset] | ({} if graphs else {"topology": "complete"})
    if topology is None:
        has_labels = any(isinstance(place, str) for place in keys.placement or ())
        for key in [*(key for key in FILE_KEYS if key in given), *["placement"] * has_labels]:
            raise InputError(f"network.{key}: units, layouts and labels are those of a network.file; add it")
        named = [*map(int, keys.placement or ()), *(node for edge in keys.edges or () for node in edge)]
        if max(named, default=0) >= limits.NODES:
            raise InputError(f"network.nodes: node {max(named)} is past the limit of {limits.NODES}; count from 0")
        defaults["nodes"] = max(hosts, max(named, default=0) + 1)
    elif keys.nodes not in (None, len(topology.names)):
        raise InputError(f"network.nodes: {keys.file} has {len(topology.names)}; remove the key")
    return Network.model_validate(defaults | given)


def _placement(keys: Network, hosts: int, nodes: int, topology: Topology | None, noun: str) -> tuple[int, ...]:
    if nodes < hosts:
        raise InputError(
            f"network.{'file' if topology else 'nodes'}: {nodes} nodes cannot host {hosts} {plural(noun)}; give more"
        )
    places = range(hosts) if keys.placement is None else keys.placement
    placement = tuple(
        node_named(topology, each) if topology and isinstance(each, str) else int(each) for each in places
    )
    if len(placement) != hosts or len(set(placement)) != hosts or max(placement) >= nodes:
        raise InputError(f"network.placement: list {hosts} different nodes from 0 to {nodes - 1}, one for each {noun}")
    return placement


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
        raise InputError(f"{key}: no link joins nodes {source} and {target}; node {source} is linked to {near}")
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


def _check_paths(edges: list[Hop], needed: list[Hop], placement: tuple[int, ...], key: str, noun: str) -> None:
    if set(needed) <= set(edges):
        return
    import networkx as nx

    parts: nx.utils.UnionFind[int] = nx.utils.UnionFind()
    for edge in edges:
        parts.union(*edge)
    for a, b in needed:
        if parts[a] != parts[b]:
            raise InputError(
                f"{key}: {noun} {placement.index(a)} and {noun} {placement.index(b)} are coupled, but no path joins "
                f"their nodes {a} and {b}; link them, or place them elsewhere"
            )


def _impairments(keys: Impairments) -> dict[str, object]:
    return keys.model_dump(include=set(Impairments.model_fields), exclude_none=True)


def _model(given: dict[str, object], files: NetworkFiles, where: str) -> LinkModel:
    keys = Impairments.model_validate(given)
    loss, queue = keys.loss, keys.queue or _QUEUE_PACKETS
    return LinkModel(
        delay=Delay(float(keys.latency or 0), float(keys.jitter or 0), keys.distribution or "uniform"),
        loss=Loss(loss.good, loss.bad, loss.p, loss.r) if isinstance(loss, BurstLoss) else Loss(float(loss or 0)),
        duplicate=float(keys.duplicate or 0),
        reorder=bool(keys.reorder),
        bandwidth=keys.bandwidth or inf,
        queue_packets=queue if isinstance(queue, int) else inf,
        queue_bytes=inf if isinstance(queue, int) else queue,
        trace=files.trace(keys, where),
    )
