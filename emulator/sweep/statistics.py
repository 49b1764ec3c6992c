"""A sweep's means, medians and 95% confidence intervals, with every run that is left out counted."""

import csv
import math
from array import array
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from emulator.errors import InputError
from emulator.sweep import rows
from emulator.sweep.store import RESULTS
from emulator.sweep.study import Study
from solvers.problem import Floats

STATUSES = ("converged", "biased", "not_converged", "infeasible", "no_design", "solver_failure")
POWERS = ("reference.power_mw", "design.power_mw", "non_robust.power_mw")
RUN_METRICS = ("relaxed.iterations_to_1pct", "time_s", "messages.bytes", "relaxed.gap")
_MEDIAN_SPREAD = 1.96 / 2  # the median's rank is binomial: n/2 +- 1.96 sqrt(n)/2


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
        mean, half = (float(ordered.mean()) if np.isfinite(ordered[-1]) else math.nan), math.nan
        if count > 1 and math.isfinite(mean):
            half = float(stdtrit(count - 1, 0.975) * ordered.std(ddof=1) / math.sqrt(count))
        rank = math.floor(count / 2 - _MEDIAN_SPREAD * math.sqrt(count) + 0.5)
        bounds = (float(ordered[rank - 1]), float(ordered[-rank])) if rank > 0 else (math.nan, math.nan)
        return cls(count, mean, mean - half, mean + half, float(np.median(ordered)), *bounds)


@dataclass(frozen=True)
class Summary:
    study: Study
    statuses: list[Counter[str]]  # by grid point
    estimates: dict[str, list[Estimate]]  # by metric, then by grid point

    @property
    def rows(self) -> int:
        return sum(counts.total() for counts in self.statuses)

    def to_csv(self) -> bytes:
        lines = [rows.line([*self.study.sweep.grid, "runs", *STATUSES, "metric", *Estimate._fields])]
        for place, (point, counts) in enumerate(zip(self.study.points, self.statuses, strict=True)):
            for metric, estimates in self.estimates.items():
                figures = (None if math.isnan(each) else each for each in estimates[place])
                lines.append(
                    rows.line([*point, counts.total(), *(counts[each] for each in STATUSES), metric, *figures])
                )
        return b"".join(lines)


def read_columns(folder: Path, study: Study, names: tuple[str, ...]) -> dict[str, Floats]:
    """Each as realization x grid point, over the whole realizations on disk; NaN for an empty cell.

    The column "status" holds indices into STATUSES.
    """
    values = {name: array("d") for name in names}
    words = {"": "nan", "true": "1", "false": "0"} | {status: str(place) for place, status in enumerate(STATUSES)}
    path = folder / RESULTS
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            for number, row in enumerate(csv.DictReader(line for line in file if line.endswith("\n"))):
                point = [row[key] for key in study.sweep.grid]
                if point != list(map(rows.cell, study.points[number % len(study.points)])) or int(
                    row["realization"]
                ) != number // len(study.points):
                    raise ValueError(f"line {number + 2} is out of order")
                for name in names:
                    values[name].append(float(words.get(row[name], row[name])))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); run the sweep first") from None
    except (ValueError, KeyError, TypeError, csv.Error) as error:
        raise InputError(
            f"{path}: has been changed ({str(error)[:80]}); restore the file that the sweep wrote"
        ) from None
    width = len(study.points)
    return {name: np.frombuffer(each)[: len(each) // width * width].reshape(-1, width) for name, each in values.items()}


def summarise(folder: Path, study: Study) -> Summary:
    """Powers are taken over one set of realizations: those that have them all, at every grid point.

    Each point's own feasible realizations would be the luckier the harder its targets, and bend the curves.
    A point at which none has a design is left out of that. The other metrics are taken over every run that is
    not infeasible, converged or not.
    """
    metrics = RUN_METRICS if study.sweep.mode == "run" else ()
    columns = read_columns(folder, study, ("status", *POWERS, *metrics))
    status = columns["status"]
    statuses = [Counter(STATUSES[int(each)] for each in column if each == each) for column in status.T]
    powers = [name for name in POWERS if np.isfinite(columns[name]).any()]
    complete = np.ones(status.shape, dtype=bool)
    for name in powers:
        complete &= np.isfinite(columns[name])
    paired = complete & complete[:, complete.any(axis=0)].all(axis=1, keepdims=True)
    estimates = {name: _by_point(columns[name], paired) for name in powers}
    feasible = status != STATUSES.index("infeasible")
    for name in metrics:
        if np.isfinite(columns[name]).any():
            estimates[name] = _by_point(np.where(np.isnan(columns[name]), np.inf, columns[name]), feasible)
    return Summary(study, statuses, estimates)


def _by_point(values: Floats, chosen: np.ndarray) -> list[Estimate]:
    return [Estimate.of(column[mask]) for column, mask in zip(values.T, chosen.T, strict=True)]
