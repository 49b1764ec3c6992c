"""Runs and solves, called or awaited."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from emulator import family, running, storing
from emulator.api.arguments import PathLike, ScenarioLike, in_python_words, setup_of
from emulator.api.building import build
from emulator.errors import InputError
from emulator.family import Setup
from emulator.results.folder import Folder
from emulator.results.result import BaseResult
from emulator.runtime.engine import Transport
from emulator.scenario.bundled import bundled_scenarios, headline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from emulator.problems.convex.part import Part
    from emulator.problems.convex.result import ConvexResult

Result = Any  # each problem family has its own
AlgorithmFactory = Callable[..., object]
_EVENTS_PER_SLICE = 200


class Event(NamedTuple):
    time: float
    node: int
    what: object


@in_python_words()
def load(scenario: PathLike, overrides: Mapping[str, object] | None = None) -> Setup:
    """A TOML file or a bundled scenario. `overrides` maps dotted keys to values."""
    return family.load(scenario, overrides)


@in_python_words()
def run(
    scenario: ScenarioLike,
    *,
    transport: Transport = "sim",
    algorithm: AlgorithmFactory | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    events: bool = False,
) -> Result:
    """Runs the scenario to its end. `algorithm` replaces the scenario's, and `out` is a folder to store it in."""
    if events and out is None:
        raise InputError("events: the event log goes into a folder; give out too")
    setup = _setup_of(scenario, algorithm, seed)
    with _folder(out, overwrite) as folder:
        with storing.event_log(folder if events else None) as log:
            each = running.Run(setup, transport, log)
            result = each.complete()
        if folder:
            if events:
                storing.add_timeline(folder, setup, result)
            storing.store(folder, setup, result, each.engine.network)
    return result


def coordinate(
    parts: "Sequence[Part]",
    keys: Mapping[str, object] | None = None,
    transport: Transport = "sim",
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    start: "ConvexResult | None" = None,
) -> "ConvexResult":
    """Runs an agent for each part over the network of `keys`, as for `build`. They go on from the result `start`."""
    result: ConvexResult = run(build(keys, parts=parts, start=start), transport=transport, out=out, overwrite=overwrite)
    return result


@in_python_words()
def solve(
    scenario: ScenarioLike, *, seed: int | None = None, out: PathLike | None = None, overwrite: bool = False
) -> Result:
    """What a unit that holds the whole problem finds."""
    setup = setup_of(scenario, seed)
    with _folder(out, overwrite) as folder:
        result = running.solve(setup)
        if folder:
            storing.store(folder, setup, result, None)
    return result


def examples() -> dict[str, str]:
    """The headline of each bundled scenario, by name."""
    return {name: headline(path) for name, path in bundled_scenarios().items()}


def plot_gaps(
    results: Mapping[str, Result],
    *,
    ax: "Axes | Sequence[Axes] | None" = None,
    size: str = "page",
    measure: str = "gap",
    against: str | Sequence[str] = "iterations",
) -> "Figure":
    """A column of the trace, with a curve for each named run, and a panel for each of "iterations", "time", "bytes"."""
    from emulator.views.comparison import compared
    from emulator.views.drawing import plot
    from emulator.views.shown import family_of_result

    runs = list(results.values()) if isinstance(results, Mapping) else []
    if not runs or not all(
        isinstance(each, BaseResult) and each.transport and (each.optimum is not None or measure == "disagreement")
        for each in runs
    ):
        raise InputError('results: expected runs that have a reference, by name, such as {"prices": result}')
    drawing = compared(
        results, family_of_result(runs[0]).terms, measure, [against] if isinstance(against, str) else against
    )
    return plot({"gaps": drawing}, None, ax, size)


def _folder(out: PathLike | None, overwrite: bool) -> AbstractContextManager[Folder | None]:
    return nullcontext() if out is None else closing(Folder(Path(out), overwrite))


class Emulation:
    """A run for asyncio: `await` it for its Result, or `async for` over its Events first.

    It works in short slices in a thread, so the caller's loop stays free, and cancelling it stops it. Leave
    a loop over its events early inside `async with`, which then releases its processes.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        transport: Transport = "sim",
        algorithm: AlgorithmFactory | None = None,
        seed: int | None = None,
    ) -> None:
        self._events: deque[Event] = deque()
        with in_python_words():
            self._run = running.Run(_setup_of(scenario, algorithm, seed), transport)
        self._prepared = False
        self._result: Result | None = None
        self._lock = asyncio.Lock()

    def __await__(self) -> Generator[Any, None, Result]:
        return self._finish().__await__()

    async def __aiter__(self) -> AsyncIterator[Event]:
        self._run.on_event = lambda *event: self._events.append(Event(*event))
        while self._result is None:
            await self._step()
            while self._events:
                yield self._events.popleft()

    async def __aenter__(self) -> "Emulation":
        return self

    async def __aexit__(self, *_: object) -> None:
        async with self._lock:
            self._result = self._result or self._run.finish()

    async def _finish(self) -> Result:
        while self._result is None:
            await self._step()
        return self._result

    async def _step(self) -> None:
        async with self._lock:
            if self._result is not None:
                return
            try:
                await _in_thread(self._slice)
            except BaseException:
                self._result = self._run.finish()
                raise

    def _slice(self) -> None:
        with running.one_thread():
            if not self._prepared:
                self._prepared = True
                self._run.prepare()
            self._run.advance(most_events=_EVENTS_PER_SLICE)
            if self._run.is_over:
                self._result = self._run.finish()


async def _in_thread(work: Callable[[], None]) -> None:
    """A thread cannot be stopped, so a cancellation waits for it before anything is torn down."""
    future = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        await asyncio.shield(future)
    except asyncio.CancelledError:
        await asyncio.wait([future])
        raise


def _setup_of(scenario: ScenarioLike, algorithm: AlgorithmFactory | None, seed: int | None) -> Setup:
    setup = setup_of(scenario, seed)
    if algorithm is None:
        return setup
    if not callable(algorithm):
        raise InputError('algorithm: expected a class or a factory; to choose by name, set the key "agents.algorithm"')
    # A stored scenario must not claim an algorithm that did not run.
    return setup.with_algorithm(f"{getattr(algorithm, '__name__', 'custom')} (from Python)", algorithm)
