"""Released names, kept for users' programs."""

from typing import Any

__all__ = ["link_only_options"]


def link_only_options() -> dict[str, Any]:
    """Kernels need no further options."""
    return {}
