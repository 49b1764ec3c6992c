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

Shape = tuple[int | range, ...] | None  # of a peer's tables: empty where it sends none, and None where any will do


@dataclass(frozen=True)
class Vetting:
    codec: Codec[Message]
    precision: Precision
    own_numbers: Callable[[Any], Iterable[float]]  # as `_numbers`, for a problem's own types

    def refusal(self, payload: bytes, table_shape: Shape) -> str | None:
        """Why the message must be dropped, if it must."""
        try:
            numbers = list(self._numbers(self.codec.decode(payload), table_shape))
        except (msgspec.MsgspecError, ValueError, RecursionError):
            return "malformed"
        return None if all(map(math.isfinite, numbers)) else "non_finite"

    def _numbers(self, message: object, shape: Shape) -> Iterable[float]:
        """Every real number in it. Raises ValueError where its parts do not fit."""
        match message:
            case Update() if not message.rows:
                require(shape is None or not (shape or message.table))
                return []
            case Update():
                require(0 < message.rows <= len(message.table))
                with np.errstate(over="ignore"):
                    table = self.precision.unpack(message.table, message.rows)
                require(shape is None or (len(shape) == 2 and all(map(_is_among, table.shape, shape))))
                return list(table.ravel())
            case Notice(content=inner) | Promise(accepted=inner) | Proposal(decision=inner) | Commit(decision=inner):
                return self._numbers(inner, shape)
            case Report():
                return [number for offer in message.offers for number in self.own_numbers(offer)]
        return (
            [] if message is None or isinstance(message, (*STATEMENTS, Acknowledgement)) else self.own_numbers(message)
        )


def _is_among(size: int, allowed: int | range) -> bool:
    return size in allowed if isinstance(allowed, range) else size == allowed


def require(condition: bool) -> None:
    if not condition:
        raise ValueError("the parts of the message do not fit")
