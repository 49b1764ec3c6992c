"""How fast a Tx may send to one peer, from the round trips that it measures and the bytes that may still be queued."""

import math

_UPDATES_IN_A_ROUND_TRIP = 1.5
_RISE, _FALL = 0.25, 0.5  # of the smoothed round trip, towards a sample
_WINDOW_UPDATES = 12
_LEAST_UPDATE_BYTES = 128
_UNMEASURED_PERIOD = 1.0  # seconds


class Pace:
    """Messages echo the peer's stamps, so round trips need no common clock. Time in a queue counts in them.

    The path is known to carry an update in a period, and may be no faster. So, until the peer says otherwise, what was
    sent counts as queued, and as leaving at that rate.
    """

    def __init__(self, shortest: float) -> None:
        self.round_trip = self._deviation = 0.0
        self.period = shortest  # between updates: more would only queue up on a narrow link
        self.update_bytes = _LEAST_UPDATE_BYTES
        self._shortest = shortest
        self._is_measured = False
        self._queued = self._queued_at = 0.0

    @property
    def timeout(self) -> float:
        """By then an answer that left at once should be in."""
        return self.round_trip + 2 * self._deviation

    def measure(self, sample: float) -> None:
        sample = max(sample, 0.0)
        if self._is_measured:
            # One packet that was held up, by a pause or a heavy tail, must not slow the link for long.
            error = min(sample, 4 * (self.round_trip + self._shortest)) - self.round_trip
            self.round_trip += error * (_RISE if error > 0 else _FALL)
            self._deviation += _RISE * (abs(error) - self._deviation)
        else:
            self.round_trip, self._is_measured = sample, True
        self.period = max(self._shortest, self.round_trip / _UPDATES_IN_A_ROUND_TRIP)

    def has_room(self, size: int, now: float) -> bool:
        queued = self._still_queued(now)
        return not queued or queued + size <= _WINDOW_UPDATES * max(self.update_bytes, _LEAST_UPDATE_BYTES)

    def enqueue(self, size: int, now: float) -> None:
        self._queued, self._queued_at = self._still_queued(now) + size, now

    def dequeue(self, most_left: int) -> None:
        """The peer has shown that no more than this can be queued."""
        self._queued = min(self._queued, most_left)

    def _still_queued(self, now: float) -> float:
        period = self.period if self._is_measured else _UNMEASURED_PERIOD
        return max(self._queued - self.update_bytes * (now - self._queued_at) / period, 0.0)


def pause_after(waited: float) -> float:
    """The least pause between tries, in seconds. It grows geometrically at first, and then as the square root.

    So an outage of T seconds costs about 16 sqrt(T) tries, and is seen to end within 1 s after a minute, and 8 s after
    an hour.
    """
    return min(waited, math.sqrt(waited)) / 8
