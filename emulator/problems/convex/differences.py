"""Short numbers for any accuracy: a message tells how a table differs from one that the peer is known to have.

The rounding error then shrinks with the moves. A table is named by its checksum, so that no loss, reordering or restart
can make two ends mean different ones.
"""

import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from emulator.protocol.precision import Precision
from solvers.admm.convex import ConvexAlgorithm
from solvers.base import Floats

_HEAD = struct.Struct("<IIB")  # the table that it differs from, the latest that the sender has of the peer's, the rows
_KEPT = 32


@dataclass
class _Peer:
    sent: dict[int, Floats] = field(default_factory=dict)  # as the peer will read them
    received: dict[int, Floats] = field(default_factory=dict)
    latest: int = 0  # received
    confirmed: int = 0  # of those sent


class Differences:
    def __init__(self, algorithm: ConvexAlgorithm, precision: Precision) -> None:
        self.peers, self._algorithm, self._precision = algorithm.peers, algorithm, precision
        self._peers = {peer: _Peer() for peer in self.peers}

    def message(self, peer: int) -> bytes:
        state, table = self._peers[peer], self._algorithm.message(peer)
        name = state.confirmed * (state.confirmed in state.sent)
        base = _padded(state.sent.get(name), table.shape)
        packed = self._precision.pack(table - base)
        _keep(state.sent, base + self._precision.unpack(packed, len(table)))
        return _HEAD.pack(name, state.latest, len(table)) + packed

    def take(self, peer: int, message: bytes) -> None:
        """One that it cannot read counts as lost, and its next message asks for a whole table."""
        state = self._peers[peer]
        state.latest = 0
        with suppress(ValueError, IndexError, struct.error):
            name, state.confirmed, rows = _HEAD.unpack_from(message)
            table = self._precision.unpack(message[_HEAD.size :], rows)
            table = table + _padded(state.received.get(name), table.shape)
            if (not name or name in state.received) and np.isfinite(table).all():
                self._algorithm.take(peer, table)
                state.latest = _keep(state.received, table)

    def residuals(self, resolution: float = 0.0) -> Floats:
        return self._algorithm.residuals()


def _padded(base: Floats | None, shape: tuple[int, ...]) -> Floats:
    found = np.zeros(shape)
    if base is not None:
        found[: len(base)] = base[: shape[0]]
    return found


def _keep(tables: dict[int, Floats], table: Floats) -> int:
    name = zlib.crc32(table.tobytes()) or 1
    tables.pop(name, None)
    tables[name] = table
    if len(tables) > _KEPT:
        del tables[next(iter(tables))]
    return name
