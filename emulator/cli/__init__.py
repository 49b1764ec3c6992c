"""The command line."""

from emulator.cli.app import main

__all__ = ["main"]
