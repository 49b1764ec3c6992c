"""What a sweep of the beamforming problem keeps and sums up."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, nan
from typing import Any

from emulator.family import SweepColumns
from emulator.problems.beamforming.input.baselines import BUILT_IN
from emulator.problems.beamforming.result import decibels
from solvers.objectives.base import LeastPower, Objective
from solvers.objectives.catalogue import OBJECTIVES

POWERS = ("reference.power_mw", "design.power_mw", "non_robust.power_mw")
SAMPLED = tuple(f"sampled.{kind}{name}" for kind in ("", "non_robust_") for name in ("sinr_db", "harvest_dbm"))
MARGINS = tuple(name.replace("_dbm", "_db").replace("_db", "_margins_db") for name in SAMPLED)
NAMES = {
    "reference.power_mw": "relaxation bound (mW)",
    "design.power_mw": "robust design (mW)",
    "non_robust.power_mw": "non-robust, not certified (mW)",
    "relaxed.iterations_to_1pct": "solves to 1% in power",
    "time_s": "time to commit (s)",
    "messages.bytes": "bytes sent",
    "relaxed.gap": "final gap to the reference",
    "anytime.first_s": "time to first design (s)",
    "proof.gap": "gap that the Tx proved",
    "system.pairs": "number of Tx",
    "system.transmitters": "number of Tx",
    "system.antennas": "antennas of a Tx",
    "system.receivers_per_tx": "receivers of a Tx",
    "system.harvest_target": "harvested-power target",
    "system.max_power": "power cap of a Tx",
    "system.max_total_power": "cap on the total power",
    "system.max_antenna_power": "power cap of an antenna",
    "channel.error_radius": "error radius",
    "channel.relative_error": "relative channel error",
    "channel.outage": "allowed outage",
    "outage.highest": "sampled outage at the worst receiver",
    "channel.doppler": "Doppler frequency",
    "channel.estimate_every": "time between estimates",
    "tracking.served": "share served",
    "tracking.certified": "share certified",
    "tracking.power_mw": "power on the air (mW)",
    "tracking.power_ratio": "power over the optimum",
    "tracking.updates_per_s": "new beams a second",
    "design.excess": "excess over the bound",
    "design.sum_rate": "sum rate (bit/s/Hz)",
    "design.sum_harvest_mw": "sum of the harvests (mW)",
}
_RELAXED = ("power_mw", "gap", "iterations", "iterations_to_1pct", "time_to_1pct_s", "settled_s")

COLUMNS = SweepColumns(
    fields=(
        *(f"reference.{name}" for name in ("power_mw", "solver", "rank_one")),
        *(f"relaxed.{name}" for name in _RELAXED),
        *(f"design.{name}" for name in ("power_mw", "excess", "source")),
        "non_robust.power_mw",
        *SAMPLED,
    ),
    statuses=("converged", "biased", "not_converged", "infeasible", "no_design", "solver_failure"),
    costs=POWERS,
    feasibility=POWERS[:2],
    metrics=("relaxed.iterations_to_1pct", "time_s", "messages.bytes", "relaxed.gap"),
    names=NAMES | {"agents.penalty": "ADMM penalty c"},
    remarks={
        "relaxed.iterations_to_1pct": " Within 1% is said of the total power of iterates that need not yet agree."
    },
    counted_by=dict.fromkeys(("relaxed.iterations_to_1pct", "relaxed.gap", "proof.gap"), "relaxed.iterations"),
    texts=("reference.solver", "design.source", "objective_unit"),
    other_unit=("dBm", decibels),
)


_TRACKED = tuple(f"tracking.{name}" for name in ("served", "certified", "power_ratio", "updates_per_s"))
TRACKING = replace(
    COLUMNS,
    fields=(*_TRACKED[:2], "tracking.power_mw", *_TRACKED[2:]),
    statuses=("tracked", "infeasible", "solver_failure"),
    costs=("tracking.power_mw",),
    feasibility=("tracking.power_mw",),
    extras=_TRACKED,
    metrics=("messages.bytes",),
    counted_by={},
)


def title_of(baseline: str) -> str:
    return "per-cell ZF" if baseline == "cell_zf" else baseline.upper() if baseline in BUILT_IN else baseline


def columns_for(values_of: Callable[[str], list[Any]], folder_format: int) -> SweepColumns:
    """A study that asks for neither baselines nor Gaussian errors has no columns for them."""
    if values_of("tracking") and values_of("sweep.mode") != ["solve"]:
        return TRACKING
    asked = [str(name) for names in values_of("design.baselines") if isinstance(names, list) for name in names]
    # Earlier formats had the three that they knew in one order.
    asked = [name for name in BUILT_IN if name in asked] if folder_format < 4 else list(dict.fromkeys(asked))
    baselines = tuple(f"baselines.{name}.power_mw" for name in asked)
    titles = {column: f"{title_of(name)} (mW)" for column, name in zip(baselines, asked, strict=True)}
    outage = ("outage.highest",) * bool(values_of("channel.error_variance") or values_of("channel.relative_variance"))
    columns = replace(COLUMNS, comparisons=baselines, extras=outage, names={**COLUMNS.names, **titles})
    if folder_format >= 3:
        columns = replace(
            columns,
            fields=(*columns.fields, "anytime.first_s", "anytime.to_1pct_s", "proof.bound_mw", "proof.gap"),
            statuses=(*columns.statuses, "feasible"),
            metrics=("anytime.first_s", *columns.metrics, "proof.gap"),
        )
    columns = replace(columns, fields=(*columns.fields, *baselines, *outage))
    if folder_format >= 4:
        texts = (*(f"baselines.{name}.status" for name in asked), *MARGINS * any(values_of("design.non_robust")))
        margins = (f"baselines.{name}.{kind}_margin_db" for name in asked for kind in ("sinr", "harvest"))
        more = (*margins, *["baselines.rzf.regulariser"] * ("rzf" in asked), *texts)
        columns = replace(columns, fields=(*columns.fields, *more), texts=(*columns.texts, *texts))
    if any("bit/s" in str(each).lower() or "bps" in str(each).lower() for each in values_of("system.sinr_target")):
        columns = replace(columns, names={**columns.names, "system.sinr_target": "rate target of a receiver"})
    objectives = {OBJECTIVES.get(str(each), LeastPower) for each in values_of("system.objective")} or {LeastPower}
    return columns if objectives == {LeastPower} and not values_of("system.weights") else _scored(columns, objectives)


def _scored(columns: SweepColumns, objectives: set[type[Objective]]) -> SweepColumns:
    """Judged by the objective. A run with no design scores nothing: 0, minus infinity in dB, or an infinite power."""
    (first, *others), baselines = (
        objectives,
        [name.removesuffix("power_mw") + "objective" for name in columns.comparisons],
    )
    label, unit = ("objective", "its own unit") if others else (first.label, first.unit)
    names = {"objective": label, "objective_bound": "proved bound"}
    names |= {name: title_of(name.split(".")[1]) for name in baselines}
    more = ("objective_unit", "reference.objective", "non_robust.objective", "design.sum_rate", "design.sum_harvest_mw")
    return replace(
        columns,
        fields=(*columns.fields, "objective", "objective_bound", *more, *baselines),
        costs=("design.power_mw",),
        feasibility=("design.power_mw",),
        comparisons=(),
        scores=("objective", "objective_bound", *baselines),
        no_score=nan if others else inf if not first.is_maximised else -inf if unit == "dB" else 0.0,
        names={**columns.names, **{name: f"{each} ({unit})" for name, each in names.items()}},
    )
