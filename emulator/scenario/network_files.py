"""The topology and the traces that the [network] table names."""

from dataclasses import dataclass, field, replace

from emulator.errors import InputError
from emulator.formats import graphs, traces
from emulator.formats.graphs.link_values import LinkValues
from emulator.formats.graphs.topology import Topology, read_topology
from emulator.network import LinkModel
from emulator.network.replay import Trace
from emulator.scenario.complaints import suggestion
from emulator.scenario.inputs import Inputs, noted, reading
from emulator.scenario.schema import Impairments, Network
from emulator.scenario.table_keys import keys_of

FILE_KEYS = ("file_unit", "file_layout", "file_variable", "file_repeats", *keys_of("file"))
TRACE_KEYS = ("trace_column", "trace_unit", "trace_kind", *keys_of("trace"))


@dataclass(eq=False)
class NetworkFiles:
    """Reads them, and keeps what `check` and the notes say of them."""

    inputs: Inputs
    findings: dict[str, object] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def topology(self, keys: Network) -> Topology | None:
        if keys.file is None:
            return None
        of_table = self.inputs.hints(keys, "network", "file")
        hints = graphs.Hints(keys.file_unit, keys.file_layout, keys.file_variable, keys.file_repeats, **of_table)
        with reading("network.file", keys.file):
            topology = self.inputs.memo.of(read_topology)(self.inputs.text_or_arrays(keys.file), hints)
        self.findings |= {"topology": topology.summary, "latency_from": topology.sources}
        self.note("network.file", *topology.notes)
        return topology

    def trace(self, keys: Impairments, where: str) -> Trace | None:
        if keys.trace is None:
            for key in TRACE_KEYS:
                if getattr(keys, key) is not None:
                    raise InputError(f"{where}.{key}: this describes a trace; add {where}.trace")
            return None
        hints = traces.Hints(
            keys.trace_column, keys.trace_unit, keys.trace_kind, **self.inputs.hints(keys, where, "trace")
        )
        with reading(f"{where}.trace", keys.trace):
            probes, trace, figures = self.inputs.memo.of(_read_trace)(self.inputs.text(keys.trace), hints)
        self.findings.setdefault("trace", figures)
        self.findings.setdefault("trace_from", {"format": probes.form, "column": probes.column})
        self.note(f"{where}.trace", *probes.notes)
        return trace

    def note(self, key: str, *clauses: str) -> None:
        self.notes |= dict.fromkeys(noted(key, *clauses))


def _read_trace(text: str, hints: traces.Hints) -> tuple[traces.Probes, Trace, dict[str, object]]:
    probes = traces.read_probes(text, hints)
    return probes, Trace(tuple(probes.delays), probes.round_trip), probes.describe()


def with_values(model: LinkModel, values: LinkValues) -> LinkModel:
    """The file's delay replaces the scenario's. Its jitter, loss and bandwidth come on top of the scenario's."""
    if values == LinkValues():
        return model
    mean = model.delay.mean if values.delay is None else values.delay
    delay = replace(model.delay, mean=mean, jitter=model.delay.jitter + (values.jitter or 0.0))
    good, bad = (rate + (values.loss or 0.0) * (1 - rate) for rate in (model.loss.good, model.loss.bad))
    bandwidth = min(model.bandwidth, values.bandwidth or model.bandwidth)
    return replace(model, delay=delay, loss=replace(model.loss, good=good, bad=bad), bandwidth=bandwidth)


def node_named(topology: Topology, label: str) -> int:
    for same in (str, str.casefold):
        found = [node for node, names in enumerate(topology.names) if same(label) in map(same, names)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f'network.placement: "{label}" names the nodes {found[:10]}; give one of these numbers')
    known = {name.lower(): name for names in topology.names for name in sorted(names)}
    near = suggestion(label, known)
    fix = f'did you mean "{known[near]}"?' if near else f"use a label, or a number up to {len(topology.names) - 1}"
    raise InputError(f'network.placement: no node is labelled "{label[:60]}"; {fix}')
