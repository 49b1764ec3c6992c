"""Tells scenarios that an earlier version may have stored. A key that they leave out has the meaning that it had."""

import os
import re
from pathlib import Path

import msgspec

STORED_SCENARIO = "scenario.toml"


def lies_in_a_run(path: Path) -> bool:
    """Each version writes there every key that it has, so one that is missing means what it did in format 1."""
    return path.name == STORED_SCENARIO and path.with_name("result.json").is_file()


def is_stored_copy(path: Path) -> bool:
    """Of a user's file. A sweep names it by its content, also on a cluster's workers."""
    if re.fullmatch(r"(network|positions|harvester)-\d+\.(txt|dat)", path.name):
        return os.path.isfile(path.with_name("result.json"))
    return bool(re.fullmatch(r"input-[0-9a-f]{16}", path.name))


def format_of_its_sweep(path: Path) -> int | None:
    try:
        found = msgspec.json.decode(path.with_name("sweep.json").read_bytes())["format"]
    except (OSError, msgspec.MsgspecError, KeyError, TypeError, RecursionError):
        return None
    return found if path.name == STORED_SCENARIO and type(found) is int else None
