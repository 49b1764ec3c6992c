"""What the commands do."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomli_w
from rich.console import Console

from emulator import running
from emulator.cli.playback import play
from emulator.errors import InputError, printable
from emulator.report import files
from emulator.report.folder import Folder
from emulator.report.result import Result
from emulator.report.summary import summary
from emulator.report.timeline import EventLog
from emulator.runtime.engine import Transport
from emulator.scenario import Setup, load
from emulator.scenario.loading import parse_assignment

_EXIT_STATUS = {"converged": 0, "interrupted": 130}


@dataclass(frozen=True)
class Output:
    path: Path | None
    overwrite: bool
    as_json: bool

    def console(self) -> Console:
        """For all that is not the JSON."""
        return Console(stderr=self.as_json, markup=False, highlight=False, emoji=False)

    @contextmanager
    def folder(self) -> Iterator[Folder | None]:
        if self.path is None:
            yield None
        else:
            with closing(Folder(self.path, self.overwrite)) as folder:
                yield folder

    def deliver(self, setup: Setup, result: Result, folder: Folder | None, add_files: Callable[[Path], None]) -> int:
        """Prints and stores, each even where the other fails. Gives the exit status."""
        try:
            if self.as_json:
                sys.stdout.write(result.to_json().decode())
                sys.stdout.flush()
            else:
                self.console().print(summary(result, setup.problem))
        finally:
            if folder:
                with folder.writing():
                    files.write_result(folder.staging, setup, result)
                    add_files(folder.staging)
                    saved = folder.publish()
                print(f"saved in {printable(str(saved))}", file=sys.stderr)
        return _EXIT_STATUS.get(result.status, 1)


def overrides_of(seed: int | None, assignments: list[str] | None) -> dict[str, object]:
    return dict(map(parse_assignment, assignments or ())) | ({} if seed is None else {"seed": seed})


def prepare(scenario: str, seed: int | None, assignments: list[str] | None) -> Setup:
    return load(scenario, overrides_of(seed, assignments))


def run(name: str, setup: Setup, output: Output, transport: Transport, events: bool, pace: float | None) -> int:
    with output.folder() as folder:
        with ExitStack() as stack:
            log = None
            if folder and events:
                stack.enter_context(folder.writing())
                log = EventLog(stack.enter_context((folder.staging / "events.jsonl").open("wb")))
            emulation = stack.enter_context(closing(running.Run(setup, transport, log)))
            play(emulation, printable(Path(name).name), output.console(), pace, quiet=output.as_json)
        result = emulation.finish()

        def add_files(staging: Path) -> None:
            files.write_history(staging, setup, result, emulation.engine.network)
            if events:
                files.write_timeline(staging, setup.problem.pairs, setup.plan.faults, result.time_s)

        return output.deliver(setup, result, folder, add_files)


def solve(name: str, setup: Setup, output: Output) -> int:
    with output.folder() as folder:
        try:
            result = running.solve(setup)
        except InputError as error:
            raise error.within(name) from None
        return output.deliver(setup, result, folder, lambda staging: None)


def check(setup: Setup, as_json: bool) -> None:
    resolved, found = setup.scenario.as_written(), setup.summary
    if as_json:
        print(json.dumps(resolved | {"summary": found}, indent=2, default=str))
    else:
        counts = {name: value for name, value in found.items() if not isinstance(value, dict)}
        for name, figures in ({"valid": counts} | found).items():
            if isinstance(figures, dict):
                print(f"# {name}: {', '.join(f'{key} {value}' for key, value in figures.items())}".replace("_", " "))
        print("\n".join(map(printable, tomli_w.dumps(resolved).split("\n"))), end="")
