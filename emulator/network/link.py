"""One direction of one link, and its verdict on each packet."""

from collections import deque
from dataclasses import dataclass, field
from math import inf
from random import Random

from emulator.network.delay import Delay
from emulator.network.replay import Trace


@dataclass(frozen=True)
class Loss:
    """Gilbert-Elliott, as tc-netem's gemodel. Independent loss is the chain that never leaves the good state."""

    good: float = 0.0  # the loss rate in each state
    bad: float = 1.0
    p: float = 0.0  # good to bad, per packet
    r: float = 1.0  # bad to good

    @property
    def bad_share(self) -> float:
        return self.p / (self.p + self.r) if self.p else 0.0

    @property
    def mean(self) -> float:
        return self.good + self.bad_share * (self.bad - self.good)


@dataclass(frozen=True)
class LinkModel:
    delay: Delay = field(default_factory=Delay)
    loss: Loss = field(default_factory=Loss)
    duplicate: float = 0.0
    reorder: bool = True
    bandwidth: float = inf  # bit/s
    queue_packets: float = inf  # both limits include the packet being sent
    queue_bytes: float = inf
    trace: Trace | None = None  # its delay and loss come on top of the others

    @property
    def loses_everything(self) -> bool:
        return self.loss.mean >= 1 or (self.trace is not None and self.trace.loses_everything)


class Link:
    def __init__(self, source: int, target: int, model: LinkModel, random: Random) -> None:
        self.source, self.target, self.model = source, target, model
        self.carried = self.dropped = 0
        self.blocked: str | None = None  # the cause, while a fault holds
        self._chance = random.random
        self._delay = model.delay.sampler(random)
        self._is_bad = random.random() < model.loss.bad_share
        self._queue: deque[tuple[float, int]] = deque()  # when each packet will have left, and its size
        self._queued_bytes = 0
        self._last_arrival = 0.0
        self._replay = model.trace.replay(random) if model.trace else None

    def verdict(self, now: float, size: int) -> float | str:
        """How long the packet takes, or why it is dropped."""
        if self.blocked:
            return self.blocked
        model = self.model
        delay = 0.0
        if model.bandwidth != inf:
            if self._is_full(now, size):
                return "queue"
            departure = (self._queue[-1][0] if self._queue else now) + 8 * size / model.bandwidth
            self._queue.append((departure, size))
            self._queued_bytes += size
            delay = departure - now
        loss = model.loss
        rate = loss.bad if self._is_bad else loss.good
        if loss.p and self._chance() < (loss.r if self._is_bad else loss.p):
            self._is_bad = not self._is_bad
        if rate and self._chance() < rate:
            return "loss"
        if self._replay:
            measured = next(self._replay)
            if measured is None:
                return "loss"
            delay += measured
        delay += self._delay()
        if not model.reorder:
            # The nanosecond keeps rounding from swapping two packets that arrive together.
            delay = max(delay, self._last_arrival + 1e-9 - now)
            self._last_arrival = now + delay
        return delay

    def duplicates(self) -> bool:
        return self._chance() < self.model.duplicate

    def _is_full(self, now: float, size: int) -> bool:
        """An idle link takes a packet of any size."""
        queue = self._queue
        while queue and queue[0][0] <= now:
            self._queued_bytes -= queue.popleft()[1]
        return bool(queue) and (
            len(queue) >= self.model.queue_packets or self._queued_bytes + size > self.model.queue_bytes
        )
