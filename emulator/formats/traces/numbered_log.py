"""Logs whose replies carry a sequence number: ping on Linux, BSD and macOS, and irtt. Losses are the gaps."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from emulator.errors import InputError
from emulator.formats.traces.lines import TIME, address_in, seconds_of
from emulator.formats.traces.probes import Delays, Probes, bounded
from emulator.formats.wording import counted

_SEQUENCE = re.compile(r"(?:icmp_)?[sr]eq[= ](\d{1,9})", re.IGNORECASE)
_SURE_SEQUENCE = re.compile(r"\bseq=\d|icmp_[sr]eq[= ]\d", re.IGNORECASE)
_BANNER = re.compile(r"H?PING6?\b(?!:)|\[Connecting\]", re.IGNORECASE)
_IRTT_TOTALS = re.compile(r"packets sent/received: (\d{1,9})/(\d{1,9})")
_COUNT = re.compile(r"(?<![\d.:+/-])\d{1,9}(?![\d.:/-])")
_LOSS = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?%|% ?(\d{1,3})")
_WRAP = 2**16
_SUSPECT_START = 100


@dataclass
class _Run:
    has_banner: bool = False
    first: int = 1  # the number that its program starts from, unless a lower one is seen
    replies: dict[int, float | None] = field(default_factory=dict)
    senders: dict[int, str] = field(default_factory=dict)
    latest: int | None = None
    duplicates: int = 0
    repeats: int = 0  # duplicates that nothing marks as such: from the same host, and without DUP!

    def add(self, number: int, line: str, time: float | None) -> None:
        if self.latest is not None:
            number += _WRAP * round((self.latest - number) / _WRAP)
        self.latest = number
        if self.replies.get(number) is None:
            self.replies[number], self.senders[number] = time, address_in(line)
        elif time is not None:
            self.duplicates += 1
            self.repeats += "DUP" not in line and address_in(line) == self.senders[number]

    def close(self, totals: tuple[int, int] | None, line: int, notes: list[str]) -> Delays:
        """A probe's first reply counts. The summary tells of probes lost at either end."""
        replies = self.replies
        sent, received = totals or (0, 0)
        answered = sum(time is not None for time in replies.values())
        is_whole = self.has_banner or (totals is not None and received == answered and max(replies, default=0) <= sent)
        if totals and not replies and (received or not is_whole):
            raise InputError("holds only ping's summary; record it again without -q")
        if totals and is_whole and not answered <= received <= answered + self.duplicates:
            raise InputError(
                f"line {line}: the summary states {received} replies, but {answered} stand above it; if the log was "
                "trimmed, remove this line"
            )
        if totals and not is_whole:
            notes.append("the summary is of more probes than the log holds, and was passed over")
        if not totals and 2 * self.repeats >= answered + self.repeats > 3:
            raise InputError(
                "its sequence numbers repeat, so it holds several runs without the lines that part them; "
                "keep each run's PING line"
            )
        if is_whole and not totals and min(replies, default=0) > _SUSPECT_START:
            raise InputError(f"its first reply is number {min(replies)}; if the log was trimmed, remove its PING line")
        first = min(*replies, self.first) if replies and is_whole else min(replies, default=0)
        count = bounded(max(max(replies, default=-1) - first + 1, sent if is_whole else 0))
        return [replies.get(first + place) for place in range(count)]


def _totals(line: str) -> tuple[int, int] | None:
    """Sent and received, in any language: two numbers in a row that agree with the line's percentage."""
    if irtt := _IRTT_TOTALS.search(line):
        return int(irtt[1]), int(irtt[2])
    loss = _LOSS.search(line)
    if loss is None or "=" in line[: loss.start()] or "/" in line[: loss.start()]:
        return None
    percent = float((loss[1] or loss[2]).replace(",", "."))
    pairs = list(pairwise(map(int, _COUNT.findall(line[: loss.start()]))))
    fitting = [(sent, got) for sent, got in pairs if got <= sent > 0 and abs(100 * (1 - got / sent) - percent) <= 1]
    return next(iter(fitting or [pair for pair in pairs[:1] if re.match(r"\d+ \D+, ?\d", line)]), None)


def read_numbered_log(lines: list[str]) -> Probes | None:
    has_sequence = any(map(_SURE_SEQUENCE.search, lines))
    if not has_sequence and not any(
        _totals(line) and re.search(r"[^\W\d]+ .*, ?\D* ?\d", line) for line in lines[-20:]
    ):
        return None
    delays: Delays = []
    notes: list[str] = []
    run, runs, duplicates = _Run(), 0, 0
    is_irtt = any(" rd=" in line and " sd=" in line for line in lines[:50])
    is_busybox = not any("icmp_" in line for line in lines[:50])

    def close(totals: tuple[int, int] | None, line: int) -> None:
        nonlocal runs, duplicates
        run.first = 0 if is_irtt or (is_busybox and totals and totals[0] not in run.replies) else 1
        closed = run.close(totals, line, notes)
        bounded(len(delays) + len(closed))
        delays.extend(closed)
        runs, duplicates = runs + bool(closed), duplicates + run.duplicates

    for number, line in enumerate(lines, 1):
        if sequence := _SEQUENCE.search(line):
            run.add(int(sequence[1]), line, _time(line, sequence.end(), number))
        elif totals := _totals(line):
            close(totals, number)
            run = _Run()
        elif _BANNER.match(line):
            close(None, number)
            run = _Run(has_banner=True)
    close(None, len(lines))
    notes += [f"{runs} runs were joined"] * (runs > 1)
    notes += [f"only a probe's first reply counts, which leaves out {counted(duplicates, 'duplicate')}"] * bool(
        duplicates
    )
    return Probes(delays, "irtt" if is_irtt else "ping", notes=tuple(dict.fromkeys(notes)))


def _time(line: str, after: int, number: int) -> float | None:
    """A reply whose time cannot be read must not pass for a loss."""
    field = re.search(r"(?i)\b(?:rtt|time)[=<]", line)
    time = TIME.match(line, field.end() - 1) if field else TIME.search(line, after)
    if time is None and (field or re.search(r"(?i)\bttl=\d", line)):
        raise InputError(f"line {number}: the reply has no time with a unit, such as time=20 ms; complete or remove it")
    return seconds_of(time) if time else None
