"""Messages cross every runtime as bytes, so that byte counts are real and nothing is shared by accident."""

from typing import Any, Generic, TypeVar

import msgspec

Message = TypeVar("Message")


class Codec(Generic[Message]):
    """MessagePack for one type, or for a union of tagged msgspec structs."""

    def __init__(self, kind: Any) -> None:
        self._encoder = msgspec.msgpack.Encoder()
        self._decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(kind)

    def encode(self, message: Message) -> bytes:
        return self._encoder.encode(message)

    def decode(self, payload: bytes) -> Message:
        return self._decoder.decode(payload)
