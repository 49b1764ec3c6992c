"""How a process of our own treats its memory. A user's process is left as it is."""

import gc
import sys
from contextlib import suppress
from pathlib import Path

_HUGE_PAGE = 2**21
_MADV_COLLAPSE = 25


def collect_seldom() -> None:
    """Most objects live to the end, and looking them over for cycles takes a fifth of a short run."""
    gc.set_threshold(100_000)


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
