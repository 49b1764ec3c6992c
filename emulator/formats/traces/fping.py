"""The log of fping -c or -l, a line a probe, and the one line of times that fping -C gives for each host."""

import re

from emulator.errors import InputError
from emulator.formats.traces.probes import Delays, Hints, Probes, bounded
from emulator.formats.wording import listed, passed_over

_HOST = r"(\S+(?: \(\S+\))?) +: "
_PROBE = re.compile(
    _HOST + r"\[(\d{1,9})\] *, *(?:\d+ bytes *, *(\d{1,9}(?:\.\d{1,9})?) ms|timed out|(.?))", re.IGNORECASE
)
_TOTALS = re.compile(_HOST + r"xmt/rcv/%(?:loss|return) = (\d{1,9})/(\d{1,9})/")
_TIMES = re.compile(_HOST + r"((?:\d{1,9}(?:\.\d{1,9})?|-)(?: +(?:\d{1,9}(?:\.\d{1,9})?|-))*+)$")


def read_fping(lines: list[str], hints: Hints) -> Probes | None:
    """`lines` must be whole, since that of -C can be long."""
    by_host: dict[str, list[tuple[int, re.Match[str]]]] = {}
    for number, line in enumerate(lines, 1):
        if found := _PROBE.match(line) or _TOTALS.match(line) or _TIMES.match(line):
            by_host.setdefault(found[1], []).append((number, found))
    matches = [found for each in by_host.values() for _, found in each]
    said = sum(bool(line) and not line.startswith("ICMP ") for line in lines)
    if not matches or (all(found.re is _TIMES for found in matches) and len(matches) < said):
        return None
    host = str(hints.column) if hints.column is not None else next(iter(by_host))
    if host not in by_host or (hints.column is None and len(by_host) > 1):
        choice = hints.advice("column", next(iter(by_host)))
        raise InputError(f"is fping's log of {listed(by_host)}; name the host to use, as in {choice}")
    others = passed_over("host", (name for name in by_host if name != host))
    return Probes(_delays(by_host[host]), "fping", column=host, notes=tuple(others))


def _delays(lines: list[tuple[int, re.Match[str]]]) -> Delays:
    delays: Delays = []
    replies: dict[int, float | None] = {}

    def close(sent: int = 0) -> None:
        first = 0 if sent else min(replies, default=0)
        last = max(max(replies, default=-1) + 1, sent)
        bounded(len(delays) + last - first)
        delays.extend(replies.get(place) for place in range(first, last))
        replies.clear()

    for number, found in lines:
        if found.re is _PROBE:
            if found[4] is not None:
                raise InputError(
                    f"line {number}: the probe has neither a time in ms nor timed out; correct or remove it"
                )
            if int(found[2]) in replies:
                close()  # a new run: fping words a duplicate otherwise, and drops a reply that comes too late
            replies[int(found[2])] = float(found[3]) / 1e3 if found[3] else None
        elif found.re is _TIMES:
            replies.clear()
            delays.extend(None if time == "-" else float(time) / 1e3 for time in found[2].split())
        else:
            answered = sum(time is not None for time in replies.values())
            if answered != int(found[3]):
                fix = "if the log was trimmed, remove this line" if replies else "record it with -C, or without -q"
                raise InputError(
                    f"line {number}: the summary states {found[3]} replies, but {answered} are listed; {fix}"
                )
            close(int(found[2]))
    close()
    return delays
