"""A pytest plugin for tests that read as stories. Its fixture `emulate` starts a scenario and gives a Story."""

from collections.abc import Awaitable, Callable, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from emulator.testing.story import Story

__all__ = ["emulate"]

_STORIES = pytest.StashKey[list["Story"]]()


@pytest.fixture
def emulate(request: pytest.FixtureRequest) -> Iterator[Callable[..., Awaitable["Story"]]]:
    """`await emulate(scenario, overrides, seed=...)`, with the arguments of `emulator.load`."""
    # pytest loads this module in every project of the environment, so the rest waits until it is needed.
    from emulator.testing.story import Story

    stories = request.node.stash[_STORIES] = []

    async def start(scenario: Any, overrides: Mapping[str, object] | None = None, *, seed: int | None = None) -> Story:
        stories.append(Story(scenario, {**(overrides or {}), **({} if seed is None else {"seed": seed})}))
        return await stories[-1].begin()

    yield start
    for story in stories:
        story.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        for story in item.stash.get(_STORIES, []):
            report.sections.append(("emulator replay", f"seed {story.seed}\n{story.replay_command()}"))
    return report
