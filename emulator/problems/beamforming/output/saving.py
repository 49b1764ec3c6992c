"""The files that a beamforming result adds to its folder."""

import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from emulator.errors import InputError
from emulator.problems.beamforming.input.channel_file import TIME_AXIS, Assumed
from emulator.problems.beamforming.input.geometry import Layout
from emulator.problems.beamforming.input.keys import Channel
from emulator.problems.beamforming.input.world import World
from emulator.problems.beamforming.result import DesignResult, Result
from emulator.scenario.table_keys import keys_of
from solvers.problem import Problem
from solvers.proof import Witness

_MOST_ENTRIES = 2**22


def save_channels(
    folder: Path,
    problem: Problem,
    keys: Channel,
    assumed: Assumed | None,
    table: dict[str, Any],
    world: World | None = None,
) -> None:
    """In their own convention. A scenario that read them from a file is pointed to this copy."""
    arrays: dict[str, Any] = {"h": problem.channels} | ({} if problem.shapes is None else {"B": problem.shapes})
    is_series = world is not None and keys.file is not None and TIME_AXIS in (keys.axes or ())
    if world and is_series:
        arrays["h"] = np.array([world.channels_at(step) for step in range(world.steps)])
    if keys.convention == "transpose":
        arrays = {name: array.conj() for name, array in arrays.items()}
    np.savez_compressed(folder / "channels.npz", **arrays)
    if assumed and assumed.notes:
        assumed.store_in(folder / "channels.npz")
    if keys.file is not None:
        copied: dict[str, object] = {"file": "channels.npz", "variable": "h"} | (
            {"error_shape": "B"} if "B" in arrays else {}
        )
        copied |= {"axes": [TIME_AXIS, "rx", "tx", "antenna"]} if is_series else {}
        table["channel"] = keys.model_dump(exclude={"axes", "select", *keys_of("file")}, exclude_none=True) | copied


def save_positions(folder: Path, layout: Layout, problem: Problem) -> None:
    """In a form that channel.tx_positions and channel.rx_positions read again."""
    rows = [("tx", tx, x, y, tx) for tx, (x, y) in enumerate(layout.tx.tolist())]
    rows += [("rx", rx, x, y, problem.owners[rx]) for rx, (x, y) in enumerate(layout.rx.tolist())]
    lines = ["role,index,x_m,y_m,cell", *(",".join(map(str, row)) for row in rows), ""]
    (folder / "positions.csv").write_text("\n".join(lines), encoding="utf-8")


def save_design(folder: Path, design: DesignResult) -> None:
    from scipy.io import savemat

    names = ("power_mw", "split_ratios", "worst_sinr_db", "worst_harvest_dbm", "rates", "objective")
    arrays: dict[str, Any] = {"beams": design.beams} | {name: np.array(getattr(design, name)) for name in names}
    if design.energy_tx is not None:
        arrays |= {"energy_beams": design.energy_beams, "energy_tx": np.array(design.energy_tx, dtype=int)}
    np.savez(folder / "design.npz", **arrays)
    savemat(str(folder / "design.mat"), arrays, oned_as="column")


def save_relaxation(folder: Path, result: Result) -> None:
    """The matrices themselves only while they are small: with many antennas their factors are far smaller."""
    count, antennas, _ = result.factors.shape
    matrices = result.matrices if count * antennas**2 <= _MOST_ENTRIES else None
    arrays: dict[str, Any] = {"factors": result.factors, "matrices": matrices, "prices": result.prices}
    np.savez(folder / "relaxation.npz", **{name: each for name, each in arrays.items() if each is not None})


def save_proof(folder: Path, witnesses: dict[int, Witness]) -> None:
    """In the Hermitian convention."""
    arrays: dict[str, Any] = {
        f"{name}_{tx}": array for tx, each in witnesses.items() for name, array in vars(each).items()
    }
    np.savez_compressed(folder / "proof.npz", **arrays)


def load_arrays(folder: Path, result: Result) -> None:
    """Adds the witnesses, the factors and the tracked steps, where the folder has them. Raises InputError."""
    path, names = folder / "proof.npz", [each.name for each in fields(Witness)]
    try:
        if path.exists():
            with np.load(path) as file:
                numbers = sorted({int(name.rpartition("_")[2]) for name in file.files})
                result.proof.witnesses.update(
                    {tx: Witness(*(file[f"{name}_{tx}"] for name in names)) for tx in numbers}
                )
        result.factors, path = None, folder / "relaxation.npz"
        if path.exists():
            with np.load(path) as file:
                result.factors = file["factors"]
        if result.tracking and (path := folder / "tracking.npz").exists():
            with np.load(path) as file:
                result.tracking.steps.update(file)
    except (OSError, ValueError, KeyError, EOFError, BadZipFile, zlib.error):
        raise InputError(f"{path}: is damaged; delete it, or run the folder's scenario.toml again") from None
