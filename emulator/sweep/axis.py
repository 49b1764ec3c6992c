"""A sweep's grid in a figure: its first key as the x axis, and the others in the names of curves."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from emulator import units, wording
from emulator.errors import InputError
from emulator.sweep.study import Study
from emulator.views import style
from emulator.views.choice import require_among
from solvers.base import Floats

_QUANTITIES = {
    "network.loss": "packet loss",
    "network.latency": "one-way latency",
    "network.jitter": "jitter of the latency",
    "network.bandwidth": "link bandwidth",
    "network.duplicate": "duplicated packets",
    "agents.interval": "wake-up interval",
    "agents.solve_time": "time of a local solve",
    "agents.precision": "message precision",
    "stop.tolerance": "stopping tolerance",
}
_MOST_TICKS = 8


def points_at(study: Study, at: Mapping[str, object]) -> list[int]:
    """Those with these values, however they are spaced."""

    def text(value: object) -> str:
        return f"{value:g}" if isinstance(value, float) else wording.setting(value).replace(" ", "")

    require_among("at", at, study.sweep.grid)
    for key, value in at.items():
        if text(value) not in map(text, study.sweep.grid[key]):
            known = ", ".join(map(wording.setting, study.sweep.grid[key][:20]))
            raise InputError(f"at: the grid has no {key} = {str(value)[:60]}; use one of {known}")
    values = (dict(zip(study.sweep.grid, point, strict=True)) for point in study.points)
    return [place for place, each in enumerate(values) if all(text(each[key]) == text(at[key]) for key in at)]


def point_label(study: Study, point: int, keys: Sequence[str]) -> str:
    values = dict(zip(study.sweep.grid, study.points[point], strict=True))
    return ", ".join(labelled(study, key, values[key]) for key in keys)


def is_numeric(study: Study) -> bool:
    """Whether the values of the first key are distinct amounts of one quantity, between which a line may be drawn."""
    values = next(iter(study.sweep.grid.values()), [""])
    return len(np.unique(_in_one_unit(values)[0])) == len(values)


def x_axis(axes: Axes, study: Study) -> Floats:
    """To scale where the values are one kind of quantity, with a log axis where they grow by factors."""
    key, values = next(iter(study.sweep.grid.items()), ("", [""]))
    name, (numbers, unit) = style.literal(_quantity(study, key)), _in_one_unit(values)
    if not is_numeric(study):
        axes.set(xlabel=name, xlim=(-0.5, len(values) - 0.5))
        every = -(-len(values) // (2 * _MOST_TICKS))
        axes.set_xticks(
            range(len(values))[::every], [style.literal(wording.setting(value))[:24] for value in values[::every]]
        )
        return np.arange(len(values), dtype=float)
    axes.set_xlabel(f"{name} ({style.literal(unit)})" if unit else name)
    in_turn, numbers = numbers, np.sort(numbers)
    spaced, steps = numbers, np.diff(numbers)
    if len(numbers) > 2 and numbers.min() > 0 and not unit.lower().startswith("db"):
        ratios = np.abs(np.diff(np.log(numbers)))
        if (
            numbers.max() >= 4 * numbers.min()
            and ratios.max() / ratios.min() < np.abs(steps).max() / np.abs(steps).min() / 1.5
        ):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            spaced = np.log(numbers)
    if len(numbers) <= _MOST_TICKS and np.all(np.abs(np.diff(spaced)) >= np.ptp(spaced) / 10):
        axes.set_xticks(numbers, [f"{number:g}".replace("-", "\u2212") for number in numbers])
    axes.update_datalim(np.column_stack([numbers, numbers]), updatey=False)
    return in_turn


def _in_one_unit(values: Sequence[object]) -> tuple[Floats, str]:
    """In the unit that most of them have. Fewer numbers than values where there is none."""
    matches = [re.fullmatch(r"(-?[0-9.]{1,20}(?:e[-+]?[0-9]{1,2})?) ?([^\d.]*)", str(value)) for value in values]
    with suppress(ValueError):
        found = [(float(match[1]), match[2]) for match in matches if match]
        written = [unit for number, unit in found if number or unit]
        usual = max(written, key=written.count, default="")
        if len(set(written)) <= 1:
            return np.array([number for number, _ in found]), usual
        for kind in (
            units.TIME,
            units.BANDWIDTH,
            units.LENGTH,
            units.FREQUENCY,
            units.POWER,
            units.FRACTION,
            units.RATIO,
        ):
            with suppress(ValueError):
                is_in_db = usual.lower().startswith("db")
                ratios = [kind.parse(value) / kind.parse(f"{0 if is_in_db else 1} {usual}") for value in values]
                return np.array([round(10 * math.log10(each), 9) for each in ratios] if is_in_db else ratios), usual
    return np.zeros(0), ""


def _quantity(study: Study, key: str) -> str:
    words = (
        word.upper() if word in study.family.terms.capitals else word for word in key.rpartition(".")[2].split("_")
    )
    return study.columns.names.get(key) or _QUANTITIES.get(key) or " ".join(words)


def labelled(study: Study, key: str, value: object) -> str:
    is_name = isinstance(value, str) and (value.isidentifier() or key == "network.medium")
    speaks_for_itself = isinstance(value, dict) or (is_name and value != "none")
    return wording.setting(value) if speaks_for_itself else f"{_quantity(study, key)} {value}"
