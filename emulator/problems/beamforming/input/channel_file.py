"""Channels and error shapes from a file, brought to the order rx, tx, antenna."""

import json
import math
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from emulator import limits
from emulator.errors import InputError, printable
from emulator.formats.arrays.variables import Array, Contents, Variable, join_parts
from emulator.formats.hints import TableHints
from emulator.problems.beamforming.input.channel_variable import Choice, choose_variable, holdings
from emulator.problems.beamforming.input.keys import Channel
from emulator.scenario.inputs import IN_MEMORY, Inputs, noted, reading
from solvers.base import Complexes

_MAIN_AXES = ["rx", "tx", "antenna"]
TIME_AXIS = "time"
_PARTS = "complex"  # the axis of a real and an imaginary part
_PATH_AXES = ("path", "paths", "tap", "taps", "cluster", "clusters")
_LARGEST, _SMALLEST = 1e15, 1e-30  # amplitudes whose squares, and their ratios, are still safe
_AS_ONE_TX = 'channel.axes = ["antenna", "rx"] reads it as one Tx\'s antennas by its receivers'
SQUARE_MATRIX = f"a square matrix was read as receivers by Tx with one antenna each; {_AS_ONE_TX}"


class Assumed(msgspec.Struct, frozen=True, omit_defaults=True):
    """Of a channel file. A stored channels.npz has it as its comment, for a replay to tell again."""

    notes: tuple[str, ...] = ()
    is_square_matrix: bool = False

    @classmethod
    def stored_in(cls, contents: Contents) -> "Assumed":
        with suppress(msgspec.MsgspecError, RecursionError, UnicodeDecodeError):
            return msgspec.json.decode(contents.comment, type=cls)
        return cls()

    def store_in(self, archive: Path) -> None:
        with zipfile.ZipFile(archive, "a") as file:
            file.comment = msgspec.json.encode(self)


@dataclass(frozen=True, eq=False)
class FileChannels:
    channels: Complexes  # in the file's own convention
    shapes: Complexes | None
    summary: dict[str, object]
    assumed: Assumed
    series: Complexes | None = None  # with the axis "time" first


def read_channels(keys: Channel, inputs: Inputs, is_paired: bool = True, follows_time: bool = False) -> FileChannels:
    """`is_paired` where no key says who serves whom. With `follows_time` the channels are the first of the series."""
    axes = keys.axes or _MAIN_AXES
    if (
        len(set(axes)) < len(axes)
        or "rx" not in axes
        or not {"tx", "antenna"} & set(axes)
        or len(axes) > limits.NESTING
    ):
        raise InputError('channel.axes: name each axis once, with "rx" and either "tx" or "antenna" or both among them')
    with reading("channel.file", keys.file):
        hints = TableHints(**inputs.hints(keys, "channel", "file"))
        contents = inputs.arrays_in(keys.file or "", hints)
        if contents.axes and tuple(axes) != contents.axes:
            raise InputError(
                f"has rows of several times; set channel.axes = {json.dumps(contents.axes)}, and then pick a time or "
                "follow them"
            )
    choice, notes = choose_variable(keys, contents, axes, is_paired)
    shape = _fitted_shape(keys, contents, choice, axes, notes)
    lengths = dict(zip(axes, shape, strict=True))
    lengths |= {axis: 1 for axis in _MAIN_AXES if axis not in lengths}
    kept = [TIME_AXIS] * (follows_time and TIME_AXIS in axes)
    picks = _picks(keys, lengths, choice.variable, is_paired, kept)
    with reading("channel.file", keys.file):
        array = choice.variable.array.reshape(*lengths.values())[np.ix_(*picks.values())]
    series = _in_order(array, list(lengths), [*kept, *_MAIN_AXES])
    _check_values(series, f"channel.file: {keys.file}: {choice.name}")
    if keys.file != IN_MEMORY:
        notes += _left_out(choice.variable, lengths, picks)
    shapes = None
    if keys.error_shape is not None:
        shapes = _error_shapes(keys, contents, [lengths[axis] for axis in _MAIN_AXES], picks)
    summary: dict[str, object] = {"variable": choice.name, "shape": list(shape), "axes": list(axes)}
    stored = Assumed.stored_in(contents)
    told = (*map(printable, stored.notes), *noted("channel.file", *contents.notes, *notes))
    assumed = Assumed(told, stored.is_square_matrix or SQUARE_MATRIX in notes)
    return FileChannels(series[0] if kept else series, shapes, summary, assumed, series if kept else None)


def check_size(receivers: int, transmitters: int, antennas: int, key: str) -> None:
    most = limits.PAIRS
    if receivers > most or antennas > limits.ANTENNAS or receivers * transmitters * antennas > limits.COEFFICIENTS:
        those = f"K = {receivers} pairs" if receivers == transmitters else f"{receivers} receivers of {transmitters} Tx"
        raise InputError(
            f"{key}: {those} with N = {antennas} antennas are past the limits of {most} receivers, "
            f"N <= {limits.ANTENNAS} and receivers * Tx * N <= {limits.COEFFICIENTS}; use fewer"
        )


def _fitted_shape(keys: Channel, contents: Contents, choice: Choice, axes: list[str], notes: list[str]) -> list[int]:
    """The variable's shape, with a length for each of the axes."""
    variable, shape = choice.variable, list(choice.variable.shape)
    pairs = math.isqrt(shape[0]) if variable.lists_links else 0
    if pairs and pairs**2 == shape[0] and len(axes) == 3:
        if keys.axes is None and pairs > 1:
            notes.append(
                f"the {shape[0]} rows were read as the links of {pairs} pairs, tx changing fastest, and the "
                f"{shape[1]} columns as antennas; {_AS_ONE_TX}"
            )
        return [pairs, pairs, shape[1]]
    if len(shape) == 2 and keys.axes is None:
        if not variable.from_matlab or (shape[0] != shape[1] and not keys.select):
            raise InputError(
                f"channel.axes: {holdings(keys, contents)}, and {choice.name} is a matrix, as of one Tx; name its axes "
                'as ["antenna", "rx"] or ["rx", "antenna"], or as ["rx", "tx"] for Tx with one antenna each'
            )
        notes += [SQUARE_MATRIX] * (shape[0] == shape[1] > 1)
    if len(shape) == len(axes) or (variable.from_matlab and len(shape) < len(axes)):
        return shape + [1] * (len(axes) - len(shape))
    parts = f', and as "{_PARTS}" one that holds real and imaginary parts' * (not variable.is_complex and 2 in shape)
    raise InputError(
        f"channel.axes: the {len(axes)} axes {', '.join(axes)} do not fit; {holdings(keys, contents)}; "
        f"name each of the {len(shape)} axes of {choice.name}{parts}"
    )


def _picks(
    keys: Channel, lengths: dict[str, int], variable: Variable, is_paired: bool, kept: list[str]
) -> dict[str, list[int]]:
    """The indices to take along each axis. Of an extra axis that is not `kept`, that is one."""
    select = keys.select or {}
    for axis in sorted(select.keys() - lengths.keys()):
        raise InputError(f"channel.select.{axis}: there is no such axis; the axes are {', '.join(lengths)}")
    counts = {}
    for axis, length in lengths.items():
        chosen = np.atleast_1d(select.get(axis, [])).tolist()
        counts[axis] = len(chosen) or length
        if length == 0:
            raise InputError(f"channel.file: {keys.file} has no entries along its axis {axis}; save the channels again")
        if max(chosen, default=0) >= length:
            raise InputError(f"channel.select.{axis}: this axis has {length} entries, counted from 0")
        if axis not in (*_MAIN_AXES, *kept) and counts[axis] > 1:
            _check_extra_axis(axis, counts[axis], variable)
    if is_paired and counts["tx"] not in (1, counts["rx"]):
        raise _unpaired(keys, lengths, counts)
    check_size(counts["rx"], counts["tx"], counts["antenna"], "channel.file")
    return {axis: np.atleast_1d(select.get(axis, np.arange(length))).tolist() for axis, length in lengths.items()}


def _check_extra_axis(axis: str, count: int, variable: Variable) -> None:
    """Only the two parts of a complex number may remain."""
    can_be_parts = count == 2 and not variable.is_complex
    if axis == _PARTS:
        if not can_be_parts:
            cause = "the array is complex already" if variable.is_complex else f"it has {count} entries"
            raise InputError(f'channel.axes: the axis "{_PARTS}" is for two real parts, but {cause}; rename that axis')
    elif axis.lower() in _PATH_AXES:
        raise InputError(
            f"channel.axes: the axis {axis} has {count} entries, and the channel is their sum; save that, or the "
            "frequency response"
        )
    else:
        parts = f'if they are real and imaginary parts, name it "{_PARTS}" in channel.axes; otherwise ' * can_be_parts
        raise InputError(
            f"channel.select: the axis {axis} has {count} entries; {parts}pick one, as in {{ {axis} = 0 }}"
            + ", or follow it with channel.time_step and a table [tracking]" * (axis == TIME_AXIS)
        )


def _unpaired(keys: Channel, lengths: dict[str, int], counts: dict[str, int]) -> InputError:
    found = f"{keys.file} {tuple(lengths.values())} gives {counts['rx']} Rx and {counts['tx']} Tx"
    each, left_over = divmod(counts["rx"], counts["tx"])
    serving = "system.serving, the Tx of each receiver" + f", or system.receivers_per_tx = {each}" * (not left_over)
    if keys.axes is None:
        otherwise = f", or if that is right, give {serving}" * bool(each)
        return InputError(
            f"channel.axes: as rx, tx, antenna, {found}, not pairs; name its axes in the file's order{otherwise}"
        )
    if each:
        return InputError(f"system.serving: {found}; give {serving}, or pick pairs with channel.select")
    example = json.dumps(list(range(min(counts["rx"], 8))))
    return InputError(
        f"channel.select: {found}, not pairs; say which Tx take part, as in {{ tx = {example} }}, "
        "or who serves whom in system.serving"
    )


def _in_order(array: Array, axes: list[str], order: list[str]) -> Complexes:
    if _PARTS in axes and array.shape[axes.index(_PARTS)] == 2:
        array = join_parts(*np.split(array, 2, axes.index(_PARTS)))
    array = np.moveaxis(array, [axes.index(axis) for axis in order], range(len(order)))
    return np.ascontiguousarray(array.reshape(array.shape[: len(order)]), dtype=np.complex128)


def _left_out(variable: Variable, lengths: dict[str, int], picks: dict[str, list[int]]) -> list[str]:
    """Notes on readings that lose a part of each coefficient."""
    notes = [
        f"one of the {length} entries along the axis {axis} was used, not their sum"
        for axis, length in lengths.items()
        if axis.lower() in _PATH_AXES and length > 1
    ]
    if not variable.is_complex and len(picks.get(_PARTS, ())) != 2:
        remedy = f'; an axis named "{_PARTS}", and not selected from, joins real and imaginary parts'
        notes.append(f"the channels are real numbers, with no phase{remedy * (2 in variable.shape)}")
    return notes


def _check_values(channels: Complexes, where: str) -> None:
    if not np.isfinite(channels).all():
        *_, rx, tx, _ = np.argwhere(~np.isfinite(channels))[0]
        raise InputError(f"{where} has NaN or infinity from Tx {tx} to Rx {rx}; use 0 for a link that is absent")
    peaks = np.abs(channels).max(axis=-1)
    if peaks.max() > _LARGEST or np.any((peaks > 0) & (peaks < _SMALLEST)):
        raise InputError(f"{where} has amplitudes outside {_SMALLEST:g} to {_LARGEST:g}; rescale it, or use 0")


def _error_shapes(keys: Channel, contents: Contents, lengths: list[int], picks: dict[str, list[int]]) -> Complexes:
    name, expected = keys.error_shape or "", (*lengths, lengths[2])
    variable = contents.variables.get(name)
    given = (*variable.shape, *[1] * (4 - len(variable.shape))) if variable and variable.load else None
    if variable is None or given != expected:
        raise InputError(
            f'channel.error_shape: "{name}" must be an rx x tx x antenna x antenna array {expected}; '
            f"{holdings(keys, contents)}"
        )
    with reading("channel.file", keys.file):
        shapes = variable.array.reshape(expected)[np.ix_(*(picks[axis] for axis in [*_MAIN_AXES, "antenna"]))]
    shapes = shapes.astype(complex)
    finite = np.isfinite(shapes).all(axis=(2, 3))
    shapes[~finite] = 0
    hermitian = (shapes + shapes.conj().swapaxes(2, 3)) / 2
    strengths = np.linalg.eigvalsh(hermitian)
    skew = np.abs(shapes - hermitian).max(axis=(2, 3))
    valid = finite & (skew <= 1e-6 * strengths[..., -1]) & (strengths[..., 0] > 1e-14 * strengths[..., -1])
    if not valid.all():
        rx, tx = np.argwhere(~valid)[0]
        raise InputError(
            f"channel.error_shape: {name}[{rx}, {tx}] in {keys.file} is not Hermitian positive definite; "
            "it is the B of e^H B e <= 1, such as the identity over the squared radius"
        )
    return np.ascontiguousarray(hermitian)
