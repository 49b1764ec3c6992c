"""The datagram: a header, one part of a message, and an HMAC-SHA256 of both."""

import hashlib
import hmac
import struct
from typing import NamedTuple

VERSION = 3
MOST_BYTES = 1199
NONCE_BYTES = 16
DIGEST_BYTES = 8

MORE_FOLLOW, NONE_FOLLOWS = b"+", b"."  # before each datagram of a broadcast, on its way to the hub

_MAGIC = b"Sw"
_HEADER = struct.Struct(f"!2sBHH{NONCE_BYTES}s{NONCE_BYTES}sQ{DIGEST_BYTES}sHH")
_TAG_BYTES = 16
PART_BYTES = MOST_BYTES - _HEADER.size - _TAG_BYTES


class Rejected(ValueError):
    """Its text is the cause, under which the datagram is counted."""


class Datagram(NamedTuple):
    sender: int
    receiver: int
    nonce: bytes  # of the sender's life: its start time, then random bytes
    echo: bytes  # the receiver's nonce, as the sender knows it
    counter: int
    digest: bytes  # of the whole message
    part: int
    parts: int  # 0 in a greeting
    body: bytes

    def seal(self, key: bytes) -> bytes:
        data = _HEADER.pack(_MAGIC, VERSION, *self[:-1]) + self.body
        return data + _tag(key, data)


def unseal(data: bytes, key: bytes) -> Datagram:
    """Raises Rejected."""
    if len(data) > MOST_BYTES:
        raise Rejected("oversized")
    if len(data) < _HEADER.size + _TAG_BYTES or not data.startswith(_MAGIC):
        raise Rejected("malformed")
    _, version, *fields = _HEADER.unpack_from(data)
    if version != VERSION:
        raise Rejected("other_version")
    if not hmac.compare_digest(data[-_TAG_BYTES:], _tag(key, data[:-_TAG_BYTES])):
        raise Rejected("forged")
    return Datagram._make([*fields, data[_HEADER.size : -_TAG_BYTES]])


def ends_of(data: bytes) -> tuple[int, int] | None:
    """The sender and the receiver, unauthenticated: enough to forward a datagram."""
    return _HEADER.unpack_from(data)[2:4] if len(data) >= _HEADER.size else None


def digest_of(message: bytes) -> bytes:
    return hashlib.blake2b(message, digest_size=DIGEST_BYTES).digest()


def _tag(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")[:_TAG_BYTES]
