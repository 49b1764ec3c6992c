"""Measured delays, and what the user can say about their file."""

import math
from dataclasses import dataclass
from typing import Literal

from emulator import limits
from emulator.errors import InputError
from emulator.formats.hints import TableHints

Delays = list[float | None]  # seconds; None where a probe was lost
Kind = Literal["round_trip", "one_way"]
Unit = Literal["ns", "us", "ms", "s"]


@dataclass(frozen=True)
class Probes:
    delays: Delays
    form: str  # such as "ping"
    round_trip: bool = True
    column: str | None = None
    notes: tuple[str, ...] = ()

    def describe(self) -> dict[str, object]:
        answered = [delay for delay in self.delays if delay is not None]
        mean = (1e3 if self.round_trip else 2e3) * math.fsum(answered) / len(answered) if answered else None
        return {"probes": len(self.delays), "lost": len(self.delays) - len(answered), "mean_rtt_ms": mean}


@dataclass(frozen=True)
class Hints(TableHints):
    column: str | int | None = None  # a heading or a number from 1; in fping's log, a host
    unit: Unit | None = None
    kind: Kind | None = None


def bounded(probes: int) -> int:
    if probes > limits.TEXT_LINES:
        raise InputError(f"is past the limit of {limits.TEXT_LINES} probes; keep a part of it")
    return probes
