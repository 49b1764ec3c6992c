"""The types of scenario values, for pydantic."""

import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from emulator import limits, units
from emulator.extensions import COLUMN_NAME
from emulator.units import Kind, Quantity, shown

_Value = TypeVar("_Value")
Parser = Callable[[object], _Value]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, validate_default=True, defer_build=True)


def as_written(value: object) -> object:
    if isinstance(value, Quantity):
        return value.written
    if isinstance(value, Table):
        return value.model_dump(by_alias=True, exclude_none=True)
    if isinstance(value, dict):
        return {key: as_written(each) for key, each in value.items()}
    return [as_written(each) for each in value] if isinstance(value, list) else value


WRITTEN = PlainSerializer(as_written)


def ranged(kind: Kind, low: float, high: float, wording: str) -> Parser[Quantity]:
    def parse(given: object) -> Quantity:
        value = kind.parse(given)
        if not low <= value <= high:
            raise ValueError(f"{shown(given)} is out of range; it must be {wording}")
        return value

    return parse


def one_or_list(parse: Parser[_Value]) -> PlainValidator:
    def parse_all(given: object) -> _Value | list[_Value]:
        return [parse(each) for each in given] if isinstance(given, list) else parse(given)

    return PlainValidator(parse_all)


def default(written: object) -> Any:
    """A default in the scenario's own spelling; validation turns it into the field's type."""
    return Field(default=written)


def _options(given: object) -> dict[str, Any]:
    """Keywords for a user's code. A stored scenario must be able to hold them."""
    try:
        tomli_w.dumps(cast(dict[str, Any], given))
    except (TypeError, AttributeError, ValueError):
        raise ValueError("expected a table of numbers, text and lists, such as { size = 20 }") from None
    return dict(cast(dict[str, Any], given))


def _column_name(given: object) -> str:
    if not (isinstance(given, str) and re.fullmatch(COLUMN_NAME, given)):
        raise ValueError(
            f"expected a name in quotes, of up to 40 letters, digits, spaces, +, - and _, not {shown(given)}"
        )
    return given


time = ranged(units.TIME, 0, limits.LONGEST_TIME, f"from 0 to {limits.LONGEST_TIME:.0f} s")
period = ranged(units.TIME, 1e-6, limits.LONGEST_TIME, f"from 1 us to {limits.LONGEST_TIME:.0f} s")
fraction = ranged(units.FRACTION, 0, 1, "from 0% to 100%")
length = ranged(units.LENGTH, 0, 1e7, "from 0 to 10000 km")
power = ranged(units.POWER, 0, 1e12, "from 0 mW to 120 dBm")

Time = Annotated[Quantity, PlainValidator(time), WRITTEN]
Period = Annotated[Quantity, PlainValidator(period), WRITTEN]
Fraction = Annotated[Quantity, PlainValidator(fraction), WRITTEN]
Length = Annotated[Quantity, PlainValidator(length), WRITTEN]
Ratio = Annotated[Quantity, PlainValidator(ranged(units.RATIO, 0, 1e15, "from 0 linear to 150 dB")), WRITTEN]
Bandwidth = Annotated[Quantity, PlainValidator(ranged(units.BANDWIDTH, 1, 1e15, "at least 1 bit/s")), WRITTEN]

Index = Annotated[int, Field(ge=0)]
Pair = Annotated[list[Index], Field(min_length=2, max_length=2)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Points = list[Annotated[list[Annotated[Number, Field(ge=-1e7, le=1e7)]], Field(min_length=2, max_length=2)]]
Options = Annotated[dict[str, Any], PlainValidator(_options), WRITTEN]
ColumnName = Annotated[str, PlainValidator(_column_name), WRITTEN]
Quantities = Quantity | list[Quantity]
