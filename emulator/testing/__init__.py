"""Tests that read as stories. The pytest fixture `emulate` starts a scenario and gives a Story."""

from collections.abc import Awaitable, Callable, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from emulator.testing.story import Story

__all__ = ["emulate"]

_Start = Callable[..., Awaitable["Story"]]


class _Replays:
    """Adds the commands that replay a test's stories to its failure. This form of hook suits every pytest."""

    def __init__(self) -> None:
        self.stories: list[Story] = []

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, Any, None]:
        report = (yield).get_result()
        for story in self.stories if report.failed else ():
            report.sections.append(("emulator replay", f"seed {story.seed}\n{story.replay_command()}"))


def stories(request: "pytest.FixtureRequest") -> Iterator[_Start]:
    """The body of the fixture."""
    from emulator.testing.story import Story

    replays = _Replays()

    async def start(scenario: Any, overrides: Mapping[str, object] | None = None, *, seed: int | None = None) -> Story:
        replays.stories.append(Story(scenario, {**(overrides or {}), **({} if seed is None else {"seed": seed})}))
        return await replays.stories[-1].begin()

    request.config.pluginmanager.register(replays)
    yield start
    request.config.pluginmanager.unregister(replays)
    for story in replays.stories:
        story.close()


@pytest.fixture
def emulate(request: "pytest.FixtureRequest") -> Iterator[_Start]:
    """`await emulate(scenario, overrides, seed=...)`, with the arguments of `emulator.load`."""
    yield from stories(request)
