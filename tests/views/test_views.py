import io
import json
import os
import re
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest
from rich.console import Console

import emulator
from emulator.results import convergence
from emulator.results.optimum import Optimum
from emulator.running import Run
from emulator.views import style
from emulator.views.drawing import Drawing, render, save
from emulator.views.live import frame
from tests.helpers import QUICK, cli


def screen(scenario, time, keys=(), encoding="utf-8"):
    run = Run(emulator.load(scenario, QUICK | dict(keys)))
    run.prepare()
    run.advance(time)
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    console = Console(file=file, width=80, height=24, color_system=None)
    console.print(frame("[bold]title", run.setup, run.engine, run.observer, run.optimum, console))
    file.seek(0)
    return file.read()


@pytest.mark.parametrize("time", [0, 0.1])
@pytest.mark.parametrize("pairs", [1, 4, 10, 11, 64, 200])
def test_the_live_view_fits_80_by_24(pairs, time):
    lines = screen("campus", time, {"system.pairs": pairs, "reference.solver": "none"}).splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    assert lines[0].startswith("[bold]title") and lines[-1].startswith("sent")


def test_the_live_view_shows_faults_states_and_curves():
    text = screen("crash", 0.55)
    assert re.search(r"\u2501crash 2\u2501", text) and re.search(r"2 crashed +\d+ +0 +3\d\d ms", text)
    assert len(re.findall("[\u2801-\u28ff]", text)) > 80 and "down" in text
    assert screen("crash", 0.55, encoding="cp1252").isascii()


def test_within_one_percent_counts_from_when_the_gap_stayed():
    powers = [2, 1.005, 1.02, 0.995, 1.001]
    trace = np.array([[step / 10, 0, step + 1, 0, power, 0] for step, power in enumerate(powers)])
    assert convergence.by_time(trace, Optimum(1.0)) == (4, 0.3)
    assert convergence.by_time(trace[:3], Optimum(1.0)) is None


def test_labels_are_not_mathtext(tmp_path):
    drawing = Drawing("", [lambda axes: axes.plot([0], label=style.literal(r"_$\nonsense{$"))])
    assert (
        len(render(drawing, "page").legends[0].get_texts()) == 1 and save(drawing, tmp_path, "plot").stat().st_size > 0
    )


def test_the_event_log_and_timeline_account_for_every_packet(tmp_path):
    done = cli(
        "run",
        "crash",
        "--set",
        "reference.solver=fast",
        "--set",
        "network.duplicate=5%",
        "--out",
        tmp_path,
        "--events",
        "--json",
    )
    result = json.loads(done.stdout)
    events = [json.loads(line) for line in (tmp_path / "events.jsonl").read_text().splitlines()]
    counts, messages = Counter(event["event"] for event in events), result["messages"]
    assert (counts["send"], counts["duplicate"], counts["deliver"]) == (
        messages["sent"],
        messages["duplicated"],
        messages["delivered"],
    )
    assert Counter(event["cause"] for event in events if event["event"] == "drop") == +Counter(messages["dropped"])
    assert sum(event.get("bytes", 0) for event in events) == messages["bytes"]

    timeline = json.loads((tmp_path / "timeline.json").read_text())["traceEvents"]
    slices = {(each["tid"], each["ts"]) for each in timeline if each["ph"] == "X"}
    flows = [each for each in timeline if each["ph"] in "sf"]
    assert len(flows) == 2 * messages["delivered"] and all((each["tid"], each["ts"]) in slices for each in flows)
    names = Counter(each["name"] for each in timeline if each["ph"] == "X")
    assert names["solve"] >= result["solver"]["solves"] and names["crash 2"] == 1


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_page_shows_its_pictures_in_a_browser_and_keeps_text_as_text(tmp_path):
    folder = tmp_path / "<i>run"
    emulator.run(emulator.load("multihop", QUICK | {"seed": 3}), out=folder)
    assert cli("report", folder).returncode == 0
    assert {path.name for path in (folder / "figures").iterdir()} == {
        name + suffix
        for name in ("convergence", "bracket", "links", "margins", "patterns")
        for suffix in (".pdf", ".png", ".csv", ".txt", "-column.pdf")
    }
    page = (folder / "report.html").read_text()
    assert not re.search(r"https?:|<script|<i>", page)
    # The page allows no script, so a frame around it reports what the browser made of it.
    probe = "const d = this.contentDocument; document.title = [...d.images].map(i => i.naturalWidth > 500) + d.title"
    shutil.copy(folder / "report.html", tmp_path / "page.html")
    (tmp_path / "probe.html").write_text(f'<iframe src="page.html" onload="{probe}"></iframe>')
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--allow-file-access-from-files", *quiet]
    flags += [
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    shown = subprocess.run(
        ["chromium", *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "<title>true,true,true,true,trueRun &lt;i&gt;run</title>" in shown.stdout


@pytest.mark.parametrize("transport", ["sim", "udp"])
def test_the_timeline_has_no_overlapping_spans_and_no_arrow_that_arrives_before_it_leaves(tmp_path, transport):
    keys = ["--set=reference.solver=fast", "--set=system.pairs=3", "--transport", transport]
    assert cli("run", "ideal", *keys, "--out", tmp_path, "--events").returncode == 0
    timeline = json.loads((tmp_path / "timeline.json").read_text())["traceEvents"]
    ends = {}
    for each in sorted((each for each in timeline if each["ph"] == "X"), key=lambda each: each["ts"]):
        start = round(each["ts"] * 1000)
        assert start >= ends.get(each["tid"], 0) and each["dur"] >= 0
        ends[each["tid"]] = start + round(each["dur"] * 1000)
    left = {each["id"]: each["ts"] for each in timeline if each["ph"] == "s"}
    assert left and all(each["ts"] > left[each["id"]] for each in timeline if each["ph"] == "f")
