"""The commands `sweep`, `paper` and `report`."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from emulator.api.studies import complete_paper, write_report
from emulator.cli.commands import print_notes
from emulator.errors import InputError, printable
from emulator.scenario.loading import parse_assignment
from emulator.sweep import tables
from emulator.sweep.completing import complete, engine_for
from emulator.sweep.rows import AlgorithmError
from emulator.sweep.study import plan_study
from emulator.views.choice import Choice

_MOST_POINTS = 40


@contextmanager
def _failing_with_its_algorithm() -> Iterator[None]:
    try:
        yield
    except AlgorithmError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)


def sweep(name: str, overrides: Mapping[str, object], out: Path, workers: int | None, scheduler: str | None) -> None:
    study, sources = plan_study(name, overrides)
    with _failing_with_its_algorithm(), closing(engine_for(workers, scheduler, study.row_cost.memory_bytes)) as engine:
        summary = complete(Path(name).name, study, sources, out, engine)
    console = Console(markup=False, highlight=False, emoji=False)
    _print_table(console, "runs", tables.status_table(summary))
    for metric in summary.estimates:
        _print_table(console, study.columns.names[metric], tables.metric_table(summary, metric))
    print_notes(summary.notes)
    print(f"saved in {printable(str(out))}; for a page with figures: python -m emulator report {printable(str(out))}")


def paper(out: Path, quick: bool, workers: int | None, scheduler: str | None) -> None:
    page, claims = complete_paper(out, quick, workers, scheduler)
    for claim, measured in claims:
        print(f"{claim}: {measured}")
    print(f"wrote {printable(str(page))}")


def report(
    folder: Path,
    kind: str | None = None,
    curves: Sequence[str] = (),
    names: Sequence[str] = (),
    at: Sequence[str] = (),
    **options: object,
) -> None:
    """The lists hold the words of the command line, such as design=Proposed."""
    for flag, each in [*(("name", each) for each in names), *(("at", each) for each in at)]:
        if "=" not in each:
            raise InputError(f"--{flag} {each[:60]}: expected two parts with = between them; see report --help")
    chosen = [each.partition("=")[0] for each in curves] or None
    renamed = dict(each.split("=", 1) for each in (*curves, *names) if "=" in each)
    choice = Choice.of(curves=chosen, names=renamed, at=dict(map(parse_assignment, at)), **options)
    page, notes = write_report(folder, kind, choice)
    print_notes(notes)
    print(f"wrote {printable(str(page))}")


def _print_table(console: Console, title: str, contents: tables.Table) -> None:
    headings, rows = contents
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in headings:
        table.add_column(Text(printable(heading)), justify="right", overflow="fold")
    for row in rows[:_MOST_POINTS]:
        table.add_row(*map(Text, row))
    console.print(Text(title, "bold"), table)
    console.print(f"and {len(rows) - _MOST_POINTS} more in summary.csv\n" if len(rows) > _MOST_POINTS else "")
