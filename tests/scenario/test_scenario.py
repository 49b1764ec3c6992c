import codecs
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import emulator
from emulator import units
from emulator.problems.beamforming.input.keys import BeamformingScenario
from emulator.scenario.complaints import keys_of, tables_of
from emulator.scenario.loading import parse_assignment
from tests.helpers import complaint


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (units.POWER, "-5 dbm", 10**-0.5),
        (units.POWER, "\u22125\u00a0dBm", 10**-0.5),
        (units.POWER, "0.3 mW", 0.3),
        (units.POWER, "2\u00b5W", 2e-3),
        (units.POWER, "-30 dBW", 1),
        (units.RATIO, "5dB", 10**0.5),
        (units.TIME, "10 \u03bcs", 1e-5),
        (units.TIME, "10us", 1e-5),
        (units.TIME, 0, 0),
        (units.FRACTION, "20 %", 0.2),
        (units.FRACTION, 0.2, 0.2),
        (units.BANDWIDTH, "1 Mbit/s", 1e6),
        (units.BANDWIDTH, "1 MB/s", 8e6),
    ],
)
def test_quantities_as_people_type_them(kind, text, value):
    assert kind.parse(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network.loss": 20}, 'network.loss: 20 needs a unit; write "20%"'),
        ({"network.loss": "120%"}, "from 0% to 100%"),
        ({"network.latency": 10}, 'write "10 ms"'),
        ({"network.latency": "1,5 ms"}, "with a point"),
        ({"system.sinr_target": 5}, 'write "5 dB"'),
        ({"system.harvest_target": "1 MW"}, "ambiguous; use one of mW"),
        ({"system.harvest_target": "1 mw"}, "ambiguous"),
        ({"system.harvest_target": "1e999 dBm"}, "too large"),
        ({"system.sinr_target": ["5 dB"] * 3}, "3 entries for 2 pairs"),
        ({"network.latncy": "1 ms"}, "did you mean latency?"),
        ({"system.loss": 0.1}, "belongs under [network]"),
        ({"network.topology": "rign"}, 'did you mean "ring"?'),
        ({"network.loss": {"p": 0.1}}, "network.loss.r: this key is required"),
        ({"agents.algorithm": "os:system"}, 'is unknown; use "resilient"'),
        ({"channel": {"error_radius": 0.1, "relative_error": 0.1}}, "keep one"),
        ({"system.pairs": 3, "network.edges": [[0, 1]]}, "Tx 0 and Tx 2 are coupled, but no path"),
        ({"network.placement": [1, 1]}, "2 different nodes"),
        ({"network.link": [{"between": [0, 5]}]}, "no link joins"),
        ({"fault": [{"kind": "crash", "node": 9}]}, "fault[0].node: there is no node 9"),
        ({"fault": [{"kind": "crash", "node": 1, "at": "1 h"}]}, "after the end"),
        ({"fault": [{"kind": "pause", "node": 1, "at": "2 s", "until": "1 s"}]}, "later than"),
        ({"fault": [{"kind": "partition", "groups": [[0], [0, 1]]}]}, "share no node"),
        ({"system.pairs": 10**6}, "the limit"),
        ({"system.pairs": 2000, "system.antennas": 1024}, "past the limits"),
        ({"system.pairs": 40, "system.antennas": 40}, "past the limit of 32"),
        ({"network.nodes": 5000}, "past the limit"),
        ({"system.pairs": 20, "system.antennas": 20, "reference.solver": "clarabel"}, "limit for Clarabel"),
    ],
)
def test_a_mistake_names_the_key_and_the_fix(keys, words):
    assert words in complaint(keys)


def test_all_mistakes_come_at_once():
    assert len(complaint({"seed": -1, "system.pairs": "2", "network.loss": 20, "stop.tolernce": 1}).splitlines()) == 4
    faults = [{"kind": "crash", "node": 7}, {"kind": "slow"}]
    assert len(complaint({"system.sinr_target": [], "agents.interval": [], "fault": faults}).splitlines()) == 4


TEXT = '# caf\u00e9\n[network]\nlatency = "250 \u00b5s"\nloss = "5%"\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    network = emulator.load(tmp_path / "s.toml").scenario.network
    assert (network.latency, network.loss) == pytest.approx((250e-6, 0.05))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[network]\nlatency = 10 ms", "in quotes"),
        ("[network]\nloss = \u201c5%\u201d", "straight quotes"),
        ('[channel]\nfile = "C:\\data\\h.mat"', "forward slashes"),
        ('[channel]\nfile = "my\\new.mat"', "forward slashes"),
        ("a = " + "[" * 5000, "limit"),
        ("a." * 100_000 + "b = 1", "limit"),
        ("#" * 3_000_000, "limit"),
        ("ab\0\1", "not a text file"),
    ],
    ids=range(8),
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(emulator.InputError, match=rf"s\.toml: .*{words}"):
        emulator.load(tmp_path / "s.toml")


def test_assignments_are_toml_or_bare_text():
    texts = ["a=20%", "a=10 ms", "a=0.2", "a=[0, 1]", 'a={p="5%"}', "a=true"]
    assert [parse_assignment(text)[1] for text in texts] == ["20%", "10 ms", 0.2, [0, 1], {"p": "5%"}, True]


def test_an_override_replaces_its_alternatives_and_reaches_into_lists():
    assert emulator.load("ideal", {"channel.relative_error": 0.01}).scenario.channel.error_radius is None
    assert emulator.load("crash", {"fault.1.node": 3}).plan.faults[1].node == 3


def test_control_characters_never_reach_the_terminal():
    assert "\x1b" not in complaint({"\x1b[2Jkey": 1})


KEYS = [f"{path}.{key}".lstrip(".") for path, table in tables_of(BeamformingScenario).items() for key in keys_of(table)]
WORDS = ["5 dB", "1 ms", "-5 dBm", "20%", "3 m", "crash", "geometric", "ring", "rx"]
scalars = st.sampled_from(WORDS) | st.text(max_size=5) | st.integers(-2, 5) | st.floats() | st.booleans()
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["p", "kind", "node"]), inner)
)


@given(st.dictionaries(st.sampled_from(KEYS), values, max_size=3))
def test_any_keys_give_a_setup_or_a_complaint(keys):
    with contextlib.suppress(emulator.InputError):
        assert emulator.build(keys).problem.pairs >= 1


def test_a_value_in_the_place_of_a_table_is_explained():
    assert "expected a table in braces" in complaint({"channel.select": 5})
