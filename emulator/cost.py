"""The memory and the time that a job will take, estimated before it starts."""

from dataclasses import dataclass
from typing import Literal

from emulator import wording
from emulator.errors import InputError
from emulator.machine import usable_memory

__all__ = ["LONG_SECONDS", "PROCESS_BYTES", "Cost", "Job", "usable_memory"]

Job = Literal["run", "solve"]

PROCESS_BYTES = 300e6
LONG_SECONDS = 60.0


@dataclass(frozen=True)
class Cost:
    memory_bytes: float
    seconds: float  # on one core of a recent machine, to within a factor of about three

    def describe(self) -> str:
        return f"about {wording.size(self.memory_bytes)} of memory and {wording.long_time(self.seconds)}"

    def afforded(self, needer: str, advice: str) -> "Cost":
        """Raises InputError where this machine lacks the memory."""
        if self.memory_bytes > 2 * PROCESS_BYTES and self.memory_bytes > (usable := usable_memory()):
            raise InputError(f"{needer} need {self.describe()}, and {wording.size(usable)} can be had here; {advice}")
        return self
