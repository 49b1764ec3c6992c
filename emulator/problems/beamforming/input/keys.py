"""The tables of a beamforming scenario. The defaults are the paper's settings."""

from dataclasses import replace
from math import expm1, inf, log
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from emulator import limits, units
from emulator.problems.beamforming.input.by_link import ByLink, by_link
from emulator.scenario import fields
from emulator.scenario.fields import (
    WRITTEN,
    ColumnName,
    Length,
    Number,
    Options,
    Parser,
    Period,
    Points,
    Quantities,
    Ratio,
    Table,
    default,
    one_or_list,
    ranged,
)
from emulator.scenario.schema import Agents, Scenario
from emulator.scenario.table_keys import Columns, Missing, Rows, Skip
from emulator.units import Quantity
from solvers.design.recovery import Method
from solvers.objectives.catalogue import OBJECTIVES
from solvers.receiver import NO_FLOOR

_antenna_noise = ranged(units.NOISE, 0, 1e12, "from 0 mW to 120 dBm")
_circuit_noise = ranged(units.NOISE, 1e-30, 1e12, "from -300 dBm to 120 dBm")
_bandwidth = ranged(units.FREQUENCY, 1, 1e12, "from 1 Hz to 1000 GHz")
_antenna_gain = ranged(units.ANTENNA_GAIN, 1e-6, 1e10, "from -60 dB to 100 dB")
_SINR_OR_RATE = replace(
    units.RATIO, loose={**units.RATIO.loose, **dict.fromkeys(("bit/s/hz", "bps/hz"), lambda rate: expm1(rate * log(2)))}
)
_efficiency = ranged(units.FRACTION, 1e-6, 1, "above 0% and at most 100%")
_positive_power = ranged(units.POWER, 1e-30, 1e12, "from -300 dBm to 120 dBm")


def _or_none(parse: Parser[Quantity], value: float) -> Parser[Quantity]:
    return lambda given: Quantity(value, given) if isinstance(given, str) and given.lower() == "none" else parse(given)


def _sinr_target(given: object) -> Quantity:
    """Zero is no floor, which only some objectives take."""
    value = _SINR_OR_RATE.parse(given)
    if not value and "db" not in str(given).lower():
        return Quantity(NO_FLOOR, value.written)
    return ranged(_SINR_OR_RATE, 1e-6, 1e10, "from -60 dB to 100 dB, which is 33 bit/s/Hz")(given)


def _objective(given: object) -> str:
    if not (isinstance(given, str) and given in OBJECTIVES):
        raise ValueError(f"expected one of {', '.join(map(units.shown, OBJECTIVES))}")
    return given


def _served(given: object) -> int:
    if type(given) is not int or not 1 <= given <= limits.PAIRS:
        raise ValueError(f"expected a whole number from 1 to {limits.PAIRS}, or a list with one for each Tx")
    return given


def _serving(given: object) -> list[int] | str:
    if given in ("nearest", "strongest"):
        return str(given)
    each = given if isinstance(given, list) else []
    if not (0 < len(each) <= limits.PAIRS and all(type(tx) is int and 0 <= tx < limits.PAIRS for tx in each)):
        raise ValueError(f'expected "nearest", "strongest", or the Tx of each receiver, from 0 to {limits.PAIRS - 1}')
    return each


def _split_range(given: object) -> list[Quantity]:
    ends = [fields.fraction(each) for each in given] if isinstance(given, list) else []
    if len(ends) != 2 or not (ends[0] <= ends[1] and ends[0] < 1 and ends[1] > 0):
        raise ValueError("expected the least and the largest ratio, with room to decode and to harvest: [0.05, 0.95]")
    return ends


_Count = Annotated[int, Field(ge=1, le=limits.PAIRS)]
_Caps = Annotated[Quantities, one_or_list(_or_none(_positive_power, inf)), WRITTEN]
_Height = Annotated[Quantity, PlainValidator(ranged(units.LENGTH, 0, 1e3, "from 0 to 1 km")), WRITTEN]
_steepness = ranged(units.PER_POWER, 1e-12, 1e12, "above 0")
_frequency = ranged(units.FREQUENCY, 5e8, 1e11, "from 500 MHz to 100 GHz, which 3GPP's models cover")
_outage = ranged(units.FRACTION, 1e-12, 0.999, "above 0% and below 100%")
_relative_variance = ranged(units.RATIO, 0, 1, "at most 0 dB")


class Harvester(Table):
    model: Literal["linear", "logistic"] | None = None
    saturation: Annotated[Quantity, PlainValidator(_positive_power), WRITTEN] | None = None
    steepness: Annotated[Quantity, PlainValidator(_steepness), WRITTEN] | None = None
    midpoint: Annotated[Quantity, PlainValidator(fields.power), WRITTEN] | None = None
    file: str | None = None
    column: str | None = None
    file_columns: Columns = None
    file_rows: Rows = None
    file_missing: Missing = None
    file_skip: Skip = None


class System(Table):
    pairs: _Count | None = None
    transmitters: _Count | None = None  # the same key
    receivers_per_tx: Annotated[int | list[int], one_or_list(_served), WRITTEN] | None = None
    serving: Annotated[list[int] | str, PlainValidator(_serving), WRITTEN] | None = None
    antennas: Annotated[int, Field(ge=1, le=limits.ANTENNAS)] | None = None
    sinr_target: Annotated[Quantities, one_or_list(_or_none(_sinr_target, 0.0)), WRITTEN] = default("5 dB")
    harvest_target: Annotated[Quantities, one_or_list(_or_none(fields.power, 0.0)), WRITTEN] = default("-5 dBm")
    harvest_efficiency: Annotated[Quantities, one_or_list(_efficiency), WRITTEN] = default(0.25)
    harvester: Harvester | None = None
    antenna_noise: Annotated[Quantities, one_or_list(_antenna_noise), WRITTEN] = default("-70 dBm")
    circuit_noise: Annotated[Quantities, one_or_list(_circuit_noise), WRITTEN] = default("-50 dBm")
    bandwidth: Annotated[Quantity, PlainValidator(_bandwidth), WRITTEN] | None = None
    max_power: _Caps | None = None
    max_antenna_power: _Caps | None = None
    split_range: Annotated[list[Quantity], PlainValidator(_split_range), WRITTEN] | None = None
    energy_beams: bool | None = None
    objective: Annotated[str, PlainValidator(_objective), WRITTEN] | None = None
    weights: (
        Annotated[list[Annotated[Number, Field(ge=0, le=1e6)]], Field(min_length=1, max_length=limits.PAIRS)] | None
    ) = None
    max_total_power: Annotated[Quantity, PlainValidator(_or_none(_positive_power, inf)), WRITTEN] | None = None


def _selection(given: object) -> int | list[int]:
    indices: list[Any] = given if isinstance(given, list) else [given]
    if not indices or not all(type(index) is int and index >= 0 for index in indices):
        raise ValueError("expected an index from 0, or a list of them")
    return indices if isinstance(given, list) else int(indices[0])


def _variable(given: object) -> str | list[str]:
    if isinstance(given, list) and len(given) == 2 and all(isinstance(name, str) for name in given):
        return given
    if not isinstance(given, str):
        raise ValueError('expected a name in quotes, or a real and an imaginary part such as ["Hr", "Hi"]')
    return given


def _amount(most: float) -> Parser[float]:
    def parse(given: object) -> float:
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise ValueError(f"expected a number, without quotes, not {units.shown(given)}")
        if not 0 <= given <= most:
            raise ValueError(f"expected at least 0 and at most {most:g}, which is the limit, not {units.shown(given)}")
        return float(given)

    return parse


def _file_or_points(given: object, as_points: ValidatorFunctionWrapHandler) -> object:
    return given if isinstance(given, str) else as_points(given)


if TYPE_CHECKING:
    _Positions = str | Points
else:
    _Positions = Annotated[Points, WrapValidator(_file_or_points), WRITTEN]


class Channel(Table):
    model: Literal["rayleigh", "geometric"] | None = None
    error_radius: Annotated[ByLink, by_link(_amount(1e15)), WRITTEN] | None = None
    relative_error: Annotated[ByLink, by_link(fields.fraction), WRITTEN] | None = None
    error_shape: str | None = None
    error_variance: Annotated[ByLink, by_link(_amount(1e30)), WRITTEN] | None = None
    relative_variance: Annotated[ByLink, by_link(_relative_variance), WRITTEN] | None = None
    outage: Annotated[Quantity, PlainValidator(_outage), WRITTEN] | None = None
    outage_method: Literal["span", "ball", "sampled"] | None = None
    file: str | None = None
    file_columns: Columns = None
    file_rows: Rows = None
    file_missing: Missing = None
    file_skip: Skip = None
    variable: Annotated[str | list[str], PlainValidator(_variable), WRITTEN] | None = None
    axes: list[str] | None = None
    select: dict[str, Annotated[int | list[int], PlainValidator(_selection), WRITTEN]] | None = None
    convention: Literal["hermitian", "transpose"] = "hermitian"
    tx_positions: _Positions | None = None
    tx_positions_columns: Columns = None
    tx_positions_rows: Rows = None
    tx_positions_missing: Missing = None
    tx_positions_skip: Skip = None
    rx_positions: _Positions | None = None
    rx_positions_columns: Columns = None
    rx_positions_rows: Rows = None
    rx_positions_missing: Missing = None
    rx_positions_skip: Skip = None
    spacing: Length | None = None
    receiver_distance: Annotated[Quantities, one_or_list(fields.length), WRITTEN] | None = None
    reference_gain: Ratio | None = None
    path_loss_exponent: Annotated[Number, Field(ge=0, le=10)] | None = None
    path_loss: Literal["inh", "umi"] | None = None
    frequency: Annotated[Quantity, PlainValidator(_frequency), WRITTEN] | None = None
    tx_height: _Height | None = None
    rx_height: _Height | None = None
    line_of_sight: Literal["random", "always", "never"] | None = None
    shadowing: bool | None = None
    antenna_gain: Annotated[Quantity, PlainValidator(_antenna_gain), WRITTEN] | None = None
    rician_factor: Ratio | None = None
    interference_range: Length | None = None
    far_links: Literal["counted", "absent"] | None = None
    doppler: Annotated[Quantity, PlainValidator(ranged(units.DOPPLER, 0, 1e6, "from 0 to 1 MHz")), WRITTEN] | None = (
        None
    )
    speed: Annotated[Quantity, PlainValidator(ranged(units.SPEED, 0, 1e4, "from 0 to 10000 m/s")), WRITTEN] | None = (
        None
    )
    time_step: Period | None = None
    estimate_every: Period | None = None


class Tracking(Table):
    duration: Period | None = None
    widening: Annotated[Number, Field(ge=1, le=1e3)] | None = None


class Design(Table):
    method: Method = "best"
    candidates: Annotated[int, Field(ge=1, le=limits.CANDIDATES)] = 500
    non_robust: bool = False
    baselines: Annotated[list[ColumnName], Field(max_length=limits.SCHEMES)] | None = None
    options: dict[str, Options] | None = None  # by baseline
    made_for: dict[str, Options] | None = None  # for each such baseline, the keys of the model that it assumes


class TxAgents(Agents):
    penalty: Annotated[Number, Field(ge=1e-30, le=1e30)] = 1.0  # of `classic`


class BeamformingScenario(Scenario):
    order: ClassVar[tuple[str, ...]] = ("seed", "system", "channel", "network", "agents", "design", "tracking")

    system: System = default({})
    channel: Channel = default({})
    agents: TxAgents = default({})
    design: Design = default({})
    tracking: Tracking | None = None

    @staticmethod
    def needs_rounds(algorithm: str, has_medium: bool) -> bool:
        """A medium always loses some messages, which would bias it."""
        return algorithm == "classic" and has_medium

    def as_written(self) -> dict[str, Any]:
        """An algorithm that was left out stays so where the objective may choose it."""
        written, grid = super().as_written(), self.sweep.grid if self.sweep else {}
        may_choose = self.system.objective or any(
            key in ("system", "system.objective") and "objective" in str((key, values)) for key, values in grid.items()
        )
        if may_choose and "algorithm" not in self.agents.model_fields_set:
            del written["agents"]["algorithm"]
        return written
