"""The numbers of a sweep's figure: a curve for each scheme at each setting, and a caption that says what they are."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.sweep.axis import point_label, points_at
from emulator.sweep.statistics import Estimate, Summary, of_columns
from emulator.views.choice import Choice, require_among
from solvers.base import Floats

BOUND = "bound"
MOST_SETTINGS, _MOST_OF_BOTH = 12, 4  # of curves that differ in colour; and in dashes, beside others that do
_MOST_BANDS = 2
_VISIBLE = 0.02  # of the range of all curves


class Scheme(NamedTuple):
    name: str  # by which a user chooses it
    title: str
    column: str
    place: int = 0  # among all of the study's, so that it looks the same in every figure


@dataclass(frozen=True)
class Quantity:
    """What a figure shows. The first scheme is ours."""

    heading: str
    label: str
    schemes: Sequence[Scheme]
    statistic: str = "median"
    remarks: Mapping[str, str] = field(default_factory=dict)  # by statistic
    convert: Callable[[Floats], Floats] = np.asarray  # a statistic, to the unit of the label
    is_from_zero: bool = False
    share_label: str = ""  # of a second panel with each scheme's share of successes
    undefined: Mapping[str, Sequence[bool]] = field(default_factory=dict)  # by scheme, at each grid point
    absence: str = "is undefined"


@dataclass(frozen=True, eq=False)
class Curve:
    scheme: Scheme
    setting: str  # of the grid keys after the first
    points: list[int]
    middle: Floats
    low: Floats
    high: Floats
    counts: Floats

    @property
    def is_drawn(self) -> bool:
        return bool(np.isfinite(self.middle).any())


@dataclass(frozen=True, eq=False)
class Curves:
    each: list[Curve]
    statistic: str
    has_bands: bool
    names: list[str]  # that a choice may use
    caption: str


def curves_of(summary: Summary, quantity: Quantity, choice: Choice) -> Curves:
    statistic, settings = choice.statistic or quantity.statistic, _settings(summary, choice)
    by_name = {name: each for each in quantity.schemes for name in (each.name, each.title)}
    known = [*(each.name for each in quantity.schemes if len(quantity.schemes) > 1), *filter(None, settings)]
    wanted = choice.curves or ()
    require_among("curves", (each for each in wanted if each not in by_name), known)
    named = list(dict.fromkeys(by_name[each] for each in wanted if each in by_name))
    schemes = named or list(quantity.schemes)
    settings = {each: settings[each] for each in wanted if each in settings} or settings
    most = MOST_SETTINGS if len(schemes) <= _MOST_OF_BOTH else _MOST_OF_BOTH
    sentences = [f"The figure shows the first {most} settings."] * (len(settings) > most)
    settings = dict(list(settings.items())[:most])
    shown = [point for points in settings.values() for point in points]
    estimates, is_paired_anew = _estimates(summary, [each.column for each in schemes], statistic, shown)
    curves = [
        _curve(scheme, setting, points, estimates[scheme.column], statistic, quantity)
        for scheme in schemes
        for setting, points in settings.items()
    ]
    if BOUND not in wanted and (gap := _unseen_gap(curves)) is not None:
        curves = [each for each in curves if each.scheme.name != BOUND]
        unit = quantity.label.rpartition("(")[2].removesuffix(")").replace("dBm", "dB")
        sentences.append(f"The {by_name[BOUND].title} lies within {gap:.2g} {unit} of the design, and is not drawn.")
    drawn = [each for each in curves if each.is_drawn]
    has_bands = (
        sum(each.scheme.name != BOUND for each in drawn) <= _MOST_BANDS if choice.bands is None else choice.bands
    )
    remark = (
        "A realization counts if every curve has a value there, at every point that is drawn." if is_paired_anew else ""
    )
    first = [_counts(summary, drawn, statistic, choice), remark or quantity.remarks.get(statistic, "")]
    last = [
        *_absences(curves, quantity, choice),
        *sentences,
        _intervals(drawn, statistic, has_bands, bool(choice.bands)),
    ]
    last += ["The sweep is unfinished."] * (summary.rows < summary.study.rows)
    return Curves(curves, statistic, has_bands, [*known, *by_name], " ".join(filter(None, [*first, *last])))


def title_of(scheme: Scheme, choice: Choice) -> str:
    return choice.names.get(scheme.name) or choice.names.get(scheme.title) or scheme.title


def _settings(summary: Summary, choice: Choice) -> dict[str, list[int]]:
    study, found = summary.study, dict[str, list[int]]()
    first, *others = list(study.sweep.grid) or [""]
    if first in choice.at:
        raise InputError(f"at: {first} is the x axis of this figure; fix one of the other keys, or leave it out")
    count = len(study.points) // len(study.sweep.grid.get(first, [0]))
    for point in (each for each in points_at(study, choice.at) if each < count):
        label = point_label(study, point, [key for key in others if key not in choice.at])
        found.setdefault(label, list(range(point, len(study.points), count)))
    return found


def _estimates(
    summary: Summary, columns: list[str], statistic: str, points: list[int]
) -> tuple[dict[str, list[Estimate]], bool]:
    """Those of summary.csv. Where one is missing or has no mean, all are paired anew, so that none is luckier."""
    found = {name: summary.estimates[name] for name in columns if name in summary.estimates}
    if len(found) < len(columns):
        is_compared = len(columns) > 1
        return of_columns(summary.study, columns, points if is_compared else None), is_compared
    lacks_a_mean = any(each[point].n and np.isnan(each[point].mean) for each in found.values() for point in points)
    if statistic == "mean" and lacks_a_mean:
        return of_columns(summary.study, columns, paired_over=points), True
    return found, False


def _curve(
    scheme: Scheme, setting: str, points: list[int], estimates: list[Estimate], statistic: str, quantity: Quantity
) -> Curve:
    table = np.array([estimates[point] for point in points], dtype=float).T
    with np.errstate(divide="ignore", invalid="ignore"):
        middle, low, high = quantity.convert(table[1:4] if statistic == "mean" else table[4:])
    return Curve(scheme, setting, points, middle, low, high, table[0])


def _unseen_gap(curves: list[Curve]) -> float | None:
    """The most by which the bound differs from the first scheme, if that is too little to see."""
    ours, bounds = (
        [each.middle for each in curves if each.scheme.name == name] for name in (curves[0].scheme.name, BOUND)
    )
    values = np.concatenate([each.middle[np.isfinite(each.middle)] for each in curves])
    if not bounds or curves[0].scheme.name == BOUND or not np.isfinite(ours).any():
        return None
    both = np.isfinite(ours) & np.isfinite(bounds)
    gap = float(np.abs(np.array(ours)[both] - np.array(bounds)[both]).max(initial=0))
    return gap if both.any() and gap <= _VISIBLE * max(np.ptp(values), np.abs(values).max() / 20) else None


def _counts(summary: Summary, drawn: list[Curve], statistic: str, choice: Choice) -> str:
    counts = [int(count) for each in drawn for count in each.counts[np.isfinite(each.middle)]]
    if not counts:
        return "No curve has a value."
    total, used = (
        max(each.total() for each in summary.statuses),
        " to ".join(map(str, sorted({min(counts), max(counts)}))),
    )
    at = f", at {point_label(summary.study, drawn[0].points[0], list(choice.at))}" if choice.at else ""
    return f"{statistic.capitalize()}s over {used if min(counts) == total else f'{used} of {total}'} realizations{at}."


def _absences(curves: list[Curve], quantity: Quantity, choice: Choice) -> Iterator[str]:
    for scheme in dict.fromkeys(each.scheme for each in curves if len(quantity.schemes) > 1):
        own, undefined = [each for each in curves if each.scheme == scheme], quantity.undefined.get(scheme.name)
        lacking = [bool(undefined and undefined[point]) for each in own for point in each.points]
        if any(lacking):
            where = "every point" if all(lacking) else "some points"
            yield f"{title_of(scheme, choice)} {quantity.absence} at {where}."
        if not all(lacking) and not any(each.is_drawn for each in own):
            yield f"{title_of(scheme, choice)} has too few results for a curve."


def _intervals(drawn: list[Curve], statistic: str, has_bands: bool, is_asked: bool) -> str:
    if not any(np.any(each.high > each.low) for each in drawn):
        return "The realizations are too few, or too alike, for intervals." * is_asked
    if not has_bands:
        return "The CSV has the 95% intervals."
    return "Bands are 95% intervals" + ", which cover less where the tail is heavy" * (statistic == "mean") + "."
