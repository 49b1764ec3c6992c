"""Gets an agent's latest update, and its latest content of each type, to one peer, and again if that peer restarts.

Whatever the peer has not acknowledged is repeated, at the pace of the measured round trip. A copy is sent only while
few bytes can still be queued. Otherwise the agent sends a small probe, whose answer shows that the queue has drained,
and says what got through. When all is acknowledged the connection is silent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

from msgspec.structs import replace

from emulator.protocol.messages import Acknowledgement, Content, Message, Notice, Update, stamp_of
from emulator.protocol.pacing import Pace
from emulator.protocol.settings import Settings
from emulator.runtime import Codec, Node
from emulator.runtime.node import INSTANT

# An acknowledgement waits this many periods for an update to ride on. In lockstep that comes soon or not at all.
_ACKNOWLEDGEMENT_DELAY, _ACKNOWLEDGEMENT_DELAY_IN_LOCKSTEP = 1.25, 0.5
_DOUBLED_NOTICES, _QUICK_ROUND_TRIP = 24, 3


@dataclass(slots=True)
class _Posted:
    content: Content
    serial: int
    payload: bytes
    due: float  # infinite once acknowledged
    sent_at: float = -inf


class Connection:
    """The schedule raises `holds` as the peer's updates come. `wake_by` asks for a call of `send_due`."""

    def __init__(
        self,
        node: Node,
        peer: int,
        boot: int,
        settings: Settings,
        codec: Codec[Message],
        wake_by: Callable[[float], None],
    ) -> None:
        self._in_lockstep = settings.schedule == "lockstep"
        self.pace = Pace(settings.retransmit if self._in_lockstep else settings.interval)
        self.peer_boot = -1
        self.holds = 0
        self._node, self._peer, self._boot, self._wake_by = node, peer, boot, wake_by
        self._retransmit, self._encode = settings.retransmit, codec.encode
        self._acknowledgement_delay = (
            _ACKNOWLEDGEMENT_DELAY_IN_LOCKSTEP if self._in_lockstep else _ACKNOWLEDGEMENT_DELAY
        )
        self._updates: list[Update] = []  # the latest, and in lockstep the one before
        self._acknowledged = 0
        self._update_due = self._acknowledgement_due = inf
        self._posted: dict[type, _Posted] = {}
        self._unacknowledged: list[_Posted] = []  # of those
        self._serial = self._notices_to_double = 0
        self._may_double = settings.doubles_notices
        self._opened: dict[type, int] = {}
        self._stamp: tuple[int, float] | None = None  # the peer's latest, and when it came
        self._waiting_since = self._sent_at = self._drained_at = node.now()

    def publish(self, update: Update) -> None:
        now, pace = self._node.now(), self.pace
        if self._update_due == inf:
            self._begin_to_wait(now)
        self._updates = [*self._updates[-1:], update] if self._in_lockstep else [update]
        if not pace.is_measured and self._sent_at + pace.pause_after(now - self._waiting_since) > now + INSTANT:
            self._update_due = min(self._update_due, self._sent_at + pace.pause_after(now - self._waiting_since))
        elif self._send_updates([update], now):
            # On the async schedule a copy goes as soon as the next update has failed to follow.
            self._update_due = now + (
                pace.period + pace.timeout if self._in_lockstep else _ACKNOWLEDGEMENT_DELAY * pace.period
            )
        else:
            self._update_due = min(self._update_due, now + pace.period)
        self._wake_by(self._update_due)

    def withdraw_updates(self) -> None:
        self._updates, self._update_due = [], inf

    def post(self, wanted: Mapping[type, Content]) -> None:
        now = self._node.now()
        for kind, posted in list(self._posted.items()):
            if posted.content != wanted.get(kind):
                self._watch_for_loss(self._posted.pop(kind), now)
                self._list_unacknowledged()
        for kind, content in wanted.items():
            if kind not in self._posted:
                self._begin_to_wait(now)
                self._serial += 1
                payload = self._encode(Notice(self._boot, self._serial, content))
                self._posted[kind] = _Posted(content, self._serial, payload, now)
                self._list_unacknowledged()
                self._wake_by(now)

    def hear(self, message: Message) -> Update | Content | None:
        """What the message brings, unless it is from an earlier life of the peer, or a notice that came before."""
        now = self._node.now()
        if message.boot < self.peer_boot:
            return None
        if message.boot > self.peer_boot:
            self._meet(message.boot, now)
        if isinstance(message, Update):
            self._hear_update(message, now)
            return message
        if isinstance(message, Acknowledgement):
            self._hear_acknowledgement(message, now)
            return None
        kind = type(message.content)
        is_new = message.serial > self._opened.get(kind, 0)
        if is_new:
            self._opened[kind] = message.serial
        self._send_acknowledgement()
        return message.content if is_new else None

    def send_due(self, now: float) -> float:
        """Gives the time at which more is due."""
        soon, due = now + INSTANT, self._update_due
        if self._acknowledgement_due < due:
            due = self._acknowledgement_due
        if due > soon and not self._unacknowledged:
            return due
        pace, held_back = self.pace, False
        if self._update_due <= soon:
            lacking = [each for each in self._updates if each.number > self._acknowledged]
            held_back = not self._send_updates(lacking if pace.is_measured else lacking[:1], now)
            self._update_due = now + max(pace.period, pace.pause_after(now - self._waiting_since)) if lacking else inf
        notice_due = inf
        for posted in self._unacknowledged:
            if posted.due <= soon:
                if posted.sent_at < self._drained_at or pace.has_room(len(posted.payload), now):
                    self._watch_for_loss(posted, now)
                    self._send(posted.payload, now)
                    if self._notices_to_double:
                        self._notices_to_double -= 1
                        self._send(posted.payload, now)
                    posted.sent_at = now
                else:
                    held_back = True
                posted.due = now + max(self._retransmit, pace.timeout, pace.pause_after(now - self._waiting_since))
            notice_due = min(notice_due, posted.due)
        if held_back or self._acknowledgement_due <= soon:
            self._send_acknowledgement(probe=stamp_of(now) if held_back else None)
        return min(self._update_due, self._acknowledgement_due, notice_due)

    def _watch_for_loss(self, posted: _Posted, now: float) -> None:
        """Where a round waits for every notice, a copy sent at once saves the timeout. But a queue is not loss."""
        pace = self.pace
        is_overdue = posted.due < inf and -inf < posted.sent_at <= now - pace.round_trip
        if self._may_double and is_overdue and pace.is_measured:
            self._notices_to_double = _DOUBLED_NOTICES * (pace.round_trip <= _QUICK_ROUND_TRIP * self._retransmit)

    def _list_unacknowledged(self) -> None:
        self._unacknowledged = [posted for posted in self._posted.values() if posted.due < inf]

    def _begin_to_wait(self, now: float) -> None:
        if self._update_due == inf and not self._unacknowledged:
            self._waiting_since = now

    def _meet(self, boot: int, now: float) -> None:
        has_restarted, self.peer_boot = self.peer_boot >= 0, boot
        if has_restarted:
            self.holds = self._acknowledged = 0
            self.pace.dequeue(0)
            self._opened, self._stamp, self._waiting_since, self._update_due = {}, None, now, now
            for posted in self._posted.values():
                posted.due, posted.sent_at = now, -inf
            self._list_unacknowledged()
        elif now > self._sent_at + self.pace.period:
            self._update_due = now  # the peer may have started late
        self._wake_by(now)

    def _hear_update(self, update: Update, now: float) -> None:
        is_for_this_life = update.of_boot == self._boot
        if self._stamp is None or update.stamp > self._stamp[0]:
            self._stamp = update.stamp, now
            if is_for_this_life and update.echo is not None:
                self.pace.measure(now - update.echo / 1e6)
        if is_for_this_life and update.holds > self._acknowledged:
            self._acknowledge(update.holds, now)
        if self._acknowledgement_due == inf:
            self._acknowledgement_due = now + self._acknowledgement_delay * self.pace.period
            self._wake_by(self._acknowledgement_due)

    def _hear_acknowledgement(self, acknowledgement: Acknowledgement, now: float) -> None:
        if acknowledgement.probe is not None:
            self._send_acknowledgement(answer=acknowledgement.probe)
        if acknowledgement.of_boot != self._boot:
            return
        if (echo := acknowledgement.answer or acknowledgement.echo) is not None:
            self.pace.measure(now - echo / 1e6)
        self._acknowledge(acknowledgement.holds, now)
        for posted in self._unacknowledged:
            if posted.serial in acknowledgement.notices:
                posted.due = inf
                self._list_unacknowledged()
                self._note_progress(now)
        if acknowledgement.answer is not None:
            self._hear_answer(acknowledgement.answer / 1e6, now)

    def _hear_answer(self, probed_at: float, now: float) -> None:
        """What was sent before the probe and is still unacknowledged has been lost."""
        self._waiting_since, self._drained_at = now, max(self._drained_at, probed_at - 1e-6)
        if self._sent_at < self._drained_at:
            self.pace.dequeue(0)
            self._update_due = now
        for posted in self._unacknowledged:
            if posted.sent_at < self._drained_at:
                posted.due = now
        self._wake_by(now)

    def _acknowledge(self, number: int, now: float) -> None:
        if number > self._acknowledged:
            self._acknowledged = number
            self._note_progress(now)
            if not self._updates or number >= self._updates[-1].number:
                self._update_due = inf

    def _note_progress(self, now: float) -> None:
        self._waiting_since = now
        self.pace.dequeue(sum(len(each.payload) for each in self._unacknowledged) if self._unacknowledged else 0)

    def _send_updates(self, updates: list[Update], now: float) -> bool:
        """Whether there was room."""
        if updates and self.pace.is_measured and not self.pace.has_room(0, now):
            return False
        stamp, echo = stamp_of(now), self._echo(now)
        for each in updates:
            payload = self._encode(replace(each, stamp=stamp, echo=echo, holds=self.holds, of_boot=self.peer_boot))
            self.pace.update_bytes, self._acknowledgement_due = len(payload), inf
            self._send(payload, now)
        return True

    def _send_acknowledgement(self, probe: int | None = None, answer: int | None = None) -> None:
        notices, echo = tuple(self._opened.values()), self._echo(self._node.now())
        acknowledgement = Acknowledgement(self._boot, self.peer_boot, self.holds, notices, echo, probe, answer)
        self._node.send(self._peer, self._encode(acknowledgement))
        self._acknowledgement_due = inf

    def _echo(self, now: float) -> int | None:
        return None if self._stamp is None else self._stamp[0] + stamp_of(now - self._stamp[1])

    def _send(self, payload: bytes, now: float) -> None:
        self._node.send(self._peer, payload)
        self.pace.enqueue(len(payload), now)
        self._sent_at = now
