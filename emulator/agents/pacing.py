"""How often a Tx sends to one peer: every interval, but only once or twice in a round trip.

More would only queue up on a narrow link. On a long one it would apply the same news over and over, which
undoes the relaxation that makes ADMM converge.
"""

from emulator.agents.messages import Update, stamp_of

_UPDATES_IN_A_ROUND_TRIP = 1.5
_SMOOTHING = 0.25


class Pace:
    """Each update echoes the peer's last stamp plus the time since, so round trips need no common clock."""

    def __init__(self, interval: float, now: float) -> None:
        self.latest: Update | None = None
        self.heard_at = now
        self.period = interval
        self._interval = interval
        self._round_trip = 0.0
        self._sent_at = -float("inf")

    def hear(self, update: Update, now: float) -> None:
        self.latest, self.heard_at = update, now
        if update.echo is not None:
            # One packet that was held up, by a pause or a heavy tail, must not slow the link for long.
            sample = min(now - update.echo / 1e6, 4 * (self._round_trip + self._interval))
            self._round_trip += _SMOOTHING * (max(sample, 0.0) - self._round_trip)
            self.period = max(self._interval, self._round_trip / _UPDATES_IN_A_ROUND_TRIP)

    def take_turn(self, now: float) -> bool:
        """Whether to send at this tick."""
        if now - self._sent_at < self.period - self._interval / 2 and self.period > self._interval:
            return False
        self._sent_at = now
        return True

    def echo(self, now: float) -> int | None:
        return None if self.latest is None else self.latest.sequence + stamp_of(now - self.heard_at)
