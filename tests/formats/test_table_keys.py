"""Every table takes the same keys, and the keys that a refusal prints lead to the right reading."""

import random
import re
import tomllib

import numpy as np
import pytest
from scipy.io import savemat

import emulator
from tests.helpers import QUICK, complaint, some_channels

VALUE = r'\{.*?\}(?=[ ,;.]|$)|\[.*?\]|"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?'
FILE_KEYS = {
    "links": "network.file",
    "trace": "network.trace",
    "positions": "channel.tx_positions",
    "curve": "system.harvester.file",
    "channels": "channel.file",
}
BESIDE = {"positions": {"channel.model": "geometric"}, "curve": {"system.harvest_target": "-25 dBm"}}


def reading(kind, setup):
    """Delays in ms, metres, mW, or the coefficients."""
    if kind == "links":
        return [(a, b, round(each.delay.mean * 1e3, 9)) for (a, b), each in sorted(setup.plan.links.items()) if a < b]
    if kind == "trace":
        trace = setup.plan.links[0, 1].trace
        return [each and round(each * (500 if trace.round_trip else 1e3), 9) for each in trace.delays]
    if kind == "curve":
        harvester = setup.problem.harvester
        return np.column_stack([harvester.inputs, harvester.outputs]).round(9).tolist()
    return setup.layout.tx.round(9).tolist() if kind == "positions" else setup.problem.channels.ravel().tolist()


def keys_for(kind, path):
    return {FILE_KEYS[kind]: path} | BESIDE.get(kind, {})


def advice_in(message):
    found = re.findall(rf"\b((?:network|channel|system)\.[\w.]+) = ({VALUE})", message)
    return [(key, tomllib.loads(f"value = {value}")["value"]) for key, value in found]


def following(kind, path, choices):
    """At each refusal it pastes the piece of advice with that number."""
    keys = keys_for(kind, path)
    for choice in choices:
        keys |= [advice_in(complaint(keys))[choice]]
    return reading(kind, emulator.build(keys))


ABC = [(0, 1, 12), (0, 2, 40), (1, 2, 30)]
DOUBLED = [(a, b, 2 * delay) for a, b, delay in ABC]
RING = sorted((min(n, (n + 1) % 5), max(n, (n + 1) % 5), 0) for n in range(5))
STATISTICS = "from_site,to_site,samples,p99_ms,median_ms\na,b,9,31,24\nb,c,9,88,60\na,c,9,95,80"
PERCENTILES = "from_zone,to_zone,std,50%,90%\na,b,1,24,25\nb,c,2,60,62\na,c,1,80,81"
NINES = ",a,b,c\na,0,6,9999\nb,6,0,2\nc,9999,2,0"
PROBES = "when,from,to,latency_ms\n9:00,a,b,40\n9:00,b,c,70\n9:05,a,b,0\n9:05,b,c,72\n9:10,a,b,42\n9:10,b,c,74"
BANDS = "freq_mhz,input_mW,efficiency_%\n860,0.1,10\n860,1,30\n920,0.11,20\n920,2,60"
HOSTS = "host,rtt_ms\na,20\nb,90\na,22"
POINTS, CURVE = [[10, 20], [40, 25], [25, 60]], [[0.01, 0.001], [1, 0.5]]
CASES = {
    "statistics as round trips": ("links", STATISTICS, [0], ABC),
    "statistics one way": ("links", STATISTICS, [1], DOUBLED),
    "statistics of something else": ("links", STATISTICS, [2], [(a, b, 0) for a, b, _ in ABC]),
    "percentiles": ("links", PERCENTILES, [0], ABC),
    "links that were pinged": ("links", "u,v,latency_ms,ttl\n0,1,24,57\n1,2,60,57\n0,2,80,57", [0], ABC),
    "nines for no link": ("links", NINES, [0, 0], [(0, 1, 6), (1, 2, 2)]),
    "nines that are true": ("links", NINES, [0, 1], [(0, 1, 6), (0, 2, 9999), (1, 2, 2)]),
    "a huge number in a list": ("links", "u,v,delay_ms\n0,1,6\n1,2,2\n0,2,1e9", [0], [(0, 1, 6), (1, 2, 2)]),
    "-1 in a list": ("links", "u,v,delay_ms\n0,1,6\n1,2,2\n0,2,-1", [0], [(0, 1, 6), (1, 2, 2)]),
    "infinity in a list": ("links", "u,v,delay_ms\n0,1,6\n1,2,2\n0,2,inf", [0], [(0, 1, 6), (1, 2, 2)]),
    "remarks beside a matrix": ("links", "ms,a,b,c,note\na,0,12,40,x\nb,12,0,30,y\nc,40,30,0,z", [0], ABC),
    "a word in a list": ("links", "u,v,delay_ms\n0,1,6\n1,2,2\n0,2,down", [0], [(0, 1, 6), (1, 2, 2)]),
    "a word in a matrix": ("links", "ms,a,b,c\na,0,6,x\nb,6,0,2\nc,x,2,0", [0], [(0, 1, 6), (1, 2, 2)]),
    "a column beside a matrix": ("links", "ms,a,b,c,load\na,0,12,40,7\nb,12,0,30,8\nc,40,30,0,9", [0], ABC),
    "a remark under a matrix": ("links", "ms,a,b,c\na,0,12,40\nb,12,0,30\nc,40,30,0\nby night,1,1,1", [0], ABC),
    "repeats": ("links", PROBES, [0, 0], [(0, 1, 41), (1, 2, 72)]),
    "repeats with a true zero": ("links", PROBES, [0, 1], [(0, 1, 40), (1, 2, 72)]),
    "one of the repeats": ("links", PROBES, [1], [(0, 1, 40), (1, 2, 70)]),
    "neighbours by row": ("links", "4,1\n0,2\n1,3\n2,4\n3,0", [0], RING),
    "neighbours by row from 1": ("links", "5 2\n1 3\n2 4\n3 5\n4 1", [0], RING),
    "ragged links": ("links", "10 11 5\n11 12", [0], [(0, 1, 0), (1, 2, 0)]),
    "unknown headings": ("links", "Router,Neighbour\nA,B\nB,C", [1], [(0, 1, 0), (1, 2, 0)]),
    "remarks beside links": ("links", "a b fibre\nb c copper", [0], [(0, 1, 0), (1, 2, 0)]),
    "one end unnamed": ("links", "from,peer,delay_ms\na,b,6\nb,c,2", [0], [(0, 1, 6), (1, 2, 2)]),
    "two columns alike": ("links", "u,v,delay_ms,delay_ms\na,b,6,1\nb,c,2,1", [0], [(0, 1, 6), (1, 2, 2)]),
    "a footer": ("links", "u,v,delay_ms\na,b,6\nb,c,2\nexported today", [0], [(0, 1, 6), (1, 2, 2)]),
    "a ping's column": ("trace", "result,delay_ms,ttl\nSuccess,20,57\nSuccess,22,57", [0], [10, 11]),
    "one host": ("trace", HOSTS, [0], [10, 11]),
    "all hosts": ("trace", HOSTS, [1], [10, 45, 11]),
    "a time-out's value": ("trace", "rtt_ms\n20\n2000\n22\n2000", [0], [10, None, 11, None]),
    "zeros": ("trace", "rtt_ms\n20\n0\n22", [0], [10, None, 11]),
    "a word for a loss": ("trace", "n;rtt_ms\n1;20\n2;perdu\n3;22", [0], [10, None, 11]),
    "foreign headings": ("trace", "Nr;Dauer\n1;20\n2;22", [0, 0, 0], [10, 11]),
    "one frequency": ("curve", BANDS, [0], [[0.1, 0.01], [1, 0.3]]),
    "all frequencies": ("curve", BANDS, [1], [[0.1, 0.01], [0.11, 0.022], [1, 0.3], [2, 1.2]]),
    "unknown powers": ("curve", "f,gen_dbm,meter_uw\n900,-20,1\n900,0,500", [0], CURVE),
    "a bare curve": ("curve", "-20 0.001\n0 0.5", [0], CURVE),
    "percent unsaid": ("curve", "in_dBm,efficiency\n-20,10\n0,50", [0], CURVE),
    "fractions as percent": ("curve", "in_dBm,efficiency %\n-20,0.1\n0,0.5", [0], CURVE),
    "two outputs": ("curve", "in_dBm,out A (mW),out B (mW)\n-20,0.001,0\n0,0.5,0.1", [0], CURVE),
    "two inputs": ("curve", "set input dBm,read input dBm,out_mW\n-20,-21,0.001\n0,-1,0.5", [0], CURVE),
    "a gap in a curve": ("curve", "in_dBm,out_mW\n-20,0.001\n-10,n/a\n0,0.5", [0], CURVE),
    "a point twice": ("curve", "in_dBm,out_mW\n-20,0.001\n0,0.5\n0,0.4", [0], CURVE),
    "bare positions": ("positions", "10,20\n40,25\n25,60", [0], POINTS),
    "foreign positions": ("positions", "Mast;Rechts;Hoch\n1;10;20\n2;40;25\n3;25;60", [0], POINTS),
    "a site with no place": ("positions", "x,y\n10,20\n?,?\n40,25\n25,60", [0], POINTS),
    "bare parts": ("channels", "0,0,0,0.5,1.5\n0,0,1,2.5,-1", [0], [0.5 + 1.5j, 2.5 - 1j]),
    "foreign channels": ("channels", "Nutzer;Zelle;I;Q\n0;0;0,5;1,5", [0], [0.5 + 1.5j]),
    "a phase": ("channels", "rx,tx,antenna,mag,phase\n0,0,0,2,90\n0,0,1,3,0", [0], pytest.approx([2j, 3])),
    "one count for two hosts": ("trace", "host,seq,rtt_ms\na,1,20\nb,2,80\na,3,22\na,5,24", [0], [10, 11, None, 12]),
    "-1 beside -1 dBm": ("curve", "in_dBm,out_mW\n-1,0.2\n0,0.5\n5,-1", [0], [[0.794328235, 0.2], [1, 0.5]]),
    "one subcarrier": ("channels", "carrier,rx,tx,h0\n7,0,0,1+2j\n8,0,0,3+4j", [0], [1 + 2j]),
    "an idle column": ("channels", "rx,tx,h0,distance\n0,0,1+2j,30", [1], [1 + 2j]),
    "a blocked antenna": ("channels", "rx,tx,h0,h1\n0,0,1+2j,blocked", [0], [1 + 2j, 0]),
}
SAVED = {
    "plainly": lambda text: text.encode(),
    "by Excel": lambda text: ("\ufeff" + text + "\n").replace("\n", "\r\n").encode(),
    "by PowerShell": lambda text: (text + "\n\n").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("name", CASES)
def test_each_piece_of_advice_leads_to_its_reading(tmp_path, name):
    kind, text, choices, expected = CASES[name]
    for save in SAVED.values():
        (tmp_path / "table").write_bytes(save(text))
        assert following(kind, tmp_path / "table", choices) == expected


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("links", ",site (ms),a,b,c\n0,a,0,12,40\n1,b,12,0,30\n2,c,40,30,0", ABC),
        ("links", "ms,a,b,c,Total\na,0,12,40,52\nb,12,0,30,42\nc,40,30,0,70\nTotal,52,42,70,164", ABC),
        ("links", "u,v,delay_ms\nMax,Sum,12\nSum,Min,30\nMax,Min,40", ABC),
        ("links", "u,v,delay_ms\na,b,12\nb,c,30\na,c,40\nTotal,,82\nAverage,,27", ABC),
        ("links", "ms,b,c\na,12,40\nb,,30", ABC),
        ("links", "ms,a,b,c,All\na,,12,40,26\nb,12,,30,21\nc,40,30,,35\nAll,26,21,35,27", ABC),
        ("links", "From To Delay_ms\n---- -- --------\na b 12\nb c 30\na c 40", ABC),
        ("links", "node,n1,n2\n0,1,4\n1,0,2\n2,1,3\n3,2,4\n4,3,0", RING),
        ("links", 'node,neighbors\n0,"[1, 2]"\n1,[0]\n2,[0]', [(0, 1, 0), (0, 2, 0)]),
        ("trace", "seq,rtt_ms,ok\n1,20,WAHR\n2,99,FALSCH\n3,22,WAHR\nmean,21\np95,22", [10, None, 11]),
        ("curve", "in_dBm,eff (%),Pout std (uW)\n-20,10,0.01\n0,50,20", CURVE),
        ("positions", "type,x,y\nUE,1,1\nUE,30,0\nAP,0,40\nAP,31,41", [[0, 40], [31, 41]]),
        ("positions", "E,N,U\n10,20,3\n40,25,3\n25,60,3", POINTS),
        ("positions", "n x_location y_location\n1 10 20\n2 40 25\n3 25 60", POINTS),
        ("positions", "name,x,y\nAnn,10,20\nBob,40,25\nMax,25,60", POINTS),
        ("positions", "name,x,y\nA,10,20\nB,40,25\nC,25,60\nRazem,75,105", POINTS),
        ("positions", "name,x,y\nA,0,0\nB,9,0\nC,0,9\nD,9,9", [[0, 0], [9, 0], [0, 9], [9, 9]]),
        ("positions", '"x" "y"\n"1" 10 20\n"2" 40 25\n"3" 25 60', POINTS),
        ("curve", "mhz,level_dbm,efficiency,pwr_pw\n900,-20,10,1000000\n900,0,50,500000000", CURVE),
        ("curve", "Pin (dBm) Pout (mW)\n-20 0.001\n0 0.5", CURVE),
        ("trace", "a : 20.0 - 22.0\nICMP Host Unreachable from 192.0.2.1 for ICMP Echo sent to a", [10, None, 11]),
        (
            "trace",
            "a : [0], 64 bytes, 20.0 ms\na : [0], timed out\na : [0], 64 bytes, 22.0 ms",
            [10, None, 11],
        ),
    ],
    ids=range(22),
)
def test_what_needs_no_key(tmp_path, kind, text, expected):
    (tmp_path / "table").write_text(text)
    assert following(kind, tmp_path / "table", []) == expected


def some_table(kind, draw):
    """Names, units, rows and their right reading."""
    sizes = sorted(draw.sample(range(10, 90), 3))
    if kind == "links":
        rows = [[f"n{n}", f"n{n + 1}", size + 0.5] for n, size in enumerate(sizes)]
        return ["source", "target", "delay"], ["", "", "ms"], rows, [(n, n + 1, r[2]) for n, r in enumerate(rows)]
    if kind == "trace":
        return ["size", "rtt"], ["", "ms"], [[64, size + 0.5] for size in sizes], [size / 2 + 0.25 for size in sizes]
    if kind == "channels":
        rows = [[0, 0, n, size + 0.5, -size] for n, size in enumerate(sizes)]
        return ["rx", "tx", "antenna", "re", "im"], [""] * 5, rows, [complex(*row[3:]) for row in rows]
    rows = [[size + 0.5, size / 4] for size in sizes]
    return (["x", "y"], ["m", "m"], rows, rows) if kind == "positions" else (["Pin", "Pout"], ["mW", "mW"], rows, rows)


@pytest.mark.parametrize("kind", FILE_KEYS)
def test_any_mix_of_titles_indices_units_totals_and_keys_reads_the_same(tmp_path, kind):
    for seed in range(60):
        draw, keys = random.Random(seed), {}
        names, units, rows, expected = some_table(kind, draw)
        headings = [f"{name}_{unit}".rstrip("_") for name, unit in zip(names, units, strict=True)]
        above, below = [headings], []
        if draw.random() < 0.4:
            above = [[f"Spalte {letter}" for letter in "PQRSZ"[: len(names)]]]
            keys["columns"] = dict(zip(above[0], headings, strict=True))
        elif draw.random() < 0.5 and any(units):
            above = [names, [unit and draw.choice(["{}", "[{}]"]).format(unit) for unit in units]]
        if draw.random() < 0.4 and kind in ("positions", "curve"):
            rows, keys["missing"] = [*rows, [-999] * len(names)], -999
        if draw.random() < 0.4:
            rows = [[*row, day] for day in ("Mo", "Di") for row in rows]
            above, keys["rows"] = [[*above[0], "Tag"], *above[1:]], {"Tag": "di"}
        if draw.random() < 0.5:
            above = [[draw.choice(["", "Unnamed: 0", "id"]) * (not n), *row] for n, row in enumerate(above)]
            rows = [[number, *row] for number, row in enumerate(rows)]
            below = [["Total", *[""] * (len(names) - 1), 1234]] * (draw.random() < 0.6)
        if draw.random() < 0.3:
            above, below, keys["skip"] = [[2026, 12, 1], [7, 7, 7, 7], *above], [*below, ["end"]], [1, 2, -1]
        elif draw.random() < 0.5:
            above = [["Campaign north"], [], *above]
        separator = draw.choice(",;\t")
        text = "\n".join(separator.join(map(str, row)) for row in [*above, *rows, *below])
        text = text.replace(".", ",") if separator == ";" else text
        (tmp_path / "table").write_bytes(draw.choice(list(SAVED.values()))(text))
        keys = {f"{FILE_KEYS[kind]}_{name}": value for name, value in keys.items()}
        assert reading(kind, emulator.build(keys_for(kind, tmp_path / "table") | keys)) == expected, text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network.trace_rows": {"host": "c"}}, "no row has c as its host, only a and b"),
        ({"network.trace_columns": {"hots": "ignore"}}, 'its columns are host and rtt_ms, and "hots" names no one'),
        ({"network.trace_skip": [9]}, "has only 4 lines"),
        ({"network.trace_skip": [0]}, "a list of lines from 1"),
        ({"network.trace_missing": {"a": 1}}, "expected what a cell holds"),
        ({"network.file_skip": 1}, "network.file; add it"),
        ({"channel.file_skip": 1}, "needs channel.file"),
        ({"system.harvester.file_skip": 1}, "name one in system.harvester.file"),
        ({"channel": {"model": "geometric", "tx_positions_skip": 1}}, "name one in channel.tx_positions"),
    ],
    ids=range(9),
)
def test_a_key_that_cannot_apply_is_refused(tmp_path, keys, words):
    (tmp_path / "trace").write_text(HOSTS)
    assert words in complaint({"network.trace": tmp_path / "trace"} | keys)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("links", "u;v;delay_ms\n0;1;6\n1;2;{}"),
        ("links", "ms;a;b;c\na;0;6;{}\nb;6;0;2\nc;4;2;0"),
        ("trace", "seq;rtt_ms\n1;20\n2;{}"),
        ("positions", "x;y\n0;0\n5;{}"),
        ("curve", "input_mW;output_uW\n1;20\n9;{}"),
        ("channels", "rx;tx;re;im\n0;0;1;{}"),
    ],
)
def test_a_number_in_another_spelling_is_never_offered_as_missing(tmp_path, kind, text):
    for cell, cause in {"1.650,5": "thousands", "1'650": "thousands", "(20)": "sign", "5 kg": "unit"}.items():
        (tmp_path / "t.csv").write_text(text.format(cell))
        message = complaint(keys_for(kind, tmp_path / "t.csv"))
        assert cause in message and "_missing" not in message


def test_the_mean_loss_of_a_link_counts_zeros_and_rows_without_a_delay():
    rows = {"u": [0] * 3, "v": [1] * 3, "delay_ms": [4, 6, None], "loss_percent": [0, 20, 100]}
    link = emulator.build({"network": {"file": rows, "file_repeats": "mean", "file_missing": 0}}).plan.links[0, 1]
    assert (link.delay.mean, link.loss.mean) == pytest.approx((0.005, 0.4))


def test_ragged_rows_of_delays_are_no_links(tmp_path):
    (tmp_path / "net").write_text("17,40\n17,8,23\n8,61\n61,8")
    assert "Ragged rows of delays cannot be read" in complaint({"network.file": tmp_path / "net"})


def test_one_table_gives_both_roles_by_its_rows(tmp_path):
    (tmp_path / "sites").write_text("kind,x,y\nmast,0,0\nphone,3,4\nmast,30,0\nphone,28,5")
    keys = {"model": "geometric", "tx_positions": tmp_path / "sites", "rx_positions": tmp_path / "sites"}
    assert "channel.rx_positions_rows" in complaint({"channel": keys})
    picks = {"tx_positions_rows": {"kind": "mast"}, "rx_positions_rows": {"kind": "phone"}}
    assert emulator.build({"channel": keys | picks}).layout.rx.tolist() == [[3, 4], [28, 5]]


def test_a_column_of_times_is_an_axis_and_its_run_replays(tmp_path):
    series = some_channels(3, 2, 2, 2)
    rows = [f"{t * 0.005},{rx},{tx},{n},{value}" for (t, rx, tx, n), value in np.ndenumerate(series)]
    (tmp_path / "h.csv").write_text("\n".join(["made by hand 1 2 3", "time_s,rx,tx,antenna,h", *rows]))
    keys = QUICK | {"channel.file": tmp_path / "h.csv", "channel.file_skip": 1}
    assert (emulator.build(keys | {"channel.file_rows": {"time_s": 0.005}}).problem.channels == series[1]).all()
    keys |= advice_in(complaint(keys))
    setup = emulator.build(keys | {"channel.select": {"time": 2}})
    assert (setup.problem.channels == series[2]).all()
    result = emulator.solve(setup, out=tmp_path / "run")
    assert emulator.solve(tmp_path / "run" / "scenario.toml").objective == result.objective


def test_a_stored_copy_is_read_as_it_was_with_no_question(tmp_path):
    (tmp_path / "network-0.txt").write_text(PROBES)
    assert "several rows for one link" in complaint({"network.file": tmp_path / "network-0.txt"})
    (tmp_path / "result.json").touch()
    assert following("links", tmp_path / "network-0.txt", []) == [(0, 1, 0), (1, 2, 70)]


def test_a_cell_of_structs_has_their_fields_and_taps_are_no_antennas(tmp_path):
    gains, runs = some_channels(2, 2, 3), np.empty((1, 2), dtype=object)
    runs[0] = [{"carrier": 1e9, "gain": each} for each in gains]
    savemat(tmp_path / "runs.mat", {"runs": runs})
    keys = {"file": tmp_path / "runs.mat", "variable": "runs.gain", "axes": ["row", "tx", "rx", "antenna"]}
    assert (emulator.build({"channel": keys}).problem.channels == gains.transpose(1, 0, 2)).all()
    savemat(tmp_path / "taps.mat", {"link": {"tapGain": some_channels(5, 1), "tapDelay": np.ones((5, 1))}})
    assert "holds the taps of one link" in complaint({"channel.file": tmp_path / "taps.mat"})
