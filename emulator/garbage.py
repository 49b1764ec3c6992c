"""How often Python looks for cycles of garbage."""

import gc


def collect_seldom() -> None:
    """For a process of our own. Most objects live to the end, and looking them over takes a fifth of a short run."""
    gc.set_threshold(100_000)
