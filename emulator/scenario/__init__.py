"""Scenarios: the schema, its units, the files that it names, and what it all amounts to."""

from emulator.scenario.loading import build, load
from emulator.scenario.schema import Scenario
from emulator.scenario.setup import Setup

__all__ = ["Scenario", "Setup", "build", "load"]
