"""A world that moves: the true channels at every step, and the sensor through which each Tx estimates its own."""

from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Self

import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.problems.beamforming.input.channel_file import TIME_AXIS
from emulator.problems.beamforming.input.geometry import Scatter
from emulator.problems.beamforming.input.keys import BeamformingScenario, Channel
from emulator.problems.beamforming.input.system import BuiltSystem
from emulator.runtime.randomness import random_stream
from emulator.scenario import fields
from emulator.wording import duration
from solvers.base import Complexes, Floats
from solvers.channels import complex_gaussian
from solvers.fading import Estimate, Fading, Jakes, Recorded
from solvers.links import row_norms
from solvers.problem import Problem

USUAL_STEP = "2.5 ms"
_LIGHT = 299_792_458.0  # m/s
_ROUNDING = 1e-9  # of a step
_SAFE_DRIFTS = 1.4  # in a radius: a beam's gain then falls by more than its worst case about once in forty times


@dataclass(frozen=True, eq=False)
class Sensor:
    """That of one Tx. Errors are in proportion to each link's norm where `is_relative`."""

    fading: Fading
    time_step: float
    period: float
    radii: Floats
    deviations: Floats | None  # of an entry of a Gaussian error
    is_relative: bool
    stream: tuple[int, str]

    def __call__(self, time: float) -> Estimate:
        return self.estimate(steps_in(time, self.period))

    def estimate(self, number: int) -> Estimate:
        channels = self.fading.at(steps_in(number * self.period, self.time_step))
        sizes = row_norms(channels) if self.is_relative else 1.0
        if self.deviations is not None:
            random = random_stream(self.stream[0], f"{self.stream[1]}/{number}")
            channels = channels + (sizes * self.deviations)[:, None] * complex_gaussian(random, *channels.shape)
        return Estimate(number, (number + 1) * self.period, channels, sizes * self.radii)


@dataclass(frozen=True, eq=False)
class World:
    sensors: tuple[Sensor, ...]
    duration: float

    @classmethod
    def of(cls, scenario: BeamformingScenario, built: BuiltSystem) -> Self:
        """The scenario has a [tracking] table, and its channel keys are `with_steps`. Raises InputError."""
        problem, keys = built.problem, scenario.channel
        assert scenario.tracking and keys.time_step and keys.estimate_every
        steps = len(built.moving) if isinstance(built.moving, np.ndarray) else None
        length = _duration(scenario.tracking.duration, steps, keys.time_step)
        _check(problem, keys, length)
        is_relative = keys.relative_error is not None or keys.relative_variance is not None
        sizes = np.linalg.norm(problem.channels, axis=2) if is_relative else np.ones(problem.radii.shape)
        radii, deviations = (
            None if each is None else each / np.where(sizes > 0, sizes, np.inf)
            for each in (problem.radii, None if built.variances is None else np.sqrt(built.variances))
        )
        assert radii is not None
        sensors = (
            Sensor(
                fading,
                float(keys.time_step),
                float(keys.estimate_every),
                radii[:, tx].copy(),
                None if deviations is None else deviations[:, tx].copy(),
                is_relative,
                (scenario.seed, f"estimates/{tx}"),
            )
            for tx, fading in enumerate(_fadings(built, keys, scenario.seed))
        )
        return cls(tuple(sensors), length)

    @property
    def time_step(self) -> float:
        return self.sensors[0].time_step

    @property
    def steps(self) -> int:
        return self.steps_before(self.duration)

    def steps_before(self, time: float) -> int:
        return ceil(time / self.time_step - _ROUNDING)

    def channels_at(self, step: int) -> Complexes:
        return np.stack([each.fading.at(step) for each in self.sensors], axis=1)

    def problem_at(self, problem: Problem, step: int) -> Problem:
        """With the true channels as its estimates."""
        channels, radii = self.channels_at(step), np.column_stack([each.radii for each in self.sensors])
        sizes = np.linalg.norm(channels, axis=2) if self.sensors[0].is_relative else 1.0
        return replace(problem, channels=channels, radii=radii * sizes, far=None)

    def ageing_note(self, problem: Problem, widening: float) -> list[str]:
        """Where the own link of some receiver drifts out of its error set between two estimates."""
        period = self.sensors[0].period
        lag = self.steps_before(period)
        own = np.arange(len(problem.owners)), problem.owners
        drifts, radii = (
            np.column_stack([each.fading.drift(lag) for each in self.sensors])[own],
            widening * problem.radii[own],
        )
        if problem.shapes is not None:
            radii = widening / np.sqrt(np.linalg.eigvalsh(problem.shapes[own])[:, -1])
        rx = int(np.argmax(_SAFE_DRIFTS * drifts / np.maximum(radii, 1e-100)))
        note = (
            f"The error set is too small for the ageing of the estimates. In the {duration(period)} between two, the "
            f"channel of Rx {rx} drifts by {drifts[rx]:.2g} along a beam, and its error radius is {radii[rx]:.2g}. "
            f"Certified beams will often miss; estimate more often, or use a radius of {_SAFE_DRIFTS * drifts[rx]:.2g}."
        )
        return [note] * bool(_SAFE_DRIFTS * drifts[rx] > radii[rx] + 1e-12 * drifts[rx])


def steps_in(time: float, step: float) -> int:
    return max(floor(time / step + _ROUNDING), 0)


def with_steps(keys: Channel) -> Channel:
    """With the defaults of a run that tracks."""
    if keys.time_step is None and keys.file is not None and TIME_AXIS in (keys.axes or ()):
        raise InputError('channel.time_step: the file does not say how far apart its times are; add it, such as "1 ms"')
    step = keys.time_step or fields.period(USUAL_STEP)
    return keys.model_copy(update={"time_step": step, "estimate_every": keys.estimate_every or step})


def _duration(given: float | None, steps: int | None, time_step: float) -> float:
    if given is None and steps is None:
        raise InputError(
            'tracking.duration: only a file with an axis "time" has an end of its own; add it, such as "10 s"'
        )
    if given and steps and given > (steps + _ROUNDING) * time_step:
        raise InputError(
            f"tracking.duration: the file's {steps} steps end at {duration(steps * time_step)}; shorten or remove it"
        )
    return float(given or (steps or 0) * time_step)


def _check(problem: Problem, keys: Channel, length: float) -> None:
    for key, is_set in (
        ("system.objective", problem.objective.is_maximised),
        ("system.weights", problem.objective.weights),
        ("system.energy_beams", problem.energy_beams),
        ("channel.outage_method", keys.outage_method == "sampled"),
    ):
        if is_set:
            raise InputError(
                f"{key}: [tracking] keeps fixed targets at the least total power, with no energy beams and no sampled "
                "outage; remove this key, or that table"
            )
    if problem.pairs > limits.TRACKED_TRANSMITTERS or problem.channels.size > limits.TRACKED_COEFFICIENTS:
        raise InputError(
            f"system.pairs: [tracking] has the limits of {limits.TRACKED_TRANSMITTERS} Tx and receivers * Tx * N <= "
            f"{limits.TRACKED_COEFFICIENTS}; use fewer"
        )
    if length / (keys.time_step or 1) * problem.channels[:, 0].size > limits.TRACKED_ENTRIES:
        raise InputError(
            f"tracking.duration: steps * receivers * N are past the limit of {limits.TRACKED_ENTRIES}; shorten it, or "
            "lengthen channel.time_step"
        )


def _fadings(built: BuiltSystem, keys: Channel, seed: int) -> list[Fading]:
    problem, moving, is_transposed = built.problem, built.moving, keys.convention == "transpose"
    if keys.file is not None:
        series = (
            moving
            if isinstance(moving, np.ndarray)
            else problem.channels[None].conj()
            if is_transposed
            else problem.channels[None]
        )
        for rx, tx in np.argwhere(series.any(axis=(0, 3)) & ~problem.channels.any(axis=2) & (problem.radii == 0))[:1]:
            raise InputError(
                f"channel.file: the link from Tx {tx} to Rx {rx} is absent at the first time and present later; give "
                "channel.error_radius, so that it counts throughout"
            )
        return [
            Recorded(np.array(series[:, :, tx].conj() if is_transposed else series[:, :, tx]))
            for tx in range(problem.pairs)
        ]
    means, spreads = np.zeros_like(problem.channels), np.ones(problem.radii.shape)
    if isinstance(moving, Scatter):
        means, spreads = moving.means(problem.antennas), moving.spreads
    means = means.conj() if is_transposed else means
    doppler = (keys.doppler or (keys.speed or 0) * (keys.frequency or 0) / _LIGHT) * (keys.time_step or 0)
    return [
        Jakes.through(
            problem.channels[:, tx],
            means[:, tx].copy(),
            spreads[:, tx].copy(),
            doppler,
            random_stream(seed, f"fading/{tx}"),
        )
        for tx in range(problem.pairs)
    ]
