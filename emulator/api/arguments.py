"""Python's own words for what the command line calls by its flags, and the arguments that many functions share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from emulator.errors import InputError
from emulator.family import Setup, from_table, load, validate
from emulator.scenario.inputs import Inputs

ScenarioLike = Setup | str | os.PathLike[str]
PathLike = str | os.PathLike[str]


@contextmanager
def in_python_words() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.in_python() from error.__cause__


def setup_of(scenario: ScenarioLike, seed: int | None = None) -> Setup:
    overrides = {} if seed is None else {"seed": seed}
    if isinstance(scenario, Setup):
        return scenario if seed is None else _with_seed(scenario, seed)
    if not isinstance(scenario, str | os.PathLike):
        raise InputError("scenario: expected a Setup, a file or a bundled name; emulator.build makes a Setup from keys")
    return load(scenario, overrides)


def _with_seed(setup: Setup, seed: int) -> Setup:
    table = (setup.given or setup.scenario).as_written()
    seed = validate(table | {"seed": seed}).seed
    if not setup.is_drawn or seed == setup.scenario.seed:
        return setup.reseeded(seed)
    if not is_as_built(setup, setup.inputs):
        raise InputError(
            "seed: it would draw the channels anew, and drop your changes to this Setup; give the changed channels "
            "to emulator.build, or load the scenario with that seed and change it then"
        )
    return from_table(table, {"seed": seed}, setup.inputs)


def is_as_built(setup: Setup, inputs: Inputs) -> bool:
    """Whether its keys and these inputs still give the problem that it holds."""
    return setup.is_as_built(lambda: from_table((setup.given or setup.scenario).as_written(), None, inputs))
