"""The keys that every problem has. The default network is a perfect one."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator

from emulator import limits, units
from emulator.formats.graphs import graph
from emulator.formats.traces import probes
from emulator.network import Distribution
from emulator.network.faults import FaultKind
from emulator.network.radio.access import Kind
from emulator.protocol.precision import FEWEST_BITS, MOST_BITS
from emulator.scenario import fields
from emulator.scenario.fields import (
    WRITTEN,
    Bandwidth,
    ColumnName,
    Fraction,
    Index,
    Number,
    Pair,
    Period,
    Quantities,
    Table,
    Time,
    default,
    one_or_list,
    ranged,
)
from emulator.scenario.table_keys import Columns, Missing, Rows, Skip
from emulator.units import Quantity

# An override cannot remove a key, so it needs a word for that.
_OR_NONE = BeforeValidator(lambda given: None if given == "none" else given)


class BurstLoss(Table):
    p: Fraction
    r: Fraction
    good: Fraction = default(0)
    bad: Fraction = default("100%")


def _loss(given: object) -> Quantity | BurstLoss:
    return BurstLoss.model_validate(given) if isinstance(given, dict) else fields.fraction(given)


def _queue(given: object) -> int | Quantity:
    if isinstance(given, str):
        return ranged(units.BYTES, 1, 1e12, "at least 1 B")(given)
    if type(given) is not int or given < 1:
        raise ValueError('expected a number of packets from 1, or a size such as "64 kB"')
    return given


def _column(given: object) -> str | int:
    if isinstance(given, str) or (type(given) is int and given >= 1):
        return given
    raise ValueError("expected a column's heading in quotes, or its number from 1")


class Impairments(Table):
    preset: Annotated[Literal["fibre", "dsl", "wireless"] | None, _OR_NONE] = None
    latency: Time | None = None
    jitter: Time | None = None
    distribution: Distribution | None = None
    reorder: bool | None = None
    loss: Annotated[Quantity | BurstLoss, PlainValidator(_loss), WRITTEN] | None = None
    duplicate: Fraction | None = None
    bandwidth: Bandwidth | None = None
    queue: Annotated[int | Quantity, PlainValidator(_queue), WRITTEN] | None = None
    trace: str | None = None
    trace_column: Annotated[str | int, PlainValidator(_column), WRITTEN] | None = None
    trace_unit: probes.Unit | None = None
    trace_kind: probes.Kind | None = None
    trace_columns: Columns = None
    trace_rows: Rows = None
    trace_missing: Missing = None
    trace_skip: Skip = None


class Ends(Table):
    """Names a link: both directions by `between`, one by `from` and `to`."""

    between: Pair | None = None
    source: Index | None = Field(default=None, alias="from")
    target: Index | None = Field(default=None, alias="to")


class Link(Impairments, Ends):
    pass


def _place(given: object) -> int | str:
    if isinstance(given, str) or (type(given) is int and given >= 0):
        return given
    raise ValueError("expected a node's number from 0, or its label in quotes")


class Network(Impairments):
    topology: Literal["complete", "ring", "line", "star", "grid", "tree", "interference"] | None = None
    edges: Annotated[list[Pair], Field(max_length=limits.LINKS)] | None = None
    nodes: Annotated[int, Field(ge=1, le=limits.NODES)] | None = None
    file: str | None = None
    file_unit: graph.Unit | None = None
    file_layout: graph.Layout | None = None
    file_variable: str | None = None
    file_repeats: graph.Repeats | None = None
    file_columns: Columns = None
    file_rows: Rows = None
    file_missing: Missing = None
    file_skip: Skip = None
    placement: list[Annotated[int | str, PlainValidator(_place), WRITTEN]] | None = None
    medium: Annotated[Kind | None, _OR_NONE] = None
    duty_cycle: Fraction | None = None
    slot: (
        Annotated[Quantity, PlainValidator(ranged(units.BYTES, 16, 65_536, "from 16 B to 64 KiB")), WRITTEN] | None
    ) = None
    tries: Annotated[int, Field(ge=1, le=1000)] | None = None
    persistence: Fraction | None = None
    reroute_delay: Time = default("50 ms")
    link: list[Link] = Field(default=[])


class RandomTime(Table):
    mean: Time
    jitter: Time = default("0 ms")
    distribution: Distribution = "uniform"


def _solve_time(given: object) -> Quantity | RandomTime:
    return RandomTime.model_validate(given) if isinstance(given, dict) else fields.time(given)


def _precision(given: object) -> str | int:
    if isinstance(given, str) and given in ("float64", "float32", "float16"):
        return given
    if type(given) is int and (given == 64 or FEWEST_BITS <= given <= MOST_BITS):
        return given
    raise ValueError(f'expected "float64", "float32", "float16", or a number of bits from {FEWEST_BITS} to {MOST_BITS}')


class Agents(Table):
    algorithm: str = "resilient"
    schedule: Literal["async", "lockstep"] = "async"
    solver: Literal["auto", "fast", "clarabel"] = "auto"
    interval: Annotated[Quantities, one_or_list(fields.period), WRITTEN] = default("20 ms")
    retransmit: Period | None = None
    solve_time: Annotated[Quantity | RandomTime | list[Quantity | RandomTime], one_or_list(_solve_time), WRITTEN] = (
        default("1 ms")
    )
    relaxation: Annotated[Number, Field(gt=0, le=1)] | None = None
    precision: Annotated[str | int, PlainValidator(_precision), WRITTEN] = "float64"
    broadcast: bool | None = None
    resends: Annotated[int, Field(ge=0, le=100)] | None = None
    options: fields.Options | None = None


class Reference(Table):
    solver: Literal["auto", "clarabel", "fast", "none"] = "auto"


class Stop(Table):
    tolerance: Annotated[Number, Field(gt=0, le=0.1)] = 1e-4
    absolute_tolerance: Annotated[Number, Field(ge=0)] | None = None
    max_iterations: Annotated[int, Field(ge=1, le=10**7)] = 2000
    max_time: Period = default("10 min")
    deadline: Period | None = None


class Fault(Ends):
    kind: FaultKind
    at: Time = default("0 ms")
    until: Time | None = None
    node: Index | None = None
    tx: Index | None = None
    factor: Annotated[Number, Field(gt=0, le=1e9)] | None = None
    groups: list[list[Index]] | None = None


def _grid(given: object, prefix: str = "") -> dict[str, list[object]]:
    """Without quotes, TOML reads a dotted key as nested tables."""
    if not isinstance(given, dict):
        raise ValueError('expected keys with lists of values, such as "network.loss" = [0, 0.2]')
    grid: dict[str, list[object]] = {}
    for key, values in given.items():
        name = prefix + key
        if isinstance(values, dict):
            grid |= _grid(values, f"{name}.")
        elif not isinstance(values, list) or not values:
            raise ValueError(f"{name[:60]} needs a list of values, such as [0, 0.2]")
        elif name.split(".")[0] in ("seed", "sweep"):
            raise ValueError(f"{name[:60]} cannot be swept; use sweep.realizations for more seeds")
        else:
            grid[name] = values
    return grid


class Sweep(Table):
    realizations: Annotated[int, Field(ge=1, le=limits.SWEEP_ROWS)] = 200
    mode: Literal["run", "solve"] = "run"
    axis: str | None = None
    metrics: Annotated[list[ColumnName], Field(max_length=limits.SCHEMES)] | None = None
    grid: Annotated[dict[str, list[object]], PlainValidator(lambda given: _grid(given)), WRITTEN] = default({})


class Scenario(Table):
    """Each problem family adds its own tables."""

    order: ClassVar[tuple[str, ...]] = ()  # the keys to write first

    seed: Annotated[int, Field(ge=0, lt=limits.SEEDS)] = 0
    network: Network = default({})
    agents: Agents = default({})
    reference: Reference = default({})
    stop: Stop = default({})
    fault: Annotated[list[Fault], Field(max_length=limits.FAULTS)] = Field(default=[])
    sweep: Sweep | None = None

    def as_written(self) -> dict[str, Any]:
        """A key that was left out stays so where another key may choose its default."""
        written, grid = self.model_dump(by_alias=True, exclude_none=True), self.sweep.grid if self.sweep else {}
        algorithms, media = (values_of(key, written, grid) for key in ("agents.algorithm", "network.medium"))
        for algorithm, medium in product(algorithms, media or [None]):
            for table, key in self._implied(str(algorithm), bool(medium)):
                written[table].pop(key, None)
        return {key: written[key] for key in self.order if key in written} | written

    @staticmethod
    def needs_rounds(algorithm: str, has_medium: bool) -> bool:
        """Whether it runs in lockstep unless a schedule is given."""
        return False

    def with_implied_defaults(self) -> Self:
        implied = self._implied(self.agents.algorithm, bool(self.network.medium))
        tables = {table: getattr(self, table).model_copy(update={key: each}) for (table, key), each in implied.items()}
        return self.model_copy(update=tables) if tables else self

    def _implied(self, algorithm: str, has_medium: bool) -> dict[tuple[str, str], object]:
        """The defaults that follow from other keys, by table and key, for those that were left out."""
        implied: dict[tuple[str, str], object] = {}
        if self.needs_rounds(algorithm, has_medium):
            implied["agents", "schedule"] = "lockstep"
        if has_medium:  # a round can take over a second there, and stop.max_iterations allows 2,000
            implied["stop", "max_time"] = fields.period("1 h")
        return {at: each for at, each in implied.items() if at[1] not in getattr(self, at[0]).model_fields_set}


def values_of(key: str, scenario: Mapping[str, Any], grid: Mapping[str, list[object]]) -> list[Any]:
    """Every value that a key of a table, such as "design.method", is given: in the grid, or in the scenario.

    For the name of a table it gives one table for each way in which that is given.
    """
    table, _, name = key.partition(".")
    tables = [each for each in (scenario.get(table), *grid.get(table, ())) if isinstance(each, dict)]
    if not name:
        return tables + [{each: grid[each]} for each in grid if each.startswith(f"{table}.")]
    return [*grid.get(key, ()), *(each[name] for each in tables if name in each)]
