"""Channels and error shapes from a file, brought to the order rx, tx, antenna."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.errors import InputError
from emulator.scenario import limits
from emulator.scenario.arrays import ArrayFile
from emulator.scenario.schema import Channel
from solvers.problem import Complexes

_MAIN_AXES = ["rx", "tx", "antenna"]
_LARGEST, _SMALLEST = 1e15, 1e-15  # amplitudes whose squares, and their ratios, are still safe


def read_channels(keys: Channel, path: Path) -> tuple[Complexes, Complexes | None]:
    """In the file's own convention."""
    axes = keys.axes or _MAIN_AXES
    if len(set(axes)) < len(axes) or not set(_MAIN_AXES) <= set(axes):
        raise InputError('channel.axes: name each axis once, with "rx", "tx" and "antenna" among them')
    try:
        file = ArrayFile(path)
    except InputError as error:
        raise error.within(f"channel.file: {keys.file}") from None
    name = _variable(keys, file, len(axes))
    picks = _picks(keys, dict(zip(axes, file.shapes[name], strict=True)))
    array = _read(keys, file, name)
    if keys.select:
        array = array[np.ix_(*(picks[axis] for axis in axes))]
    array = np.moveaxis(array, [axes.index(axis) for axis in _MAIN_AXES], range(3))
    channels = np.ascontiguousarray(array.reshape(array.shape[:3]), dtype=np.complex128)
    _check_values(channels, f"channel.file: {keys.file}: {name}")
    if keys.error_shape is None:
        return channels, None
    return channels, _error_shapes(
        keys, file, [file.shapes[name][axes.index(axis)] for axis in _MAIN_AXES], picks
    )


def check_size(pairs: int, antennas: int, key: str) -> None:
    if pairs > limits.PAIRS or antennas > limits.ANTENNAS or pairs**2 * antennas > limits.COEFFICIENTS:
        raise InputError(
            f"{key}: K = {pairs} pairs with N = {antennas} antennas are past the limits of K <= {limits.PAIRS}, "
            f"N <= {limits.ANTENNAS} and K * K * N <= {limits.COEFFICIENTS}; use fewer"
        )


def _read(keys: Channel, file: ArrayFile, name: str) -> NDArray[Any]:
    try:
        return file.read(name)
    except InputError as error:
        raise error.within(f"channel.file: {keys.file}") from None


def _variable(keys: Channel, file: ArrayFile, dimensions: int) -> str:
    holds = f"{keys.file} holds {file.describe()}"
    if keys.variable is not None and file.is_archive:
        if keys.variable not in file.shapes:
            raise InputError(f'channel.variable: there is no "{keys.variable}"; {holds}')
        names = [keys.variable]
    else:
        names = [name for name in file.shapes if name != keys.error_shape]
    fitting = [name for name in names if len(file.shapes[name]) == dimensions]
    if len(fitting) > 1:
        raise InputError(f"channel.variable: {holds}; name the one with the channels")
    if not fitting:
        if len(names) == 1:
            _read(keys, file, names[0])  # a pickle is the likelier cause, and has a message of its own
        axes = ", ".join(keys.axes or _MAIN_AXES)
        raise InputError(
            f"channel.axes: no channel array has the {dimensions} axes {axes}; {holds}; name every axis"
        )
    return fitting[0]


def _picks(keys: Channel, lengths: dict[str, int]) -> dict[str, list[int]]:
    """The indices to take along each axis."""
    select = keys.select or {}
    for axis in sorted(select.keys() - lengths.keys()):
        raise InputError(f"channel.select.{axis}: there is no such axis; the axes are {', '.join(lengths)}")
    counts = {}
    for axis, length in lengths.items():
        chosen = np.atleast_1d(select.get(axis, [])).tolist()
        counts[axis] = len(chosen) or length
        if length == 0 or max(chosen, default=0) >= length:
            raise InputError(f"channel.select.{axis}: this axis has {length} entries, counted from 0")
        if axis not in _MAIN_AXES and counts[axis] > 1:
            raise InputError(
                f"channel.select: the axis {axis} has {length} entries; pick one, as in {{ {axis} = 0 }}"
            )
    if counts["rx"] != counts["tx"]:
        raise InputError(
            f"channel.axes: {keys.file} gives {counts['rx']} receivers and {counts['tx']} transmitters; "
            "pairs need as many of each, so name the axes in the file's order or use channel.select"
        )
    check_size(counts["rx"], counts["antenna"], "channel.file")
    return {
        axis: np.atleast_1d(select.get(axis, np.arange(length))).tolist() for axis, length in lengths.items()
    }


def _check_values(channels: Complexes, where: str) -> None:
    if not np.isfinite(channels).all():
        rx, tx, _ = np.argwhere(~np.isfinite(channels))[0]
        raise InputError(
            f"{where} has NaN or infinity from Tx {tx} to Rx {rx}; use 0 for a link that is absent"
        )
    peaks = np.abs(channels).max(axis=2)
    if peaks.max() > _LARGEST or np.any((peaks > 0) & (peaks < _SMALLEST**2)):
        raise InputError(
            f"{where} has amplitudes outside {_SMALLEST**2:g} to {_LARGEST:g}; rescale it, or use 0"
        )


def _error_shapes(
    keys: Channel, file: ArrayFile, lengths: list[int], picks: dict[str, list[int]]
) -> Complexes:
    name, expected = keys.error_shape or "", (*lengths, lengths[2])
    if file.shapes.get(name) != expected:
        raise InputError(
            f'channel.error_shape: "{name}" must be an rx x tx x antenna x antenna array {expected}; '
            f"{keys.file} holds {file.describe()}"
        )
    shapes = _read(keys, file, name)[np.ix_(*(picks[axis] for axis in [*_MAIN_AXES, "antenna"]))].astype(
        complex
    )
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
