"""Sweeps and reports."""

import csv
import io
import logging
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.api.arguments import PathLike, ScenarioLike, in_python_words, is_as_built
from emulator.errors import Complaint, InputError
from emulator.extensions import is_only_in_this_process
from emulator.family import Setup
from emulator.results.folder import RESULT, clear_abandoned
from emulator.scenario.inputs import IN_MEMORY, Inputs, with_files_renamed
from emulator.storing import load_result
from emulator.sweep import tables
from emulator.sweep.code import labelled
from emulator.sweep.completing import complete, engine_for
from emulator.sweep.engines import InlineEngine
from emulator.sweep.statistics import Summary, summarise
from emulator.sweep.store import MANIFEST, RESULTS, disk_errors, stored_study
from emulator.sweep.study import Study, plan_study, plan_table
from emulator.views.choice import Choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_log = logging.getLogger(__name__)
_TRUTH = {"true": True, "false": False}
_TEXT_COLUMNS = ("status", "reason", "notes", "metric")


class SweepResult:
    """A sweep's folder. Its tables are columns by name, which `pandas.DataFrame` takes as they are."""

    def __init__(self, folder: Path, summary: Summary) -> None:
        self.folder, self.notes, self._summary = folder.absolute(), summary.notes, summary

    @cached_property
    def rows(self) -> dict[str, Any]:
        with (self.folder / RESULTS).open(encoding="utf-8-sig", newline="") as file:
            return _columns(list(csv.reader(file))[: self._summary.rows + 1])

    @cached_property
    def summary(self) -> dict[str, Any]:
        return _columns(list(csv.reader(io.StringIO(self._summary.to_csv().decode()))))

    def plot(
        self, kind: str | None = None, *, ax: "Axes | Sequence[Axes] | None" = None, size: str = "page", **options: Any
    ) -> "Figure":
        """The figure of that name, or the first that it has. `size` is "page" or "column".

        The `options` are `metric`, `statistic`, `curves`, `names`, `bands`, `panels` and `at`.
        """
        from emulator.sweep.sweep_page import of_metric, sweep_drawings
        from emulator.views.drawing import plot

        choice = Choice.of(**options)
        if choice.metric:
            return plot(of_metric(self._summary, choice.metric, kind), None, ax, size, choice)
        return plot(sweep_drawings(self.folder, self._summary, kind or ""), kind, ax, size, choice)

    def __repr__(self) -> str:
        return f"<SweepResult {self._summary.headline}>"

    def _repr_html_(self) -> str:
        from emulator.views.page import Section, fragment, notes_section

        summary = self._summary
        sections = [Section("", "", "", *tables.status_table(summary))]
        sections += [
            Section(summary.study.columns.names[each], "", "", *tables.metric_table(summary, each))
            for each in summary.estimates
        ]
        return fragment(summary.headline, [*sections, *notes_section(self.notes)])


@in_python_words()
def run_sweep(
    scenario: ScenarioLike,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Mapping[str, object] | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> SweepResult:
    """Computes the rows that the folder lacks, so a second call resumes, extends or just loads it."""
    keys = dict(overrides or {}) | ({} if seed is None else {"seed": seed})
    with tempfile.TemporaryDirectory() as scratch:
        study, sources = _planned(scenario, keys, Path(scratch))
        is_inline = any(is_only_in_this_process(*labelled(each)) for each in study.code)
        if is_inline and scheduler:
            raise InputError(
                "scheduler: the cluster cannot have code from this program; put it in a file, for emulator.import_file"
            )
        if is_inline and workers != 1:
            _log.warning(
                "This sweep runs in one process. Load your own code with emulator.import_file to use every core."
            )
        with closing(
            InlineEngine() if is_inline else engine_for(workers, scheduler, study.row_cost.memory_bytes)
        ) as engine:
            return SweepResult(Path(out), complete(Path(out).name, study, sources, Path(out), engine, progress))


@in_python_words()
def load_sweep(folder: PathLike) -> SweepResult:
    """What `run_sweep` or the command `sweep` stored, finished or not."""
    if not (Path(folder) / MANIFEST).is_file():
        raise InputError(f"folder: {folder} holds no {MANIFEST}; name the folder of a sweep")
    return SweepResult(Path(folder), summarise(Path(folder), stored_study(Path(folder))))


@in_python_words()
def report(folder: PathLike, kind: str | None = None, **options: Any) -> Path:
    """Writes report.html and figures/ for a stored run, solve or sweep. Gives the page.

    `kind` and the `options` of `plot` choose one figure, which comes first.
    """
    return write_report(Path(folder), kind, Choice.of(**options))[0]


@in_python_words()
def reproduce_paper(
    out: PathLike, *, quick: bool = False, workers: int | None = None, scheduler: str | None = None
) -> Path:
    """As the command `paper`. Gives the page."""
    return complete_paper(Path(out), quick, workers, scheduler)[0]


def complete_paper(out: Path, quick: bool, workers: int | None, scheduler: str | None) -> tuple[Path, list[list[str]]]:
    from emulator.problems.beamforming.output.paper import QUICK_DIVISOR, STUDIES, write_paper_page
    from emulator.scenario.bundled import bundled_scenarios

    summaries = {}
    with closing(engine_for(workers, scheduler)) as engine:
        for name in STUDIES:
            path = str(bundled_scenarios()[name])
            study, sources = plan_study(path, {})
            if quick:
                study, sources = plan_study(path, {"sweep.realizations": study.sweep.realizations // QUICK_DIVISOR})
            summaries[name] = complete(name, study, sources, out / name, engine)
    with disk_errors(out):
        return write_paper_page(out, summaries)


def write_report(folder: Path, kind: str | None = None, choice: Choice | None = None) -> tuple[Path, list[str]]:
    """The page and its notes."""
    from emulator.problems.beamforming.output.paper import STUDIES, write_paper_page
    from emulator.sweep.sweep_page import write_sweep_page
    from emulator.views.run_page import write_run_page

    try:
        clear_abandoned(folder)
        if (folder / MANIFEST).exists():
            summary = summarise(folder, stored_study(folder))
            page, notes = write_sweep_page(folder, summary, kind, choice), summary.notes
        elif (folder / RESULT).exists():
            result = load_result(folder)
            page, notes = write_run_page(folder, result, kind, choice), result.notes
        elif (folder / STUDIES[-1] / MANIFEST).exists():
            if kind or choice not in (None, Choice()):
                raise InputError(f"{folder}: holds several sweeps; to choose a figure, name one of its folders")
            page, notes = write_paper_page(folder)[0], []
        else:
            raise InputError(
                f"{folder}: holds no {RESULT} or {MANIFEST}; name a folder that "
                + Complaint("--out wrote", "was given as out")
            )
    except OSError as error:
        raise InputError(f"{folder}: cannot write the report ({error.strerror}); copy the folder elsewhere") from None
    return page, notes


def _planned(scenario: ScenarioLike, overrides: dict[str, object], scratch: Path) -> tuple[Study, dict[str, Path]]:
    if not isinstance(scenario, Setup):
        if not isinstance(scenario, str | Path):
            raise InputError(
                "scenario: expected a Setup, a file or a bundled name; emulator.build makes a Setup from keys"
            )
        return plan_study(str(scenario), overrides)
    table, inputs = (scenario.given or scenario.scenario).as_written(), scenario.inputs
    if inputs.parts is not None:
        raise InputError(
            "scenario: a sweep builds its parts anew for each row; name them with emulator.register_problem"
        )
    if not is_as_built(scenario, Inputs(inputs.folder, inputs.renamed, inputs.arrays, objects=inputs.objects)):
        raise InputError(
            "scenario: a sweep builds each row from the keys and the files, and this Setup no longer matches them; "
            "load it again, or give the changed channels to emulator.build"
        )
    if inputs.arrays:
        arrays: dict[str, Any] = dict(inputs.arrays)
        np.savez(scratch / "channels.npz", **arrays)
        table = with_files_renamed(table, {IN_MEMORY: str(scratch / "channels.npz")})
    for number, (name, text) in enumerate(inputs.objects.items()):
        (path := scratch / f"object-{number}").write_text(text, encoding="utf-8")
        table = with_files_renamed(table, {name: str(path)})
    return plan_table(table, inputs.folder, overrides)


def _columns(lines: list[list[str]]) -> dict[str, Any]:
    headings, *body = lines
    return {name: _typed(name, [row[place] for row in body]) for place, name in enumerate(headings)}


def _typed(name: str, cells: list[str]) -> Any:
    """Numbers as an array, with NaN for an empty cell. Anything else as a list, with None."""
    if name not in _TEXT_COLUMNS:
        with suppress(ValueError, OverflowError):
            return np.array(list(map(int, cells)), dtype=np.int64)
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    return [_TRUTH.get(cell, cell or None) for cell in cells]
