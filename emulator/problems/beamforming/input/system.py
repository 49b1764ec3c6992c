"""The [system] and [channel] tables: their defaults, their consistency, and the Problem that they describe."""

from dataclasses import dataclass, replace

import numpy as np

from emulator import limits
from emulator.errors import Complaint, InputError
from emulator.problems.beamforming.input.by_link import on_links
from emulator.problems.beamforming.input.channel_file import Assumed, check_size, read_channels
from emulator.problems.beamforming.input.geometry import Layout, Scatter, draw_geometric, draw_layout
from emulator.problems.beamforming.input.keys import Channel, System
from emulator.problems.beamforming.input.objective import objective_of
from emulator.problems.beamforming.input.positions import sites_of
from emulator.problems.beamforming.input.receivers import (
    hardware_of,
    harvesting_of,
    receivers_of,
    serving_of,
    transmitters_in,
)
from emulator.runtime.randomness import random_stream
from emulator.scenario import fields
from emulator.scenario.inputs import Inputs
from emulator.scenario.table_keys import keys_of
from solvers.base import Complexes, Floats, Ints
from solvers.carriers import energy_beams_of, with_carriers
from solvers.channels import complex_gaussian, far_links, ground_distances, in_range
from solvers.links import FAR_ORDER
from solvers.problem import Problem

VARIANCE_KEYS = ("error_variance", "relative_variance")
ERROR_KEYS = ("error_radius", "relative_error", "error_shape", *VARIANCE_KEYS)
_LAYOUT_KEYS = (
    "tx_positions",
    "rx_positions",
    "path_loss",
    "interference_range",
    *keys_of("tx_positions"),
    *keys_of("rx_positions"),
)
_ALWAYS_AFFORDED = 32  # Tx
_SPACINGS_IN_RANGE = 1.7  # which reaches the eight neighbours on a grid
_FILE_KEYS = ("variable", "axes", "select", "error_shape", *keys_of("file"))
_SMALLER_ERROR = {
    "error_radius": "lower it, or give a share of each link's norm instead, such as relative_error = 0.05",
    "relative_error": "lower it below 100%",
    "error_shape": "give a larger B, which is a smaller error",
}
GEOMETRIC_DEFAULTS = {
    "spacing": "20 m",
    "receiver_distance": ["4 m", "8 m"],
    "reference_gain": "-30 dB",
    "path_loss_exponent": 2.5,
    "rician_factor": "5 dB",
}
OUTAGE = 0.05
EXPONENT_KEYS = ("reference_gain", "path_loss_exponent")
_STANDARD_DEFAULTS = {"rx_height": "1.5 m", "line_of_sight": "random", "shadowing": True, "antenna_gain": "0 dB"}
_TX_HEIGHTS = {"inh": "3 m", "umi": "10 m"}


def complete_channel(keys: Channel) -> Channel:
    """With the defaults that depend on the model filled in."""
    given = keys.model_dump(exclude_none=True)
    complaints = []
    model = keys.model or (None if keys.file is not None else "geometric" if keys.path_loss else "rayleigh")
    errors = [key for key in ERROR_KEYS if key in given]
    if len(errors) > 1:
        complaints.append(f"channel.{errors[1]}: the error is also given by {errors[0]}; keep one")
    if keys.file is not None and keys.model is not None:
        complaints.append("channel.model: the channels also come from channel.file; keep one")
    if keys.file is None:
        complaints += [f"channel.{key}: this needs channel.file; add it" for key in _FILE_KEYS if key in given]
    if model != "geometric":
        misplaced = [key for key in (*_LAYOUT_KEYS, *GEOMETRIC_DEFAULTS) if key in given]
        complaints += [f'channel.{key}: this needs model = "geometric"; add it' for key in misplaced]
    if keys.rx_positions is not None and keys.tx_positions is None:
        complaints.append("channel.rx_positions: this needs channel.tx_positions; add it")
    if keys.path_loss is None:
        misplaced = [
            key for key in (*["frequency"] * (keys.speed is None), "tx_height", *_STANDARD_DEFAULTS) if key in given
        ]
        complaints += [f'channel.{key}: this needs path_loss = "inh" or "umi"; add it' for key in misplaced]
    elif keys.frequency is None:
        complaints.append('channel.frequency: channel.path_loss needs it; add it, such as "915 MHz"')
    if keys.speed is not None and (keys.doppler is not None or keys.frequency is None):
        fix = (
            "channel.doppler says the same; keep one"
            if keys.doppler is not None
            else 'add channel.frequency, such as "915 MHz"'
        )
        complaints.append(f"channel.speed: {fix}")
    for key in sorted(given.keys() & {"doppler", "speed"}) if keys.file is not None else ():
        complaints.append(
            f'channel.{key}: a file moves along its axis "time"; remove this key, and set channel.time_step'
        )
    is_gaussian = any(key in given for key in VARIANCE_KEYS)
    for key in ("outage", "outage_method"):
        if key in given and not is_gaussian:
            complaints.append(f"channel.{key}: this needs channel.error_variance or channel.relative_variance; add one")
    if complaints:
        raise InputError(*complaints)
    defaults: dict[str, object] = {"model": model} | (
        {"outage": f"{OUTAGE:.0%}", "outage_method": "span"} if is_gaussian else {}
    )
    if model == "geometric":
        defaults |= GEOMETRIC_DEFAULTS | {"far_links": "counted"}
        defaults |= {"interference_range": "34 m"} if keys.far_links == "absent" else {}
    if keys.path_loss:
        defaults |= _STANDARD_DEFAULTS | {"tx_height": _TX_HEIGHTS[keys.path_loss]} | dict.fromkeys(EXPONENT_KEYS)
    if not errors:
        defaults |= {"relative_error": 0.05} if model == "geometric" else {"error_radius": 0.1}
    return Channel.model_validate(defaults | given)


@dataclass(frozen=True, eq=False)
class BuiltSystem:
    problem: Problem
    keys: Channel  # with any range that was chosen
    findings: dict[str, object]  # what `check` says of the files
    notes: tuple[str, ...]
    layout: Layout | None
    variances: Floats | None  # of an entry of each link's error, where that is Gaussian
    assumed: Assumed | None
    moving: Scatter | Complexes | None = None  # or a file's series, in its own convention


@dataclass(frozen=True, eq=False)
class _Channels:
    channels: Complexes
    serving: list[int]
    notes: tuple[str, ...] = ()
    layout: Layout | None = None
    shapes: Complexes | None = None
    findings: dict[str, object] | None = None
    assumed: Assumed | None = None
    moving: Scatter | Complexes | None = None


def build_system(system: System, keys: Channel, seed: int, inputs: Inputs, is_tracked: bool = False) -> BuiltSystem:
    if system.serving == "nearest" and keys.model != "geometric":
        raise InputError(
            'system.serving: "nearest" needs positions; add channel.model = "geometric", or use "strongest"'
        )
    found = _drawn(system, keys, seed, inputs) if keys.file is None else _read(system, keys, inputs, is_tracked)
    channels, shapes, layout = found.channels, found.shapes, found.layout
    if keys.convention == "transpose":
        # |h^T w| = |conj(h)^H w|, so the beams need no change on the way out.
        channels, shapes = channels.conj(), None if shapes is None else shapes.conj()
    count, transmitters, _ = channels.shape
    serving = (
        np.linalg.norm(channels, axis=2).argmax(axis=1).tolist() if system.serving == "strongest" else found.serving
    )
    harvesting = harvesting_of(system.harvester, inputs)
    receivers = receivers_of(system, count, "pair" if count == transmitters else "receiver", harvesting.harvester)
    has_energy_beams = bool(system.energy_beams) and any(rx.harvest for rx in receivers)
    served = np.bincount(serving, minlength=transmitters)
    beams = served + energy_beams_of(served, channels.shape[2]) * has_energy_beams
    radii, variances = _errors(keys, channels, serving, beams)
    problem = replace(
        Problem(channels, radii, receivers) if shapes is None else Problem.with_ellipsoids(channels, shapes, receivers),
        serving=None if serving == list(range(transmitters)) else tuple(serving),
        hardware=hardware_of(system, transmitters),
        harvester=harvesting.harvester,
        energy_beams=has_energy_beams,
    )
    problem = replace(problem, objective=objective_of(system, problem))
    counts_every_link = problem.objective.is_maximised
    if (
        layout
        and not counts_every_link
        and keys.interference_range is None
        and not _iterates_over_all(with_carriers(problem))
    ):
        keys = keys.model_copy(update={"interference_range": fields.length(_usual_range(keys, layout))})
    if layout and not counts_every_link and keys.far_links == "counted" and keys.interference_range is not None:
        far = far_links(layout.tx, layout.rx, keys.interference_range, problem.owners, problem.active)
        problem = replace(problem, far=far if far.any() else None)
    _check_work(with_carriers(problem), keys)
    if keys.file is not None and not is_tracked:
        _check_own_channels(problem, keys)
    findings = {name: each for name, each in (("channel", found.findings), ("harvester", harvesting.findings)) if each}
    return BuiltSystem(
        problem, keys, dict(findings), (*found.notes, *harvesting.notes), layout, variances, found.assumed, found.moving
    )


def _iterates_over_all(posed: Problem) -> bool:
    """Without a range. Large systems of pairs are far quicker with one, and cells take it only where they must."""
    if len(posed.active) > _ALWAYS_AFFORDED and posed.is_papers:
        return False
    _, reached, orders = matrix_orders(posed)
    is_small = orders.max() <= limits.MATRIX_ORDER and not has_too_many_entries(posed)
    return bool(is_small and reached.sum() <= limits.COUPLED_LINKS)


def _usual_range(keys: Channel, layout: Layout) -> str:
    spacing = float(keys.spacing or 0)
    if keys.tx_positions is not None and len(layout.tx) > 1:
        spacing = float(np.median(np.partition(ground_distances(layout.tx, layout.tx), 1, axis=1)[:, 1]))
    return f"{float(f'{min(_SPACINGS_IN_RANGE * spacing, 1e7):.3g}'):.12g} m"


def _read(system: System, keys: Channel, inputs: Inputs, is_tracked: bool) -> _Channels:
    told = "serving" if system.serving else "receivers_per_tx" if system.receivers_per_tx is not None else None
    read = read_channels(keys, inputs, told is None, is_tracked or keys.time_step is not None)
    count, transmitters, antennas = read.channels.shape
    for key, length in (("pairs", transmitters), ("transmitters", transmitters), ("antennas", antennas)):
        if getattr(system, key) not in (None, length):
            raise InputError(f"system.{key}: {keys.file} has {length}; set the key to that, or remove it")
    serving = serving_of(system, transmitters) or ([0] * count if transmitters == 1 else list(range(count)))
    if len(serving) != count:
        raise InputError(
            f"system.{told}: this makes {len(serving)} receivers, and {keys.file} gives {count} for its {transmitters} "
            "Tx; correct it or channel.axes, or pick receivers with channel.select"
        )
    return _Channels(
        read.channels, serving, read.assumed.notes, None, read.shapes, read.summary, read.assumed, read.series
    )


def _drawn(system: System, keys: Channel, seed: int, inputs: Inputs) -> _Channels:
    sites, random, antennas = sites_of(keys, inputs), random_stream(seed, "channels"), system.antennas or 4
    transmitters = transmitters_in(system, 0 if sites.tx is None else len(sites.tx)) or 2
    is_free = sites.rx is not None and (transmitters == 1 or isinstance(system.serving, str))
    check_size(transmitters, transmitters, antennas, "system.pairs")
    serving = serving_of(system, transmitters) or list(range(transmitters))
    if is_free and sites.rx is not None and system.receivers_per_tx is None and not isinstance(system.serving, list):
        serving = [0] * len(sites.rx)
    check_size(len(serving), transmitters, antennas, "system.pairs")
    if keys.model == "rayleigh":
        _check_links(len(serving) * transmitters, keys)
        return _Channels(complex_gaussian(random, len(serving), transmitters, antennas), serving)
    layout = draw_layout(keys, sites, np.array(serving), transmitters, random)
    owners = (
        ground_distances(layout.tx, layout.rx).argmin(axis=1) if isinstance(system.serving, str) else np.array(serving)
    )
    _check_links(in_range(layout.tx, layout.rx, keys.interference_range or 0.0, owners).sum(), keys)
    channels, scatter, notes = draw_geometric(keys, layout, owners, antennas, random, seed)
    return _Channels(channels, owners.tolist(), (*sites.notes, *notes), layout, moving=scatter)


def _errors(keys: Channel, channels: Complexes, serving: list[int], beams: Ints) -> tuple[Floats, Floats | None]:
    """Each link's radius, and its variance if the error is Gaussian. `beams` counts those of each Tx."""
    norms, antennas = np.linalg.norm(channels, axis=2), channels.shape[2]
    # Where the geometric model has no link, there is no error either.
    exists = norms > 0 if keys.model == "geometric" else np.ones_like(norms)

    def level(key: str) -> Floats | float:
        return on_links(getattr(keys, key), serving, channels.shape[1], f"channel.{key}")

    if keys.outage is None:
        return (level("error_radius") + level("relative_error") * norms) * exists, None
    from solvers.outage import least_sampled, radii_for

    variances = (level("error_variance") + level("relative_variance") * norms**2 / antennas) * exists
    if keys.outage_method == "ball":
        return radii_for(variances, antennas, keys.outage), variances
    if keys.outage_method == "sampled" and keys.outage < (least := least_sampled(len(channels))):
        raise InputError(
            f'channel.outage: "sampled" can confirm no less than {100 * least:.2g}% for {len(channels)} receivers; '
            'allow more, or use outage_method = "span"'
        )
    return radii_for(variances * (beams > 0), beams.clip(1, antennas), keys.outage), variances


def matrix_orders(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """For each Tx: the receivers that it serves, those that it reaches in all, and the order of its matrices."""
    served = np.bincount(problem.owners, minlength=problem.pairs).astype(float)
    reached = problem.interferes.sum(axis=0) + served
    caps = np.array([each.max_antenna_power for each in problem.hardware] if problem.hardware else np.inf)
    is_full = (problem.shapes is not None) | (caps < np.inf)
    spans = reached if problem.far is None else np.maximum(reached, min(FAR_ORDER, len(problem.receivers)))
    return served, reached, np.where(is_full, problem.antennas, np.minimum(problem.antennas, spans))


def _check_links(count: float, keys: Channel) -> None:
    if count > limits.COUPLED_LINKS:
        fix = "a shorter channel.interference_range" if keys.model == "geometric" else 'model = "geometric"'
        raise InputError(
            f"system.pairs: {count:.0f} coupled links are past the limit of {limits.COUPLED_LINKS}; "
            f"use fewer pairs, or {fix}"
        )


def _check_work(problem: Problem, keys: Channel) -> None:
    served, reached, orders = matrix_orders(problem)
    _check_links(reached.sum(), keys)
    if is_one_plain_cell(problem) and served.max() > limits.LONE_CELL and has_too_many_entries(problem):
        key, check = ("channel.file", ", or check channel.axes") if keys.file else ("system.receivers_per_tx", "")
        raise InputError(
            f"{key}: a Tx would have {served.max():.0f} beams, with those of system.energy_beams, past the limit of "
            f"{limits.LONE_CELL}; use fewer receivers{check}"
        )
    if orders.max() > limits.MATRIX_ORDER:
        raise InputError(
            f"system.antennas: a Tx's matrix would have order {orders.max():.0f}, past the limit of "
            f"{limits.MATRIX_ORDER}; use fewer antennas, or spherical errors, no system.max_antenna_power and fewer "
            "receivers in reach of one Tx"
        )
    if not is_one_plain_cell(problem):
        check_cell_entries(problem)


def is_one_plain_cell(problem: Problem) -> bool:
    """As it is posed, with its carriers. `solve` then works on its beams, and needs no matrices."""
    has_antenna_cap = any(each.max_antenna_power < np.inf for each in problem.hardware or ())
    return problem.pairs == 1 and problem.shapes is None and not (has_antenna_cap or problem.objective.is_maximised)


def has_too_many_entries(problem: Problem) -> bool:
    served, _, orders = matrix_orders(problem)
    return bool((served * orders**2).max() > limits.CELL_ENTRIES)


def check_cell_entries(problem: Problem) -> None:
    if has_too_many_entries(problem):
        served, _, orders = matrix_orders(problem)
        tx = int(np.argmax(served * orders**2))
        raise InputError(
            f"system.receivers_per_tx: Tx {tx} would have {served[tx]:.0f} matrices of order {orders[tx]:.0f}, past "
            f"the limit of {limits.CELL_ENTRIES} entries in all; use fewer receivers or antennas. Only `solve` takes "
            f"more: up to {limits.LONE_CELL} receivers of a lone Tx, for the least power under spherical errors"
        )


def _check_own_channels(problem: Problem, keys: Channel) -> None:
    """In a file this is a mistake of scale. For drawn channels it is chance, and the run says `infeasible`."""
    key = next(key for key in ERROR_KEYS if getattr(keys, key) is not None)
    own_links = list(enumerate(problem.owners))
    for link in own_links:
        if not problem.channels[link].any():
            raise _infeasible(
                f"channel.file: {keys.file}: Receiver {link[0]} has no channel from its own Tx, which makes the "
                "problem infeasible; check the file and channel.axes, or leave that pair out with channel.select"
            )
    # Gaussian errors have no radius that a design must hold against.
    for link in own_links if keys.outage is None else ():
        own = problem.channels[link]
        if problem.shapes is None:
            swallowed = np.linalg.norm(own) <= problem.radii[link]
        else:
            swallowed = (own.conj() @ problem.shapes[link] @ own).real <= 1
        if swallowed:
            raise _infeasible(
                f"channel.{key}: receiver {link[0]}'s own channel (norm {np.linalg.norm(own):.3g}) lies within its "
                f"error radius ({problem.radii[link]:.3g}), which makes the problem infeasible; {_SMALLER_ERROR[key]}"
            )


def _infeasible(text: str) -> InputError:
    return InputError(Complaint(text, is_infeasible=True))
