import numpy as np
import pytest

import emulator
from emulator.formats.positions import east_and_north
from tests.helpers import QUICK, complaint

TX, RX = [[0, 0], [20.5, 0]], [[3, 4], [18, -5]]


def geometric(**keys):
    return QUICK | {"channel": {"model": "geometric", **keys}}


@pytest.mark.parametrize(
    "text",
    [
        "role,x,y\ntx,0,0\nrx,3,4\nrx,18,-5\ntx,20.5,0",
        "Sites\nName;Y (m);X [km]\nBS 1;0;0\nBS 2;0;0,0205\nUE 1;4;0,003\nUE 2;-5;0,018",
        "tx_x,tx_y,rx_x,rx_y,height\n0,0,3,4,10\n20.5,0,18,-5,10",
    ],
)
def test_a_file_gives_the_same_channels_as_lists(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text, encoding="utf-16")
    from_file = emulator.build(geometric(tx_positions=tmp_path / "sites.csv", rx_positions=tmp_path / "sites.csv"))
    expected = emulator.build(geometric(tx_positions=TX, rx_positions=RX)).problem.channels
    assert from_file.problem.channels == pytest.approx(expected, rel=1e-9)


def test_degrees_become_metres_on_the_ellipsoid():
    """At 45 degrees, a degree of latitude is 111,132 m, and one of longitude 78,847 m."""
    points = east_and_north(np.array([[45.001, 9], [45, 9.001]]), np.array([45, 9]))
    assert points == pytest.approx(np.array([[0, 111.132], [78.847, 0]]), abs=2e-3)


def test_a_folder_replays_with_its_copy_of_the_positions(tmp_path):
    (tmp_path / "tx.csv").write_text("lon,lat,height\n9,45,3\n9.0003,45,3\n9,45.0002,3")
    result = emulator.run(emulator.build(geometric(tx_positions=tmp_path / "tx.csv")), out=tmp_path / "run")
    (tmp_path / "tx.csv").unlink()
    assert len(result.design.beams) == 3 and "height was passed over" in result.notes[0]
    assert emulator.run(tmp_path / "run" / "scenario.toml").to_json() == result.to_json()


@pytest.mark.parametrize(
    ("text", "rx", "words"),
    [
        ("45.1,9.1\n45.2,9.2", None, '"2" = "y_m" } for metres, or'),
        ("x,y\n9.1001,45.1\n9.1003,45.1", None, "may be degrees"),
        ("lat,lon\n145,9\n45,9", None, "line 2: its lat 145 is past 90"),
        ("lat,lon\n45,9\n9,45", None, "order of latitude and longitude"),
        ("x,y\n0,0\n5,", None, 'line 3: its y "" is no number'),
        ("lat,lon\n45,9\n45,9.001", RX, "give both alike"),
        ("x,y\n0,0\n5,5", "same", "does not tell receivers from Tx"),
    ],
)
def test_unclear_positions_are_refused(tmp_path, text, rx, words):
    path = tmp_path / "sites.csv"
    path.write_text(text)
    assert words in complaint(geometric(tx_positions=path, rx_positions=path if rx == "same" else rx))
