"""A network emulator for decentralized robust beamforming with wireless power transfer."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emulator.errors import InputError
    from emulator.report.result import Result
    from emulator.running import run, solve
    from emulator.scenario import load

__all__ = ["InputError", "Result", "load", "run", "solve"]

_HOMES = {
    "InputError": "errors",
    "Result": "report.result",
    "load": "scenario",
    "run": "running",
    "solve": "running",
}


def __getattr__(name: str) -> object:
    """Imports on first use, which keeps `--help` quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'emulator' has no attribute {name!r}")
    return getattr(import_module(f"emulator.{_HOMES[name]}"), name)
