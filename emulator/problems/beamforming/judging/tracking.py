"""The result of a run that tracks."""

from dataclasses import replace

import numpy as np

from emulator.problems.beamforming.input.cost import reference_seconds
from emulator.problems.beamforming.input.world import World
from emulator.problems.beamforming.instance import Instance
from emulator.problems.beamforming.judging.outcome import positions_of
from emulator.problems.beamforming.judging.record import Record
from emulator.problems.beamforming.result import ReferenceResult, RelaxedResult, Result, TrackingResult, decibels
from emulator.results.verdict import Ending, messages_result
from emulator.wording import duration, share
from solvers.base import Floats
from solvers.central import affords_every_link, find_reference
from solvers.posing import posed

_MOST_MOMENTS, _FEWEST_MOMENTS, _SECONDS_FOR_THEM = 200, 3, 5.0
_MOMENTS_A_SECOND = 40  # emulated, but at least as many as in one
_LONGEST_REFERENCE = 30.0  # seconds


def of_run(setup: Instance, world: World, ending: Ending) -> Result:
    record: Record = ending.service
    steps = slice(record.steps)
    optima, notes = _optima(setup, world, record) if ending.is_over else (np.full(record.steps, np.nan), [])
    ratios, tracking = (record.powers / optima)[np.isfinite(optima) & (record.powers > 0)], None
    if record.steps:
        tracking = TrackingResult(
            served=float(record.served.mean()),
            certified=float(record.certified[steps].mean()),
            power_mw=float(record.powers.mean()),
            power_ratio=float(np.median(ratios)) if len(ratios) else None,
            moments=len(ratios),
            updates_per_s=record.fits / len(setup.problem.active) / (record.steps * world.time_step),
            served_by_receiver=record.served.mean(axis=0),
        )
        tracking.steps.update(
            time_s=np.arange(record.steps) * world.time_step,
            beams=record.beams[steps],
            split_ratios=record.split_ratios[steps],
            sinr_db=decibels(record.sinr[steps]),
            harvest_dbm=decibels(record.harvest[steps]),
            served=record.served,
            certified=record.certified[steps],
            power_mw=record.powers,
            optimum_mw=optima,
        )
    status, reason = ending.interruption
    if ending.is_over and tracking:
        status = "tracked"
        reason = f"Over {duration(world.duration)} the beams served {share(tracking.served)} of receivers and steps."
        notes += ["No Tx ever had beams, so all were silent throughout."] * (not record.fits)
    return Result(
        status=status,
        reason=reason,
        notes=[*notes, *ending.late_faults()],
        seed=setup.scenario.seed,
        transport=ending.transport,
        reference=ReferenceResult(),
        relaxed=RelaxedResult(),
        design=None,
        tracking=tracking,
        positions=positions_of(setup),
        messages=messages_result(ending.network),
        solver=ending.solver(
            "clarabel" if "budgets" in setup.scenario.agents.algorithm else setup.settings[0].solver, 0
        ),
        time_s=ending.time,
    )


def _optima(setup: Instance, world: World, record: Record) -> tuple[Floats, list[str]]:
    """The relaxation's, for the Tx that are up, at evenly spaced steps; NaN at the others, and where there is none."""
    optima, whole = np.full(record.steps, np.nan), replace(setup.problem, far=None)
    seconds = reference_seconds(whole)
    if setup.scenario.reference.solver == "none":
        return optima, []
    if seconds > _LONGEST_REFERENCE or not affords_every_link(whole):
        return optima, ["The optimum of a moment is too large to solve, so there is no tracking.power_ratio."]
    wanted = min(
        _MOMENTS_A_SECOND * max(world.duration, 1), _MOST_MOMENTS, max(_SECONDS_FOR_THEM / seconds, _FEWEST_MOMENTS)
    )
    moments = np.unique(((np.arange(int(wanted)) + 0.5) * record.steps / int(wanted)).astype(int))
    for step in moments.tolist():
        if len(up := np.flatnonzero(~record.is_down[step])):
            now = world.problem_at(whole, step)
            if len(up) < len(now.receivers):
                now = replace(
                    now,
                    channels=now.channels[up],
                    radii=now.radii[up],
                    shapes=None if now.shapes is None else now.shapes[up],
                    receivers=tuple(now.receivers[rx] for rx in up),
                    serving=tuple(now.owners[up].tolist()),
                )
            optima[step] = find_reference(posed(now), "fast").power or np.nan
    lacking = int(np.isnan(optima[moments]).sum())
    note = (
        f"At {lacking} of the {len(moments)} moments that were solved centrally no design exists, or none was found; "
        "tracking.power_ratio is over the others."
    )
    return optima, [note] * bool(lacking)
