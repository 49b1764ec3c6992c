"""The [system] table: who serves whom, each receiver's targets and harvester, and each Tx's hardware."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from emulator import limits
from emulator.errors import InputError
from emulator.formats.curves import read_curve
from emulator.formats.hints import TableHints
from emulator.problems.beamforming.input import keys
from emulator.scenario.hosting import each_of
from emulator.scenario.inputs import Inputs, noted, reading
from emulator.scenario.table_keys import check_has_file
from emulator.wording import names
from solvers.problem import Hardware, Harvester, Receiver

LOGISTIC_KEYS = ("saturation", "steepness", "midpoint")


@dataclass(frozen=True, eq=False)
class Harvesting:
    harvester: Harvester | None = None  # None for the linear one
    findings: dict[str, object] | None = None
    notes: tuple[str, ...] = ()


def transmitters_in(system: keys.System, sites: int = 0) -> int | None:
    """Their number, if the table tells it, or the number of their `sites`."""
    if None not in (system.pairs, system.transmitters) and system.pairs != system.transmitters:
        raise InputError("system.transmitters: this is the same key as system.pairs; keep one")
    listed = len(system.receivers_per_tx) if isinstance(system.receivers_per_tx, list) else None
    if (told := system.pairs or system.transmitters or listed or sites) or not isinstance(system.serving, list):
        return told or None
    if min(system.serving) > 0:
        raise InputError("system.serving: no receiver is served by Tx 0; count from 0, or give system.transmitters")
    return max(system.serving) + 1


def serving_of(system: keys.System, transmitters: int) -> list[int] | None:
    """The Tx of each receiver, if the table tells it. Under a rule, that is only where each one is dropped."""
    if isinstance(system.serving, list) and system.receivers_per_tx is not None:
        raise InputError("system.serving: system.receivers_per_tx says who serves whom too; keep one")
    if system.receivers_per_tx is not None:
        counts = each_of(system.receivers_per_tx, transmitters, "system.receivers_per_tx", "Tx")
        if sum(counts) > limits.PAIRS:
            raise InputError(
                f"system.receivers_per_tx: {sum(counts)} receivers are past the limit of {limits.PAIRS}; use fewer"
            )
        return [int(tx) for tx in np.repeat(np.arange(transmitters), counts)]
    if isinstance(system.serving, list):
        if max(system.serving) >= transmitters:
            raise InputError(
                f"system.serving: there is no Tx {max(system.serving)}; the {transmitters} Tx count from 0"
            )
        return system.serving
    return None


def receivers_of(system: keys.System, count: int, noun: str, harvester: Harvester | None) -> tuple[Receiver, ...]:
    """With a harvester that is not linear, the efficiency is that at the target: 0 where no input gives it."""
    fields = ("sinr_target", "harvest_target", "harvest_efficiency", "antenna_noise", "circuit_noise")
    columns = [list(each_of(getattr(system, key), count, f"system.{key}", noun)) for key in fields]
    for key, noises in zip(fields[-2:], columns[-2:], strict=True):
        if system.bandwidth is None and any(each.is_per_hertz for each in noises):
            raise InputError(f'system.{key}: a noise in dBm/Hz needs system.bandwidth; add it, such as "1 MHz"')
        noises[:] = [each * system.bandwidth if each.is_per_hertz else each for each in noises]
    receivers = [Receiver(*map(float, row)) for row in zip(*columns, strict=True)]
    if idle := [index for index, rx in enumerate(receivers) if not (rx.sinr or rx.harvest)]:
        raise InputError(
            f'system.sinr_target: it is "none" for {names("Rx", idle)}, with no harvest target either; give one'
        )
    return tuple(
        replace(rx, efficiency=rx.harvest / harvester.input_for(rx.harvest)) if harvester and rx.harvest else rx
        for rx in receivers
    )


def hardware_of(system: keys.System, transmitters: int) -> tuple[Hardware, ...] | None:
    caps = [
        each_of(getattr(system, key) if getattr(system, key) is not None else inf, transmitters, f"system.{key}", "Tx")
        for key in ("max_power", "max_antenna_power")
    ]
    low, high = map(float, system.split_range or (0, 1))
    total = float(system.max_total_power or inf)
    hardware = tuple(Hardware(float(own), float(each), (low, high), total) for own, each in zip(*caps, strict=True))
    return None if set(hardware) == {Hardware()} else hardware


def harvesting_of(given: keys.Harvester | None, inputs: Inputs) -> Harvesting:
    if given:
        check_has_file(given, "system.harvester", "file")
    if given is None or (given.model, given.file) == ("linear", None):
        return Harvesting()
    from solvers.harvesters import Logistic, Measured

    if (given.model is None) == (given.file is None):
        raise InputError('system.harvester: give either model = "logistic" or file = "curve.csv"')
    if given.file is not None:
        with reading("system.harvester.file", given.file):
            hints = TableHints(**inputs.hints(given, "system.harvester", "file"))
            curve = inputs.memo.of(read_curve)(inputs.text(given.file, "harvester"), given.column, hints)
        low, high = curve.inputs[[0, -1]]
        ends = f"the output was taken as zero below {low:.3g} mW of input, and as constant above {high:.3g} mW"
        findings: dict[str, object] = {"columns": list(curve.columns), "points": len(curve.inputs)}
        notes = noted("system.harvester.file", *curve.notes, ends)
        return Harvesting(Measured(curve.inputs, curve.outputs), findings, notes)
    if missing := [key for key in LOGISTIC_KEYS if getattr(given, key) is None]:
        raise InputError(
            f"system.harvester.{missing[0]}: the logistic model needs it; give all of, for example, "
            'saturation = "24 mW", steepness = "150 /W", midpoint = "14 mW"'
        )
    logistic = Logistic(*(float(getattr(given, key)) for key in LOGISTIC_KEYS))
    if (best := logistic.best_efficiency()) > 1:
        raise InputError(
            f"system.harvester: this curve gives out up to {best:.3g} times what it takes in, which is above 100%; "
            "check the units of saturation, steepness and midpoint, which papers often mix"
        )
    return Harvesting(logistic)
