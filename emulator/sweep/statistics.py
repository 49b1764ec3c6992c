"""A sweep's means, medians and 95% confidence intervals, with every run that is left out counted."""

import csv
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.results.result import SUCCESSES
from emulator.sweep.intervals import mean_interval, median_interval
from emulator.sweep.store import RESULTS
from emulator.sweep.study import Study
from emulator.views import spreadsheet
from solvers.base import Floats

NO_OPTIMUM = ("infeasible", "unbounded")
_LEAST_PAIRED_SHARE = 0.25
_MOST_ROW_NOTES = 8
_Mask = NDArray[np.bool_]


class Estimate(NamedTuple):
    n: int
    mean: float
    mean_low: float
    mean_high: float
    median: float
    median_low: float
    median_high: float

    @classmethod
    def of(cls, values: Floats) -> "Estimate":
        """Infinity stands for a run that never got there: it counts in the median, and leaves no mean."""
        ordered, count = np.sort(values), len(values)
        if not count:
            return cls(0, *[math.nan] * 6)
        has_mean = np.isfinite(ordered[[0, -1]]).all()
        mean = (float(ordered.mean()), *mean_interval(ordered)) if has_mean else (math.nan,) * 3
        return cls(count, *mean, float(np.median(ordered)), *median_interval(ordered))


@dataclass(frozen=True)
class Summary:
    study: Study
    statuses: list[Counter[str]]  # by grid point
    estimates: dict[str, list[Estimate]]  # by metric, then by grid point; costs are paired
    own: dict[str, list[Estimate]]  # the costs again, over all that each point has
    notes: list[str]

    @property
    def rows(self) -> int:
        return sum(counts.total() for counts in self.statuses)

    @property
    def headline(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in sum(self.statuses, Counter[str]()).most_common())
        progress = f"Unfinished: {self.rows} of {self.study.rows}" if self.rows < self.study.rows else self.rows
        return f"{progress} rows: {counts or 'none yet'}."

    def feasible_share(self, point: int) -> float:
        """Of the runs whose problem is known to be feasible: it has an optimum or a solution."""
        known = max((self.own[name][point].n for name in self.study.columns.feasibility if name in self.own), default=0)
        return known / self.statuses[point].total() if self.statuses[point] else math.nan

    def to_csv(self) -> bytes:
        statuses = self.study.columns.statuses
        more = [*(f"own_{name}" for name in Estimate._fields), "feasible_share"]
        lines = [spreadsheet.line([*self.study.sweep.grid, "runs", *statuses, "metric", *Estimate._fields, *more])]
        for place, (point, counts) in enumerate(zip(self.study.points, self.statuses, strict=True)):
            for metric, estimates in self.estimates.items():
                figures = *estimates[place], *self.own.get(metric, estimates)[place], self.feasible_share(place)
                cells = (None if math.isnan(each) else each for each in figures)
                lines.append(
                    spreadsheet.line([*point, counts.total(), *(counts[each] for each in statuses), metric, *cells])
                )
        return b"".join(lines)


def read_columns(
    folder: Path, study: Study, names: tuple[str, ...], parse: Callable[[str], float] | None = None
) -> dict[str, Floats]:
    """Each as realization x grid point, over the whole realizations on disk; NaN for an empty cell.

    The column "status" holds indices into the family's statuses. Other text needs `parse`.
    """
    values = {name: array("d") for name in names}
    words = {"": "nan", "true": "1", "false": "0"} | {
        status: str(place) for place, status in enumerate(study.columns.statuses)
    }
    path, labels = folder / RESULTS, [list(map(spreadsheet.cell, point)) for point in study.points]
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            for number, row in enumerate(csv.DictReader(line for line in file if line.endswith("\n"))):
                realization, point = divmod(number, len(labels))
                if [row[key] for key in study.sweep.grid] != labels[point] or int(row["realization"]) != realization:
                    raise ValueError(f"line {number + 2} is out of order")
                for name in names:
                    values[name].append(parse(row[name]) if parse else float(words.get(row[name], row[name])))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); run the sweep first") from None
    except (ValueError, KeyError, TypeError, csv.Error) as error:
        raise InputError(
            f"{path}: has been changed ({str(error)[:80]}); restore the file that the sweep wrote"
        ) from None
    width = len(study.points)
    return {name: np.frombuffer(each)[: len(each) // width * width].reshape(-1, width) for name, each in values.items()}


def summarise(folder: Path, study: Study) -> Summary:
    """Costs are taken twice: over all that each point has, and over one set of realizations for all points.

    A point's own feasible realizations are the luckier the harder its targets, which bends a curve. The paired set
    does not, but is smaller. The other metrics are taken over every run that is not infeasible, converged or not.
    """
    family = study.columns
    metrics = family.metrics if study.sweep.mode == "run" else ()
    counts = sorted({family.counted_by[name] for name in metrics if name in family.counted_by})
    names = ("status", *family.costs, *family.comparisons, *family.extras, *family.scores, *metrics, *counts)
    columns = read_columns(folder, study, names)
    status = columns["status"]
    statuses = [Counter[str](family.statuses[int(each)] for each in column if each == each) for column in status.T]
    costs = [name for name in family.costs if np.isfinite(columns[name]).any()]
    complete = np.ones(status.shape, dtype=bool)
    for name in costs:
        complete &= np.isfinite(columns[name])
    paired = _paired(complete)
    estimates = {name: _by_point(columns[name], paired) for name in costs}
    own = {name: _own(columns[name], paired, estimates[name]) for name in costs}
    for name in family.comparisons:
        estimates[name] = _by_point(np.nan_to_num(columns[name], nan=np.inf, posinf=np.inf), paired)
        own[name] = _by_point(columns[name], np.isfinite(columns[name]))
    estimates |= {name: _by_point(columns[name], np.isfinite(columns[name])) for name in family.extras}
    for name in (each for each in family.scores if np.isfinite(columns[each]).any() or each == family.scores[0]):
        scores = np.where(np.isnan(columns[name]), family.no_score, columns[name])
        estimates[name] = _by_point(scores, ~np.isnan(scores))
    feasible = ~np.isin(status, [place for place, each in enumerate(family.statuses) if each in NO_OPTIMUM])
    succeeded = np.isin(status, [place for place, each in enumerate(family.statuses) if each in SUCCESSES])
    for name in metrics:
        is_moot = succeeded & np.isnan(columns[name]) & (columns[family.counted_by.get(name, name)] == 0)
        is_moot |= np.isnan(columns[name]) & (name in family.optional)
        if np.isfinite(columns[name]).any():
            estimates[name] = _by_point(np.where(np.isnan(columns[name]), np.inf, columns[name]), feasible & ~is_moot)
    notes = [*study.notes, *(_pairing_notes(paired, study.family.terms.decision) if costs else ()), *_row_notes(folder)]
    return Summary(study, statuses, estimates, own, notes)


def of_columns(study: Study, names: list[str], paired_over: list[int] | None = None) -> dict[str, list[Estimate]]:
    """Over the rows that have a value; or over one set of realizations for all columns at these grid points."""
    if not names:
        return {}
    values = np.hstack(list(read_columns(study.folder, study, tuple(names)).values()))
    chosen = np.isfinite(values)
    if paired_over is not None:
        chosen = _paired(chosen & np.tile(np.isin(range(len(study.points)), paired_over), len(names)))
    estimates, width = _by_point(values, chosen), len(study.points)
    return {name: estimates[place * width :][:width] for place, name in enumerate(names)}


def _paired(complete: _Mask) -> _Mask:
    """Points join the set from the most feasible down, unless it would keep less than a quarter of the first one's."""
    counts = complete.sum(axis=0)
    common, joined = np.ones(len(complete), dtype=bool), np.zeros(len(counts), dtype=bool)
    least = max(_LEAST_PAIRED_SHARE * counts.max(), min(counts.max(), 2), 1)
    for point in np.argsort(-counts, kind="stable"):
        if np.count_nonzero(common & complete[:, point]) >= least:
            common, joined[point] = common & complete[:, point], True
    return common[:, None] & joined


def _pairing_notes(paired: _Mask, noun: str) -> Iterator[str]:
    count, left_out = int(paired.any(axis=1).sum()), int(np.sum(~paired.any(axis=0)))
    if count < len(paired):
        yield f"Paired means are over the {count} of {len(paired)} realizations with a {noun} at each paired point."
    if left_out:
        yield f"The pairing leaves out {left_out} of {paired.shape[1]} grid points, for too few {noun}s."


def _row_notes(folder: Path) -> Iterator[str]:
    with (folder / RESULTS).open(encoding="utf-8-sig", newline="") as file:
        found = Counter(row["notes"] for row in csv.DictReader(file) if row.get("notes"))
    for note, count in found.most_common(_MOST_ROW_NOTES):
        yield f"In {count} of the runs: {note}"
    if len(found) > _MOST_ROW_NOTES:
        yield f"{RESULTS} has more in its column of notes."


def _own(values: Floats, paired: _Mask, estimates: list[Estimate]) -> list[Estimate]:
    """Where the pairing left nothing out, its estimate serves, and spares a bootstrap."""
    points = zip(values.T, np.isfinite(values).T, paired.T, estimates, strict=True)
    return [known if (own == common).all() else Estimate.of(column[own]) for column, own, common, known in points]


def _by_point(values: Floats, chosen: _Mask) -> list[Estimate]:
    return [Estimate.of(column[mask]) for column, mask in zip(values.T, chosen.T, strict=True)]
