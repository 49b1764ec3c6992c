"""Stores a result with all that belongs to it, and loads it again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import tomli_w

from emulator.family import Setup, family_named
from emulator.network import Network
from emulator.results.folder import RESULT, Folder, staging_in
from emulator.results.result import BaseResult
from emulator.results.stored import Heading, Names, read_result
from emulator.results.timeline import EventLog, chrome_trace
from emulator.scenario.inputs import with_files_renamed


def store(folder: Folder, setup: Setup, result: BaseResult, network: Network | None) -> Path:
    """The data first, with a run's history. What goes wrong after that is a note. Gives where the files are."""
    with folder.writing():
        write_result(folder.staging, setup, result)
        if network:
            write_history(folder.staging, result, network)
        saved = folder.publish(result.status == "interrupted")
    if folder.diversion:
        _add_note(saved, result, f"The result is in {saved}, and not in {folder.path}, since {folder.diversion}.")
    try:
        if network:
            _add_plot(saved, result)
    except Exception as error:  # Matplotlib's settings and installation are the user's
        cause = f"{type(error).__name__}: {str(error).strip().splitlines()[0][:200] if str(error).strip() else ''}"
        _add_note(saved, result, f"The convergence plot could not be drawn ({cause}); all the data is stored.")
    return saved


def load_result(folder: str | os.PathLike[str]) -> BaseResult:
    """What `--out` stored, with its trace. Raises InputError."""

    families = []

    def choose(heading: Heading) -> tuple[type[BaseResult], Names, Names]:
        families.append(family := family_named(heading.family))
        return family.result, family.trace_columns, family.later_trace_columns

    result = read_result(Path(folder), choose)
    result.origin = Path(folder).absolute()
    families[0].add_stored(Path(folder), result)
    return result


def write_result(folder: Path, setup: Setup, result: BaseResult) -> None:
    """With its scenario and copies of the inputs, so that the folder replays anywhere."""
    table = with_files_renamed(setup.scenario.as_written(), _copy_inputs(folder, setup))
    if "sweep" in table:
        table["sweep"] = {}  # its grid and axis may name files and axes that are not copied
    setup.save(folder, table, result)
    (folder / "scenario.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    (folder / RESULT).write_bytes(result.to_json())


def write_history(folder: Path, result: BaseResult, network: Network) -> None:
    with (folder / "trace.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(result.trace) + "\n")
        for row in np.column_stack(list(result.trace.values())):
            cells = ("" if value != value else repr(value).removesuffix(".0") for value in row.tolist())
            file.write(",".join(cells) + "\n")
    links = [f"{a},{b},{link.carried},{link.dropped}\n" for (a, b), link in sorted(network.links.items())]
    (folder / "links.csv").write_text("".join(["from,to,carried,dropped\n", *links]), encoding="utf-8")


def _add_plot(folder: Path, result: BaseResult) -> None:
    from emulator.views.drawing import save
    from emulator.views.shown import drawings_of

    drawings = drawings_of(result)
    with staging_in(folder) as staging:
        for name in ("convergence", "bracket", "tracking"):
            if name in drawings and drawings[name].is_routine:
                save(drawings[name], staging, name, ["page"])
        for path in staging.glob("[!.]*"):
            path.replace(folder / path.name)


def _add_note(folder: Path, result: BaseResult, note: str) -> None:
    result.notes.append(note)
    with suppress(OSError):
        (folder / f".{RESULT}").write_bytes(result.to_json())
        (folder / f".{RESULT}").replace(folder / RESULT)


@contextmanager
def event_log(folder: Folder | None) -> Iterator[EventLog | None]:
    if folder is None:
        yield None
        return
    with folder.writing(), (folder.staging / "events.jsonl").open("wb") as file:
        yield EventLog(file)


def add_timeline(folder: Folder, setup: Setup, result: BaseResult) -> None:
    plan, path = setup.plan, folder.staging / "timeline.json"
    try:
        with (folder.staging / "events.jsonl").open("rb") as events, path.open("wb") as timeline:
            timeline.writelines(chrome_trace(events, len(plan.placement), setup.terms, plan.faults, result.time_s))
    except OSError as error:
        path.unlink(missing_ok=True)
        result.notes.append(f"The timeline could not be written ({error.strerror}).")


def _copy_inputs(folder: Path, setup: Setup) -> dict[str, str]:
    """Gives each copy's name, by the name in the scenario."""
    inputs, copies = setup.inputs, {}
    for number, (name, data) in enumerate((inputs.texts | inputs.binaries).items()):
        copies[name] = f"{inputs.roles[name]}-{number}.{'txt' if isinstance(data, str) else 'dat'}"
        (folder / copies[name]).write_bytes(data.encode() if isinstance(data, str) else data)
    return copies
