"""What adds a problem's own columns to the trace."""

from typing import Any, Protocol

from solvers.base import Floats


class Tracer(Protocol):
    def note(self, agent: int, iterate: Any, sent_bytes: int) -> None:
        """At each solve, with the bytes that all have sent so far."""
        ...

    def columns(self) -> dict[str, Floats]: ...
