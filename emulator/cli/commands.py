"""What the commands do."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import reduce
from pathlib import Path

import tomli_w
from rich.console import Console

from emulator import running, storing
from emulator.cli.playback import heartbeat, play
from emulator.cost import LONG_SECONDS, Cost, Job
from emulator.errors import InputError, printable
from emulator.extensions import import_file
from emulator.family import Setup, load
from emulator.network import Network
from emulator.results.folder import Folder
from emulator.results.result import SUCCESSES, BaseResult
from emulator.runtime.engine import Transport
from emulator.scenario.loading import parse_assignment
from emulator.views.summary import summary
from emulator.wording import told

_EXIT_STATUS = dict.fromkeys(SUCCESSES, 0) | {"interrupted": 130}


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

    def deliver(self, setup: Setup, result: BaseResult, folder: Folder | None, network: Network | None = None) -> int:
        """Stores and prints, each even where the other fails. Gives the exit status."""
        try:
            saved = storing.store(folder, setup, result, network) if folder else None
        finally:
            if self.as_json:
                sys.stdout.write(result.to_json().decode())
                sys.stdout.flush()
            else:
                self.console().print(summary(setup, result))
                print_notes(result.notes)
        if saved:
            print(f"saved in {printable(str(saved))}", file=sys.stderr)
        return _EXIT_STATUS.get(result.status, 1)


def print_notes(notes: Iterable[str], prefix: str = "") -> None:
    for note in notes:
        print(f"{prefix}note: {printable(note)}")


def overrides_of(seed: int | None, assignments: list[str] | None, imports: list[Path] | None) -> dict[str, object]:
    """Also imports the user's files, whose names the keys may use."""
    for path in imports or ():
        import_file(path)
    return dict(map(parse_assignment, assignments or ())) | ({} if seed is None else {"seed": seed})


def prepare(scenario: str, seed: int | None, assignments: list[str] | None, imports: list[Path] | None) -> Setup:
    return load(scenario, overrides_of(seed, assignments, imports))


def run(name: str, setup: Setup, output: Output, transport: Transport, events: bool, pace: float | None) -> int:
    _announce_cost(name, setup, "run")
    with output.folder() as folder:
        with ExitStack() as stack:
            log = stack.enter_context(storing.event_log(folder if events else None))
            emulation = stack.enter_context(closing(running.Run(setup, transport, log)))
            play(emulation, printable(Path(name).name), output.console(), pace, quiet=output.as_json)
        result = emulation.finish()
        if folder and events:
            storing.add_timeline(folder, setup, result)
        return output.deliver(setup, result, folder, emulation.engine.network)


def solve(name: str, setup: Setup, output: Output) -> int:
    cost = _announce_cost(name, setup, "solve")
    with output.folder() as folder:
        try:
            with heartbeat("solving", cost):
                result = running.solve(setup)
        except InputError as error:
            raise error.within(name) from None
        return output.deliver(setup, result, folder)


def check(name: str, overrides: dict[str, object], as_json: bool) -> None:
    setup = load(name, overrides)
    resolved, found = setup.scenario.as_written(), setup.summary
    if setup.scenario.sweep:
        from emulator.sweep.study import plan_study

        # With a swept key set, the scenario is that of one row.
        study, _ = plan_study(name, {key: overrides[key] for key in overrides if key not in setup.scenario.sweep.grid})
        found = found | {"sweep": {"grid_points": len(study.points), "rows": study.rows}}
    cost = _cost(name, setup, setup.scenario.sweep.mode if setup.scenario.sweep else setup.usual_job)
    # Another point of a sweep's grid may use a key that was given.
    unused = [
        each.key for each in setup.idle_keys if not (each.is_given and setup.scenario.sweep) and " = " not in each.key
    ]
    if as_json:
        more = {"summary": found, "notes": setup.notes, "unused": unused, "estimate": asdict(cost)}
        print(json.dumps(resolved | more, indent=2, default=str))
    else:
        for title, figures in ({"valid": setup.counts} | found).items():
            if isinstance(figures, dict):
                print(printable(f"# {title.replace('_', ' ')}: {told(figures)}"))
        print(f"# estimate: {cost.describe()}")
        print_notes(setup.notes, prefix="# ")
        for *path, last in (key.split(".") for key in unused):
            reduce(lambda table, name: table.get(name, {}), path, resolved).pop(last, None)
        print("\n".join(map(printable, tomli_w.dumps(resolved).split("\n"))), end="")


def _cost(name: str, setup: Setup, job: Job) -> Cost:
    try:
        return setup.cost(job)
    except InputError as error:
        raise error.within(name) from None


def _quicker_solve(setup: Setup, cost: Cost) -> str:
    with suppress(InputError):
        if 10 * (central := setup.cost("solve")).seconds < cost.seconds:
            return f" `solve` finds the centralized optimum alone, in {central.describe()}."
    return ""


def _announce_cost(name: str, setup: Setup, job: Job) -> Cost:
    cost = _cost(name, setup, job)
    if cost.seconds > LONG_SECONDS:
        print(f"This will take {cost.describe()}.{_quicker_solve(setup, cost)}", file=sys.stderr, flush=True)
    return cost
