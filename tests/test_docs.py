"""The docs against the product: their keys, links, commands and examples."""

import inspect
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

import emulator
from emulator.cli.app import app
from emulator.problems.beamforming.input.keys import BeamformingScenario
from emulator.problems.convex.keys import ConvexScenario
from emulator.scenario.complaints import keys_of, tables_of
from emulator.version import VERSION
from tests.helpers import ROOT, free_ports, some_channels

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def documented_keys():
    rows = [line.split(" | ") for line in (DOCS / "scenarios.md").read_text(encoding="utf-8").splitlines()]
    return {key: row for row in rows if row[0].startswith("| `") for key in re.findall("`(.*?)`", row[0])}


def test_the_scenario_reference_lists_exactly_the_schemas_keys():
    tables = {
        path: table
        for path, table in (tables_of(BeamformingScenario) | tables_of(ConvexScenario)).items()
        if not path.startswith("network.link")
    }
    keys = {f"{path}.{key}".lstrip(".") for path, table in tables.items() for key in keys_of(table)}
    assert set(documented_keys()) == keys - {path for path in tables if "." not in path}


def test_its_defaults_are_the_real_ones():
    plain, geometric = (emulator.build(keys).scenario.as_written() for keys in ({}, {"channel.model": "geometric"}))
    resolved = plain | {"channel": geometric["channel"] | plain["channel"], "problem": {"options": {}}}
    stated = {key: row[1].strip("`") for key, row in documented_keys().items() if len(row) > 2 and row[1][:1] == "`"}
    assert len(stated) > 30
    for key, text in stated.items():
        table, _, name = key.rpartition(".")
        assert (resolved[table] if table else resolved)[name] == tomllib.loads(f"v = {text.split('`')[0]}")["v"], key


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], name


def test_every_argument_of_a_public_function_is_named_again_after_its_signature():
    text = "".join((DOCS / f"{name}.md").read_text(encoding="utf-8") for name in ("api", "figures", "convex"))
    for name in emulator.__all__:
        assert re.search(rf"[`@.]{name}\b", text), name
        if inspect.isfunction(function := getattr(emulator, name)):
            unexplained = [
                each for each in inspect.signature(function).parameters if not re.search(f"`{each}[`=]", text)
            ]
            assert unexplained == [], name


def test_every_file_that_the_architecture_names_is_there():
    named = re.findall(
        r"`((?:emulator|solvers|beamforming|tests|docs)/[\w/.]*)`", (DOCS / "architecture.md").read_text("utf-8")
    )
    homes = [ROOT / "emulator" / "problems" if name.startswith("beamforming") else ROOT for name in named]
    assert (
        len(named) > 40 and [name for home, name in zip(homes, named, strict=True) if not (home / name).exists()] == []
    )


def test_the_citation_has_this_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name",
    [
        "../README",
        "tutorial",
        "files",
        "objectives",
        "schemes",
        "tracking",
        "medium",
        "sweeps",
        "sockets",
        "api",
        "convex",
        "figures",
    ],
)
def test_a_pages_commands_and_examples_run_in_order(name, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    ports, commands = free_ports(2), []
    for language, text in blocks(DOCS / f"{name}.md"):
        if saved_as := re.match(r"# (\S+\.\w+)\n", text):
            (tmp_path / saved_as[1]).write_text(text)
        elif language == "python":
            (tmp_path / f"example{len(commands)}.py").write_text(text)
            commands.append(f"python example{len(commands)}.py")
        elif language == "sh":
            text = text.replace("9400", str(ports[0])).replace("9401", str(ports[1])).replace("--pace 0.3", "--pace 3")
            lines = [line for line in text.splitlines() if line.startswith("python")]
            commands += [line.replace("# exits with 1", "|| test $? = 1") for line in lines]
    script = "\n".join(["set -e", *commands, "for job in $(jobs -p); do wait $job; done"])
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert commands and done.returncode == 0, done.stdout + done.stderr


def test_the_papers_command_is_understood(monkeypatch):
    """A test of the sweeps builds its page; the command itself takes over ten minutes."""
    calls = []
    monkeypatch.setattr("emulator.cli.studies.paper", lambda *arguments: calls.append(arguments))
    app(blocks(DOCS / "paper.md")[0][1].split()[3:], standalone_mode=False)
    assert calls == [(Path("results/paper"), False, None, None)]


def test_the_recipes_read_arrays_of_each_tools_shape(tmp_path):
    for name in ("h.mat", "quadriga.mat"):
        savemat(tmp_path / name, {"H": some_channels(2, 2, 8)})
    np.save(tmp_path / "sionna.npy", some_channels(2, 1, 2, 8, 1, 16))
    np.save(tmp_path / "deepmimo.npy", some_channels(2, 50, 1, 8, 4))
    recipes = [text for language, text in blocks(DOCS / "files.md") if language == "toml"]
    for recipe in recipes:
        (tmp_path / "s.toml").write_text(recipe)
        assert emulator.load(tmp_path / "s.toml").problem.channels.shape == (2, 2, 8)
    assert len(recipes) == 4


@pytest.mark.parametrize(("name", "expected"), [("gossip", "[2.0, 2.0, 2.0, 2.0, 2.0]"), ("plain_admm", "converged")])
def test_the_worked_examples(name, expected):
    done = subprocess.run([sys.executable, DOCS / "examples" / f"{name}.py"], capture_output=True, text=True)
    assert done.stdout.count(expected) == 2, done.stdout + done.stderr


def test_the_deepmimo_recipe_gives_each_stations_path_gain(tmp_path, monkeypatch):
    """The pairs behave as those of DeepMIMO 4.0.5: one for each Tx and set, with paths over sqrt(subcarriers)."""

    class Pair(dict):
        def compute_channels(self):
            self.ch_params = {"ofdm": {"subcarriers": 512}}
            return np.full((50 if self["txrx"]["rx_set_id"] == 0 else 2, 1, 8, 1), np.sqrt(self["gain"] / 512))

    pairs = [Pair(txrx={"rx_set_id": rx_set}, gain=gain) for gain in (1e-8, 1e-9) for rx_set in (0, 1)]
    monkeypatch.chdir(tmp_path)
    (recipe,) = (text for language, text in blocks(DOCS / "files.md") if language == "py")
    names = {"np": np, "deepmimo": SimpleNamespace(MacroDataset=SimpleNamespace), "users": 0}
    for dataset, gains in ((SimpleNamespace(datasets=pairs), [1e-8, 1e-9]), (pairs[0], [1e-8])):
        exec(recipe, names | {"dataset": dataset})
        assert np.load("deepmimo.npy")[:, 0, 0, 0, 0] ** 2 == pytest.approx(gains, abs=0)
    toml = next(text for _, text in blocks(DOCS / "files.md") if "# deepmimo.toml" in text)
    Path("s.toml").write_text(toml)
    assert emulator.load("s.toml").problem.serving == (0, 0)
