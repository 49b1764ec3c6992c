"""The contents of a folder of results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from emulator.network import Fault, Network
from emulator.report.folder import RESULT
from emulator.report.result import DesignResult, Result
from emulator.report.timeline import chrome_trace
from emulator.scenario import Setup
from emulator.scenario.inputs import with_files_renamed


def write_result(folder: Path, setup: Setup, result: Result) -> None:
    _write_scenario(folder, setup)
    if result.design:
        _write_design(folder, result.design)
    (folder / RESULT).write_bytes(result.to_json())


def write_history(folder: Path, setup: Setup, result: Result, network: Network) -> None:
    from emulator.report.run_figures import convergence
    from emulator.report.style import save

    with (folder / "trace.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(result.trace) + "\n")
        for row in np.column_stack(list(result.trace.values())):
            cells = ("" if value != value else repr(value).removesuffix(".0") for value in row.tolist())
            file.write(",".join(cells) + "\n")
    links = [f"{a},{b},{link.carried},{link.dropped}\n" for (a, b), link in sorted(network.links.items())]
    (folder / "links.csv").write_text("".join(["from,to,carried,dropped\n", *links]), encoding="utf-8")
    save(convergence(setup, result), folder, "convergence")


def write_timeline(folder: Path, pairs: int, faults: Sequence[Fault], end: float) -> None:
    with (folder / "events.jsonl").open("rb") as events, (folder / "timeline.json").open("wb") as timeline:
        timeline.writelines(chrome_trace(events, pairs, faults, end))


def _write_scenario(folder: Path, setup: Setup) -> None:
    """With copies of its inputs, the channels in their own convention, so that the folder replays anywhere."""
    copies = {name: f"network-{number}.txt" for number, name in enumerate(setup.inputs.texts)}
    for name, copy in copies.items():
        (folder / copy).write_text(setup.inputs.texts[name], encoding="utf-8")
    problem, table = setup.problem, with_files_renamed(setup.scenario.as_written(), copies)
    table.pop("sweep", None)
    arrays: dict[str, Any] = {"h": problem.channels} | ({} if problem.shapes is None else {"B": problem.shapes})
    if setup.scenario.channel.convention == "transpose":
        arrays = {name: array.conj() for name, array in arrays.items()}
    np.savez_compressed(folder / "channels.npz", **arrays)
    if setup.scenario.channel.file is not None:
        copied = {"file": "channels.npz", "variable": "h"} | ({"error_shape": "B"} if "B" in arrays else {})
        table["channel"] = setup.scenario.channel.model_dump(exclude={"axes", "select"}, exclude_none=True) | copied
    (folder / "scenario.toml").write_text(tomli_w.dumps(table), encoding="utf-8")


def _write_design(folder: Path, design: DesignResult) -> None:
    from scipy.io import savemat

    fields = ("power_mw", "split_ratios", "worst_sinr_db", "worst_harvest_dbm")
    arrays: dict[str, Any] = {"beams": design.beams} | {name: np.array(getattr(design, name)) for name in fields}
    np.savez(folder / "design.npz", **arrays)
    savemat(str(folder / "design.mat"), arrays, oned_as="column")
