"""How a process of our own treats its memory. A user's process is left as it is."""

import gc
import sys
from contextlib import suppress
from math import inf
from pathlib import Path

_HUGE_PAGE = 2**21
_MADV_COLLAPSE = 25
_MANY_AGENTS = 256
_FIRST_MOVE, _LONG_WORK = 3.0, 2.0  # seconds
_SELDOM = 100_000  # new objects between collections


def collect_seldom() -> None:
    """Most objects live to the end, and looking them over for cycles takes a fifth of a short run."""
    gc.set_threshold(_SELDOM)


def collect_after(seconds: float) -> None:
    """Frees the cycles of finished runs, where `collect_seldom` holds. Only long work reaches the oldest generation."""
    if gc.get_threshold()[0] == _SELDOM:
        gc.collect(2 if seconds > _LONG_WORK else 1)


class HugePages:
    """Keeps a large run's heap in huge pages as it grows, which it does ever more slowly."""

    def __init__(self, agents: int) -> None:
        self._due = _FIRST_MOVE if agents >= _MANY_AGENTS else inf

    def renew(self, elapsed: float) -> None:
        if elapsed >= self._due:
            use_huge_pages()
            self._due = 2 * elapsed


def use_huge_pages() -> None:
    """Asks Linux 6.1 or later to move the heap into pages of 2 MB. Elsewhere nothing happens.

    Among thousands of agents each message touches other pages, and looking those up takes a sixth of the time.
    """
    if sys.platform != "linux":
        return
    import ctypes

    with suppress(OSError):
        advise = ctypes.CDLL(None).madvise
        advise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
        for line in Path("/proc/self/maps").read_bytes().splitlines():
            span, access, _, _, _, *name = line.split()
            start, end = (int(each, 16) for each in span.split(b"-"))
            if access == b"rw-p" and name in ([], [b"[heap]"]) and end - start >= _HUGE_PAGE:
                advise(start, end - start, _MADV_COLLAPSE)
