"""The keys design.baselines, design.options and design.made_for."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from emulator.errors import InputError
from emulator.extensions import OUR_CURVES, check_options, find, parameters_among
from emulator.problems.beamforming.input.keys import BeamformingScenario, Design, System
from emulator.problems.beamforming.input.system import ERROR_KEYS, VARIANCE_KEYS
from emulator.scenario.loading import apply_overrides, validate_as
from solvers.design.baselines import Baseline

BUILT_IN: tuple[Baseline, ...] = get_args(Baseline)
_SIZES = ("pairs", "transmitters", "receivers_per_tx", "serving", "antennas")
_OUTAGE_KEYS = ("outage", "outage_method")
_OF_THE_MODEL = (
    *(f"system.{key}" for key in System.model_fields if key not in _SIZES),
    *(f"channel.{key}" for key in (*ERROR_KEYS, *_OUTAGE_KEYS) if key != "error_shape"),
)


def own_baselines(keys: Design) -> list[str]:
    """Those that run a user's code."""
    return [name for name in dict.fromkeys(keys.baselines or ()) if name not in (*BUILT_IN, *(keys.made_for or ()))]


def check_baselines(keys: Design) -> None:
    for name in (keys.made_for or {}).keys() & {*BUILT_IN, *OUR_CURVES}:
        raise InputError(f'design.made_for.{name}: this name is taken; choose another, such as "linear"')
    own, options = own_baselines(keys), keys.options or {}
    for name in own:
        scheme = find("baseline", name, "design.baselines")
        offered = parameters_among(scheme, dict.fromkeys(("seed", "random")))
        check_options(scheme, 1, offered | options.get(name, {}), f"design.options.{name}")
    for name in options.keys() & {*BUILT_IN, *(keys.made_for or ())}:
        raise InputError(f"design.options.{name[:60]}: only a baseline of your own takes options; remove them")


def made_for(scenario: BeamformingScenario, name: str) -> BeamformingScenario:
    """The scenario that this baseline assumes. It has the same channels."""
    changes, table = dict(_dotted((scenario.design.made_for or {})[name])), scenario.as_written()
    for key in changes:
        if ".".join(key.split(".")[:2]) not in _OF_THE_MODEL or key.endswith(".file"):
            raise InputError(
                f"{key[:60]}: a design can only assume other targets, noise, hardware, harvesters or errors, and no "
                'other file or size; use a key such as system.harvester.model = "linear"'
            )
    design = {"method": scenario.design.method, "candidates": scenario.design.candidates}
    table = apply_overrides(table | {"design": design, "reference": {"solver": "fast"}, "agents": {}}, changes)
    for key in () if table["channel"].keys() & set(VARIANCE_KEYS) else _OUTAGE_KEYS:
        table["channel"].pop(key, None)
    return validate_as(BeamformingScenario, table)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        yield from _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
