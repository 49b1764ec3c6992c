import json

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

import emulator
from emulator.formats.graphs import Hints
from emulator.formats.graphs.topology import read_topology
from tests.helpers import FAULTY_FILES, QUICK, REAL_FILES, cli, complaint, needs_real_files


def sample_graph():
    """With a parallel edge, a self-loop, a repeated label and a node without coordinates."""
    graph = nx.MultiGraph()
    graph.add_node(0, name="Null Island", Latitude=0.0, Longitude=0.0)
    graph.add_node(1, name="K\u00f6ln <b>", Latitude=0.0, Longitude=9.0)
    graph.add_nodes_from([2, 3], name="twin")
    graph.add_edges_from([(0, 1), (1, 1), (2, 3), (1, 2, {"delay_ms": 7.0}), (1, 2, {"delay_ms": 3.0})])
    return graph


FORMATS = {
    "gml": "\n".join(nx.generate_gml(sample_graph())).replace("multigraph 1", ""),
    "graphml": "\n".join(nx.generate_graphml(sample_graph())),
    "json": json.dumps(nx.node_link_data(sample_graph(), edges="links")),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", FORMATS)
def test_latency_comes_from_an_attribute_else_coordinates_else_the_default(tmp_path, kind, encoding):
    (tmp_path / "net").write_text(FORMATS[kind], encoding=encoding)
    network = {"file": tmp_path / "net", "latency": "20 ms", "placement": ["k\u00f6ln <b>", 3]}
    setup = emulator.build({"network": network})
    # Nine degrees of the equator are 1000.75 km.
    latencies = {hop: link.delay.mean for hop, link in setup.plan.links.items() if hop[0] < hop[1]}
    assert latencies == pytest.approx({(0, 1): 1000.75 / 2e5, (1, 2): 0.003, (2, 3): 0.02}, rel=1e-4)
    assert setup.summary["latency_from"] == {"attribute": 1, "coordinates": 1, "default": 1}
    assert setup.plan.placement == (1, 3)
    assert "names the nodes [2, 3]" in complaint({"network": network | {"placement": ["twin", 0]}})


@pytest.mark.parametrize(
    ("text", "unit", "latencies"),
    [
        ("0 1\n1 2\n", None, [None, None]),
        ("# a line\n0 1 {}\n1 2 {}\n", None, [None, None]),
        ("3\n2\n1 2 400\n2 3 1000\n", None, [None, None]),
        ("3 2\n1 2 400\n2 3 1000\n", "km", [0.002, 0.005]),
        ("My network\n1 2 2,5\n2 3 5,0\n", "ms", [0.0025, 0.005]),
        ("Backhaul;;\nSource;Target;Delay (ms)\nBonn;K\u00f6ln;2,5\nK\u00f6ln;Ulm;5\n", None, [0.0025, 0.005]),
        ("delay_ms,source,note,target\n2,a,,b\n5,b,new,c\n", None, [0.002, 0.005]),
        ("0 1 {'delay_ms': 5, 'id': 'x'}\n1 2 {'weight': np.float64(2.0)}\n", "ms", [0.005, 0.002]),
        ("Site A,Site B\nParis,Rome\nRome,Oslo\n", None, [None, None]),
        ("node1,node2\nnode2,node3\n", None, [None, None]),
        ("from,to,latency\na,b,2 ms\nb,c,\n", None, [0.002, None]),
    ],
)
def test_edge_lists(text, unit, latencies):
    delays = {hop: values.delay for hop, values in read_topology(text, Hints(unit)).links.items() if hop[0] < hop[1]}
    assert delays == dict(zip([(0, 1), (1, 2)], latencies, strict=True))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,target,delay\na,b,5", "has no unit; say which with network.file_unit"),
        ("graph [ node [ id 0 ] edge [ source 0 target 9 ] ]", "not valid GML"),
        ("graph [" + " a [" * 5000, "limit"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("0 1 5\n2 0 7\n1 2 0\n", "can be a 3 x 3 matrix or a list of 3 links; say which with network.file_layout"),
        ("0 1.5 2.5 3.5\n1.5 0 2.5 1\n2.5 2.5 0 4\n", "odd name for a node"),
        ("3 2\n0 1\n1 2\n", "can be a link, or the counts"),
        ("4 9\n1 2 5\n2 3 5\n3 4 5\n", "states 9 links, but 3 follow"),
        ("4 3\n0 5 5\n1 7 7\n2 9 9\n3 8 8\n0 1 5\n1 2 5\n", "states 3 links, but 2 follow"),
        ("3 1 3\n0\n0 1 1Gbps 1ms 0\n0 2 1Gbps 1ms 0\n", "states 3 links, but 2 follow"),
        ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", "or of each node's neighbours"),
        ("Router,Neighbour\nA,B\nB,C\n", "can be a header or a link"),
        ("source,target,min_delay_ms,max_delay_ms\n0,1,1,2", "can each be a link's delay"),
        ("source,target,delay_cycles\n0,1,1", "is not understood"),
        ("source,target,bw,loss\n0,1,10,0.5", '"loss_percent" }, or "loss_fraction"'),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2", "is in Pajek's format"),
        ("digraph G {\n a -> b\n}", "Graphviz"),
        ("<gexf><graph/></gexf>", "of the kind <gexf>"),
        ('{"nodes": []}', "not valid node-link JSON"),
        ("\n".join(f"{node} {node + 1}" for node in range(10_001)), "past the limits"),
    ],
    ids=range(20),
)
def test_unusable_topologies_are_refused(tmp_path, text, words):
    (tmp_path / "net").write_text(text)
    assert words in complaint({"network.file": tmp_path / "net"})


@needs_real_files
@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [("Abilene.gml", 11, 14), ("Airtel.gml", 16, 26), ("Arpanet19719.gml", 18, 22), ("Eunetworks.graphml", 15, 16)],
)
def test_real_topologies(name, nodes, links):
    summary = emulator.build({"system.pairs": 1, "network.file": REAL_FILES / name}).summary
    assert (summary["nodes"], summary["links"]) == (nodes, links)


def links_of(name, **keys):
    setup = emulator.build({"network": {"file": name, **keys}})
    return setup, {hop: link.delay.mean * 1e3 for hop, link in setup.plan.links.items()}


@pytest.mark.parametrize(
    ("name", "nodes", "links", "milliseconds"),
    [
        ("directed_ring_matrix.csv", 4, 4, [0, 0]),
        ("adj.mat", 4, 6, [0, 0]),
        ("inet.txt", 4, 3, [0]),
        ("rtt_edges.csv", 3, 2, [10, 15]),
        ("delay_ns_edges.csv", 3, 2, [2, 3]),
        ("delay_msec_edges.csv", 3, 2, [20, 30]),
        ("comma_names.txt", 3, 3, [0, 0]),
        ("rate_then_delay.txt", 3, 2, [2, 3]),
        ("sndlib.xml", 2, 1, [131.78 / 200]),
    ],
)
def test_files_that_look_like_another_layout(name, nodes, links, milliseconds):
    setup, delays = links_of(FAULTY_FILES / name)
    assert (setup.summary["nodes"], setup.summary["links"]) == (nodes, links)
    assert [delays[node, node + 1] for node in range(len(milliseconds))] == pytest.approx(milliseconds, rel=1e-4)
    assert any("stayed at 0 ms" in note for note in setup.notes) == (not any(milliseconds))


def test_a_latency_matrix_asks_for_its_unit_and_has_a_delay_each_way():
    path = FAULTY_FILES / "latency_matrix.txt"
    assert 'network.file_unit = "ms"' in complaint({"network.file": path})
    assert [links_of(path, file_unit="ms")[1][hop] for hop in ((1, 3), (3, 1))] == pytest.approx([40.7, 40.2])
    assert links_of(path, file_unit="ms", file_layout="round_trips")[1][1, 3] == pytest.approx(20.35)
    assert set(links_of(path, file_layout="adjacency", latency="3 ms")[1].values()) == {3}


def test_a_links_own_loss_jitter_and_bandwidth():
    def link(name, **keys):
        return links_of(FAULTY_FILES / name, **keys)[0].plan.links[1, 0]

    assert (link("shadow_lossy.gml").loss.mean, link("shadow_lossy.gml").delay.jitter) == (0.3, 0.005)
    assert link("shadow_lossy.gml", loss="10%").loss.mean == pytest.approx(1 - 0.7 * 0.9)
    own = link("shadow_lossy.gml", link=[{"between": [0, 1], "loss": "1%"}])
    assert (own.loss.mean, own.delay.jitter, own.delay.mean) == (0.01, 0.005, 0.02)
    assert (link("rate_then_delay.txt").bandwidth, link("rate_then_delay.txt", preset="dsl").bandwidth) == (1e10, 1e7)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("0 1 100 5\n1 2 100 7", {"file_unit": "ms", "file_columns": {"4": "delay"}}, (0.005, 0, np.inf)),
        ("0 1 100 5\n1 2 100 7", {"file_columns": {"3": "bw_mbps", "4": "rtt_us"}}, (2.5e-6, 0, 1e8)),
        ("u,v,bw,loss\n0,1,10,0.5", {"file_columns": {"loss": "loss_percent"}}, (0, 0.005, np.inf)),
        ("u,v,Loss (%),Capacity (MB/s),latencyMs\n0,1,2,10,4", {}, (0.004, 0.02, 8e7)),
        ("u,v,min_delay_ms,delay_ms\n0,1,2,4", {}, (0.004, 0, np.inf)),
        ("# source target delay_us\n0 1 40\n1 2 40", {}, (4e-5, 0, np.inf)),
        ("n,here,there,km\n7,0,1,400", {"file_columns": {"here": "source", "there": "target"}}, (0.002, 0, np.inf)),
        ("3 2\n0 1\n1 2", {"file_layout": "counted_edges"}, (0, 0, np.inf)),
        (
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d" for="edge" attr.name="delay_ms" '
            'attr.type="double"><default>4</default></key><graph edgedefault="undirected"><node id="a"/><node id="b"/>'
            '<edge source="a" target="b"/></graph></graphml>',
            {},
            (0.004, 0, np.inf),
        ),
    ],
    ids=range(9),
)
def test_headings_and_keys_tell_what_a_column_is(tmp_path, text, keys, expected):
    (tmp_path / "net").write_text(text)
    link = links_of(tmp_path / "net", **keys)[0].plan.links[0, 1]
    assert (link.delay.mean, link.loss.mean, link.bandwidth) == pytest.approx(expected)


def test_advice_never_repeats_a_key_that_is_set(tmp_path):
    (tmp_path / "net").write_text("source,target,delay\n0,1,5")
    assert '{ "delay" = "delay_ms" }' in complaint({"network": {"file": tmp_path / "net", "file_unit": "km"}})
    (tmp_path / "net").write_text("0 1 100 5\n1 2 100 7")
    assert "2 columns that can be the delay" in complaint({"network": {"file": tmp_path / "net", "file_unit": "ms"}})


def test_names_that_differ_only_in_case_are_a_note(tmp_path):
    (tmp_path / "net").write_text("Bonn Ulm\nulm Kiel\nKiel Bonn")
    assert any("Ulm / ulm" in note for note in links_of(tmp_path / "net")[0].notes)


def test_a_matrix_among_variables_is_named_and_its_folder_replays(tmp_path):
    delays = np.array([[0, 2, 0, 0], [3, 0, 4, 0], [0, 5, 0, 6], [0, 0, 7, 0.0]])
    savemat(tmp_path / "net.mat", {"rtt_ms": delays, "A": delays > 0, "sites": np.array(list("ABCD"), dtype=object)})
    keys = {"network.file": tmp_path / "net.mat", "network.placement": ["C", "D"]}
    assert "network.file_variable" in complaint(keys)
    setup = emulator.build(QUICK | keys | {"network.file_variable": "rtt_ms"})
    assert (setup.plan.links[2, 3].delay.mean, setup.plan.links[3, 2].delay.mean) == (0.003, 0.0035)
    result = emulator.run(setup, out=tmp_path / "run")
    assert emulator.run(tmp_path / "run" / "scenario.toml").to_json() == result.to_json()
    assert "rtt_ms was taken as the links" in cli("check", tmp_path / "run" / "scenario.toml").stdout


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda text: text.replace("18", "about 18", 1),
            'line 3: this is a row of a matrix, but "about 18" is no number',
        ),
        (
            lambda text: text + "\nUlm,42,30,48",
            "line 5: this is a row of a matrix, but its name is not in the header",
        ),
        (lambda text: text.replace("\n", ",7\n"), "line 1: it names the nodes of a matrix"),
    ],
)
def test_a_damaged_matrix_is_no_edge_list(tmp_path, change, words):
    (tmp_path / "net").write_text(change("site,A,B,C\nA,0,12,30\nB,12,0,18\nC,30,18,0"))
    assert words in complaint({"network.file": tmp_path / "net"})


def test_a_matrix_of_forty_nodes_is_within_the_limit_on_columns(tmp_path):
    np.savetxt(tmp_path / "ring.csv", np.roll(np.eye(40), 1, 0) + np.roll(np.eye(40), -1, 0), "%d", ",")
    assert len(emulator.build({"network.file": tmp_path / "ring.csv"}).plan.links) == 80
