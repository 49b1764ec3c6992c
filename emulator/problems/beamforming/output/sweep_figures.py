"""The figures of a sweep that set the design beside its bound and its baselines."""

from dataclasses import replace

import numpy as np

from emulator.problems.beamforming.output.achieved_figure import achieved_drawing
from emulator.problems.beamforming.output.columns import title_of
from emulator.problems.beamforming.result import decibels
from emulator.sweep.curves import BOUND, Quantity, Scheme
from emulator.sweep.figures import drawing_of, of_column, side_by_side
from emulator.sweep.statistics import Summary, read_columns
from emulator.views.drawing import Drawing

_DESIGN = "robust design"
_PAIRED = "A realization counts if it has a design at every point that is drawn."
_OF_POWERS = {"mean": f"{_PAIRED} Powers are averaged in mW.", "median": _PAIRED}
_OF_BASELINES = _OF_POWERS | {"median": f"{_PAIRED} A line ends where its scheme misses the targets in half of them."}
_OF_SUMS = dict.fromkeys(("mean", "median"), "Values are worst cases, and a realization with no design counts as zero.")
_OF_LEVELS = {"median": "Values are worst cases. A line ends where half of the realizations have no design."}
_OF_MIXED = dict.fromkeys(("mean", "median"), "Those with a design count, each in the unit of its own objective.")
_OF_MARGINS = dict.fromkeys(("mean", "median"), "Beams count whether they are certified or not.")


def of_sweep(summary: Summary) -> dict[str, Drawing]:
    if "tracking.served" in summary.estimates:
        return {"tracking": side_by_side(summary, of_tracking(summary))}
    quantities, found = compared(summary), {}
    if "objective" in quantities:
        found["objective"] = drawing_of(summary, quantities["objective"])
    if summary.study.columns.comparisons and "power_mw" in quantities:
        found["baselines"] = drawing_of(summary, quantities["power_mw"])
    if _powers(summary).schemes:
        found["power"] = powers(summary)
    return found | ({"achieved": achieved} if (achieved := achieved_drawing(summary)) else {})


def of_tracking(summary: Summary) -> list[Quantity]:
    served = replace(
        of_column(summary, "tracking.served", "Tracking"),
        label="share served (%)",
        statistic="mean",
        convert=lambda share: 100 * share.clip(0, 1),
        is_from_zero=True,
    )
    has_ratio = any(each.n for each in summary.estimates["tracking.power_ratio"])
    return [served, of_column(summary, "tracking.power_ratio" if has_ratio else "tracking.power_mw")]


def powers(summary: Summary) -> Drawing:
    return drawing_of(summary, _powers(summary))


def compared(summary: Summary) -> dict[str, Quantity]:
    """The metrics that the design and the baselines have in common, or the baselines alone."""
    columns, found = summary.study.columns, {"power_mw": _powers(summary)}
    undefined = _undefined(summary)
    if baselines := _baselines(summary, "power_mw"):
        schemes, shares = [Scheme("design", _DESIGN, "design.power_mw"), *baselines], "meets the targets"
        found["power_mw"] = Quantity(
            "Baselines",
            "total power (dBm)",
            schemes,
            "median",
            _OF_BASELINES,
            decibels,
            False,
            shares * bool(columns.comparisons),
        )
    if columns.scores:
        bound = [Scheme(BOUND, "proved bound", "objective_bound")] * ("objective_bound" in summary.estimates)
        schemes = [Scheme("design", _DESIGN, "objective"), *_baselines(summary, "objective"), *bound]
        is_sum, label = columns.no_score == 0, columns.names["objective"]
        remarks = _OF_SUMS if is_sum else _OF_MIXED if np.isnan(columns.no_score) else _OF_LEVELS
        found["objective"] = Quantity(
            "Objective", label, schemes, "mean" if is_sum else "median", remarks, is_from_zero=is_sum
        )
    for field, target in (("sinr_margin_db", "SINR"), ("harvest_margin_db", "harvest")):
        label = f"worst {target} over its floor (dB)" if columns.scores else f"worst {target} over its target (dB)"
        found[field] = Quantity("Margins", label, _baselines(summary, field), remarks=_OF_MARGINS)
    absence = "is undefined" + " or left out" * bool(summary.study.sweep.grid.keys() & {"design", "design.baselines"})
    return {
        name: replace(each, undefined=undefined, absence=absence)
        for name, each in found.items()
        if each.schemes and summary.rows
    }


def _powers(summary: Summary) -> Quantity:
    schemes = [
        Scheme("design", _DESIGN, "design.power_mw"),
        Scheme(
            "non_robust", "non-robust, not certified", "non_robust.power_mw", len(_baselines(summary, "power_mw")) + 1
        ),
        Scheme(BOUND, "relaxation bound", "reference.power_mw"),
    ]
    known = [each for each in schemes if each.column in summary.estimates]
    return Quantity("Power", "total power (dBm)", known, "mean", _OF_POWERS, decibels, share_label="feasible")


def _baselines(summary: Summary, field: str) -> list[Scheme]:
    parts = (column.split(".") for column in summary.study.columns.fields if column.startswith("baselines."))
    names = [name for _, name, its in parts if its == field]
    return [Scheme(name, title_of(name), f"baselines.{name}.{field}", place) for place, name in enumerate(names, 1)]


def _undefined(summary: Summary) -> dict[str, list[bool]]:
    """Where a baseline never had directions, or was not asked for."""
    study, schemes = summary.study, _baselines(summary, "status")
    if not schemes:
        return {}
    columns = tuple(each.column for each in schemes)
    lacking = read_columns(study.folder, study, columns, lambda cell: float(cell in ("undefined", "")))
    return {each.name: [bool(point.all()) for point in lacking[each.column].T] for each in schemes}
