"""The JSON that irtt client -o writes."""

from typing import Annotated

import msgspec

from emulator import limits
from emulator.errors import InputError
from emulator.formats.traces.probes import Probes


class _Delay(msgspec.Struct):
    rtt: Annotated[int, msgspec.Meta(ge=0, le=int(1e9 * limits.LONGEST_TIME))] | None = None  # nanoseconds


class _RoundTrip(msgspec.Struct):
    lost: str | bool
    delay: _Delay


class _Log(msgspec.Struct):
    round_trips: list[_RoundTrip]


def read_irtt_json(text: str) -> Probes | None:
    if not text.lstrip().startswith(("{", "[{")) and text.lstrip()[:2] != "[\n":
        return None
    try:
        trips = msgspec.json.decode(text, type=_Log).round_trips
        times = [trip.delay.rtt if trip.lost in ("false", False) else None for trip in trips]
        return Probes([None if time is None else time / 1e9 for time in times], "irtt")
    except (msgspec.MsgspecError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"is JSON, but not whole as irtt writes it ({error}); export its delays as CSV") from None
