"""Checks a message from a real socket before an agent sees it. The key vouches for its sender, not for its sanity."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from emulator.protocol.messages import (
    STATEMENTS,
    Acknowledgement,
    Commit,
    Message,
    Notice,
    Promise,
    Proposal,
    Report,
    Update,
)
from emulator.protocol.precision import Precision
from emulator.runtime import Codec


@dataclass(frozen=True)
class Vetting:
    codec: Codec[Message]
    precision: Precision
    own_numbers: Callable[[Any], Iterable[float]]  # as `_numbers`, for a problem's own types

    def refusal(self, payload: bytes, table_shape: tuple[int, ...]) -> str | None:
        """Why the message must be dropped, if it must."""
        try:
            numbers = list(self._numbers(self.codec.decode(payload), table_shape))
        except (msgspec.MsgspecError, ValueError, RecursionError):
            return "malformed"
        return None if all(map(math.isfinite, numbers)) else "non_finite"

    def _numbers(self, message: object, shape: tuple[int, ...]) -> Iterable[float]:
        """Every real number in it. Raises ValueError where its parts do not fit."""
        match message:
            case Update() if not shape:
                require(not message.table)
                return []
            case Update():
                require(message.rows == shape[0])
                with np.errstate(over="ignore"):
                    table = self.precision.unpack(message.table, message.rows)
                require(table.shape == shape)
                return list(table.ravel())
            case Notice(content=inner) | Promise(accepted=inner) | Proposal(decision=inner) | Commit(decision=inner):
                return self._numbers(inner, shape)
            case Report():
                return [number for offer in message.offers for number in self.own_numbers(offer)]
        return (
            [] if message is None or isinstance(message, (*STATEMENTS, Acknowledgement)) else self.own_numbers(message)
        )


def require(condition: bool) -> None:
    if not condition:
        raise ValueError("the parts of the message do not fit")
