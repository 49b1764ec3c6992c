"""The file of one Tx in a testbed: its settings, its own channels, and who is coupled with it."""

import hashlib
from dataclasses import astuple, dataclass, replace
from math import inf
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
import tomli_w

from emulator import limits
from emulator.errors import InputError
from emulator.problems.beamforming.agents.algorithms import check_tracking, views_for
from emulator.problems.beamforming.agents.settings import TxSettings
from emulator.problems.beamforming.input.keys import BeamformingScenario
from emulator.problems.beamforming.input.system import check_cell_entries
from emulator.problems.beamforming.setup import BeamformingSetup, settings_of
from emulator.scenario.inputs import Inputs
from emulator.scenario.loading import apply_overrides, validate_as
from solvers.harvesters import Logistic, Measured
from solvers.objectives.base import Objective
from solvers.objectives.catalogue import OBJECTIVES
from solvers.problem import CellView, FarLinks, Hardware, LocalView, Receiver

_Index = Annotated[int, msgspec.Meta(ge=0, lt=5 * limits.PAIRS)]  # with the carriers of energy beams
_Amount = Annotated[float, msgspec.Meta(ge=0, le=1e30)]
_Positive = Annotated[float, msgspec.Meta(gt=0, le=1e30)]
_Complex = tuple[float, float]


class _Link(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    rx: _Index
    interferers: tuple[_Index, ...]
    radius: _Amount
    channel: list[_Complex]
    shape: list[list[_Complex]] | None = None


class _Far(msgspec.Struct, forbid_unknown_fields=True):
    radii: list[_Amount]
    channels: list[list[_Complex]]
    transmitters: _Index = 0


class _Cell(msgspec.Struct, forbid_unknown_fields=True):
    receivers: list[tuple[_Amount, _Amount, _Amount, _Amount, _Positive]]  # those of the first links
    owners: list[_Index]  # the Tx of the other links' receivers
    max_power: Annotated[float, msgspec.Meta(gt=0)]
    max_antenna_power: Annotated[float, msgspec.Meta(gt=0)]
    split_range: tuple[_Amount, _Amount]
    carriers: _Index = 0
    max_total_power: Annotated[float, msgspec.Meta(gt=0)] = inf


class _Objective(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    name: str
    weights: tuple[_Amount, ...]
    logistic: tuple[_Positive, _Positive, _Amount] | None = None
    curve: tuple[list[_Amount], list[_Amount]] | None = None

    @classmethod
    def of(cls, objective: Objective) -> "_Objective | None":
        harvester = objective.harvester
        logistic = astuple(harvester) if isinstance(harvester, Logistic) else None
        curve = (harvester.inputs.tolist(), harvester.outputs.tolist()) if isinstance(harvester, Measured) else None
        return cls(objective.name, objective.weights, logistic, curve) if objective.weights else None

    def built(self, receivers: int) -> Objective:
        if self.name not in OBJECTIVES or len(self.weights) != (receivers if OBJECTIVES[self.name].is_maximised else 1):
            raise ValueError("the objective needs a known name, and its weights")
        curve = Measured(*np.array(self.curve)) if self.curve else None
        return OBJECTIVES[self.name](self.weights, Logistic(*self.logistic) if self.logistic else curve)


class _Tx(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    node: _Index
    run: str
    receiver: tuple[_Amount, _Amount, _Amount, _Amount, _Positive]
    link: list[_Link]
    far: _Far | None = None
    cell: _Cell | None = None
    objective: _Objective | None = None


@dataclass(frozen=True, eq=False)
class TxFile:
    view: LocalView
    settings: TxSettings
    scenario: BeamformingScenario
    run: str  # tells this testbed's datagrams from another's


def part_as_toml(setup: BeamformingSetup, tx: int, run: str) -> str:
    view, written = views_for(setup.scenario.agents.algorithm, setup.posed)(tx), setup.scenario.as_written()
    shapes = [None] * len(view.radii) if view.shapes is None else _pairs(view.shapes)
    rows = zip(view.reached, view.radii.tolist(), _pairs(view.channels), shapes, strict=True)
    links = [_Link(rx, view.sources[rx], radius, channel, shape) for rx, radius, channel, shape in rows]
    agents = setup.scenario.agents.model_dump(exclude={"solve_time"}, exclude_none=True)
    if isinstance(agents["interval"], list):
        agents["interval"] = agents["interval"][tx]
    # The scenario's seed would let anyone draw all the channels again.
    table = {"agents": agents, "design": written["design"], "stop": written["stop"]}
    if setup.settings[tx].sampled_outage:
        table["channel"] = {key: written["channel"][key] for key in ("outage", "outage_method")}
    far = _Far(view.far.radii.tolist(), _pairs(view.far.channels), view.far.transmitters) if view.far else None
    cell = None
    if not view.is_pair:
        cell = _Cell(
            list(map(astuple, view.receivers)),
            list(view.owners.values()),
            **vars(view.hardware),
            carriers=view.carriers,
        )
    return tomli_w.dumps(
        table
        | {
            "tx": msgspec.to_builtins(
                _Tx(tx, run, astuple(view.receiver), links, far, cell, _Objective.of(view.objective))
            )
        }
    )


def part_in(table: dict[str, Any], folder: Path, node: int | None, overrides: dict[str, object]) -> TxFile:
    """From a file that `split` wrote, or from a whole scenario."""
    if "tx" in table:
        return _own_file(table, node, overrides)
    setup = BeamformingSetup.of(validate_as(BeamformingScenario, apply_overrides(table, overrides)), Inputs(folder))
    _require_still(setup)
    if node is None or not 0 <= node < setup.problem.pairs:
        raise InputError(f"--node: say which Tx this is, from 0 to {setup.problem.pairs - 1}")
    if node not in setup.problem.active:
        raise InputError(f"--node: Tx {node} serves nobody, so it is idle; start only the others")
    run = hashlib.sha256(setup.problem.channels.tobytes()).hexdigest()
    return TxFile(
        views_for(setup.scenario.agents.algorithm, setup.posed)(node), setup.settings[node], setup.scenario, run
    )


def _own_file(table: dict[str, Any], node: int | None, overrides: dict[str, object]) -> TxFile:
    try:
        tx = msgspec.convert(table.pop("tx"), _Tx)
        view = _view(tx)
        view = replace(view, objective=tx.objective.built(len(view.served))) if tx.objective else view
    except (msgspec.ValidationError, ValueError, IndexError) as error:
        raise InputError(f"tx: this table is damaged ({error}); run split again") from None
    if node not in (None, tx.node):
        raise InputError(f"--node: this file is for Tx {tx.node}; use tx{node}.toml")
    scenario = validate_as(BeamformingScenario, apply_overrides(table, overrides))
    if isinstance(scenario.agents.interval, list):
        raise InputError("agents.interval: this file is for one Tx; give one time")
    return TxFile(view, settings_of(scenario, float(scenario.agents.interval)), scenario, tx.run)


def _view(tx: _Tx) -> LocalView:
    channels = np.array([link.channel for link in tx.link]) @ [1, 1j]
    shapes = None if tx.link[0].shape is None else np.array([link.shape for link in tx.link], dtype=float) @ [1, 1j]
    if (not tx.cell and (tx.link[0].rx != tx.node or not tx.receiver[0])) or not np.isfinite(channels).all():
        raise ValueError("the first link must be the Tx's own, and every channel finite")
    radii = np.array([link.radius for link in tx.link])
    victims, sources = tuple(link.rx for link in tx.link[1:]), {link.rx: link.interferers for link in tx.link}
    far = (
        FarLinks(np.array(tx.far.channels) @ [1, 1j], np.array(tx.far.radii), tx.far.transmitters or len(tx.far.radii))
        if tx.far
        else None
    )
    if far and (far.channels.shape != (len(far.radii), channels.shape[1]) or not np.isfinite(far.channels).all()):
        raise ValueError("the far links need a finite channel and a radius for each receiver")
    if tx.cell is None:
        return LocalView(tx.node, Receiver(*tx.receiver), victims, channels, radii, shapes, sources, far)
    cell, reached = tx.cell, tuple(link.rx for link in tx.link)
    receivers = tuple(Receiver(*each) for each in cell.receivers)
    served, victims = reached[: len(receivers)], reached[len(receivers) :]
    if len(served) < len(receivers) or not all(rx.sinr or rx.harvest for rx in receivers):
        raise ValueError("each of its receivers needs a link and a target")
    return CellView(
        *(tx.node, receivers[0], victims, channels, radii, shapes, sources, far),
        served=served,
        receivers=receivers,
        owners=dict(zip(victims, cell.owners, strict=True)),
        hardware=Hardware(cell.max_power, cell.max_antenna_power, cell.split_range, cell.max_total_power),
        carriers=min(cell.carriers, len(receivers)),
    )


def _require_still(setup: BeamformingSetup) -> None:
    check_tracking(setup.scenario.agents.algorithm, setup.world is not None)
    if setup.world:
        raise InputError("tracking: a testbed of several hosts has no moving channels; use run with --transport udp")


def _pairs(values: Any) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def write_parts(setup: BeamformingSetup, folder: Path, run: str) -> None:
    _require_still(setup)
    check_cell_entries(setup.posed)
    folder.mkdir(parents=True, exist_ok=True)
    for tx in setup.problem.active:
        (folder / f"tx{tx}.toml").write_text(part_as_toml(setup, tx, run), encoding="utf-8")
