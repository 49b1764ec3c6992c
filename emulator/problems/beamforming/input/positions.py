"""The positions of the Tx and the receivers: from the scenario's lists, or from its files."""

from dataclasses import dataclass

import numpy as np

from emulator.errors import InputError
from emulator.formats.hints import TableHints
from emulator.formats.positions import Positions, Role, east_and_north, read_positions
from emulator.problems.beamforming.input.keys import Channel
from emulator.scenario.inputs import Inputs, noted, reading
from emulator.scenario.table_keys import check_has_file
from solvers.base import Floats

_WIDEST_DEGREES = 5.0  # within which a plane is true to 0.2%


@dataclass(frozen=True, eq=False)
class Sites:
    """In metres; None where they are to be drawn."""

    tx: Floats | None = None
    rx: Floats | None = None
    notes: tuple[str, ...] = ()


def sites_of(keys: Channel, inputs: Inputs) -> Sites:
    tx, rx = _given(keys, "tx", inputs), _given(keys, "rx", inputs)
    if tx is None:
        return Sites()
    notes = noted("channel.tx_positions", *tx.notes) + noted("channel.rx_positions", *(rx.notes if rx else ()))
    is_one_file = isinstance(keys.rx_positions, str) and keys.rx_positions == keys.tx_positions
    if rx and is_one_file and np.array_equal(tx.points, rx.points):
        raise InputError(
            f"channel.rx_positions: {keys.rx_positions} does not tell receivers from Tx; pick the rows of each with "
            "channel.tx_positions_rows and channel.rx_positions_rows, or use two files"
        )
    if rx and rx.in_degrees != tx.in_degrees:
        raise InputError("channel.rx_positions: one of this and channel.tx_positions is in degrees; give both alike")
    if not tx.in_degrees:
        return Sites(tx.points, rx.points if rx else None, notes)
    origin = tx.points[0]
    for key, given in (("tx", tx), ("rx", rx)):
        if given and np.abs((given.points - origin + 180) % 360 - 180).max() > _WIDEST_DEGREES:
            raise InputError(
                f"channel.{key}_positions: a point lies over {_WIDEST_DEGREES:g} degrees from the first Tx, which is "
                "past the limit; check it, and the order of latitude and longitude"
            )
    notes += noted("channel.tx_positions", "degrees became metres east (x) and north (y) of the first Tx")
    return Sites(east_and_north(tx.points, origin), east_and_north(rx.points, origin) if rx else None, notes)


def _given(keys: Channel, role: Role, inputs: Inputs) -> Positions | None:
    check_has_file(keys, "channel", key := f"{role}_positions")
    if not isinstance(value := getattr(keys, key), str):
        return None if value is None else Positions(np.array(value).reshape(-1, 2), False, ())
    with reading(f"channel.{key}", value):
        hints = TableHints(**inputs.hints(keys, "channel", key))
        return inputs.memo.of(read_positions)(inputs.text(value, "positions"), role, hints)
