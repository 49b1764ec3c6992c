"""pytest loads this in every project of the environment, so it does nothing until its fixture is used."""

from collections.abc import Iterator
from typing import Any

import pytest


@pytest.fixture
def emulate(request: Any) -> Iterator[Any]:
    """`await emulate(scenario, overrides, seed=...)`, with the arguments of `emulator.load`."""
    import emulator

    if not hasattr(emulator, "name_clash"):
        raise ImportError(f"{emulator.__file__} hides the package `emulator` that this fixture needs; rename it")
    from emulator.testing import stories

    yield from stories(request)
