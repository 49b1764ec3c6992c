"""Positions from a table: x and y in metres, or latitude and longitude."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.formats.quantities import METRES, unit_among
from emulator.formats.table import Row, check_decimal_marks, is_number, pointed, read_table, words
from emulator.formats.wording import listed, passed_over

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
}
_FILLERS = {"pos", "position", "coord", "coordinate", "in", "deg", "degrees", "site", "wgs", "84", *METRES}
_LARGEST = {"x": 1e7, "y": 1e7, "latitude": 90.0, "longitude": 360.0}
_HEADER = "add a header x,y for metres, or lat,lon for degrees"
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


@dataclass(frozen=True, eq=False)
class Positions:
    points: Points  # x and y, or latitude and longitude
    in_degrees: bool
    notes: tuple[str, ...]
    is_marked: bool  # the file says that they are of this role


def read_positions(text: str, role: Role) -> Positions:
    """One file may hold both roles, in columns such as tx_x and rx_x, or in rows that a column marks tx or rx."""
    table = read_table(text)
    header = next((row for row in table.rows[:50] if sum(_axis(cell) is not None for cell in row.cells) >= 2), None)
    if header is None:
        raise InputError(f"has no header that names two coordinates; {_HEADER}")
    columns, is_marked = _columns(header, role)
    rows = [row for row in table.rows if row.line > header.line and not row.is_comment and row.cells != header.cells]
    marks = [
        place
        for place in range(len(header.cells))
        if rows and all(_role_of(row.cell(place)) for row in rows) and not is_marked
    ]
    rows = [row for row in rows if not marks or _role_of(row.cell(marks[0])) == role]
    if not rows:
        raise InputError(f"has no row of a {role.capitalize()}; add one for each")
    check_decimal_marks(rows, columns.values(), table.separator)
    points = np.array([[_coordinate(row, header, axis, place) for axis, place in columns.items()] for row in rows])
    in_degrees = "latitude" in columns
    has_unit = any(unit_among(words(header.cells[place]), METRES) for place in columns.values())
    if not (in_degrees or has_unit) and 0 < np.ptp(points, axis=0).max() < 0.5 and 1 < np.abs(points).max() <= 180:
        raise InputError(
            "its points lie within half a metre, so they may be degrees; name the columns lon and lat, or x_m and y_m"
        )
    idle = (
        heading or place + 1
        for place, heading in enumerate(header.cells)
        if place not in (*columns.values(), *marks[:1]) and not (is_marked and _axis(heading))
    )
    titles = (row.line for row in table.rows if row.line < header.line and not row.is_comment)
    notes = (*passed_over("line", titles), *passed_over("column", idle))
    return Positions(points, in_degrees, notes, is_marked or bool(marks))


def _role_of(text: str) -> Role | None:
    return next((_ROLES[word] for word in words(text) if word in _ROLES), None)


def _axis(heading: str) -> str | None:
    named = [word for word in words(heading) if word not in _FILLERS and word not in _ROLES]
    return _AXES.get(named[0]) if len(named) == 1 else None


def _columns(header: Row, role: Role) -> tuple[dict[str, int], bool]:
    """The place of each of the two coordinates, and whether their headings name the role."""
    found = [(axis, place, _role_of(cell)) for place, cell in enumerate(header.cells) if (axis := _axis(cell))]
    own = [each for each in found if each[2] == role] or [each for each in found if each[2] is None]
    for pair in (("x", "y"), ("latitude", "longitude")):
        places = [[place for axis, place, _ in own if axis == wanted] for wanted in pair]
        if all(len(each) == 1 for each in places):
            return {axis: each[0] for axis, each in zip(pair, places, strict=True)}, any(each[2] for each in found)
    raise header.complaint(
        f"{listed(header.cells[place] for _, place, _ in found)} are not one pair of coordinates of the "
        f"{role.capitalize()}; keep one x and y, or one lat and lon"
    )


def _coordinate(row: Row, header: Row, axis: str, place: int) -> float:
    cell, heading = row.cell(place).removesuffix("\u00b0"), header.cells[place]
    if len(row.cells) > len(header.cells):
        raise row.complaint(f"{len(row.cells)} cells stand under {len(header.cells)} headings; quote or remove some")
    if not is_number(cell):
        raise row.complaint(f'its {heading[:40]} "{cell[:40]}" is no number; write it like -12.5')
    value = float(pointed(cell)) * (unit_among(words(heading), METRES) or 1.0)
    if abs(value) > _LARGEST[axis]:
        raise row.complaint(f"its {heading[:40]} {cell[:40]} is past {_LARGEST[axis]:g}; correct it, or its heading")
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
