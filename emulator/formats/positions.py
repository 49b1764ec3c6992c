"""Positions from a table: x and y in metres, or latitude and longitude."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.formats.hints import TableHints
from emulator.formats.quantities import METRES, unit_among
from emulator.formats.sheet import Sheet
from emulator.formats.table import Row, words

Role = Literal["tx", "rx"]
Points = NDArray[np.float64]

_ROLES: dict[str, Role] = {
    **dict.fromkeys(("tx", "transmitter", "bs", "ap", "station", "gnb", "enb"), "tx"),
    **dict.fromkeys(("rx", "receiver", "ue", "user", "sensor"), "rx"),
}
_AXES = {
    **dict.fromkeys(("x", "east", "easting"), "x"),
    **dict.fromkeys(("y", "north", "northing"), "y"),
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "lng", "long", "longitude"), "longitude"),
    "e": "e",
    "n": "n",
}
_PAIRS = (("x", "y"), ("latitude", "longitude"), ("e", "n"))  # n is north only beside e
_FILLERS = {
    "pos",
    "position",
    "loc",
    "location",
    "coord",
    "coordinate",
    "in",
    "deg",
    "degrees",
    "site",
    "wgs",
    "84",
    *METRES,
}
_LARGEST = {"latitude": 90.0, "longitude": 360.0}
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


@dataclass(frozen=True, eq=False)
class Positions:
    points: Points  # x and y, or latitude and longitude
    in_degrees: bool
    notes: tuple[str, ...]


def read_positions(text: str, role: Role, hints: TableHints | None = None) -> Positions:
    """One file may hold both roles, in columns such as tx_x and rx_x, or in rows that a column marks tx or rx."""
    sheet = Sheet.read(text, hints or TableHints(), lambda row: sum(map(bool, map(_axis, row.cells))) >= 2)
    columns = _columns(sheet, role)
    places = list(columns.values())
    sheet.keep_measurements(places)
    sheet.drop_incomplete(places)
    of_a_role = [place for place, heading in enumerate(sheet.headings) if _axis(heading) and _role_of(heading)]
    marks = [place for place in sheet.idle() if not of_a_role and all(map(_role_of, sheet.cells(place)))][:1]
    rows = [row for row in sheet.rows if not marks or _role_of(row.cell(marks[0])) == role]
    if not rows:
        raise InputError(f"has no row of a {role.capitalize()}; add one for each")
    points = np.array([[_coordinate(sheet, row, axis, place) for axis, place in columns.items()] for row in rows])
    in_degrees = "latitude" in columns
    is_sure = any(place in sheet.renamed or unit_among(words(sheet.headings[place]), METRES) for place in places)
    if not (in_degrees or is_sure) and 0 < np.ptp(points, axis=0).max() < 0.5 and 1 < np.abs(points).max() <= 180:
        raise InputError(f"its points lie within half a metre, so they may be degrees; {_naming(sheet, places)}")
    return Positions(points, in_degrees, tuple(sheet.notes([*places, *marks, *of_a_role])))


def _role_of(text: str) -> Role | None:
    return next((_ROLES[word] for word in words(text) if word in _ROLES), None)


def _axis(heading: str) -> str | None:
    named = [word for word in words(heading) if word not in _FILLERS and word not in _ROLES]
    return _AXES.get(named[0]) if len(named) == 1 else None


def _columns(sheet: Sheet, role: Role) -> dict[str, int]:
    """The place of each of the two coordinates."""
    found = [(_axis(sheet.headings[place]), place, _role_of(sheet.headings[place])) for place in sheet.having(_axis)]
    own = [each for each in found if each[2] == role] or [each for each in found if each[2] is None]
    for pair in _PAIRS:
        places = [[place for axis, place, _ in own if axis == wanted] for wanted in pair]
        if all(len(each) == 1 for each in places):
            return {axis: each[0] for axis, each in zip(pair, places, strict=True)}
    named, numeric = [place for _, place, _ in own], sheet.with_numbers()
    if len(likely := named[:2] if len(named) > 1 else numeric[-2:]) < 2:
        raise InputError(f"{sheet.holds}; positions need two columns of numbers, such as x,y")
    raise InputError(
        f"{sheet.holds}, and no one pair of coordinates of the {role.capitalize()}; {_naming(sheet, likely)}"
    )


def _naming(sheet: Sheet, places: list[int]) -> str:
    metres, degrees = (
        sheet.renaming(dict(zip(places, each, strict=True))) for each in (("x_m", "y_m"), ("lon", "lat"))
    )
    return f"name them, as in {metres} for metres, or {degrees} for degrees"


def _coordinate(sheet: Sheet, row: Row, axis: str, place: int) -> float:
    value = sheet.number(row, place, "\u00b0") * (unit_among(words(sheet.headings[place]), METRES) or 1.0)
    if abs(value) > (largest := _LARGEST.get(axis, 1e7)):
        fault = f"its {sheet.names[place]} {row.cell(place)[:40]} is past {largest:g}; correct it or its heading"
        raise sheet.hints.bad_line(row, fault)
    return value


def east_and_north(degrees: Points, origin: Points) -> Points:
    """Metres in the plane that touches the Earth at `origin`."""
    latitude, longitude = np.radians(np.vstack([origin, degrees])).T
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    outward = radius * np.cos(latitude) * np.cos(longitude - longitude[0])
    east = radius * np.cos(latitude) * np.sin(longitude - longitude[0])
    polar = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    north = np.cos(latitude[0]) * (polar - polar[0]) - np.sin(latitude[0]) * (outward - outward[0])
    return np.column_stack([east, north])[1:]
