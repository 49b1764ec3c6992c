"""From a scenario to its family and its Setup."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from emulator.errors import InputError
from emulator.family.description import Family
from emulator.family.setup import Setup
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import apply_overrides, read_table, validate_as
from emulator.scenario.objects import as_files
from emulator.scenario.released import format_of_its_sweep, lies_in_a_run
from emulator.scenario.schema import Scenario

# Each family's folder in emulator.problems, and the table that marks its scenarios. The first needs none.
_MARKS = {"beamforming": "", "convex": "problem"}


def family_named(name: str | None) -> Family:
    if name is not None and name not in _MARKS:
        raise InputError("was written by a later version; upgrade to read it")
    family: Family = import_module(f"emulator.problems.{name or next(iter(_MARKS))}.family").FAMILY
    return family


def family_of(table: Mapping[str, object]) -> Family:
    return family_named(next((name for name, mark in _MARKS.items() if mark in table), None))


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Setup:
    """A TOML file or a bundled scenario. `overrides` maps dotted keys to values. Raises InputError."""
    name = os.fspath(scenario)
    try:
        table, folder = read_scenario(name)
        objects: dict[str, str] = {}
        return from_table(table, as_files(overrides, objects), Inputs(folder, objects=objects))
    except InputError as error:
        raise error.within(name) from None


def read_scenario(name: str) -> tuple[dict[str, Any], Path]:
    """As `read_table`, with the meaning that it had in the version that stored it."""
    table, folder = read_table(name)
    stored = 1 if lies_in_a_run(Path(name)) else format_of_its_sweep(Path(name))
    return family_of(table).as_released(table, stored) if stored else table, folder


def from_table(
    table: dict[str, Any], overrides: Mapping[str, object] | None = None, inputs: Inputs | Path | None = None
) -> Setup:
    """A scenario as `tomllib` would read it, with its files or their folder. The overrides change `table`."""
    scenario = validate(apply_overrides(table, overrides))
    return from_scenario(scenario, inputs if isinstance(inputs, Inputs) else Inputs(inputs or Path()))


def from_scenario(scenario: Scenario, inputs: Inputs) -> Setup:
    family = family_of(type(scenario).model_fields)
    return replace(family.setup(scenario, inputs), given=scenario, family=family)


def validate(table: dict[str, Any]) -> Scenario:
    return validate_as(family_of(table).keys, table)
