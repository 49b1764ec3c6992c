"""The lines and the table that sum up a beamforming result."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from rich.table import Table

from emulator import wording
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.output.columns import title_of
from emulator.problems.beamforming.result import BaselineResult, DesignResult, Result, TrackingResult, decibels
from emulator.views.summary import traffic_facts, within_1pct
from solvers.base import Floats
from solvers.problem import Problem
from solvers.receiver import NO_FLOOR

_WORST_CASES = ("worst SINR dB", "target", "worst harvest dBm", "target")
_MOST_RECEIVERS = 8


def facts(result: Result) -> list[tuple[str, str]]:
    if result.tracking:
        return [*_tracking_facts(result.tracking), *traffic_facts(result)]
    reference, relaxed, design = result.reference, result.relaxed, result.design
    found, goal = _objective_facts(result), result.goal
    if design:
        excess = "" if design.excess is None or found else f", {wording.percent(design.excess)} against the bound"
        found.append(("design", f"{wording.power(design.power_mw)}{excess}, by {design.source}"))
    if design and design.energy_tx:
        senders = wording.names("Tx", sorted(set(design.energy_tx)))
        spent = wording.power(float(np.sum(np.abs(design.energy_beams) ** 2)))
        found.append(("energy", f"{spent} of that, in {len(design.energy_tx)} energy beams of {senders}"))
    bound = reference.status if reference.power_mw is None else wording.power(reference.power_mw)
    if goal.is_maximised and reference.objective is not None:
        bound = f"{reference.objective:.6g} {goal.unit}" + ", a local optimum" * (reference.status == "local")
    rank = ", rank above one" if reference.rank_one is False else ""
    found.append(
        (
            "reference" if goal.is_maximised else "bound",
            bound + (f" ({reference.solver}{rank})" if reference.solver else ""),
        )
    )
    if result.proof.bound_mw:
        gap = "" if result.proof.gap is None else f", a gap of {result.proof.gap:.1e}"
        found.append(
            (
                "proof",
                f"{'the Tx' if result.transport else 'prices'} proved a bound of {result.proof.bound_mw:.6g} mW{gap}",
            )
        )
    elif result.objective_bound is not None and goal.is_maximised:
        who = "the Tx" if result.transport else "prices"
        found.append(("proof", f"{who} proved that no design reaches {result.objective_bound:.6g} {goal.unit}"))
    elif result.proof.infeasible:
        found.append(("proof", "the Tx proved that no design exists"))
    if (anytime := result.anytime).first_s is not None:
        near = (
            "" if anytime.to_1pct_s is None else f", within 1% of the last from {wording.duration(anytime.to_1pct_s)}"
        )
        found.append(("on the way", f"a design from {wording.duration(anytime.first_s or 0)}{near}"))
    if relaxed.iterations and relaxed.power_mw is not None:
        gap = "" if relaxed.gap is None else f", gap {relaxed.gap:.1e}"
        state = "unsettled" if relaxed.settled_s is None else f"settled at {wording.duration(relaxed.settled_s)}"
        found.append(("relaxation", f"{relaxed.power_mw:.6g} mW{gap}, {relaxed.iterations} solves, {state}"))
    found += within_1pct(result, relaxed.iterations_to_1pct, relaxed.time_to_1pct_s, Instance.terms)
    found += traffic_facts(result)
    if result.non_robust:
        nominal = result.non_robust
        worst = f"{_lowest(nominal.worst_sinr_db, nominal.split_ratios > 0)} dB, "
        worst += f"{_lowest(nominal.worst_harvest_dbm, nominal.split_ratios < 1)} dBm"
        found.append(("non-robust", f"NOT CERTIFIED: {wording.power(nominal.power_mw)}; worst case down to {worst}"))
    for name, baseline in (result.baselines or {}).items():
        found.append((title_of(name), _against(baseline, result)))
    if outage := result.outage:
        sampled = f"{100 * outage.highest:.2g}% at the worst receiver in {outage.draws} draws"
        if outage.upper and outage.confidence:
            sampled += f" (under {100 * outage.upper:.2g}% with {outage.confidence:.0%} confidence)"
        found.append(("outage", f"{sampled}, where {100 * outage.allowed:g}% is allowed"))
    if result.solver.fallbacks:
        found.append(("fallbacks", f"{result.solver.fallbacks} solves went to Clarabel"))
    return found


def _tracking_facts(tracking: TrackingResult) -> list[tuple[str, str]]:
    worst, ratio = int(np.argmin(tracking.served_by_receiver)), tracking.power_ratio
    served, least = wording.share(tracking.served), wording.share(tracking.served_by_receiver[worst])
    against = "" if ratio is None else f", a median of {ratio:.3g} times the optimum of the moment"
    return [
        (
            "served",
            f"{served}; least at Rx {worst}, {least}",
        ),
        ("certified", f"{wording.share(tracking.certified)}, against the estimates that the beams were made for"),
        ("power", f"{tracking.power_mw:.4g} mW on average{against}"),
        ("new beams", f"{tracking.updates_per_s:.3g} times a second at each Tx"),
    ]


def _lowest(levels: Floats, counts: NDArray[np.bool_]) -> str:
    return f"{levels[counts].min():.2f}" if counts.any() else "-"


def _objective_facts(result: Result) -> list[tuple[str, str]]:
    """Nothing where it is the total power."""
    design, goal = result.design, result.goal
    if design is None or not _is_more_than_power(result):
        return []
    excess = (
        "" if design.excess is None or goal.is_maximised else f", {wording.percent(design.excess)} against the bound"
    )
    return [("objective", f"{goal.name} {design.objective:.6g} {goal.unit} in the worst case{excess}")]


def _is_more_than_power(result: Result) -> bool:
    return result.goal.is_maximised or any(
        abs(each.objective / each.power_mw - 1) > 1e-9
        for each in (result.design, *(result.baselines or {}).values())
        if each and each.objective and each.power_mw
    )


def _against(baseline: BaselineResult, result: Result) -> str:
    value, ours, goal = baseline.objective, result.objective, result.goal
    if value is None:
        verdict = {"undefined": "undefined", "uncertified": "NOT CERTIFIED"}.get(baseline.status)
        return f"{verdict}: {baseline.reason}" if verdict else baseline.reason or "cannot meet the targets"
    if not goal.is_maximised:
        return wording.power(value) + (f", {10 * np.log10(value / ours):+.2f} dB on the design" if ours else "")
    return f"{value:.6g} {goal.unit}" + ("" if ours is None else f", {value - ours:+.3g} {goal.unit} on the design")


def receiver_headings(problem: Problem) -> list[str]:
    return [
        "Rx",
        *["Tx"] * (not problem.is_paired),
        "beam mW",
        "dBm",
        "split",
        *_WORST_CASES,
        *["bit/s/Hz"] * problem.objective.is_maximised,
    ]


def receiver_rows(design: DesignResult, problem: Problem, receivers: Iterable[int]) -> list[list[str]]:
    powers = np.sum(np.abs(design.beams) ** 2, axis=1)
    (sinr, harvest), rates = _targets(problem), np.asarray(design.rates)
    return [
        [
            str(rx),
            *[str(problem.owners[rx])] * (not problem.is_paired),
            f"{powers[rx]:.4g}",
            f"{decibels(powers[rx]):.2f}" if powers[rx] else "-",
            f"{design.split_ratios[rx]:.3g}",
            *_beside(design.worst_sinr_db[rx], sinr[rx], problem.receivers[rx].sinr),
            *_beside(design.worst_harvest_dbm[rx], harvest[rx], problem.receivers[rx].harvest),
            *[f"{rates[rx]:.3f}"] * problem.objective.is_maximised,
        ]
        for rx in receivers
    ]


def _beside(worst: float, target: float, is_wanted: float) -> tuple[str, str]:
    return (f"{worst:.3f}", f"{target:.3f}" if is_wanted > NO_FLOOR else "any") if is_wanted else ("-", "none")


def _targets(problem: Problem) -> Floats:
    return decibels(np.array([(rx.sinr, rx.harvest) for rx in problem.receivers])).T


def receiver_table(design: DesignResult, problem: Problem) -> Table:
    targets, count = _targets(problem), len(problem.receivers)
    margins = np.where(
        targets > decibels(np.zeros(1)), [design.worst_sinr_db, design.worst_harvest_dbm] - targets, np.inf
    )
    margins = margins.min(axis=0)
    shown = sorted(np.argsort(margins.round(6), kind="stable")[:_MOST_RECEIVERS].tolist())
    caption = f"the {len(shown)} tightest of {count} receivers" if len(shown) < count else None
    table = Table(box=None, pad_edge=False, header_style="dim", caption=caption)
    for heading in receiver_headings(problem):
        table.add_column(heading, justify="right")
    for row in receiver_rows(design, problem, shown):
        table.add_row(*row)
    return table
