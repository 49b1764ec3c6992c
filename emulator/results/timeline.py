"""The event log, and the same events as a timeline in Chrome's trace format, which Perfetto opens."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import msgspec

from emulator.network import Fault
from emulator.wording import Terms

_AGENTS, _FAULTS, _AIR = 1, 2, 3  # process ids
_FIRST_RADIO_TRACK = 200_000
_MARK = 0.001  # microseconds: an arrow must start and end on a slice


class EventLog:
    """A JSON object a line, written as it happens, so that memory stays flat."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self._encode = msgspec.json.Encoder().encode

    def __call__(self, time: float, event: str, /, **details: Any) -> None:
        self.file.write(self._encode({"time_s": time, "event": event, **details}) + b"\n")


def chrome_trace(
    lines: Iterable[bytes], count: int, terms: Terms, faults: Sequence[Fault], end: float
) -> Iterator[bytes]:
    separator = b'{"displayTimeUnit":"ms","traceEvents":[\n'
    for events in (_tracks(count, terms, faults, end), _activity(lines)):
        for event in events:
            yield separator + msgspec.json.encode(event)
            separator = b",\n"
    yield b"\n]}\n"


def _tracks(count: int, terms: Terms, faults: Sequence[Fault], end: float) -> Iterator[dict[str, Any]]:
    yield _name("process_name", _AGENTS, 0, terms.group)
    for agent in range(count):
        yield _name("thread_name", _AGENTS, _solver_track(agent), f"{terms.agent} {agent} solves")
        yield _name("thread_name", _AGENTS, _message_track(agent), f"{terms.agent} {agent} messages")
    for number, fault in enumerate((fault for fault in faults if fault.at <= end), start=100_000):
        yield _name("process_name", _FAULTS, 0, "faults")
        yield _name("thread_name", _FAULTS, number, fault.label)
        yield _slice(fault.label, number, fault.at, (min(fault.until or end, end) - fault.at) * 1e6) | {"pid": _FAULTS}


def _activity(lines: Iterable[bytes]) -> Iterator[dict[str, Any]]:
    in_flight: dict[int, dict[str, Any]] = {}
    latest: dict[int, float] = {}
    solved: dict[int, float] = {}
    radios: set[int] = set()

    def mark(name: str, agent: int, time: float, details: dict[str, Any], after: float = -1.0) -> dict[str, Any]:
        """Marks of one instant stand side by side, so that each arrow finds its own. `after` is another's place."""
        event: dict[str, Any] = _slice(name, _message_track(agent), time, _MARK) | {"args": details}
        event["ts"] = latest[agent] = round(max(event["ts"], max(latest.get(agent, -1.0), after) + 2 * _MARK), 3)
        return event

    for line in lines:
        record = msgspec.json.decode(line)
        time, kind = record.pop("time_s"), record.pop("event")
        if kind == "compute":
            # Perfetto drops spans that overlap, as those of real clocks can, if only by rounding.
            start = max(round(record["since"] * 1e6, 3), solved.get(record["tx"], -_MARK) + _MARK)
            solved[record["tx"]] = end = max(round(record.get("until", time) * 1e6, 3), start)
            yield _slice("solve", _solver_track(record["tx"]), start / 1e6, end - start)
        elif kind == "air":
            if (track := _FIRST_RADIO_TRACK + record["node"]) not in radios:
                radios.add(track)
                yield _name("process_name", _AIR, 0, "on the air")
                yield _name("thread_name", _AIR, track, f"node {record['node']}")
            name, length = record["kind"] + ", collided" * record["collided"], (time - record["since"]) * 1e6
            yield _slice(name, track, record["since"], length - 2 * _MARK) | {"pid": _AIR}
        elif kind == "state":
            yield mark(record["state"], record["tx"], time, {})
        elif kind in ("send", "duplicate"):
            in_flight[record["packet"]] = mark(f"{kind} to {record['receiver']}", record["sender"], time, record)
            yield in_flight[record["packet"]]
        elif kind == "drop":
            del in_flight[record["packet"]]
            yield mark(f"dropped: {record['cause']}", record["sender"], time, record)
        elif kind == "deliver":
            departure = in_flight.pop(record["packet"])
            arrival = mark(f"receive from {record['sender']}", record["receiver"], time, record, departure["ts"])
            yield arrival
            flow = {"name": "message", "cat": "message", "id": record["packet"] + 1, "pid": _AGENTS}
            for phase, at in (({"ph": "s"}, departure), ({"ph": "f", "bp": "e"}, arrival)):
                yield flow | phase | {"tid": at["tid"], "ts": at["ts"]}


def _solver_track(agent: int) -> int:
    return 10 + 2 * agent


def _message_track(agent: int) -> int:
    return 11 + 2 * agent


def _name(kind: str, process: int, thread: int, name: str) -> dict[str, Any]:
    return {"ph": "M", "name": kind, "pid": process, "tid": thread, "args": {"name": name}}


def _slice(name: str, track: int, start: float, microseconds: float) -> dict[str, Any]:
    timing = {"ts": round(start * 1e6, 3), "dur": round(microseconds, 3)}
    return {"ph": "X", "name": name, "pid": _AGENTS, "tid": track, **timing}
