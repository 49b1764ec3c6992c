"""How a process of our own treats its memory. A user's process is left as it is."""

import gc

_LONG_WORK = 2.0  # seconds
_SELDOM = 100_000  # new objects between collections


def collect_seldom() -> None:
    """Most objects live to the end, and looking them over for cycles takes a fifth of a short run."""
    gc.set_threshold(_SELDOM)


def collect_after(seconds: float) -> None:
    """Frees the cycles of finished runs, where `collect_seldom` holds. Only long work reaches the oldest generation."""
    if gc.get_threshold()[0] == _SELDOM:
        gc.collect(2 if seconds > _LONG_WORK else 1)
