"""The contents of a folder of results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from emulator.network import Fault
from emulator.report import wording
from emulator.report.folder import RESULT
from emulator.report.observer import TRACE_COLUMNS
from emulator.report.result import DesignResult, Result
from emulator.report.timeline import chrome_trace
from emulator.scenario import Setup
from solvers.problem import Floats


def write_result(folder: Path, setup: Setup, result: Result) -> None:
    _write_scenario(folder, setup)
    if result.design:
        _write_design(folder, result.design)
    (folder / RESULT).write_bytes(result.to_json())


def write_history(folder: Path, setup: Setup, result: Result, trace: Floats) -> None:
    from emulator.report.plots import convergence_plot

    optimum = result.reference.power_mw
    with (folder / "trace.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(",".join([*TRACE_COLUMNS, "gap"]) + "\n")
        for time, tx, solves, own, total, residual in map(np.ndarray.tolist, trace):
            gap = abs(total / optimum - 1) if optimum else ""
            file.write(
                f"{time},{tx:.0f},{solves:.0f},{own},{total},{residual if residual < np.inf else ''},{gap}\n"
            )
    for suffix, picture in convergence_plot(
        wording.system_line(setup), result, trace, setup.plan.faults
    ).items():
        (folder / f"convergence.{suffix}").write_bytes(picture)


def write_timeline(folder: Path, pairs: int, faults: Sequence[Fault], end: float) -> None:
    with (folder / "events.jsonl").open("rb") as events, (folder / "timeline.json").open("wb") as timeline:
        timeline.writelines(chrome_trace(events, pairs, faults, end))


def _write_scenario(folder: Path, setup: Setup) -> None:
    """With a copy of the channels in the input's own convention, so that the folder replays wherever it goes."""
    problem, table = setup.problem, setup.scenario.as_written()
    arrays: dict[str, Any] = {"h": problem.channels} | (
        {} if problem.shapes is None else {"B": problem.shapes}
    )
    if setup.scenario.channel.convention == "transpose":
        arrays = {name: array.conj() for name, array in arrays.items()}
    np.savez_compressed(folder / "channels.npz", **arrays)
    if setup.scenario.channel.file is not None:
        copied = {"file": "channels.npz", "variable": "h"} | ({"error_shape": "B"} if "B" in arrays else {})
        table["channel"] = (
            setup.scenario.channel.model_dump(exclude={"axes", "select"}, exclude_none=True) | copied
        )
    (folder / "scenario.toml").write_text(tomli_w.dumps(table), encoding="utf-8")


def _write_design(folder: Path, design: DesignResult) -> None:
    from scipy.io import savemat

    fields = ("power_mw", "split_ratios", "worst_sinr_db", "worst_harvest_dbm")
    arrays: dict[str, Any] = {"beams": design.beams} | {
        name: np.array(getattr(design, name)) for name in fields
    }
    np.savez(folder / "design.npz", **arrays)
    savemat(str(folder / "design.mat"), arrays, oned_as="column")
