"""Scenarios in the folders of version 0.1, which had no links beyond channel.interference_range."""

from pathlib import Path
from typing import Any

import msgspec

STORED_SCENARIO = "scenario.toml"


def with_far_links_absent(table: dict[str, Any]) -> dict[str, Any]:
    """Where it is geometric and does not say. It changes the table."""
    channel = table.get("channel")
    if isinstance(channel, dict) and channel.get("model") == "geometric":
        channel.setdefault("far_links", "absent")
    return table


def lies_in_a_run(path: Path) -> bool:
    """Later versions always write channel.far_links there."""
    return path.name == STORED_SCENARIO and path.with_name("result.json").is_file()


def lies_in_a_first_sweep(path: Path) -> bool:
    try:
        return (
            path.name == STORED_SCENARIO
            and msgspec.json.decode(path.with_name("sweep.json").read_bytes())["format"] == 1
        )
    except (OSError, msgspec.MsgspecError, KeyError, TypeError, RecursionError):
        return False
