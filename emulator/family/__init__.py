"""What a problem family gives the rest of the emulator, and the way from a scenario to its family."""

from emulator.family.description import Family, LoneAgent, SweepColumns
from emulator.family.loading import family_named, family_of, from_scenario, from_table, load, read_scenario, validate
from emulator.family.setup import Scene, Setup

__all__ = [
    "Family",
    "LoneAgent",
    "Scene",
    "Setup",
    "SweepColumns",
    "family_named",
    "family_of",
    "from_scenario",
    "from_table",
    "load",
    "read_scenario",
    "validate",
]
