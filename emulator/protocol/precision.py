"""An algorithm's table of numbers on the wire, at full or reduced precision."""

from dataclasses import dataclass

import numpy as np

from solvers.base import Floats

FEWEST_BITS, MOST_BITS = 8, 32
_EXPONENT_BITS = 5
_ZERO = 2**_EXPONENT_BITS - 1  # in the place of a depth
_DEEP = _ZERO - 1  # likewise: the number's own exponent follows the table


@dataclass(frozen=True)
class Precision:
    """64 bits are IEEE doubles. Fewer are a sign, 5 bits of exponent and the rest of mantissa, as in float16.

    Values and prices may lie 20 orders of magnitude apart, so each row also carries a 16-bit exponent, from which the
    5 bits count down. A number that lies deeper than they reach gets 16 more, so none is ever rounded to zero.
    """

    bits: int = 64

    @property
    def resolution(self) -> float:
        """The largest relative rounding error."""
        return 0.0 if self.bits == 64 else 2.0 ** -(self._mantissa_bits + 1)

    @property
    def _mantissa_bits(self) -> int:
        return self.bits - 1 - _EXPONENT_BITS

    def pack(self, table: Floats) -> bytes:
        if self.bits == 64:
            return table.tobytes()
        # Round first: that may carry into the exponent.
        steps = 2 ** (self._mantissa_bits + 1)
        fractions, exponents = np.frexp(np.abs(table))
        fractions, exponents = np.frexp(np.ldexp(np.round(fractions * steps) / steps, exponents))
        tops = np.frexp(np.ldexp(fractions, exponents).max(axis=1))[1]
        depths = np.where(fractions == 0, _ZERO, np.minimum(tops[:, None] - exponents, _DEEP)).astype(np.int64)
        mantissas = (fractions * steps).astype(np.int64) % (steps // 2)
        codes = ((table < 0) << _EXPONENT_BITS | depths) << self._mantissa_bits | mantissas
        digits = codes.reshape(-1, 1) >> np.arange(self.bits) & 1
        parts = tops.astype("<i2"), np.packbits(digits), exponents[depths == _DEEP].astype("<i2")
        return b"".join(each.tobytes() for each in parts)

    def unpack(self, data: bytes, rows: int) -> Floats:
        if self.bits == 64:
            return np.frombuffer(data).reshape(rows, -1)
        tops = np.frombuffer(data, "<i2", rows)
        digits = np.unpackbits(np.frombuffer(data, np.uint8, offset=2 * rows))
        codes = digits[: len(digits) // self.bits * self.bits].reshape(-1, self.bits) @ (1 << np.arange(self.bits))
        depths = codes >> self._mantissa_bits & _ZERO
        # The table ends where its codes and the exponents that they call for fill the message.
        lengths = -(-np.arange(1, len(codes) + 1) * self.bits // 8) + 2 * np.cumsum(depths == _DEEP)
        count = int(np.searchsorted(lengths, len(data) - 2 * rows, "right"))
        codes, depths = codes[:count].reshape(rows, -1), depths[:count].reshape(rows, -1)
        exponents, deep = tops[:, None] - depths, depths == _DEEP
        exponents[deep] = np.frombuffer(data[len(data) - 2 * int(deep.sum()) :], "<i2")
        half = 2**self._mantissa_bits
        sizes = np.ldexp((codes % half + half) / (2 * half), exponents) * (depths != _ZERO)
        return np.asarray(np.where(codes >> (self.bits - 1), -sizes, sizes))
