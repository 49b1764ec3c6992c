"""Commands and their options. Each imports its machinery only when it runs, which keeps --help quick."""

import atexit
import gc
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.notices import show_notices
from emulator.cli.streams import guarded_streams
from emulator.errors import InputError
from emulator.memory import collect_seldom
from emulator.version import VERSION

app = typer.Typer(
    help="Emulate agents that agree on robust beams, or on any convex problem, over a lossy network. Try: run lossy",
    epilog="Exit status: 0 converged, solved or valid; 1 ran and did not converge; 2 bad input; 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Transport(StrEnum):
    SIM = "sim"
    UDP = "udp"


Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the scenario's seed.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a key, as in --set network.loss=20%. Repeatable."),
]
Imports = Annotated[
    list[Path] | None,
    typer.Option("--import", metavar="FILE.py", help="Run this file, to register your own code. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Store the result and all that belongs to it here.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in DIR.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes. The default is one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
Destination = Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"swipt-emulator {VERSION}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Scenario,
    seed: Seed = None,
    assignments: Assignments = None,
    imports: Imports = None,
    out: Out = None,
    overwrite: Overwrite = False,
    events: Annotated[bool, typer.Option("--events", help="Add an event log and a Perfetto timeline to DIR.")] = False,
    as_json: Json = False,
    pace: Annotated[
        float | None, typer.Option(metavar="X", help="Play X emulated seconds a second; 0.2 is easy to follow.")
    ] = None,
    transport: Annotated[
        Transport, typer.Option(help="sim: emulated time. udp: a process for each agent, on real sockets.")
    ] = Transport.SIM,
) -> None:
    """Emulate the agents and their network."""
    from emulator.cli import commands

    if pace is not None and not 1e-6 <= pace < float("inf"):
        raise InputError(f"--pace {pace}: give the emulated seconds to play in one second, such as 0.2")
    if pace is not None and transport is Transport.UDP:
        raise InputError("--pace: real sockets run in real time; leave it out, or use --transport sim")
    if events and out is None:
        raise InputError("--events: the log needs a folder; add --out DIR")
    setup = commands.prepare(scenario, seed, assignments, imports)
    raise typer.Exit(
        commands.run(scenario, setup, commands.Output(out, overwrite, as_json), transport.value, events, pace)
    )


@app.command()
def solve(
    scenario: Scenario,
    seed: Seed = None,
    assignments: Assignments = None,
    imports: Imports = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    non_robust: Annotated[
        bool, typer.Option("--non-robust", help="Add the design that trusts the estimates. It is not certified.")
    ] = False,
) -> None:
    """Solve the problem centrally."""
    from emulator.cli import commands

    assignments = [*(assignments or ()), *["design.non_robust=true"] * non_robust]
    setup = commands.prepare(scenario, seed, assignments, imports)
    raise typer.Exit(commands.solve(scenario, setup, commands.Output(out, overwrite, as_json)))


@app.command()
def check(
    scenario: Scenario,
    seed: Seed = None,
    assignments: Assignments = None,
    imports: Imports = None,
    as_json: Json = False,
) -> None:
    """Validate a scenario and show what was understood."""
    from emulator.cli import commands

    commands.check(scenario, commands.overrides_of(seed, assignments, imports), as_json)


@app.command()
def sweep(
    scenario: Scenario,
    out: Destination,
    seed: Seed = None,
    assignments: Assignments = None,
    imports: Imports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid of keys times realizations. The same command resumes it."""
    from emulator.cli import commands, studies

    studies.sweep(scenario, commands.overrides_of(seed, assignments, imports), out, workers, scheduler)


@app.command()
def paper(
    out: Destination,
    quick: Annotated[bool, typer.Option("--quick", help="A 25th of the realizations, in about a minute.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Reproduce the paper's figures, and add a study of the network."""
    from emulator.cli import studies

    studies.paper(out, quick, workers, scheduler)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")],
    figure: Annotated[
        str | None, typer.Option(metavar="KIND", help="The figure that the other options change.")
    ] = None,
    metric: Annotated[str | None, typer.Option(metavar="COLUMN", help="Instead: draw this column of a sweep.")] = None,
    statistic: Annotated[str | None, typer.Option(metavar="mean|median", help="Over the realizations.")] = None,
    curve: Annotated[
        list[str] | None, typer.Option(metavar="NAME[=LABEL]", help="Keep this curve. Repeatable.")
    ] = None,
    name: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Rename a curve or an axis. Repeatable.")
    ] = None,
    bands: Annotated[bool | None, typer.Option("--bands/--no-bands", help="Draw the 95% intervals, or not.")] = None,
    panel: Annotated[list[int] | None, typer.Option(metavar="N", help="Keep this panel, from 0. Repeatable.")] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Fix a key of the grid. Repeatable.")
    ] = None,
) -> None:
    """Write one self-contained HTML page, and its figures as PDF and PNG."""
    from emulator.cli import studies

    options = {"metric": metric, "statistic": statistic, "bands": bands, "panels": panel or None}
    studies.report(folder, figure, curve or (), name or (), at or (), **options)


@app.command()
def split(
    scenario: Scenario, out: Destination, seed: Seed = None, assignments: Assignments = None, imports: Imports = None
) -> None:
    """Write a file for each agent, with only what it knows, and a shared key."""
    from emulator.cli import commands, testbed

    testbed.split(commands.prepare(scenario, seed, assignments, imports), out)


@app.command()
def agent(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A file from split, or a whole scenario.")],
    listen: Annotated[str, typer.Option(metavar="[HOST:]PORT", help="Its own address. The default host is loopback.")],
    node: Annotated[int | None, typer.Option(metavar="I", help="Which agent it is. A file from split tells.")] = None,
    peer: Annotated[
        list[str] | None, typer.Option(metavar="J=[HOST:]PORT", help="Agent J's address. Repeatable.")
    ] = None,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The shared key; required off loopback.")
    ] = None,
    linger: Annotated[float, typer.Option(metavar="S", min=0, help="Seconds of quiet before it leaves.")] = 3.0,
    seed: Seed = None,
    assignments: Assignments = None,
    imports: Imports = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run one agent alone, on UDP, and print its part of the outcome."""
    from emulator.cli import commands, testbed

    lone, terms = testbed.load_lone_agent(scenario, node, commands.overrides_of(seed, assignments, imports))
    with commands.Output(out, overwrite, as_json=True).folder() as folder:
        raise typer.Exit(testbed.agent(lone, terms, listen, peer or [], key_file, linger, folder))


@app.command()
def examples(name: Annotated[str | None, typer.Argument(help="The scenario to print.")] = None) -> None:
    """List the bundled scenarios, or print one."""
    from emulator.scenario.bundled import bundled_scenarios, headline

    bundled = bundled_scenarios()
    if name is None:
        print("\n".join(f"{each:<18} {headline(path)}" for each, path in bundled.items()))
    elif name in bundled:
        print(bundled[name].read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f"{name}: no such bundled scenario; there are {', '.join(bundled)}")


def main(program: str = "python -m emulator") -> None:
    # Before NumPy loads: idle BLAS threads cost start-up time and crowd out other runs.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # We only write files, and a notebook's shell commands inherit a backend that Matplotlib may refuse to load.
    os.environ.pop("MPLBACKEND", None)
    collect_seldom()
    atexit.register(gc.freeze)
    try:
        with guarded_streams():
            show_notices()
            app(prog_name=program)
    except InputError as error:
        for complaint in error.complaints:
            print(f"error: {complaint}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: the memory ran out; use a smaller problem, or a larger machine", file=sys.stderr)
        sys.exit(2)
